"""The adjustment of one system in orbit, and the two methods that are nothing more.

`topside` has the published satellite DCBs as priors and datum. `joint` reads none: the DCBs of the
satellites seen sum to zero. Published values sum to zero over the whole constellation, so the two
receiver DCBs differ where satellites are missing, while slant TEC does not.
"""

from dataclasses import dataclass, replace

import numpy as np

from processing.columns import Floats
from processing.estimation import Parameter, Solution
from processing.tec.dcb.biases import (
    BiasAdjustment,
    Biases,
    ReceiverArcs,
    adjust_biases,
    as_published,
)
from processing.tec.dcb.negatives import COUNTED_STEP_S, MARGIN_TECU, keep_positive, raised_by
from processing.tec.dcb.orbit_plasma import (
    BACKWARD_EXCESS,
    LOWEST_DEG,
    STEP_S,
    THIN_PLASMA,
    USUAL_THIN_PLASMA_TECU,
    describe_plasma,
)
from processing.tec.dcb.rays import Arcs, DcbInputs, NoEstimate, Rays, gather_rays
from processing.tec.dcb.settings import DcbSettings
from processing.tec.links.tables import Flag
from processing.tec.links.thinning import first_epochs

_LEVELLING_BIAS_TECU = 0.1  # Common to all arcs, so that no residual shows it.
# Chosen on simulated seeds 600 to 647. Amounts of thin plasma below the knee are equally likely,
# and so is each doubling above it. A smoother day than the least misfit counts as having that.
_THIN_PLASMA_KNEE_TECU, _LEAST_MISFIT = 0.3, 0.6
# With satellite_dcbs=published: the links that may stay negative, and what is no ordinary error.
_NEGATIVE_SHARE, _GROSS_TECU = 0.001, 4.0


@dataclass(frozen=True, eq=False)
class OrbitFit:
    """What all methods in orbit start from."""

    inputs: DcbInputs
    settings: DcbSettings
    rays: Rays  # At the rate of the papers' rules, and without any excess by direction.
    sparse_rays: Rays  # Those of the plasma model.
    arcs: Arcs
    adjustment: BiasAdjustment  # With the published DCBs, if there are any.
    own_datum: Biases
    published_datum: Biases | None
    notes: list[str]
    drift_sigma_tecu = 0.2  # Of the level between two parts of the day, beyond the adjustment's σ.

    def with_published_datum(self) -> Biases:
        if self.published_datum is None:
            raise NoEstimate("no satellite has a bias")
        return self.published_datum

    def calibrated_rays(self) -> tuple[Rays, Floats]:
        """The rays that have absolute TEC in the published datum, and that TEC."""
        slant_tecu = self.with_published_datum().slant_tecu(self.rays)
        known = np.isfinite(slant_tecu) & ~self.with_published_datum().own_datum[self.rays.arc]
        return self.rays if known.all() else self.rays.take(known), slant_tecu[known]

    @property
    def unusual_thin_plasma_tecu(self) -> float:
        """What the adjustment finds beyond the usual. The papers' methods do not allow for it."""
        return max(self.own_datum.details["thin_plasma_tecu"] - USUAL_THIN_PLASMA_TECU, 0.0)


def topside(fit: OrbitFit) -> Biases:
    return _if_enough_rays(fit, fit.with_published_datum())


def joint(fit: OrbitFit) -> Biases:
    biases = _if_enough_rays(fit, fit.own_datum)
    _, first = np.unique(biases.arcs.satellite, return_index=True)
    sigma_tecu = float(np.median(biases.satellite_sigma_tecu[first]))
    details = {"satellites": len(first), "satellite_sigma_tecu": sigma_tecu}
    return replace(biases, details={**biases.details, **details})


def fit_orbit(inputs: DcbInputs, arcs: Arcs, settings: DcbSettings) -> OrbitFit:
    links = inputs.relative.links
    rows = np.arange(*np.searchsorted(links.arc, [arcs.number[0], arcs.number[-1] + 1]))
    rows = rows[first_epochs(links.epoch[rows], links.time_s[rows], COUNTED_STEP_S)]
    rays, excess_tecu, notes = gather_rays(inputs.relative, rows, arcs, settings), 0.0, []
    if settings.dcb_by_direction and rays.backward.any() != rays.backward.all():
        rays, arcs, excess_tecu = _without_excess_by_direction(rays, arcs)
    elif settings.dcb_by_direction:
        name, looks = arcs.parts[arcs.part[0]].name, "backward" if rays.backward[0] else "forward"
        notes.append(f"Both directions share one {name} DCB: all links look {looks}.")

    plasma = describe_plasma(rays, arcs)
    normals, misfit = plasma.normals()
    adjustment = adjust_biases([ReceiverArcs(arcs.unpublished(), normals)])

    def finished(adjustment: BiasAdjustment) -> Biases:
        biases = replace(_biases(adjustment, misfit), backward_excess_tecu=excess_tecu)
        return biases if settings.adjusts_satellites else _with_published_values(biases, rays)

    own, published = finished(adjustment), None
    if np.isfinite(arcs.published_tecu).any():
        adjustment = adjust_biases([ReceiverArcs(arcs, normals)])
        published = finished(adjustment)
    return OrbitFit(inputs, settings, rays, plasma.rays, arcs, adjustment, own, published, notes)


def _biases(adjustment: BiasAdjustment, misfit: float) -> Biases:
    solution = _bound_thin_plasma(adjustment.solution, misfit)
    biases = replace(replace(adjustment, solution=solution).biases(0), misfit=misfit)
    biases = biases.at_level(
        0.0,
        np.hypot(biases.common_sigma_tecu, _LEVELLING_BIAS_TECU),
        thin_plasma_tecu=(1 + solution.values_of([THIN_PLASMA]).item()) * USUAL_THIN_PLASMA_TECU,
        outlier_arcs=int(biases.flagged(Flag.RELEVELLED | Flag.WITHHELD).sum()),
        misfit=misfit,
    )
    return keep_positive(biases)


def _bound_thin_plasma(solution: Solution, misfit: float) -> Solution:
    """Bayes' rule for the one unknown whose prior is not normal: positive, with a long tail.

    The value is the posterior's median. On a day smoother than expected the rays count for more in
    it, but not in its error, which is the posterior's mean square about that value.
    """
    mean = solution.values_of([THIN_PLASMA]).item()
    variance = solution.covariance([THIN_PLASMA]).item()
    reach = 6 * np.sqrt(variance)
    trial = np.linspace(max(mean - reach, -1), max(mean, -1) + reach, 1000)
    prior = 1 / (_THIN_PLASMA_KNEE_TECU + (1 + trial) * USUAL_THIN_PLASMA_TECU)

    def posterior(variance: float) -> Floats:
        cost = (trial - mean) ** 2 / (2 * variance)
        return prior * np.exp(cost.min() - cost)

    sharp = posterior(variance * np.clip(misfit, _LEAST_MISFIT, 1) ** 2)
    value = float(np.interp(sharp.sum() / 2, np.cumsum(sharp) - sharp / 2, trial))
    mean_square = np.average((trial - value) ** 2, weights=posterior(variance))
    return solution.given(THIN_PLASMA, value, float(mean_square))


def _without_excess_by_direction(rays: Rays, arcs: Arcs) -> tuple[Rays, Arcs, float]:
    """With the difference between the directions taken out, every method finds their middle."""
    normals, _ = describe_plasma(rays, arcs, by_direction=True).normals()
    solution = adjust_biases([ReceiverArcs(arcs.unpublished(), normals)]).solution
    excess_tecu = solution.values_of([Parameter(BACKWARD_EXCESS, arcs.receiver)]).item()
    rays = replace(rays, levelled_tecu=rays.levelled_tecu + excess_tecu * (rays.backward - 0.5))
    lowest_tecu = np.full(len(arcs), np.nan)
    np.fmin.at(lowest_tecu, rays.arc, rays.levelled_tecu)
    return rays, replace(arcs, lowest_tecu=lowest_tecu), excess_tecu


def _with_published_values(adjusted: Biases, rays: Rays) -> Biases:
    """Their errors push links below zero. Only the receiver DCB may move, so it rises for them."""
    biases = as_published(adjusted)
    ordinary = np.abs(biases.offset_tecu - adjusted.offset_tecu) < _GROSS_TECU
    ordinary &= ~adjusted.flagged(Flag.RELEVELLED)
    slant_tecu = biases.slant_tecu(rays)[ordinary[rays.arc]]
    low_tecu = np.quantile(slant_tecu, _NEGATIVE_SHARE, method="lower") if len(slant_tecu) else 1
    return raised_by(biases, max(MARGIN_TECU - float(low_tecu), 0.0))


def _if_enough_rays(fit: OrbitFit, biases: Biases) -> Biases:
    steep = fit.sparse_rays.take(fit.sparse_rays.elevation_deg >= LOWEST_DEG)
    which = f"at {LOWEST_DEG:g}° or more in steps of {STEP_S:g} s"
    steep.count_pairs(fit.settings.dcb_minimum_pairs, which)
    return biases
