"""Least squares for the Taylor model of `processing.ionosphere.local_model`.

    levelled:    T + d_s = V / cos z′ − b
    phase only:  T       = V / cos z′ + c_a

T is the relative TEC of a ray, d_s the satellite's DCB, b the receiver's and c_a a constant of the
arc. The weights are sin² of the elevation. A satellite without a DCB always enters by its phase.

Rank defects: b and the c_a are told from V only by the change of cos z′, so they need arcs that
rise or set. Series without rays are tied loosely to their neighbours.
"""

from dataclasses import dataclass

import numpy as np

from processing.columns import Floats, Ints, Mask, group_mean, run_starts
from processing.gnss.time import DAY_S
from processing.ionosphere.local_model import LocalModel
from processing.tec.dcb.ground_rays import BiasTerms, ReceiverBias, StationRays
from processing.tec.dcb.ground_settings import GroundSettings

_CHANGE_TECU_PER_HOUR = 5.0  # Of a coefficient, against rays that weigh 1 per TECU² in the zenith.
_LARGEST_COEFFICIENT_TECU = 300.0
# The share of the mean vertical TEC that a wrong layer height or shape puts into the DCB.
_SHAPE_ERROR = 0.1
_LEAST_ERROR_TECU = 0.7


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
        self._root_weight = np.sin(np.radians(np.maximum(rays.elevation_deg, 3)))
        self._design = blank.design(*rays.place, self._root_weight / rays.vertical_factor)
        self._matrix = self._design.T @ self._design
        self._arc: Ints = np.cumsum(run_starts(rays.arc)) - 1
        self._arc_weight = np.bincount(self._arc, self._root_weight**2)
        self._arc_design = self._by_arc(self._root_weight)

    def normals(self, tec_tecu: Floats) -> Normals:
        """From absolute slant TEC. Where it is NaN, the arc gets a constant of its own."""
        free = np.isnan(tec_tecu)
        observed = self._design.T @ (self._root_weight * self._centred(tec_tecu, free))
        sums = self._arc_design[free[run_starts(self._arc)]]
        weight = self._arc_weight[free[run_starts(self._arc)], None]
        return Normals(self._matrix - sums.T @ (sums / weight), observed)

    def phase_normals(self) -> Normals:
        return self.normals(np.full(len(self.rays), np.nan))

    def receiver_biases(self, others: Normals | None = None) -> dict[str, ReceiverBias]:
        """Solved together with the model, on which other stations may have a say."""
        rays, known = self.rays, self.rays.has_bias
        terms = BiasTerms(rays.take(known))
        columns = np.zeros((len(rays), len(terms.prior_weight)))
        columns[known] = -terms.design(rays.satellite[known]) * self._root_weight[known, None]
        observed = self._root_weight * self._centred(rays.tec_tecu, ~known)
        own = self.normals(np.where(known, rays.tec_tecu, np.nan))
        normals = own + others if others else own

        cross = self._design.T @ columns
        both = np.column_stack([normals.right, cross])
        both = np.linalg.solve(normals.matrix + _prior(self.blank), both)
        apart = columns - self._design @ both[:, 1:]  # What the model cannot imitate.
        reduced = columns.T @ columns - cross.T @ both[:, 1:] + np.diag(terms.prior_weight + 1e-6)
        inverse = np.linalg.inv(reduced)
        solution = inverse @ (columns.T @ observed - cross.T @ both[:, 0])

        modelled = self._design @ (both[:, 0] - both[:, 1:] @ solution)
        residual = known * (observed - modelled - columns @ solution)
        # The rays of an arc err together, so the scatter of whole arcs gives the uncertainty.
        pull = np.add.reduceat(apart * residual[:, None], np.flatnonzero(run_starts(self._arc)))
        covariance = inverse @ pull.T @ pull @ inverse + inverse
        vertical_tecu = np.mean(modelled / self._root_weight * rays.vertical_factor)
        return terms.report(
            solution, covariance, np.hypot(_SHAPE_ERROR * vertical_tecu, _LEAST_ERROR_TECU)
        )

    def _centred(self, tec_tecu: Floats, free: Mask) -> Floats:
        mean_tecu = group_mean(self._arc, self.rays.tec_tecu, self._root_weight**2)
        return np.where(free, self.rays.tec_tecu - mean_tecu[self._arc], tec_tecu)

    def _by_arc(self, factor: Floats) -> Floats:
        starts = np.flatnonzero(run_starts(self._arc))
        arcs = map(slice, starts, [*starts[1:], None])
        return np.array([factor[rows] @ self._design[rows] for rows in arcs])


def _prior(model: LocalModel) -> Floats:
    origins, terms = model.coefficients_tecu.shape
    change = np.diff(np.eye(origins), axis=0)
    hours = (model.origin_s[1] - model.origin_s[0]) / 3600
    by_origin = change.T @ change / (_CHANGE_TECU_PER_HOUR**2 * hours)
    return np.kron(by_origin + np.eye(origins) / _LARGEST_COEFFICIENT_TECU**2, np.eye(terms))
