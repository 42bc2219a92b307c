"""From files to the prediction of one issue time. Nothing at or after that time is used."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from processing.clocks import kalman
from processing.clocks.adaptive import predict_adaptive
from processing.clocks.cleaning import Event, History, clean, extend_datum_ns
from processing.clocks.fits import FITS, orbital_amplitudes_ns, predict_fit
from processing.clocks.satellites import assignment_at, block_and_clock_type, orbit_facts
from processing.clocks.series import (
    HOUR_S,
    QUARTER_HOUR_S,
    ClockFile,
    ClockGrid,
    by_rank,
    known_before,
    merge,
    native_epochs,
    quarter_hours,
    satellites_in,
    system_rows,
)
from processing.clocks.settings import ClockSettings
from processing.columns import Floats, Ints
from processing.errors import InputError
from processing.formats.vehicles import Assignment
from processing.gnss.signals import satellite_name
from processing.gnss.time import DAY_S, iso

_FEWEST_VALUES = 10


@dataclass(frozen=True, eq=False)
class Prediction:
    """One predictor's offsets on its forecast's rows and columns; NaN where it has none."""

    name: str
    offset_ns: Floats
    sigma_ns: Floats | None = None
    external: bool = False  # Another centre's.


@dataclass(frozen=True)
class SatelliteFacts:
    period_s: float
    sun_angle_deg: float
    amplitude_ns: float = np.nan  # Once per orbit.
    vehicle: str = ""
    block: str = ""
    clock_type: str = ""


@dataclass(frozen=True, eq=False)
class Forecast:
    """Everything issued at one time. The first of `predictions` is the product."""

    satellite: Ints
    time_s: Floats
    predictions: list[Prediction]
    history: ClockGrid  # Joined and mended, on the datum of the prediction.
    facts: list[SatelliteFacts]
    unpredicted: dict[str, str]  # The reason, by satellite.
    events: list[Event]
    inputs: list[str]
    replay: list[kalman.Issue] = field(default_factory=list)
    reference_ns: Floats | None = None
    references: list[str] = field(default_factory=list)

    @property
    def issue_s(self) -> float:
        return float(self.time_s[0])

    @property
    def product(self) -> ClockGrid:
        return ClockGrid(self.satellite, self.time_s, self.predictions[0].offset_ns)


def newest_issue_s(files: Sequence[ClockFile]) -> float:
    """The first quarter hour after the last observed epoch."""
    last_s = max((file.last_s for file in files), default=-np.inf)
    if not np.isfinite(last_s):
        raise InputError("no file holds observed satellite clocks; predicted ones enter no fit")
    return (last_s // QUARTER_HOUR_S + 1) * QUARTER_HOUR_S


def past_issues_s(files: Sequence[ClockFile], others: Sequence[ClockFile] = ()) -> list[float]:
    """Each midnight, and each start of another centre's prediction, that has a day behind it."""
    newest_s = newest_issue_s(files)
    first_s = min(file.observed.time_s.min(initial=np.inf) for file in files)
    midnights_s = np.arange(first_s // DAY_S + 1, newest_s // DAY_S + 1) * DAY_S
    starts_s = [file.forecast_start_s for file in (*files, *others) if file.is_forecast]
    return [
        float(issue_s)
        for issue_s in np.unique(np.append(midnights_s, starts_s))
        if first_s + DAY_S - HOUR_S <= issue_s < newest_s
        and any(file.last_s >= issue_s - HOUR_S for file in known_before(files, issue_s))
    ]


def make_forecast(
    files: Sequence[ClockFile],
    issue_s: float,
    settings: ClockSettings,
    vehicles: Sequence[Assignment] = (),
) -> Forecast:
    """Predict 24 h from `issue_s`."""
    start_s = issue_s - settings.history_days * DAY_S
    known = by_rank(file for file in known_before(files, issue_s) if file.last_s >= start_s)
    satellite = satellites_in(known, settings.systems.upper())
    if not len(satellite):
        raise InputError(f"no observed clocks of the systems {settings.systems} to predict from")
    time_s = quarter_hours(issue_s - 1, issue_s + DAY_S - 1)
    assignments = [assignment_at(vehicles, code, issue_s - 1) for code in satellite]
    period_s, sun_deg = orbit_facts(known, satellite)
    grid, source = merge(known, satellite, _history_epochs(known, start_s))
    used = [known[index].name for index in np.unique(source) if index >= 0]

    reasons: dict[str, str] = {}
    events = _forget_earlier_vehicles(grid, assignments)
    names = [settings.predictor, *(FITS if settings.baselines else ())]
    offsets = {name: np.full((len(satellite), len(time_s)), np.nan) for name in names}
    sigma_ns = np.full((len(satellite), len(time_s)), np.nan)
    joined_ns = np.full(grid.offset_ns.shape, np.nan)
    for members in system_rows(satellite).values():
        system = ClockGrid(satellite[members], grid.time_s, grid.offset_ns[members])
        history = _usable_history(system, source[members][0], issue_s, settings, events, reasons)
        if history is None:
            continue
        rows = np.searchsorted(satellite, history.clocks.satellite)
        known_s = history.clocks.time_s
        datum_ns, future_datum_ns = (
            extend_datum_ns(known_s, history.datum_ns, history.arc, at) for at in (known_s, time_s)
        )
        joined_ns[np.ix_(rows, np.searchsorted(grid.time_s, known_s))] = (
            history.clocks.offset_ns + datum_ns
        )
        for name in offsets.keys() - {"kalman"}:
            offset_ns, sigma = _predict(name, history, period_s[rows], time_s, settings)
            offsets[name][rows] = offset_ns + future_datum_ns
            if sigma is not None:
                sigma_ns[rows] = sigma

    replay: list[kalman.Issue] = []
    if settings.predictor == "kalman":
        replay = _replay(known, satellite, start_s, issue_s, settings)
        offsets["kalman"], sigma_ns, reasons = _from_filter(replay, satellite, time_s, settings)
    stated_ns = sigma_ns if settings.predictor not in FITS else None
    predictions = [
        Prediction(name, offset_ns, stated_ns if name == settings.predictor else None)
        for name, offset_ns in offsets.items()
    ]
    joined = ClockGrid(satellite, grid.time_s, joined_ns)
    known_facts = zip(
        period_s, sun_deg, orbital_amplitudes_ns(joined, period_s), assignments, strict=True
    )
    facts = [
        SatelliteFacts(
            float(period),
            float(sun),
            float(amplitude_ns),
            found.vehicle if found else "",
            *block_and_clock_type(vehicles, found),
        )
        for period, sun, amplitude_ns, found in known_facts
    ]
    reasons = dict(sorted(reasons.items()))
    return Forecast(satellite, time_s, predictions, joined, facts, reasons, events, used, replay)


def _history_epochs(known: Sequence[ClockFile], start_s: float) -> Floats:
    """Quarter hours, and the newest epoch even if it falls between them."""
    last_s = max(file.last_s for file in known)
    first_s = max(start_s, min(file.observed.time_s[0] for file in known))
    return np.unique(np.append(quarter_hours(first_s - 1, last_s), last_s))


def _forget_earlier_vehicles(
    grid: ClockGrid, assignments: Sequence[Assignment | None]
) -> list[Event]:
    events = []
    for row, found in zip(grid.offset_ns, assignments, strict=True):
        if found and np.isfinite(row[grid.time_s < found.start_s]).any():
            row[grid.time_s < found.start_s] = np.nan
            events.append(Event("new vehicle", satellite_name(found.satellite), found.start_s))
    return events


def _usable_history(
    grid: ClockGrid,
    source: Ints,
    issue_s: float,
    settings: ClockSettings,
    events: list[Event],
    reasons: dict[str, str],
) -> History | None:
    """One system's cleaned clocks. Those that cannot be predicted go into `reasons`."""
    columns = np.flatnonzero(np.isfinite(grid.offset_ns).any(axis=0))
    history = clean(grid.epochs(columns), source[columns])
    events += history.events
    for code, row in zip(grid.satellite, history.clocks.offset_ns, strict=True):
        name = satellite_name(code)
        if reason := _obstacle(history.clocks.time_s[np.isfinite(row)], issue_s, settings):
            changes = [e for e in events if e.satellite == name and e.kind.startswith("new ")]
            reasons[name] = reason + "".join(f"; {e.kind} at {iso(e.time_s)}" for e in changes[-1:])
    rows = [n for n, code in enumerate(grid.satellite) if satellite_name(code) not in reasons]
    if not rows:
        return None
    clocks = ClockGrid(grid.satellite[rows], history.clocks.time_s, history.clocks.offset_ns[rows])
    return replace(history, clocks=clocks, breaks=[history.breaks[row] for row in rows])


def _obstacle(observed_s: Floats, issue_s: float, settings: ClockSettings) -> str:
    if not len(observed_s):
        return "no observed values in the history"
    if issue_s - observed_s[-1] > settings.oldest_value * HOUR_S:
        return f"no usable value since {iso(observed_s[-1])}"
    if len(observed_s) < _FEWEST_VALUES:
        return (
            f"only {len(observed_s)} of the {_FEWEST_VALUES} quarter-hourly values that a fit needs"
        )
    return ""


def _predict(
    name: str, history: History, period_s: Floats, time_s: Floats, settings: ClockSettings
) -> tuple[Floats, Floats | None]:
    if name not in FITS:
        return predict_adaptive(history, period_s, time_s)
    fit = replace(FITS[name], hours=settings.fit_hours or FITS[name].hours)
    return predict_fit(fit, history.clocks, period_s, time_s), None


def _replay(
    known: Sequence[ClockFile],
    satellite: Ints,
    start_s: float,
    issue_s: float,
    settings: ClockSettings,
) -> list[kalman.Issue]:
    stop_min = settings.kalman.kalman_stop
    dense = [file for file in known if file.observed.interval_s <= stop_min * 60]
    if not dense:
        raise InputError(
            f"the Kalman filter stops after {stop_min:g} min without data, and no file samples "
            "its clocks that often; give it 30 s or 5 min clocks, or raise kalman_stop"
        )
    grid, _ = merge(dense, satellite, native_epochs(dense, start_s))
    state = kalman.Filter(settings.kalman)
    issues = state.feed(grid)
    # A file that ends early in a quarter hour, as at 24:00, is no outage.
    last = state.issue(issue_s, running_s=max(state.time_s, issue_s - QUARTER_HOUR_S))
    return [*issues, last] if len(last.satellite) else issues


def _from_filter(
    replay: Sequence[kalman.Issue], satellite: Ints, time_s: Floats, settings: ClockSettings
) -> tuple[Floats, Floats, dict[str, str]]:
    offset_ns, sigma_ns = np.full((2, len(satellite), len(time_s)), np.nan)
    if replay and replay[-1].issue_s == time_s[0]:
        rows = np.searchsorted(satellite, replay[-1].satellite)
        offset_ns[rows], sigma_ns[rows] = replay[-1].predict(time_s)
    reason = (
        f"its filter is not running: it starts after {settings.kalman.kalman_start:g} min of data "
        f"and stops after {settings.kalman.kalman_stop:g} min without"
    )
    stopped = satellite[np.isnan(offset_ns[:, 0])]
    return offset_ns, sigma_ns, {satellite_name(code): reason for code in stopped}
