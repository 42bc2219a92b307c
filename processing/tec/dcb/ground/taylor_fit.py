"""Least squares for the Taylor model of `processing.ionosphere.local_model`.

    levelled:    T + d_s = V / cos z′ − b
    phase only:  T       = V / cos z′ + c_a

T is the relative TEC of a ray, d_s the satellite's DCB, b the receiver's and c_a a constant of the
arc. The weights are sin² of the elevation. A satellite without a DCB always enters by its phase.
The phase-only form is that of Wild and Beutler (1991), 5.1, eqs. 3 and 4.

Rank defects: b and the c_a are told from V only by the change of cos z′, so they need arcs that
rise or set. Each series is tied loosely to its neighbours, which bridges gaps and
keeps it from running away where the sky is empty.
"""

from dataclasses import dataclass, replace

import numpy as np

from processing.columns import Floats, Mask, group_mean, robust_sigma, run_slices
from processing.gnss.time import DAY_S
from processing.ionosphere.local_model import LocalModel
from processing.tec.dcb.ground.priors import TAYLOR
from processing.tec.dcb.ground.settings import GroundSettings
from processing.tec.dcb.groups import ReceiverUnknowns
from processing.tec.dcb.method import Solution
from processing.tec.dcb.rays import Rays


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

    @classmethod
    def empty(cls, blank: LocalModel) -> "Normals":
        size = blank.coefficients_tecu.size
        return cls(np.zeros((size, size)), np.zeros(size))

    def __add__(self, other: "Normals") -> "Normals":
        return Normals(self.matrix + other.matrix, self.right + other.right)

    def solve(self, blank: LocalModel) -> LocalModel:
        return blank.solved(np.linalg.solve(self.matrix + _prior_weights(blank), self.right))


class TaylorFit:
    """One station's rays against a model, for every way to treat its biases."""

    def __init__(self, rays: Rays, blank: LocalModel) -> None:
        self.rays, self.blank = rays, blank
        # Every row of the equations is multiplied by the root of its weight.
        self._root_weight = np.sin(
            np.radians(np.maximum(rays.elevation_deg, TAYLOR.lowest_weighted_deg))
        )
        self._design = blank.design(*rays.place, self._root_weight / rays.vertical_factor)
        self._matrix = self._design.T @ self._design

        arcs = run_slices(rays.arc)
        self._arc_start = np.array([rows.start for rows in arcs])
        self._arc_weight = np.add.reduceat(self._root_weight**2, self._arc_start)
        self._arc_design = np.array([self._root_weight[rows] @ self._design[rows] for rows in arcs])
        mean_tecu = group_mean(rays.arc, rays.observed_tecu, self._root_weight**2)
        self._phase_tecu = rays.observed_tecu - mean_tecu[rays.arc]

        known = rays.has_satellite_dcb
        self._receiver = ReceiverUnknowns(rays.satellite[known], rays.groups)
        self._bias_design = np.zeros((len(rays), len(self._receiver.prior_weight)))
        self._bias_design[known] = -self._receiver.design(rays.satellite[known])
        self._bias_design *= self._root_weight[:, None]
        self._bias_matrix = self._bias_design.T @ self._bias_design
        self._bias_matrix += np.diag(self._receiver.prior_weight)
        self._cross = self._design.T @ self._bias_design

    def normals(self, absolute_tecu: Floats) -> Normals:
        """With known biases. An arc whose TEC is NaN gets a constant of its own."""
        free = np.isnan(absolute_tecu)
        right = self._design.T @ (
            self._root_weight * np.where(free, self._phase_tecu, absolute_tecu)
        )
        free = free[self._arc_start]
        sums, weight = self._arc_design[free], self._arc_weight[free, None]
        return Normals(self._matrix - sums.T @ (sums / weight), right)

    def phase_normals(self) -> Normals:
        return self.normals(np.full(len(self.rays), np.nan))

    def normals_without_biases(self) -> Normals:
        """With the receiver's biases as unknowns, eliminated."""
        own = self.normals(self.rays.biased_tecu)
        through = np.linalg.solve(self._bias_matrix, self._cross.T).T
        right = self._bias_design.T @ (self._root_weight * self.rays.observed_tecu)
        return Normals(own.matrix - through @ self._cross.T, own.right - through @ right)

    def receiver_dcbs(self, network: Normals | None = None) -> dict[str, Solution]:
        """Solved together with the model; `network` sums all `normals_without_biases`."""
        normals = network or self.normals_without_biases()
        inverse = np.linalg.inv(self._bias_matrix)
        both = np.column_stack([normals.right, self._cross @ inverse])
        both = self._design @ np.linalg.solve(normals.matrix + _prior_weights(self.blank), both)
        modelled, absorbed = both[:, 0], both[:, 1:]
        misclosure = self.rays.has_satellite_dcb * (
            self._root_weight * self.rays.observed_tecu - modelled
        )
        solution = inverse @ (self._bias_design.T @ misclosure)

        # The rays of an arc err together, so the scatter of whole arcs gives the uncertainty.
        direct = self._bias_design @ inverse
        influence = direct - absorbed + self._bias_design @ (direct.T @ absorbed)
        residual = misclosure - self._bias_design @ solution
        by_arc = np.add.reduceat(influence * residual[:, None], self._arc_start)
        covariance = by_arc.T @ by_arc + inverse + direct.T @ absorbed
        vertical_tecu = np.mean(modelled / self._root_weight * self.rays.vertical_factor)
        common_tecu = np.hypot(TAYLOR.shape_error_share * vertical_tecu, TAYLOR.least_error_tecu)
        return self._receiver.solutions(solution, covariance, common_tecu)

    def stray_rays(self) -> Mask:
        """Of the arcs whose level is far from the model, as after a wrong satellite DCB."""
        model = self.normals_without_biases().solve(self.blank)
        modelled = self._design @ model.coefficients_tecu.ravel()
        misclosure = self._root_weight * self.rays.observed_tecu - modelled
        misclosure -= self._bias_design @ np.linalg.solve(
            self._bias_matrix, self._bias_design.T @ misclosure
        )
        level_tecu = (
            np.add.reduceat(self._root_weight * misclosure, self._arc_start) / self._arc_weight
        )
        known = self.rays.has_satellite_dcb[self._arc_start]
        off_tecu = known * np.abs(level_tecu)
        # One stray arc drags its neighbours along, so only the worst go at a time.
        limit_tecu = max(
            TAYLOR.stray_tecu,
            TAYLOR.stray_sigmas * robust_sigma(level_tecu[known]),
            TAYLOR.stray_worst_share * off_tecu.max(),
        )
        return np.repeat(off_tecu > limit_tecu, np.diff(self._arc_start, append=len(self.rays)))


def fit_without_strays(rays: Rays, blank: LocalModel) -> TaylorFit:
    """Stray arcs lose their bias, and so count by their phase alone."""
    fit = TaylorFit(rays, blank)
    for _ in range(TAYLOR.stray_passes if rays.has_satellite_dcb.any() else 0):
        before = fit.rays.has_satellite_dcb
        kept = before & ~fit.stray_rays()
        if (
            kept.sum() == before.sum()
            or kept.sum() < TAYLOR.kept_share * rays.has_satellite_dcb.sum()
        ):
            break
        dcb_tecu = np.where(kept, rays.satellite_dcb_tecu, np.nan)
        fit = TaylorFit(replace(rays, satellite_dcb_tecu=dcb_tecu), blank)
    return fit


def _prior_weights(model: LocalModel) -> Floats:
    origins = len(model.origin_s)
    change = np.diff(np.eye(origins), axis=0)
    hours = (model.origin_s[1] - model.origin_s[0]) / 3600
    by_origin = change.T @ change / (TAYLOR.change_tecu_per_hour**2 * hours)
    return np.kron(
        by_origin + np.eye(origins) / TAYLOR.largest_coefficient_tecu**2,
        np.diag(TAYLOR.shrink_per_degree ** (-2.0 * model.powers.sum(axis=1))),
    )
