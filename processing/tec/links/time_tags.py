"""Hold each file's time tags against its codes, and correct them where whole seconds are wrong.

A stale count of leap seconds, or UTC under the name of GPS time, does that. A few epochs of each
file are tested, and all of them only if those disagree.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from processing.columns import Columns, Floats, Ints, distinct, nearest_row, run_starts, steady
from processing.gnss.merge import values_at, with_times
from processing.gnss.observations import Observations, SystemObservations
from processing.gnss.orbits import Orbits
from processing.gnss.positioning import tag_errors_s
from processing.gnss.time import iso, to_utc_s

_SAMPLE_STEP_S = 3600.0
_FEWEST_SAMPLES = 4
_SHORTEST_RUN = 5
# One code carries the ionosphere, and perhaps selective availability.
_FITS_M = 80.0
_WHOLE_S = 0.25
_TIME_ZONES_H = np.arange(-14, 15)
_LEAP_SECONDS_S = 60.0


@dataclass(frozen=True, eq=False)
class _Codes(Columns):
    satellite: Ints
    time_s: Floats
    range_m: Floats
    epoch: Ints


@dataclass(frozen=True, eq=False)
class TimedFile:
    observations: Observations  # With true time tags.
    notes: list[str]
    position_m: Floats | None = None  # Roughly, from the same codes; of use for a station only.


def check_time_tags(
    files: Sequence[Observations], orbits: Orbits, span_s: tuple[float, float]
) -> list[TimedFile]:
    """Only `span_s` has orbits to judge by."""
    timed = [TimedFile(file, []) for file in files]
    sampled, epochs = [], 0
    for index, file in enumerate(files):
        system = _witness(file, orbits, span_s)
        if system and (sample := _codes(system, _sample_s(system, span_s))):
            own = slice(epochs, epochs + int(sample.epoch.max()) + 1)
            sampled.append((index, system, sample, own))
            epochs = own.stop
    if not sampled:
        return timed
    # One adjustment for all files costs little more than that of a single one.
    numbered = [replace(sample, epoch=sample.epoch + own.start) for *_, sample, own in sampled]
    late_s, scatter_m, position_m = _errors_s(_Codes.concatenate(numbered), orbits)
    for index, system, sample, own in sampled:
        fixes_m = position_m[own][np.isfinite(late_s[own])]
        timed[index] = TimedFile(
            *_corrected(files[index], system, sample, late_s[own], scatter_m[own], orbits),
            np.median(fixes_m, axis=0) if len(fixes_m) >= _FEWEST_SAMPLES - 1 else None,
        )
    return timed


def _witness(
    file: Observations, orbits: Orbits, span_s: tuple[float, float]
) -> SystemObservations | None:
    """The system to judge by: the first that has codes and, if there is a choice, clocks."""
    systems = [file.systems[key] for key in "GECR" if key in file.systems]
    systems = [system for system in systems if any(name[0] == "C" for name in system.values)]
    for system in systems[:-1]:
        some = system.satellite[:: len(system.satellite) // 4 + 1]
        if np.isfinite(orbits.clock_s(some, np.full(len(some), sum(span_s) / 2))).any():
            return system
    return systems[-1] if systems else None


def _sample_s(system: SystemObservations, span_s: tuple[float, float]) -> Floats:
    time_s = system.time_s
    first_s, last_s = max(time_s.min(), span_s[0]), min(time_s.max(), span_s[1])
    if first_s > last_s:
        return np.zeros(0)
    count = max(int((last_s - first_s) / _SAMPLE_STEP_S), _FEWEST_SAMPLES)
    epochs_s = np.sort(time_s[:: max(len(time_s) // 5000, 1)])
    chosen_s = epochs_s[nearest_row(epochs_s, np.linspace(first_s, last_s, count))]
    return chosen_s[run_starts(chosen_s)]


def _codes(system: SystemObservations, epochs_s: Floats) -> _Codes | None:
    if not len(epochs_s):
        return None
    epoch = np.minimum(np.searchsorted(epochs_s, system.time_s), len(epochs_s) - 1)
    rows = np.flatnonzero(epochs_s[epoch] == system.time_s)
    range_m = np.full(len(rows), np.nan)
    for name in sorted(name for name in system.values if name[0] == "C"):
        if np.isnan(range_m).mean() > 0.1:
            range_m = np.where(np.isnan(range_m), values_at(system.values, name, rows), range_m)
    return _Codes(system.satellite[rows], system.time_s[rows], range_m, epoch[rows])


def _errors_s(codes: _Codes, orbits: Orbits, start_s: float = 0.0) -> tuple[Floats, ...]:
    """As `tag_errors_s`, with a lateness only where it explains the codes."""
    ranges = codes.satellite, codes.time_s - start_s, codes.range_m, codes.epoch
    late_s, scatter_m, position_m = tag_errors_s(*ranges, orbits)
    return np.where(scatter_m < _FITS_M, late_s + start_s, np.nan), scatter_m, position_m


def _whole_s(late_s: Floats) -> Floats:
    return np.where(np.abs(late_s - np.rint(late_s)) < _WHOLE_S, np.rint(late_s), np.nan)


def _corrected(
    file: Observations,
    system: SystemObservations,
    sample: _Codes,
    late_s: Floats,
    scatter_m: Floats,
    orbits: Orbits,
) -> tuple[Observations, list[str]]:
    tested, start_s = np.count_nonzero(np.isfinite(scatter_m)), 0.0
    if np.count_nonzero(np.isfinite(late_s)) < tested / 4:  # It may be local time.
        tries = {h * 3600.0: _errors_s(sample, orbits, h * 3600.0)[0] for h in _TIME_ZONES_H}
        # Not just any offset will do, since the constellation nearly repeats twice a day.
        near = {zone_s: s[np.abs(s - zone_s) < _LEAP_SECONDS_S] for zone_s, s in tries.items()}
        start_s = max(near, key=lambda zone_s: len(near[zone_s]))
        late_s = near[start_s]
    late_s = late_s[np.isfinite(late_s)]
    whole_s = _whole_s(late_s)
    if np.count_nonzero(np.isnan(whole_s)) > max(len(late_s) / 2, _FEWEST_SAMPLES - 1):
        middle_s = float(np.median(late_s))
        if np.median(np.abs(late_s - middle_s)) < _WHOLE_S / 5:
            return file, [f"the time tags are {_spoken(round(middle_s, 2))}, and stay as they are."]
    if not np.nan_to_num(whole_s).any():
        return file, []

    epochs_s = distinct(system.time_s)
    if len(whole_s) >= _FEWEST_SAMPLES and (whole_s == whole_s[0]).all():
        shift_s = np.full(len(epochs_s), whole_s[0])
    else:
        codes = _codes(system, epochs_s)
        assert codes is not None
        shift_s = steady(epochs_s, _whole_s(_errors_s(codes, orbits, start_s)[0]), _SHORTEST_RUN)
    if not np.nan_to_num(shift_s).any():
        return file, []
    return _shifted(file, epochs_s, shift_s), _notes(epochs_s, shift_s)


def _shifted(file: Observations, epochs_s: Floats, shift_s: Floats) -> Observations:
    def true_s(time_s: Floats) -> Floats:
        return time_s - shift_s[nearest_row(epochs_s, time_s)]

    systems = {key: with_times(one, true_s(one.time_s)) for key, one in file.systems.items()}
    spans_s = (true_s(np.array([s.first_s, s.last_s])).tolist() for s in file.setups)
    setups = tuple(
        replace(setup, first_s=first_s, last_s=last_s)
        for setup, (first_s, last_s) in zip(file.setups, spans_s, strict=True)
    )
    return replace(file, systems=systems, setups=setups)


def _notes(epochs_s: Floats, shift_s: Floats) -> list[str]:
    notes = []
    for late_s in sorted(set(shift_s.tolist()) - {0}):
        own_s = epochs_s[shift_s == late_s]
        when = f" from {iso(own_s[0])} to {iso(own_s[-1])}" * (len(own_s) < len(epochs_s))
        why = ", as if they were UTC" * bool(late_s == to_utc_s(own_s[0]) - own_s[0])
        notes.append(
            f"the codes show that the time tags{when} are {_spoken(late_s)}{why}; "
            "they were corrected."
        )
    return notes


def _spoken(late_s: float) -> str:
    return f"{abs(late_s):g} s {'late' if late_s > 0 else 'early'}"
