"""Clock files, and their values on one grid of satellites and epochs."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from processing.columns import Floats, Ints, Mask
from processing.errors import InputError
from processing.formats.contents import Contents
from processing.gnss.samples import GRADE_RANK, ClockSamples, OrbitSamples
from processing.gnss.signals import in_system, system_of
from processing.gnss.time import DAY_S

HOUR_S = 3600.0
QUARTER_HOUR_S = 900.0
# With fewer clocks, a median cannot tell the reference clock from one satellite.
FEWEST_FOR_DATUM = 3

_SAME_EPOCH_S = 1e-3


@dataclass(frozen=True, eq=False)
class ClockGrid:
    """Offsets with a row per satellite and a column per epoch; NaN where there is none."""

    satellite: Ints
    time_s: Floats
    offset_ns: Floats

    @classmethod
    def of(cls, samples: ClockSamples) -> "ClockGrid":
        satellite, row = np.unique(samples.satellite, return_inverse=True)
        time_s, column = np.unique(samples.time_s, return_inverse=True)
        offset_ns = np.full((len(satellite), len(time_s)), np.nan)
        offset_ns[row, column] = samples.offset_ns
        return cls(satellite, time_s, offset_ns)

    def samples(self, predicted: bool) -> ClockSamples:
        row, column = np.nonzero(np.isfinite(self.offset_ns))
        flags = np.full(len(row), predicted)
        return ClockSamples(
            self.satellite[row], self.time_s[column], self.offset_ns[row, column], flags
        )

    @property
    def interval_s(self) -> float:
        return float(np.median(np.diff(self.time_s))) if len(self.time_s) > 1 else np.inf

    def epochs(self, columns: Mask | Ints | slice) -> "ClockGrid":
        return ClockGrid(self.satellite, self.time_s[columns], self.offset_ns[:, columns])

    def at(self, satellite: Ints, time_s: Floats) -> Floats:
        """Values for other rows and columns: on a line between neighbours, never across a gap."""
        values = np.full((len(satellite), len(time_s)), np.nan)
        if not len(self.time_s):
            return values
        last = len(self.time_s) - 1
        later = np.minimum(np.searchsorted(self.time_s, time_s - _SAME_EPOCH_S), last)
        exact = np.abs(self.time_s[later] - time_s) <= _SAME_EPOCH_S
        earlier = np.where(exact, later, np.maximum(later - 1, 0))
        span_s = self.time_s[later] - self.time_s[earlier]
        share = (time_s - self.time_s[earlier]) / np.where(span_s > 0, span_s, np.inf)
        bridged = (share > 0) & (share < 1) & (span_s <= min(1.01 * self.interval_s, HOUR_S))
        columns = np.flatnonzero(exact | bridged)
        _, rows, own = np.intersect1d(satellite, self.satellite, return_indices=True)
        before, after = (self.offset_ns[np.ix_(own, side[columns])] for side in (earlier, later))
        values[np.ix_(rows, columns)] = before + (after - before) * share[columns]
        return values


@dataclass(frozen=True, eq=False)
class ClockFile:
    """One product. Its observed and predicted halves are kept apart, so no fit can mix them."""

    name: str
    observed: ClockGrid
    predicted: ClockGrid
    orbits: OrbitSamples | None = None
    agency: str = ""
    grade: str = ""

    @classmethod
    def of(cls, name: str, contents: Contents) -> "ClockFile":
        clocks = contents.clocks
        assert clocks is not None
        # Some products write zero for a clock that they lack.
        clocks = clocks.take(clocks.offset_ns != 0)
        ahead = clocks.predicted
        # Early ultra-rapids have no flags, but their second day is predicted all the same.
        if contents.grade == "ultra-rapid" and not ahead.any() and len(clocks):
            age_s = clocks.time_s - clocks.time_s.min()
            ahead = (age_s >= DAY_S) & (age_s.max() > 1.5 * DAY_S)
        observed, predicted = (ClockGrid.of(clocks.take(ahead == flag)) for flag in (False, True))
        return cls(name, observed, predicted, contents.orbits, contents.agency, contents.grade)

    @property
    def is_forecast(self) -> bool:
        """Whether it goes on as a prediction after its last observed epoch."""
        return bool(len(self.predicted.time_s)) and self.predicted.time_s[-1] > self.last_s

    @property
    def forecast_start_s(self) -> float:
        """The first quarter hour of the predicted part."""
        first_s = self.predicted.time_s[self.predicted.time_s > self.last_s][0]
        return float(np.ceil(first_s / QUARTER_HOUR_S) * QUARTER_HOUR_S)

    @property
    def last_s(self) -> float:
        return float(self.observed.time_s.max(initial=-np.inf))

    @cached_property
    def rank(self) -> tuple[int, float, float, str]:
        """Lowest first: the better grade, then the finer sampling, then the newer issue."""
        grade = "ultra-rapid" if self.is_forecast else self.grade
        return GRADE_RANK[grade], self.observed.interval_s, -self.last_s, self.name


def known_before(files: Iterable[ClockFile], issue_s: float) -> list[ClockFile]:
    """What a prediction that starts at `issue_s` may use.

    Files are cut at that time. A later issue of a forecast is left out whole, since even its
    early values were computed from later observations.
    """
    known = []
    for file in files:
        if file.last_s >= issue_s:
            if file.is_forecast:
                continue
            orbits = file.orbits and file.orbits.take(file.orbits.time_s < issue_s)
            observed = file.observed.epochs(file.observed.time_s < issue_s)
            file = replace(file, observed=observed, orbits=orbits)
        if len(file.observed.time_s):
            known.append(file)
    return known


def satellites_in(files: Iterable[ClockFile], systems: str = "") -> Ints:
    """Those with an observed value, of the given system letters or of all."""
    grids = [file.observed for file in files]
    listed = [grid.satellite[np.isfinite(grid.offset_ns).any(axis=1)] for grid in grids]
    codes = np.unique(np.concatenate(listed)) if listed else np.zeros(0, np.int16)
    return codes[np.array([not systems or system_of(code) in systems for code in codes], bool)]


def of_systems(files: Sequence[ClockFile], systems: str) -> list[ClockFile]:
    """Leave out the files that only observe other systems, lest they set the issue time."""
    wanted = [
        file
        for file in files
        if len(satellites_in([file], systems)) or not len(file.observed.time_s)
    ]
    if not len(satellites_in(wanted, systems)):
        raise InputError(
            f"no file holds observed clocks of the systems {systems}; predicted ones enter no fit"
        )
    return wanted


def native_epochs(files: Iterable[ClockFile], start_s: float = -np.inf) -> Floats:
    """The files' own epochs, but at most one in 30 s."""
    time_s = np.unique(np.concatenate([file.observed.time_s for file in files]))
    time_s = time_s[time_s >= start_s]
    return time_s[np.unique(time_s // 30, return_index=True)[1]]


def system_rows(satellite: Ints) -> dict[str, Mask]:
    return {system: in_system(satellite, system) for system in map(system_of, satellite)}


def by_rank(files: Iterable[ClockFile]) -> list[ClockFile]:
    return sorted(files, key=lambda file: file.rank)


def by_rank_as_reference(files: Iterable[ClockFile], issue_s: float) -> list[ClockFile]:
    """Among equals, one file for the whole day beats newer pieces, each with its own datum."""

    def partial(file: ClockFile) -> bool:
        return file.last_s < issue_s + DAY_S - QUARTER_HOUR_S or file.observed.time_s[0] > issue_s

    return sorted(files, key=lambda file: (file.rank[:2], partial(file), file.rank[2:]))


def merge(files: Sequence[ClockFile], satellite: Ints, time_s: Floats) -> tuple[ClockGrid, Ints]:
    """Observed values from the first file that has them, and that file's index (-1 for none).

    Files differ in their reference clock. So one file sets the datum of a system at an epoch, and
    satellites that it lacks are moved onto that datum by the median difference of the others.
    """
    merged = np.full((len(satellite), len(time_s)), np.nan)
    source = np.full(merged.shape, -1)
    systems = system_rows(satellite).values()
    for index, file in enumerate(files):
        own_s = file.observed.time_s
        span = slice(*np.searchsorted(time_s, [own_s.min(initial=np.inf) - 1, file.last_s + 1]))
        offered = file.observed.at(satellite, time_s[span])
        for rows in systems:
            have, new = merged[rows, span], offered[rows]
            first = np.isnan(have).all(axis=0) & np.isfinite(new).any(axis=0)
            shift_ns = np.where(first, 0.0, nan_median(have - new, axis=0))
            merged[rows, span] = np.where(np.isnan(have), new + shift_ns, have)
            source[rows, span] = np.where(first, index, source[rows, span])
    return ClockGrid(satellite, time_s, merged), source


def quarter_hours(after_s: float, until_s: float) -> Floats:
    """The quarter hours later than the first time, up to and including the second."""
    return np.arange(after_s // QUARTER_HOUR_S + 1, until_s // QUARTER_HOUR_S + 1) * QUARTER_HOUR_S


def nan_median(values: Floats, axis: int = -1) -> Floats:
    """As numpy's, but quick for many short rows, and silently NaN for an empty one."""
    if not values.shape[axis]:
        return np.sum(values, axis=axis) + np.nan
    ordered = np.sort(values, axis=axis)
    if values.ndim == 1:
        size = np.count_nonzero(~np.isnan(values))
        return (ordered[(size - 1) // 2] + ordered[size // 2]) / 2
    size = values.shape[axis]
    if axis % values.ndim != values.ndim - 1:
        ordered = np.moveaxis(ordered, axis, -1)
    median = (ordered[..., (size - 1) // 2] + ordered[..., size // 2]) / 2
    # NaN sorts last, so the last value shows the rows that have any.
    ragged = np.isnan(ordered[..., -1])
    if ragged.any():
        rows = ordered[ragged]
        count, index = size - np.isnan(rows).sum(axis=1), np.arange(len(rows))
        median[ragged] = (rows[index, (count - 1) // 2] + rows[index, count // 2]) / 2
    return median


def nan_mean(values: Floats) -> Floats:
    """Along the last axis, and silently NaN for an empty row."""
    count = np.isfinite(values).sum(axis=-1)
    return np.nansum(values, axis=-1) / np.where(count, count, np.nan)
