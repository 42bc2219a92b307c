"""Turn one constellation's products into continuous clocks.

A product holds  offset[s, t] = clock[s, t] + datum[t].  The datum is the product's reference
clock: it jumps and changes its drift between files, and sometimes within one. What all satellites
do together from one epoch to the next is the datum; what one does alone is that satellite's.
Rank defect: a quadratic can move between the datum and all clocks. The median clock is given no
drift, so that the clocks come out the same whatever the datum does.
"""

from dataclasses import dataclass, field

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from processing.clocks.noise import orbit_error_factor
from processing.clocks.satellites import nominal_period_s
from processing.clocks.series import FEWEST_FOR_DATUM, HOUR_S, ClockGrid, nan_median
from processing.columns import MAD_TO_SIGMA, Floats, Ints, group_mean
from processing.gnss.signals import satellite_name
from processing.gnss.time import DAY_S

# A step counts as a jump beyond this many sigmas, but never below the floor.
_JUMP_SIGMAS = 6.0
_SMALLEST_JUMP_NS = 0.5
# Between two files a smaller step is their orbit error, which does not last: it stays in the data.
_LARGEST_SEAM_NS = 3.0
_LONGEST_EXCURSION = 4  # Values.
_FREQUENCY_SIGMAS = 8.0
_SMALLEST_FREQUENCY_JUMP_NS_H = 0.5
# A running atomic clock never changes its rate by this much (1e-11), so another has taken over.
_NEW_CLOCK_NS_H = 36.0
# The same holds if the offset jumps by this much together with a change of rate.
_NEW_CLOCK_NS = 1000.0
_WINDOW = 12


@dataclass(frozen=True)
class Event:
    """Something found in the history. `satellite` is a system letter for the reference clock."""

    kind: str
    satellite: str
    time_s: float
    size: float = 0.0
    unit: str = "ns"


@dataclass
class Breaks:
    """Where one clock's history does not join up. Each time is the first after the break."""

    phase_s: list[float] = field(default_factory=list)
    frequency_s: list[float] = field(default_factory=list)
    doubt_ns: float = 0.0  # A step among the last values, which may be a jump or outliers.


@dataclass(frozen=True, eq=False)
class History:
    """Clocks without datum, outliers and jumps. The newest values keep their level and rate."""

    clocks: ClockGrid
    datum_ns: Floats
    arc: Ints  # The file that each epoch came from.
    breaks: list[Breaks]
    events: list[Event]


def clean(grid: ClockGrid, arc: Ints) -> History:
    datum_ns = common_datum_ns(grid)
    offset_ns = grid.offset_ns - datum_ns
    events = _datum_events(grid, datum_ns, arc)
    breaks = []
    for code, row in zip(grid.satellite, offset_ns, strict=True):
        breaks.append(_repair(code, grid.time_s, arc, row, events))
    events.sort(key=lambda event: event.time_s)
    return History(ClockGrid(grid.satellite, grid.time_s, offset_ns), datum_ns, arc, breaks, events)


def common_datum_ns(grid: ClockGrid) -> Floats:
    """The sum of the steps that all satellites share; zero at the last epoch."""
    if len(grid.satellite) < FEWEST_FOR_DATUM or len(grid.time_s) < 3:
        return np.zeros(len(grid.time_s))
    interval_s = np.diff(grid.time_s)
    rates = np.diff(grid.offset_ns) / interval_s
    age = (grid.time_s[1:] - interval_s / 2 - grid.time_s.mean()) / np.ptp(grid.time_s)
    common: Floats = np.zeros(len(interval_s))
    for _ in range(3):
        own = rates - _robust_lines(age, rates - common)
        common = _robust_mean(own)
    steps_ns = common * interval_s
    return np.append(-np.cumsum(steps_ns[::-1])[::-1], 0.0)


def _robust_lines(age: Floats, values: Floats) -> Floats:
    """A line through each row, from pairs half the span apart. The median slope is set to zero."""
    half = len(age) // 2
    slope = nan_median((values[:, -half:] - values[:, :half]) / (age[-half:] - age[:half]))
    tilt = np.nan_to_num(slope - nan_median(slope))[:, None] * age
    return nan_median(values - tilt)[:, None] + tilt


def _robust_mean(values: Floats) -> Floats:
    """Each column's mean, weighted by the clocks' noise and with outliers weighted down."""
    median = nan_median(values, axis=0)
    off = values - median
    sigma = MAD_TO_SIGMA * nan_median(np.abs(off))[:, None]
    quietest = np.sort(sigma[:, 0])[len(sigma) // 4]
    sigma = np.fmax(sigma, np.fmax(quietest, 1e-9))
    weight = np.nan_to_num(sigma**-2 / (1 + np.square((off / (4 * sigma)) ** 2)))
    total = np.maximum(weight.sum(axis=0), 1e-300)
    mean = median + (weight * np.nan_to_num(off)).sum(axis=0) / total
    return np.where(np.isfinite(values).sum(axis=0) >= FEWEST_FOR_DATUM, mean, 0.0)


def _datum_events(grid: ClockGrid, datum_ns: Floats, arc: Ints) -> list[Event]:
    if len(grid.time_s) < 3:
        return []
    system = satellite_name(grid.satellite[0])[0]
    excess_ns, jumps = _jumps(grid.time_s, datum_ns)
    changes = [
        Event("reference frequency jump", system, float(grid.time_s[n]), change_ns_h, "ns/h")
        for n, change_ns_h in _frequency_jumps(grid.time_s, datum_ns)
        if np.ptp(arc[max(n - 2, 0) : n + 3]) == 0
    ]
    return changes + [
        Event(
            "reference jump" if arc[n] == arc[n + 1] else "file boundary",
            system,
            float(grid.time_s[n + 1]),
            float(excess_ns[n]),
        )
        for n in jumps
    ]


def extend_datum_ns(known_s: Floats, datum_ns: Floats, arc: Ints, time_s: Floats) -> Floats:
    """Carry the datum on with its newest rate, and the drift seen between changes of rate."""
    interval_s = np.diff(known_s)
    usable = np.diff(arc) == 0
    usable[_jumps(known_s, datum_ns)[1]] = False
    if not usable.any():
        return np.full(len(time_s), datum_ns[-1])
    rates, weight = (np.diff(datum_ns) / interval_s)[usable], interval_s[usable]
    age_s = (known_s[1:] - interval_s / 2 - known_s[-1])[usable]
    starts = np.diff(arc) != 0
    starts[[at for at, _ in _frequency_jumps(known_s, datum_ns)]] = True
    stretch = np.unique(np.cumsum(starts)[usable], return_inverse=True)[1]
    centred_s = age_s - group_mean(stretch, age_s, weight)[stretch]
    # A prior of no drift weighs as much as 18 h of data, since less than that hardly shows one.
    drift = weight @ (centred_s * rates) / (weight @ centred_s**2 + (18 * HOUR_S) ** 3 / 12)
    recent = age_s >= age_s[-1] - 24 * HOUR_S
    newest = recent & (stretch == stretch[-1])
    chosen = newest if newest.sum() >= _LONGEST_EXCURSION else recent
    rate = np.average((rates - drift * age_s)[chosen], weights=weight[chosen])
    ahead_s = time_s - known_s[-1]
    return datum_ns[-1] + rate * ahead_s + drift * ahead_s**2 / 2


def _rate_sigma(rates: Floats) -> float:
    """The scatter of single rates, which slow changes do not inflate."""
    return MAD_TO_SIGMA * float(nan_median(np.abs(np.diff(rates)))) / np.sqrt(2)


def _jumps(time_s: Floats, offset_ns: Floats) -> tuple[Floats, Ints]:
    """How far each step exceeds what its neighbours suggest, and the steps that are jumps."""
    interval_s = np.diff(time_s)
    rates = np.diff(offset_ns) / interval_s
    if len(rates) < 3:
        return np.zeros(len(rates)), np.zeros(0, int)
    padding = np.full(_WINDOW // 2, np.nan)
    windows = sliding_window_view(np.concatenate([padding, rates, padding]), _WINDOW + 1)
    excess_ns = (rates - nan_median(windows)) * interval_s
    usual_s = float(nan_median(interval_s))
    limit_ns = max(_JUMP_SIGMAS * _rate_sigma(rates) * usual_s, _SMALLEST_JUMP_NS)
    steps = np.maximum(interval_s / usual_s, 1)
    # Over a gap the clock's own noise adds up, and so does the error of the neighbours' rate.
    allowed_ns = limit_ns * np.sqrt(steps + steps**2 / _WINDOW)
    return excess_ns, np.flatnonzero(np.abs(excess_ns) > allowed_ns)


def _frequency_jumps(time_s: Floats, offset_ns: Floats) -> list[tuple[int, float]]:
    """The samples from which on the rate is another, with the change in ns/h."""
    rates = np.diff(offset_ns) / np.diff(time_s) * HOUR_S
    if len(rates) < 2 * _WINDOW:
        return []
    padding = np.full(_WINDOW, np.nan)
    windows = sliding_window_view(np.concatenate([padding, rates, padding]), _WINDOW)
    level = nan_median(windows)
    change = level[_WINDOW:] - level[: len(rates) + 1]
    room = np.minimum(np.arange(len(change)), np.arange(len(change))[::-1])
    change[room < 3] = 0.0
    sigma = np.maximum(
        MAD_TO_SIGMA * float(nan_median(np.abs(change))),
        _rate_sigma(rates) * 1.5 / np.sqrt(np.clip(room, 1, _WINDOW)),
    )
    limit = np.maximum(_FREQUENCY_SIGMAS * sigma, _SMALLEST_FREQUENCY_JUMP_NS_H)
    strength = np.where(np.abs(change) > limit, np.abs(change), 0.0)
    found = []
    while strength.any():
        near = int(strength.argmax())
        first, stop = max(near - _WINDOW, 0), near + _WINDOW
        # The running medians place the change only roughly. It lies where the single rates pass
        # from the earlier level to the later one.
        later = np.sign((rates[first:stop] - level[near] - change[near] / 2) * change[near])
        found.append((first + int(np.argmin(np.append(0, np.cumsum(later)))), float(change[near])))
        strength[first : stop + 1] = 0.0
    return sorted(dict(item for item in found if 0 < item[0] < len(rates)).items())


def _repair(code: int, time_s: Floats, arc: Ints, row: Floats, events: list[Event]) -> Breaks:
    """Mend one clock in place: drop outliers, and move older values onto the newest."""
    name, breaks = satellite_name(code), Breaks()
    _join_rates(name, time_s, row, breaks, events)
    if not _drop_outliers(name, time_s, row, breaks, events):
        return breaks

    seam_ns = _LARGEST_SEAM_NS * orbit_error_factor(nominal_period_s(code) / DAY_S)
    columns = np.flatnonzero(np.isfinite(row))
    excess_ns, jumps = _jumps(time_s[columns], row[columns])
    for step in jumps:
        column, size_ns = columns[step + 1], float(excess_ns[step])
        if arc[column] != arc[columns[step]] and abs(size_ns) < seam_ns:
            continue
        events.append(Event("phase jump", name, float(time_s[column]), size_ns))
        row[:column] += size_ns
        breaks.phase_s.append(float(time_s[column]))
        if len(excess_ns) - step <= _LONGEST_EXCURSION:
            breaks.doubt_ns = max(breaks.doubt_ns, abs(size_ns))
    return breaks


def _join_rates(
    name: str, time_s: Floats, row: Floats, breaks: Breaks, events: list[Event]
) -> None:
    """Turn older values onto the newest rate, or drop them if they are another clock's."""
    columns = np.flatnonzero(np.isfinite(row))
    changes = _frequency_jumps(time_s[columns], row[columns])
    if not changes:
        return
    excess_ns, jumps = _jumps(time_s[columns], row[columns])
    resets = jumps[np.abs(excess_ns[jumps]) > _NEW_CLOCK_NS]
    for at, change_ns_h in changes:
        column, reset = columns[at], resets[np.abs(resets - at) <= 2]
        if len(reset) or abs(change_ns_h) > _NEW_CLOCK_NS_H:
            first = columns[reset.max(initial=at) + 1]
            events.append(Event("new clock", name, float(time_s[first]), change_ns_h, "ns/h"))
            row[:first] = np.nan
            breaks.frequency_s.clear()
        else:
            events.append(Event("frequency jump", name, float(time_s[column]), change_ns_h, "ns/h"))
            row[:column] += change_ns_h * (time_s[:column] - time_s[column]) / HOUR_S
            breaks.frequency_s.append(float(time_s[column]))


def _drop_outliers(
    name: str, time_s: Floats, row: Floats, breaks: Breaks, events: list[Event]
) -> bool:
    """In rounds, since one outlier at an end can hide the next. True if jumps may be left."""
    for _ in range(_LONGEST_EXCURSION):
        columns = np.flatnonzero(np.isfinite(row))
        excess_ns, jumps = _jumps(time_s[columns], row[columns])
        if not len(found := _excursions(excess_ns, jumps)):
            return bool(len(jumps))
        for first, last in found:
            size_ns = float(excess_ns[max(first - 1, 0)]) * (1 if first else -1)
            events.append(Event("outlier", name, float(time_s[columns[first]]), size_ns))
            row[columns[first : last + 1]] = np.nan
            if last == len(columns) - 1:
                breaks.doubt_ns = max(breaks.doubt_ns, abs(size_ns))
    return True


def _excursions(excess_ns: Floats, jumps: Ints) -> list[tuple[int, int]]:
    """First and last sample of each short stretch that jumps away and back, or stands at an end."""
    found = []
    pending = jumps.tolist()
    while pending:
        out = pending.pop(0)
        returns = pending and abs(excess_ns[out] + excess_ns[pending[0]]) < abs(excess_ns[out]) / 2
        if returns and pending[0] - out <= _LONGEST_EXCURSION:
            found.append((out + 1, pending.pop(0)))
        elif out == len(excess_ns) - 1:
            found.append((out + 1, out + 1))
        elif out == 0:
            found.append((0, 0))
    return found
