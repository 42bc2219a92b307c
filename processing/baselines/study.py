"""What each ionosphere does for the scale of a network: Wild and Beutler (1991), 6.1 and table 2.

L1 and L5 are solved with and without each ionosphere, and each solution is transformed onto that
of L3. All share its observations, weights, ambiguities and troposphere, so only the ionosphere and
the noise set them apart. As in the paper, a positive scale means that the network was too small.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from processing.baselines.adjustment import combined_m, delay_m, shift_m
from processing.baselines.combinations import COMBINATIONS
from processing.baselines.design import POSITION
from processing.baselines.ionosphere import SHORTEST_LINE_M, Ionospheres, difference_tecu
from processing.baselines.solution import Baseline
from processing.columns import Floats
from processing.errors import InputError
from processing.gnss.geometry import dot, norm
from processing.gnss.signals import frequency_hz

# Their equation 2. The wide lane is delayed where L1 is advanced, and by f1 / f2 times as much.
PPM_PER_TECU = {"L1": 0.07, "L5": -0.07 * frequency_hz("G", "1") / frequency_hz("G", "2")}


@dataclass(frozen=True)
class Scale:
    combination: str
    ionosphere: str
    scale_ppm: float
    sigma_ppm: float
    rms_m: float | None  # After the transformation; two stations have none.
    predicted_ppm: float | None  # By equation 2, for the solution without an ionosphere.
    removed_percent: float | None  # Of that solution's scale.


@dataclass(frozen=True)
class Study:
    method: str  # helmert or length.
    stations: list[str]
    vtec_tecu: float | None  # The mean above the stations, by the first ionosphere.
    scales: list[Scale]


def study_scale(baselines: Sequence[Baseline], ionospheres: Ionospheres) -> Study:
    """Each baseline starts at a station of an earlier one. An InputError says why there is none."""
    if all(baseline.line.length_m <= SHORTEST_LINE_M for baseline in baselines):
        raise InputError(f"no line is longer than {SHORTEST_LINE_M:g} m, so a scale means nothing")
    names = ["none", *ionospheres.available()]
    cases = [(combination, name) for combination in PPM_PER_TECU for name in names]
    first = baselines[0].line
    # By station: the position on L3, and then in each case.
    places_m = {first.names[0]: np.tile(first.markers_m[0], (1 + len(cases), 1))}
    sigma_m = 0.0
    for baseline in baselines:
        start, end = baseline.line.names
        if baseline.reference and start in places_m:
            vector_m = baseline.vector_of(baseline.reference)
            moved_m = _shifts_m(baseline, cases, ionospheres)
            places_m[end] = places_m[start] + vector_m + np.vstack([np.zeros(3), moved_m])
            along = vector_m / norm(vector_m)
            sigma_m = float(
                np.sqrt(along @ baseline.reference.solution.covariance(POSITION) @ along)
            )
    if len(places_m) < 2:
        raise InputError("it needs two frequencies, to compare with the ionosphere-free solution")

    reference_m, *solutions_m = np.stack(list(places_m.values()), axis=1)
    found = {
        case: _scale(own_m, reference_m, sigma_m)
        for case, own_m in zip(cases, solutions_m, strict=True)
    }
    vtec_tecu = ionospheres.vertical_tecu(names[1], reference_m) if names[1:] else None
    scales = []
    for (combination, name), (scale_ppm, sigma_ppm, rms_m) in found.items():
        plain = name == "none"
        predicted = PPM_PER_TECU[combination] * vtec_tecu if plain and vtec_tecu else None
        removed = None if plain else 100 * (1 - abs(scale_ppm / found[combination, "none"][0]))
        scales.append(Scale(combination, name, scale_ppm, sigma_ppm, rms_m, predicted, removed))
    return Study("helmert" if len(places_m) > 2 else "length", list(places_m), vtec_tecu, scales)


def _shifts_m(
    baseline: Baseline, cases: Sequence[tuple[str, str]], ionospheres: Ionospheres
) -> Floats:
    assert baseline.reference
    design, fix, markers_m = baseline.design, baseline.reference.fix, baseline.line.markers_m
    free_m = combined_m(design, "L3", fix)
    delays_m = {
        name: delay_m(design, difference_tecu(ionospheres.get(name), design.rows, markers_m))
        for name in {name for _, name in cases} - {"none"}
    }
    shifts_m = []
    for combination, name in cases:
        change_m = combined_m(design, combination, fix) - free_m
        if name != "none":
            change_m += dot(COMBINATIONS[combination](design.rows.frequency_hz), delays_m[name])
        shifts_m.append(shift_m(design, fix, change_m))
    return np.array(shifts_m)


def _scale(
    solution_m: Floats, reference_m: Floats, sigma_m: float
) -> tuple[float, float, float | None]:
    """Scale and its σ in ppm, and the RMS. `sigma_m` is that of the length, for two stations."""
    if len(solution_m) > 2:
        return helmert_scale(solution_m, reference_m)
    length_m, true_m = (float(norm(ends_m[1] - ends_m[0])) for ends_m in (solution_m, reference_m))
    return 1e6 * (true_m / length_m - 1), 1e6 * sigma_m / length_m, None


def helmert_scale(source_m: Floats, target_m: Floats) -> tuple[float, float, float]:
    """Scale and σ in ppm, and RMS, of the seven-parameter transformation for small angles."""
    centred_m, moved_m = (m - m.mean(axis=0) for m in (source_m, target_m - source_m))
    rotations_m = [np.cross(axis, centred_m).ravel() for axis in np.eye(3)]
    design = np.column_stack([*rotations_m, centred_m.ravel()])
    # Points in a row leave one rotation open, which `rcond` sets to zero.
    solved = np.linalg.lstsq(design, moved_m.ravel(), rcond=1e-9)[0]
    rms_m = float(np.linalg.norm(moved_m.ravel() - design @ solved) / np.sqrt(moved_m.size - 7))
    # The scale's column is orthogonal to the others, so its length gives the σ.
    return 1e6 * float(solved[3]), 1e6 * rms_m / float(np.linalg.norm(centred_m)), rms_m
