"""The observations that two stations share, side by side."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from processing.baselines.signals import BANDS, Signal, best_signal
from processing.baselines.stations import Station
from processing.columns import Columns, Floats, Ints, Mask, distinct, group_median, nearest_row
from processing.errors import InputError
from processing.gnss.constants import SPEED_OF_LIGHT_M_S
from processing.gnss.observations import SystemObservations
from processing.gnss.signals import frequency_hz
from processing.gnss.time import iso

_MOST_EPOCHS = 3000
_LONGEST_THINNED_STEP_S = 30.0
# Satellite clocks change by millimetres within the first time, and by centimetres in the second.
_SIMULTANEOUS_S, _NEAR_S = 0.5, 15.5
_MILLISECOND_M = SPEED_OF_LIGHT_M_S / 1e3
_LEAST_SHARE = 0.5  # A second band that is rarer than this would cost too many epochs.
_MOST_FLAGGED = 0.2  # Beyond this share, a receiver's flags of lost lock tell nothing.

_Choice = list[tuple[Signal, Signal]]  # By band, then by station.


@dataclass(frozen=True, eq=False)
class Pairs(Columns):
    """One row per satellite and common epoch, sorted so. Further axes are station, then band."""

    satellite: Ints
    epoch: Ints
    time_s: Floats
    phase_m: Floats
    code_m: Floats  # The second band's may be NaN.
    frequency_hz: Floats  # By band.
    locks: Ints  # Rises wherever either receiver reports a lost lock.
    signals: dict[str, list[str]]  # The phases of each system, as `L1C` or `L1C/L1X`.


def pair_stations(first: Station, second: Station, systems: str) -> tuple[Pairs, list[str]]:
    """With warnings. Two bands where both stations have them, else one."""
    names = f"{first.name} and {second.name}"
    epochs_s, warnings = _common_epochs(first, second)
    observed = {
        system: (first.observations.systems[system], second.observations.systems[system])
        for system in sorted(set(systems.upper()))
        if system in first.observations.systems and system in second.observations.systems
    }
    choices = {system: _choose(system, *both) for system, both in observed.items()}
    bands = max(map(len, choices.values()), default=0)
    if observed and not bands:
        raise InputError(f"{names} have no phase and code on a common frequency")
    parts = [
        _pair(system, observed[system], choice, epochs_s)
        for system, choice in choices.items()
        if len(choice) == bands
    ]
    if not sum(map(len, parts)):
        raise InputError(f"{names} have no common satellites of the systems {systems.upper()}")
    if lacking := [system for system, choice in choices.items() if len(choice) < bands]:
        warnings.append(f"{names} share too few frequencies of {', '.join(lacking)} to use them.")
    signals = {system: phases for part in parts for system, phases in part.signals.items()}
    return replace(Pairs.concatenate(parts), signals=signals), warnings


def readings(pairs: Pairs) -> Iterator[Pairs]:
    """The pairs as they are, and again without the milliseconds by which only their codes jump.

    Usually the receiver's clock has jumped, and its phases were kept continuous. But some
    converters shift only the codes, and only a solution can tell the two cases apart.
    """
    yield pairs
    apart_m = pairs.code_m[:, :, 0] - pairs.phase_m[:, :, 0]
    follows = (np.diff(pairs.satellite) == 0) & (np.diff(pairs.epoch) == 1)
    jumps = np.round(np.diff(apart_m, axis=0)[follows] / _MILLISECOND_M)
    if not jumps.any():
        return
    steps = np.zeros((pairs.epoch.max() + 1, 2))
    for side in range(2):
        found = np.nan_to_num(group_median(pairs.epoch[1:][follows], jumps[:, side]))
        steps[: len(found), side] = np.round(found)
    if steps.any():
        moved_m = _MILLISECOND_M * np.cumsum(steps, axis=0)[pairs.epoch, :, None]
        yield replace(pairs, code_m=pairs.code_m - moved_m)


def epochs_of(station: Station) -> Floats:
    systems = station.observations.systems.values()
    return distinct(np.concatenate([np.zeros(0), *(system.time_s for system in systems)]))


def _common_epochs(first: Station, second: Station) -> tuple[tuple[Floats, Floats], list[str]]:
    one_s, other_s = epochs_of(first), epochs_of(second)
    nearest = nearest_row(other_s, one_s)
    mutual = nearest_row(one_s, other_s)[nearest] == np.arange(len(one_s))
    apart_s = np.where(mutual, np.abs(other_s[nearest] - one_s), np.inf)
    rows, warnings = np.flatnonzero(apart_s <= _SIMULTANEOUS_S), []
    if len(rows) < 2:
        rows = np.flatnonzero(apart_s <= min(apart_s.min() + _SIMULTANEOUS_S, _NEAR_S))
        warnings.append(
            f"{first.name} and {second.name} measure {apart_s.min():.1f} s apart, "
            "so the satellites' clocks do not quite cancel."
        )
    if len(rows) < 2:
        spans = (
            f"{station.name} observed from {iso(round(own_s[0]))} to {iso(round(own_s[-1]))}"
            for station, own_s in ((first, one_s), (second, other_s))
        )
        shared = "only one common epoch" if len(rows) else "no common time"
        raise InputError(f"{first.name} and {second.name} have {shared}: {', '.join(spans)}")
    step_s = np.sort(np.diff(one_s[rows]))[(len(rows) - 1) // 2]
    every = min(-(-len(rows) // _MOST_EPOCHS), round(_LONGEST_THINNED_STEP_S / step_s))
    rows = rows[:: max(every, 1)]
    return (one_s[rows], other_s[nearest[rows]]), warnings


def _choose(system: str, one: SystemObservations, other: SystemObservations) -> _Choice:
    def share(both: tuple[Signal, Signal]) -> float:
        return min(signal.share for signal in both)

    def shared(bands: str, needs_code: bool) -> tuple[Signal, Signal] | None:
        best = None
        for band in bands:
            own, theirs = best_signal(one, band, other.values), best_signal(other, band, one.values)
            usable = own and theirs and (not needs_code or (own.code and theirs.code))
            if usable and own and theirs and (not best or share((own, theirs)) > 1.2 * share(best)):
                best = own, theirs
        return best

    first, second = shared(BANDS[system][0], True), shared(BANDS[system][1], False)
    if first is None:
        return []
    return [first, second] if second and share(second) >= _LEAST_SHARE * share(first) else [first]


def _pair(
    system: str,
    observed: tuple[SystemObservations, SystemObservations],
    choice: _Choice,
    epochs_s: tuple[Floats, Floats],
) -> Pairs:
    keys, rows = [], []
    for own, own_s in zip(observed, epochs_s, strict=True):
        epoch = np.minimum(np.searchsorted(own_s, own.time_s), len(own_s) - 1)
        rows.append(np.flatnonzero(own_s[epoch] == own.time_s))
        keys.append((own.satellite.astype(np.int64) * len(own_s) + epoch)[rows[-1]])
    key, *shared = np.intersect1d(keys[0], keys[1], assume_unique=True, return_indices=True)
    rows = [own[index] for own, index in zip(rows, shared, strict=True)]

    carriers_hz = np.array([frequency_hz(system, both[0].phase[1]) for both in choice])
    phase_m, code_m = np.full((2, len(key), 2, len(choice)), np.nan)
    locks = np.zeros(len(key), int)
    for band, both in enumerate(choice):
        for side, (own, signal) in enumerate(zip(observed, both, strict=True)):
            cycles = own.values[signal.phase][rows[side]]
            phase_m[:, side, band] = cycles * (SPEED_OF_LIGHT_M_S / carriers_hz[band])
            if signal.code:
                code_m[:, side, band] = own.values[signal.code][rows[side]]
            lost: Mask | None = own.lost_lock.get(signal.phase)
            if lost is not None and lost.mean() < _MOST_FLAGGED:
                locks += np.cumsum(lost)[rows[side]]
    pairs = Pairs(
        satellite=observed[0].satellite[rows[0]],
        epoch=key % len(epochs_s[0]),
        time_s=np.column_stack([own.time_s[at] for own, at in zip(observed, rows, strict=True)]),
        phase_m=phase_m,
        code_m=code_m,
        frequency_hz=np.broadcast_to(carriers_hz, (len(key), len(choice))),
        locks=locks,
        signals={system: ["/".join(dict.fromkeys(s.phase for s in both)) for both in choice]},
    )
    return pairs.take(np.isfinite(np.einsum("nsb->n", phase_m) + code_m[:, 0, 0] + code_m[:, 1, 0]))
