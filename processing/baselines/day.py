"""The chain for one day of a network."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from datetime import date

import numpy as np
from scipy.linalg import block_diag

from processing.baselines.ionosphere import Ionospheres
from processing.baselines.line import form_line
from processing.baselines.pairing import epochs_of
from processing.baselines.plan import NetworkPlan
from processing.baselines.priors import PRIORS
from processing.baselines.settings import BaselineSettings
from processing.baselines.solution import Baseline, solve_line
from processing.baselines.stations import Datum, Station, find_datum, read_station
from processing.baselines.study import Study, study_scale
from processing.columns import Floats
from processing.errors import InputError, SettingError
from processing.formats.catalog import load
from processing.formats.contents import Role
from processing.gnss.geometry import norm
from processing.tec.plan import covers

_UNKNOWN_DISTANCE_M = 1e7
_TOLERATED_M = 0.01
_SET_UP_M = 1000.0  # Added to each length, because very short lines are all equally good.


@dataclass(frozen=True, eq=False)
class NetworkDay:
    day: date
    simulated: bool
    fixed_station: str
    datum: Datum
    baselines: list[Baseline]  # Each starts at the fixed station, or at the end of an earlier one.
    study: Study | None
    left_out: dict[str, str]  # The stations that no baseline reaches, and why.
    warnings: list[str]
    notes: list[str]  # What the study had to do without.

    def coordinates(self) -> tuple[list[str], Floats, Floats]:
        """The stations, their positions, and the covariance of those against the fixed station.

        The baselines count as independent. Two that meet share that station's noise, which cancels
        along them, so this errs on the safe side.
        """
        names = [self.fixed_station, *(baseline.line.names[1] for baseline in self.baselines)]
        path = np.zeros((len(names), len(self.baselines)))
        for n, baseline in enumerate(self.baselines):
            path[n + 1] = path[names.index(baseline.line.names[0])]
            path[n + 1, n] = 1
        position_m = self.datum.position_m + path @ [b.vector_m for b in self.baselines]
        lines_m2 = block_diag(*(baseline.covariance_m2 for baseline in self.baselines))
        by_axis = np.kron(path, np.eye(3))
        return names, position_m, by_axis @ lines_m2 @ by_axis.T


def solve_day(plan: NetworkPlan, settings: BaselineSettings) -> NetworkDay:
    """An InputError says why, if there is no baseline at all."""
    if missing := plan.missing:
        raise InputError("; ".join(missing))
    stations, left_out = _read_stations(plan)
    fixed = stations[plan.fixed_station]
    datum = find_datum(fixed, plan, settings)
    antennas = [antenna for entry in plan.files(Role.ANTENNAS) for antenna in load(entry).antennas]
    precise = any(covers(entry, plan.day) for entry in plan.files(Role.GNSS_ORBITS))
    ionospheres = Ionospheres(plan, list(stations.values()), settings.systems)

    def solve(start: Station, start_m: Floats, end: Station) -> Baseline:
        line = form_line((start, end), start_m, antennas, precise, settings)
        return solve_line(line, ionospheres, datum.sigma_m, settings)

    baselines = list(_grow_tree(stations, {fixed.name: datum.position_m}, solve, left_out))
    if not baselines:
        raise InputError("; ".join(dict.fromkeys(left_out.values())))
    warnings = [*datum.warnings, *(note for s in stations.values() for note in s.inputs.findings)]
    warnings += _poor_datum(fixed.name, datum, baselines)
    study, notes = None, []
    if settings.study:
        try:
            study = study_scale(baselines, ionospheres)
        except InputError as error:
            notes.append(f"there is no study of the scale: {error}")
    notes = [f"{note[0].upper()}{note[1:]}." for note in (*notes, *ionospheres.lacking)]
    return NetworkDay(
        plan.day, plan.simulated, fixed.name, datum, baselines, study, left_out, warnings, notes
    )


def _poor_datum(name: str, datum: Datum, baselines: list[Baseline]) -> list[str]:
    longest_m = max(baseline.line.length_m for baseline in baselines)
    if (cost_m := datum.sigma_m * longest_m / PRIORS.orbit_lever_m) < _TOLERATED_M:
        return []
    return [
        f"The position of {name} is known to about {datum.sigma_m:.1f} m, which costs the longest "
        f"line {100 * cost_m:.0f} cm. Add a SINEX file, or set fixed_position."
    ]


def _read_stations(plan: NetworkPlan) -> tuple[dict[str, Station], dict[str, str]]:
    stations, left_out = {}, {}
    for receiver in plan.receivers:
        try:
            stations[receiver.receiver] = read_station(receiver)
        except InputError as error:
            if receiver.receiver == plan.fixed_station:
                raise
            left_out[receiver.receiver] = str(error)
    return stations, left_out


def _grow_tree(
    stations: Mapping[str, Station],
    placed_m: dict[str, Floats],
    solve: Callable[[Station, Floats, Station], Baseline],
    left_out: dict[str, str],
) -> Iterator[Baseline]:
    """Independent baselines: always the best line from a placed station to one that is not.

    A line is the better the shorter it is and the longer both ends observed. If it fails, its
    station waits for another.
    """
    minutes = {name: set((epochs_of(s) // 60).tolist()) for name, s in stations.items()}
    dual = {name: station.dual for name, station in stations.items()}

    def cost(start: str, end: str) -> tuple[bool, float]:
        end_m = stations[end].rough_position_m
        length_m = _UNKNOWN_DISTANCE_M if end_m is None else float(norm(end_m - placed_m[start]))
        shared = len(minutes[start] & minutes[end]) + 1e-6
        return not (dual[start] and dual[end]), (length_m + _SET_UP_M) / shared

    (fixed,) = placed_m
    lines = {(fixed, end): cost(fixed, end) for end in stations if end != fixed}
    while lines:
        start, end = min(lines, key=lambda line: (lines[line], line))
        del lines[start, end]
        try:
            baseline = solve(stations[start], placed_m[start], stations[end])
        except SettingError:
            raise
        except InputError as error:
            left_out.setdefault(end, str(error))
            continue
        left_out.pop(end, None)
        placed_m[end] = placed_m[start] + baseline.vector_m
        lines = {line: value for line, value in lines.items() if line[1] != end}
        lines |= {(end, other): cost(end, other) for other in stations if other not in placed_m}
        yield baseline
