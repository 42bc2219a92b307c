"""One baseline, from two stations' observations to its screened double differences."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from processing.baselines.calibrations import find_mounts
from processing.baselines.design import POSITION
from processing.baselines.differences import Differences, Sources, find_sources, form_differences
from processing.baselines.pairing import Pairs, pair_stations, readings
from processing.baselines.priors import PRIORS
from processing.baselines.screening import screen
from processing.baselines.settings import BaselineSettings
from processing.baselines.stations import Station
from processing.columns import Floats, distinct, group_median, run_starts
from processing.errors import InputError
from processing.estimation import Normals, outlier_weights
from processing.gnss.antennas import Antenna
from processing.gnss.geometry import norm, signal_path_m, unit

# Errors last for minutes, so more epochs than these would add time and no knowledge.
_MOST_EPOCHS = 720
_LONGEST_STEP_S = 120.0
_FEWEST_SATELLITES = 4
_CODE_EPOCHS = 60
_MOST_CODE_STEPS = 12
_OUTLIER_SIGMAS, _LEAST_SIGMA_M = 3.0, 1.0


@dataclass(frozen=True, eq=False)
class Line:
    names: tuple[str, str]
    markers_m: Floats  # The first station's position, and the second's from the codes.
    rows: Differences
    signals: dict[str, list[str]]
    half_cycles: tuple[bool, bool]  # By band.
    slips: int
    counts: dict[str, int]  # What became of the common observations.
    unknown_antennas: bool
    orbit_m: float  # How good the orbits are.
    warnings: list[str]

    @property
    def length_m(self) -> float:
        return float(norm(self.markers_m[1] - self.markers_m[0]))


def form_line(
    stations: tuple[Station, Station],
    first_m: Floats,
    antennas: Sequence[Antenna],
    precise_orbits: bool,
    settings: BaselineSettings,
) -> Line:
    """Of the readings that the pairs allow, the one with the fewest slips and outliers."""
    pairs, warnings = pair_stations(*stations, settings.systems)
    lines = [
        _form(own, stations, first_m, antennas, precise_orbits, settings) for own in readings(pairs)
    ]
    best = min(lines, key=lambda line: line.slips + line.counts["outliers_and_short_arcs"])
    return replace(best, warnings=[*warnings, *best.warnings])


def _form(
    pairs: Pairs,
    stations: tuple[Station, Station],
    first_m: Floats,
    antennas: Sequence[Antenna],
    precise_orbits: bool,
    settings: BaselineSettings,
) -> Line:
    first, second = stations
    sources = find_sources(pairs, first.inputs.orbits)
    known = np.isfinite(np.einsum("nsx->n", sources.position_m))
    counts = {"common": len(pairs), "without_orbit": int((~known).sum())}
    pairs, sources = pairs.take(known), sources.take(known)

    def too_few(satellite: np.ndarray, which: str) -> InputError:
        count = len(distinct(satellite))
        return InputError(
            f"{first.name} and {second.name} have too few common satellites: {count} "
            f"{which}, where {_FEWEST_SATELLITES} at a time are needed"
        )

    if not len(pairs) or (second_m := code_solution_m(pairs, sources, first_m)) is None:
        raise too_few(pairs.satellite, "with an orbit")
    markers_m, mounts = np.array([first_m, second_m]), find_mounts(stations, antennas)
    on_satellites = antennas if precise_orbits else ()  # Broadcast orbits are of the antenna.
    rows = form_differences(pairs, sources, markers_m, mounts, on_satellites, settings)
    counts["low_or_beyond_orbits"] = len(pairs) - len(rows)
    halves = [station.observations.receiver.half_cycles for station in stations]
    half_cycles = any(own[0] for own in halves), any(own[1] for own in halves)
    rows, slips = screen(rows, any(half_cycles)) if len(rows) else (rows, 0)
    counts["outliers_and_short_arcs"] = len(pairs) - counts["low_or_beyond_orbits"] - len(rows)
    counts["used"] = len(rows)
    rows = _thinned(rows) if len(rows) else rows
    if not len(rows) or np.bincount(rows.epoch).max() < _FEWEST_SATELLITES:
        raise too_few(rows.satellite, f"with steady phases above {settings.elevation_limit:g}°")
    return Line(
        (first.name, second.name),
        markers_m,
        rows,
        pairs.signals,
        half_cycles,
        slips,
        counts,
        mounts.unlike_and_unknown,
        PRIORS.precise_orbit_m if precise_orbits else PRIORS.broadcast_orbit_m,
        list(mounts.warnings),
    )


def _thinned(rows: Differences) -> Differences:
    """Every n-th epoch. A satellite that is alone in its epoch forms no difference, and goes."""
    epochs = int(np.ptp(rows.epoch)) + 1
    step_s = max(float(np.ptp(rows.time_s)), 1e-3) / max(epochs - 1, 1)
    every = max(min(-(-epochs // _MOST_EPOCHS), round(_LONGEST_STEP_S / step_s)), 1)
    clock = rows.clock
    rows = rows.take((rows.epoch % every == 0) & (np.bincount(clock)[clock] > 1))
    return replace(rows, arc=np.cumsum(run_starts(rows.arc)) - 1)


def code_solution_m(pairs: Pairs, sources: Sources, first_m: Floats) -> Floats | None:
    """The second station, to a few metres; None if the satellites are too few.

    This is the differential code solution, from which the phases start: Rothacher (2005), chapter
    11. It begins at the first station, so that no header can mislead it.
    """
    rows = np.flatnonzero(pairs.epoch % -(-(np.ptp(pairs.epoch) + 1) // _CODE_EPOCHS) == 0)
    pairs, sources = pairs.take(rows), sources.take(rows)
    first_range_m, sight = signal_path_m(sources.position_m[:, 0], first_m)
    corrected_m = pairs.code_m[:, :, 0] + sources.clock_m
    observed_m = corrected_m[:, 1] - corrected_m[:, 0] + first_range_m
    _, clock = np.unique(pairs.epoch * 256 + pairs.satellite // 100, return_inverse=True)
    by_elevation = np.maximum(sight @ unit(first_m), 0.02) ** 2
    position_m = first_m
    for attempt in range(_MOST_CODE_STEPS if len(pairs) else 0):
        range_m, sight = signal_path_m(sources.position_m[:, 1], position_m)
        residual_m = observed_m - range_m
        residual_m -= group_median(clock, residual_m)[clock]
        weight = by_elevation * outlier_weights(residual_m, _OUTLIER_SIGMAS, _LEAST_SIGMA_M)
        normals = Normals.of(POSITION, -sight, residual_m, weight, clock)
        if np.linalg.eigvalsh(normals.matrix)[0] < 1e-3:  # The satellites leave a direction open.
            return None
        step_m = normals.solve().values
        position_m = position_m + step_m
        if attempt and norm(step_m) < 0.3:
            break
    return position_m if len(pairs) and 6.3e6 < norm(position_m) < 6.4e6 else None
