"""The Taylor model of Wild and Beutler (1991), 5.1, fitted to one station or to a network.

    T + c_a = V / cos z′

T is a ray's TEC, V the series of `ionosphere.local_model`, and c_a a constant of the arc. The
weights are sin² of the elevation. With every c_a free, this is their eqs. 3 and 4, which use the
phases alone. For calibrated TEC the c_a are zero, or all equal to a change of the receiver DCB.

Rank defects: the c_a are told from V only by the change of cos z′, so they need arcs that rise or
set. Each series is tied loosely to its neighbours, which bridges gaps and keeps it from running
away where the sky is empty.
"""

from collections.abc import Mapping

import numpy as np
from scipy import sparse

from processing.columns import Mask, run_starts
from processing.estimation import (
    Equations,
    Normals,
    Parameter,
    design_matrix,
    numbered,
    solve_robustly,
)
from processing.gnss.time import DAY_S
from processing.ionosphere.local_model import LocalModel
from processing.tec.dcb.rays import Rays
from processing.tec.dcb.settings import GroundSettings

# These two best predict the rays of satellites that were left out. They count against rays that
# weigh 1 per TECU² in the zenith.
_CHANGE_TECU_PER_HOUR = 2.0  # Of a coefficient, as a random walk.
_SHRINK_PER_DEGREE = 0.5
_LARGEST_COEFFICIENT_TECU = 300.0
_LOWEST_WEIGHTED_DEG = 3.0  # Lower rays weigh as much as one at this elevation.
# What a wrong layer adds to a DCB: a share of the mean vertical TEC, and a least amount.
_SHAPE_ERROR_SHARE, _LEAST_ERROR_TECU = 0.1, 0.7
_ARC_SIGMA_TECU, _SMALLEST_STRAY_TECU = 2.0, 8.0  # Of an arc's level against the series.


def blank_model(
    centre_deg: tuple[float, float], day_start_s: float, settings: GroundSettings
) -> LocalModel:
    degrees = settings.latitude_degree, settings.hour_angle_degree
    span_s = day_start_s, day_start_s + DAY_S
    return LocalModel.blank(centre_deg, span_s, 3600 * settings.model_spacing, degrees)


def solve_model(blank: LocalModel, normals: Normals) -> LocalModel:
    return blank.solved((_prior(blank) + normals).solve().values_of(_coefficients(blank)))


class TaylorFit:
    """One station's rays against a model. `calibrated` marks the rays whose TEC is absolute."""

    def __init__(self, rays: Rays, calibrated: Mask, blank: LocalModel) -> None:
        self.rays, self.blank, first = rays, blank, run_starts(rays.arc)
        self.calibrated, self._arc = calibrated[first], np.cumsum(first) - 1
        self._system = rays.satellite[first] // 100
        self._weight = np.sin(np.radians(np.maximum(rays.elevation_deg, _LOWEST_WEIGHTED_DEG))) ** 2
        self._coefficients = _coefficients(blank)
        self._constants = numbered("arc_constant", len(self.calibrated), "station")
        parameters = self._coefficients + self._constants
        terms = blank.design_terms(*rays.place, 1 / rays.vertical_factor)
        constant = len(self._coefficients) + self._arc, -1.0
        self._design = design_matrix([*terms, constant], len(parameters))
        self._normals = Normals.of(parameters, self._design, rays.levelled_tecu, self._weight)

    def phase_normals(self) -> Normals:
        return self._normals.eliminate(self._constants)

    def calibrated_normals(self, shift_tecu: float = 0.0) -> Normals:
        """The other arcs count by their phase alone."""
        known, free = self._chosen(self.calibrated), self._chosen(~self.calibrated)
        return self._normals.hold(known, shift_tecu).eliminate(free)

    def normals_without_dcbs(self) -> Normals:
        """With the changes of the receiver DCBs eliminated, so that a network can add them up."""
        normals, _, _ = self._with_dcbs(by_system=True)
        return normals.eliminate(normals.parameters[len(self._coefficients) :])

    def dcb_changes(self, others: Normals | None = None) -> Mapping[str, tuple[float, float]]:
        """Solved together with the model, with their σ.

        Given the normals of the `others` in a network, there is one for each system.
        """
        normals, dcbs, transform = self._with_dcbs(by_system=others is not None)
        solution = Normals.total([normals, _prior(self.blank), *filter(None, [others])]).solve()
        own = solution.positions(dcbs)
        covariance = solution.covariance(solution.parameters)[:, own]
        values = transform @ solution.values
        residual_tecu = self.rays.levelled_tecu - self._design @ values
        # The rays of an arc err together, so the scatter of whole arcs gives the uncertainty.
        influence = (
            self._design @ (transform @ covariance) * (self._weight * residual_tecu)[:, None]
        )
        by_arc = np.add.reduceat(influence, np.flatnonzero(run_starts(self._arc)))
        slant_tecu = self.rays.levelled_tecu + values[len(self._coefficients) + self._arc]
        shape_tecu = _SHAPE_ERROR_SHARE * np.mean(slant_tecu * self.rays.vertical_factor)
        variance = np.sum(by_arc**2, axis=0) + np.diag(covariance[own]) + shape_tecu**2
        sigma_tecu = np.sqrt(variance + _LEAST_ERROR_TECU**2)
        found = zip(dcbs, solution.values[own].tolist(), sigma_tecu.tolist(), strict=True)
        return {dcb.signals: (tecu, sigma) for dcb, tecu, sigma in found}

    def drop_strays(self) -> None:
        """An arc far from the model, as after a wrong satellite DCB, counts by its phase alone."""
        known, (dcbs, dcb) = self._chosen(self.calibrated), self._dcbs(by_system=True)
        if known:
            terms = [(np.arange(len(known)), 1.0), (len(known) + dcb, -1.0)]
            design = design_matrix(terms, len(known) + len(dcbs))
            zero, sigma_tecu = np.zeros(len(known)), np.full(len(known), _ARC_SIGMA_TECU)
            tested = Equations(known + dcbs, design, zero, sigma_tecu, _SMALLEST_STRAY_TECU)
            arcs = (self._normals + _prior(self.blank)).eliminate(self._coefficients)
            self.calibrated[self.calibrated] = ~solve_robustly(arcs, tested).failed

    def calibrated_rays(self) -> Mask:
        return self.calibrated[self._arc]

    def _chosen(self, arcs: Mask) -> list[Parameter]:
        return [self._constants[arc] for arc in np.flatnonzero(arcs)]

    def _dcbs(self, by_system: bool) -> tuple[list[Parameter], np.ndarray]:
        """Their parameters, and which of them each calibrated arc has."""
        systems, dcb = np.unique(self._system[self.calibrated] * by_system, return_inverse=True)
        return [Parameter("dcb_change", "station", signals=chr(one)) for one in systems], dcb

    def _with_dcbs(self, by_system: bool) -> tuple[Normals, list[Parameter], sparse.csr_array]:
        """With a DCB's change in place of the constant of each calibrated arc."""
        dcbs, dcb = self._dcbs(by_system)
        parameters = self._coefficients + self._chosen(~self.calibrated) + dcbs
        replaced = np.append(np.zeros(len(self._coefficients), bool), self.calibrated)
        column = np.cumsum(~replaced, dtype=int) - 1
        column[replaced] = len(parameters) - len(dcbs) + dcb
        transform = design_matrix([(column, 1.0)], len(parameters))
        return self._normals.substitute(parameters, transform), dcbs, transform


def _coefficients(model: LocalModel) -> list[Parameter]:
    return numbered("taylor_coefficient", model.coefficients_tecu.size)


def _prior(model: LocalModel) -> Normals:
    origins = len(model.origin_s)
    change = np.diff(np.eye(origins), axis=0)
    hours = (model.origin_s[1] - model.origin_s[0]) / 3600
    by_origin = change.T @ change / (_CHANGE_TECU_PER_HOUR**2 * hours)
    by_origin += np.eye(origins) / _LARGEST_COEFFICIENT_TECU**2
    weight = np.kron(by_origin, np.diag(_SHRINK_PER_DEGREE ** (-2.0 * model.powers.sum(axis=1))))
    return Normals(_coefficients(model), weight, np.zeros(len(weight)))
