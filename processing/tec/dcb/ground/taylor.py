"""Least squares for the Taylor model of `processing.ionosphere.local_model`.

    levelled:    T + d_s = V / cos z′ − b
    phase only:  T       = V / cos z′ + c_a

T is the relative TEC of a ray, d_s the satellite's DCB, b the receiver's and c_a a constant of the
arc. The weights are sin² of the elevation. A satellite without a DCB always enters by its phase.

Rank defects: b and the c_a are told from V only by the change of cos z′, so they need arcs that
rise or set. Each series is tied loosely to its neighbours, which bridges gaps and
keeps it from running away where the sky is empty.
"""

from dataclasses import dataclass, replace

import numpy as np

from processing.columns import Floats, Mask, group_mean, robust_sigma, run_slices
from processing.gnss.time import DAY_S
from processing.ionosphere.local_model import LocalModel
from processing.tec.dcb.ground.rays import BiasTerms, ReceiverBias, StationRays
from processing.tec.dcb.ground.settings import GroundSettings

_FIT_EPOCHS = 144
# How fast a coefficient may change, against rays that weigh 1 per TECU² in the zenith. These
# values best predict the rays of satellites that were left out of the fit.
_CHANGE_TECU_PER_HOUR = 2.0
_SHRINK_PER_DEGREE = 0.5
_LARGEST_COEFFICIENT_TECU = 300.0
# The share of the mean vertical TEC that a wrong layer height or shape puts into the DCB.
_SHAPE_ERROR = 0.1
_LEAST_ERROR_TECU = 0.7

_STRAY_TECU = 8.0
_STRAY_SIGMAS = 6.0
_STRAY_PASSES = 3
_KEPT_SHARE = 0.75


def fit_step_s(time_s: Floats, own_step_s: float) -> float:
    """Ten minutes for a whole day: more epochs add time and no knowledge."""
    return own_step_s * float(np.ceil((np.ptp(time_s) + own_step_s / 2) / _FIT_EPOCHS / own_step_s))


def blank_model(
    centre_deg: tuple[float, float], day_start_s: float, settings: GroundSettings
) -> LocalModel:
    degrees = settings.latitude_degree, settings.hour_angle_degree
    span_s = day_start_s, day_start_s + DAY_S
    return LocalModel.blank(centre_deg, span_s, 3600 * settings.model_spacing, degrees)


@dataclass(frozen=True, eq=False)
class Normals:
    """Normal equations of the model's coefficients. Those of several stations add up."""

    matrix: Floats
    right: Floats

    def __add__(self, other: "Normals") -> "Normals":
        return Normals(self.matrix + other.matrix, self.right + other.right)

    def solve(self, blank: LocalModel) -> LocalModel:
        return blank.solved(np.linalg.solve(self.matrix + _prior(blank), self.right))


class TaylorFit:
    """One station's rays against a model, for every way to treat its biases."""

    def __init__(self, rays: StationRays, blank: LocalModel) -> None:
        self.rays, self.blank = rays, blank
        # Every row of the equations is multiplied by the root of its weight.
        self._root = np.sin(np.radians(np.maximum(rays.elevation_deg, 3)))
        self._design = blank.design(*rays.place, self._root / rays.vertical_factor)
        self._matrix = self._design.T @ self._design

        arcs = run_slices(rays.arc)
        self._arc_start = np.array([rows.start for rows in arcs])
        self._arc_weight = np.add.reduceat(self._root**2, self._arc_start)
        self._arc_design = np.array([self._root[rows] @ self._design[rows] for rows in arcs])
        mean_tecu = group_mean(rays.arc, rays.tec_tecu, self._root**2)
        self._phase_tecu = rays.tec_tecu - mean_tecu[rays.arc]

        known = rays.has_bias
        self._terms = BiasTerms(rays.take(known))
        self._bias_design = np.zeros((len(rays), len(self._terms.prior_weight)))
        self._bias_design[known] = -self._terms.design(rays.satellite[known])
        self._bias_design *= self._root[:, None]
        self._bias_matrix = self._bias_design.T @ self._bias_design
        self._bias_matrix += np.diag(self._terms.prior_weight)
        self._cross = self._design.T @ self._bias_design

    def normals(self, absolute_tecu: Floats) -> Normals:
        """With known biases. An arc whose TEC is NaN gets a constant of its own."""
        free = np.isnan(absolute_tecu)
        right = self._design.T @ (self._root * np.where(free, self._phase_tecu, absolute_tecu))
        free = free[self._arc_start]
        sums, weight = self._arc_design[free], self._arc_weight[free, None]
        return Normals(self._matrix - sums.T @ (sums / weight), right)

    def phase_normals(self) -> Normals:
        return self.normals(np.full(len(self.rays), np.nan))

    def normals_without_biases(self) -> Normals:
        """With the receiver's biases as unknowns, eliminated."""
        own = self.normals(np.where(self.rays.has_bias, self.rays.tec_tecu, np.nan))
        through = np.linalg.solve(self._bias_matrix, self._cross.T).T
        right = self._bias_design.T @ (self._root * self.rays.tec_tecu)
        return Normals(own.matrix - through @ self._cross.T, own.right - through @ right)

    def receiver_biases(self, network: Normals | None = None) -> dict[str, ReceiverBias]:
        """Solved together with the model; `network` sums all `normals_without_biases`."""
        normals = network or self.normals_without_biases()
        inverse = np.linalg.inv(self._bias_matrix)
        both = np.column_stack([normals.right, self._cross @ inverse])
        both = self._design @ np.linalg.solve(normals.matrix + _prior(self.blank), both)
        modelled, imitated = both[:, 0], both[:, 1:]
        left = self.rays.has_bias * (self._root * self.rays.tec_tecu - modelled)
        solution = inverse @ (self._bias_design.T @ left)

        # The rays of an arc err together, so the scatter of whole arcs gives the uncertainty.
        direct = self._bias_design @ inverse
        influence = direct - imitated + self._bias_design @ (direct.T @ imitated)
        residual = left - self._bias_design @ solution
        by_arc = np.add.reduceat(influence * residual[:, None], self._arc_start)
        covariance = by_arc.T @ by_arc + inverse + direct.T @ imitated
        vertical_tecu = np.mean(modelled / self._root * self.rays.vertical_factor)
        common_tecu = np.hypot(_SHAPE_ERROR * vertical_tecu, _LEAST_ERROR_TECU)
        return self._terms.report(solution, covariance, common_tecu)

    def stray_rays(self) -> Mask:
        """Of the arcs whose level is far from the model, as after a wrong satellite DCB."""
        model = self.normals_without_biases().solve(self.blank)
        modelled = self._design @ model.coefficients_tecu.ravel()
        left = self._root * self.rays.tec_tecu - modelled
        left -= self._bias_design @ np.linalg.solve(self._bias_matrix, self._bias_design.T @ left)
        level_tecu = np.add.reduceat(self._root * left, self._arc_start) / self._arc_weight
        known = self.rays.has_bias[self._arc_start]
        off_tecu = known * np.abs(level_tecu)
        # One stray arc drags its neighbours along, so only the worst go at a time.
        limit_tecu = max(
            _STRAY_TECU, _STRAY_SIGMAS * robust_sigma(level_tecu[known]), off_tecu.max() / 2
        )
        return np.repeat(off_tecu > limit_tecu, np.diff(self._arc_start, append=len(self.rays)))


def fit_without_strays(rays: StationRays, blank: LocalModel) -> TaylorFit:
    """Stray arcs lose their bias, and so count by their phase alone."""
    fit = TaylorFit(rays, blank)
    for _ in range(_STRAY_PASSES if rays.has_bias.any() else 0):
        kept = fit.rays.has_bias & ~fit.stray_rays()
        if kept.sum() == fit.rays.has_bias.sum() or kept.sum() < _KEPT_SHARE * rays.has_bias.sum():
            break
        fit = TaylorFit(replace(rays, has_bias=kept), blank)
    return fit


def _prior(model: LocalModel) -> Floats:
    origins = len(model.origin_s)
    change = np.diff(np.eye(origins), axis=0)
    hours = (model.origin_s[1] - model.origin_s[0]) / 3600
    by_origin = change.T @ change / (_CHANGE_TECU_PER_HOUR**2 * hours)
    return np.kron(
        by_origin + np.eye(origins) / _LARGEST_COEFFICIENT_TECU**2,
        np.diag(_SHRINK_PER_DEGREE ** (-2.0 * model.powers.sum(axis=1))),
    )
