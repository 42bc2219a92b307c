"""A line's vector, with an uncertainty that includes what the adjustment cannot see."""

from dataclasses import dataclass, replace

import numpy as np

from processing.baselines.adjustment import PhaseFit, adjust, combined_m, delay_m, shift_m
from processing.baselines.ambiguities import Resolution, resolve
from processing.baselines.design import (
    POSITION,
    ZENITH_DELAY,
    Design,
    form_design,
    with_troposphere,
)
from processing.baselines.ionosphere import Ionospheres, difference_tecu
from processing.baselines.line import Line
from processing.baselines.priors import PRIORS
from processing.baselines.settings import LONGEST_L1_M, BaselineSettings
from processing.columns import Floats
from processing.errors import InputError
from processing.gnss.geometry import geodetic, norm, north_frame

# On lines shorter than `LONGEST_L1_M` and flatter than this, zenith delays would only add noise.
_LEAST_RISE_M = 100.0
# Height error per error of the zenith delay: Rothacher (2005), chapter 8.
_HEIGHT_PER_DELAY = 3.0
_MOST_IONOSPHERE = 5e-6


@dataclass(frozen=True, eq=False)
class Baseline:
    line: Line
    design: Design
    resolution: Resolution
    combination: str
    ionosphere: str
    adjustment: PhaseFit
    reference: PhaseFit | None  # On L3, where there are two bands.
    covariance_m2: Floats
    zenith_delay_m: float | None  # The mean correction to the second station's, if estimated.
    warnings: list[str]

    @property
    def vector_m(self) -> Floats:
        return self.vector_of(self.adjustment)

    def vector_of(self, fit: PhaseFit) -> Floats:
        return self.line.markers_m[1] - self.line.markers_m[0] + fit.solution.values_of(POSITION)


def solve_line(
    line: Line, ionospheres: Ionospheres, datum_sigma_m: float, settings: BaselineSettings
) -> Baseline:
    """`datum_sigma_m` is the error of the fixed station against the orbits."""
    rows, length_m, warnings = line.rows, line.length_m, list(line.warnings)
    combination = _combination(line, settings)
    ionosphere = "none"
    slant_tecu: Floats = np.zeros(len(rows))
    if combination != "L3":
        ionosphere = ionospheres.choose(settings.ionosphere, length_m)
        if ionosphere != "none":
            slant_tecu = difference_tecu(ionospheres.get(ionosphere), rows, line.markers_m)
        elif length_m > LONGEST_L1_M:
            warnings.append(
                f"No ionosphere corrects {combination}, so its scale is off by some ppm."
            )

    rise_m = abs(float(np.diff(geodetic(line.markers_m)[2])[0]))
    estimated = settings.zenith_delays and (length_m > LONGEST_L1_M or rise_m > _LEAST_RISE_M)
    design = form_design(rows, PRIORS.slow_m(length_m, line.orbit_m, line.unknown_antennas))
    design = with_troposphere(design, length_m, rise_m) if estimated else design
    ahead_m = delay_m(design, slant_tecu)
    rows = replace(rows, phase_m=rows.phase_m + ahead_m, code_m=rows.code_m - ahead_m)
    corrected = replace(design, rows=rows)
    # Two bands measure the ionosphere themselves, so their integers do not depend on a model.
    resolution = resolve(
        design if rows.dual else corrected, length_m, line.half_cycles, settings.fix_ambiguities
    )
    reference = adjust(design, "L3", resolution.usable(design, "L3")) if rows.dual else None

    covariance_m2 = _unseen_m2(line, rise_m, estimated, datum_sigma_m)
    if reference and combination == "L3":
        adjustment = reference
    else:
        covariance_m2 += _ionosphere_m2(corrected, combination, ionosphere, reference, length_m)
        if reference and estimated:  # Left to itself, L1 or L5 takes ionosphere for troposphere.
            corrected = corrected.with_troposphere_of(reference.solution)
            covariance_m2 += reference.solution.covariance(POSITION)
        adjustment = adjust(corrected, combination, resolution.usable(design, combination))
    covariance_m2 += adjustment.solution.covariance(POSITION)
    delays = [one for one in design.prior.parameters if one.kind == ZENITH_DELAY]
    zenith_m = (reference or adjustment).solution.values_of(delays)
    return Baseline(
        line,
        design,
        resolution,
        combination,
        ionosphere,
        adjustment,
        reference,
        covariance_m2,
        float(zenith_m.mean()) if estimated else None,
        warnings,
    )


def _combination(line: Line, settings: BaselineSettings) -> str:
    if settings.combination == "auto":
        return "L3" if line.rows.dual and line.length_m > LONGEST_L1_M else "L1"
    if settings.combination != "L1" and not line.rows.dual:
        raise InputError(
            f"{' and '.join(line.names)} share only one frequency, "
            f"and {settings.combination} needs two; set combination to L1 or auto"
        )
    return settings.combination


def _ionosphere_m2(
    design: Design, combination: str, ionosphere: str, reference: PhaseFit | None, length_m: float
) -> Floats:
    """The ionosphere's remaining error in L1 or L5, from the distance to the solution on L3."""
    usual_m = PRIORS.ionosphere * length_m
    if reference is None:
        return np.eye(3) * (usual_m * (2 if ionosphere == "none" else 1)) ** 2
    own_m, free_m = (combined_m(design, name, reference.fix) for name in (combination, "L3"))
    off_m = shift_m(design, reference.fix, own_m - free_m)
    off_m *= min(1.0, _MOST_IONOSPHERE * length_m / max(float(norm(off_m)), 1e-9))
    return np.outer(off_m, off_m) + np.eye(3) * (0.2 * usual_m) ** 2


def _unseen_m2(line: Line, rise_m: float, zenith_delays: bool, datum_sigma_m: float) -> Floats:
    variance_m2 = np.square(PRIORS.site_m) + line.unknown_antennas * np.square(
        PRIORS.unknown_antenna_m
    )
    variance_m2 += (
        np.hypot(datum_sigma_m, line.orbit_m / 2) * line.length_m / PRIORS.orbit_lever_m
    ) ** 2
    # Ocean loading and the mapping's errors grow with the line, and average out in a long session.
    lasting = np.exp(-np.ptp(line.rows.time_s) / PRIORS.loading_s / 2)
    variance_m2 += (
        np.square(PRIORS.loading_m) * min(line.length_m / PRIORS.loading_reach_m, 1) * lasting
    )
    if not zenith_delays:
        variance_m2[2] += (_HEIGHT_PER_DELAY * PRIORS.troposphere_m(line.length_m, rise_m)[0]) ** 2
    frame = north_frame(line.markers_m[0])
    return frame.T @ np.diag(variance_m2) @ frame
