"""The injection study: add known slips to real arcs, and count what each detector makes of them.

Each pass puts a few hundred slips into the day's phases, far apart. That day then goes through
the chain's own outlier screening, detector and repair, which know nothing of the untouched one.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from processing.columns import Columns, Ints, Mask
from processing.errors import InputError
from processing.gnss.constants import SPEED_OF_LIGHT_M_S
from processing.settings import setting
from processing.tec.arcs.splitting import (
    ArcSettings,
    accumulate,
    screen_outliers,
    split_arcs,
    weaker_signal_dbhz,
)
from processing.tec.arcs.windows import running_median
from processing.tec.links.tables import Links
from processing.tec.slips import DETECTORS, Alarms, RepairSettings, SlipSettings, find_slips
from processing.tec.slips.observables import observables_of
from processing.tec.slips.tally import PAIRS, Study, Tally, count_trials

# Between two slips of one pass in the same arc.
SPACING_LINKS = 150
# Jumps that nobody would doubt: far above the limits of every detector.
GROSS_CYCLES = 5.0
GROSS_M = 1.0
_DETECTOR = f"({'|'.join(DETECTORS)})"


@dataclass(frozen=True)
class InjectionSettings:
    trials_per_pair: int = setting(
        40,
        "At how many places each of the 440 slips is tried, per day. "
        "A day gets no more trials than it has links, but every slip at least one.",
        minimum=1,
        maximum=1000,
        advanced=False,
    )
    detectors: str | None = setting(
        None,
        f"Detectors to compare, with commas; blank for all: {', '.join(DETECTORS)}.",
        pattern=rf"{_DETECTOR}([ ,]+{_DETECTOR})*",
        advanced=False,
    )
    seed: int = setting(0, "Seed for the choice of places.", minimum=0, maximum=2**31)

    @property
    def detector_names(self) -> list[str]:
        chosen = (self.detectors or "").replace(",", " ").split()
        return [name for name in DETECTORS if name in chosen or not chosen]


@dataclass(frozen=True, eq=False)
class Trials(Columns):
    row: Ints  # The first link after the slip.
    cycles1: Ints
    cycles2: Ints


def run_study(
    links: Links,
    arcs: ArcSettings,
    repair: RepairSettings,
    injection: InjectionSettings,
    progress: Callable[[Sequence[Trials]], Iterable[Trials]] = iter,
) -> Study:
    """Study the formed links of one day."""
    unscreened = replace(arcs, code_outlier_sigmas=0, phase_outlier_sigmas=0)
    links = split_arcs(links.keep(links.in_day, "other_day"), unscreened)
    first, stop = clean_stretches(links, arcs)
    detectors = {
        name: SlipSettings(repair.slip_repair, repair.slip_sigmas, name)
        for name in injection.detector_names
    }
    untouched = _detect(links, arcs, detectors)
    passes = _draw_passes(first, stop, injection, int(links.day_start_s))
    outcomes: dict[str, list[Mask]] = {name: [] for name in detectors}
    for trials in progress(passes):
        for name, alarms in _detect(inject(links, trials), arcs, detectors).items():
            outcomes[name].append(score(trials, alarms, untouched[name], links.arc))

    trials = Trials.concatenate(passes)
    stretch = np.searchsorted(first, trials.row) - 1
    places = {
        "elevation": links.elevation_deg[trials.row],
        "strength": weaker_signal_dbhz(links)[trials.row],
        "from_start": trials.row - first[stretch],
        "to_end": stop[stretch] - trials.row,
    }
    tallies = {
        name: Tally(
            *count_trials(np.hstack(outcomes[name]), trials.cycles1, trials.cycles2, places),
            clean_alarms=_count_inside(alarms.row, first, stop),
            all_alarms=len(alarms),
        )
        for name, alarms in untouched.items()
    }
    return Study(len(first), int((stop - first).sum()), len(links), tallies)


def clean_stretches(links: Links, settings: ArcSettings) -> tuple[Ints, Ints]:
    """The first row and the end of each stretch between gaps, lost locks and gross jumps.

    No detector has a say, or its false alarms would vanish by construction. Real slips that are
    small and unreported therefore remain, and count against the detectors that find them.
    """
    if len(links):
        observed = observables_of(links)
        level = running_median(observed.wide_cycles, observed.starts)
        gross = np.abs(np.diff(level, prepend=level[:1])) > GROSS_CYCLES
        gross |= (
            np.abs(observed.change_m - running_median(observed.change_m, observed.starts)) > GROSS_M
        )
        first = np.flatnonzero(observed.starts | observed.suspect | gross)
        stop = np.append(first[1:], len(links))
        duration_s = links.time_s[stop - 1] - links.time_s[first] + links.interval_s
        long = (stop - first >= settings.min_arc_links) & (duration_s >= settings.min_arc_s)
        if long.any():
            return first[long], stop[long]
    raise InputError(
        f"no unbroken arc has {settings.min_arc_links} links and lasts {settings.min_arc_s:g} s, "
        "so there is nowhere to put a slip"
    )


def inject(links: Links, trials: Trials) -> Links:
    first_m_hz, second_m_hz = (
        accumulate(links.arc, trials.row, cycles * SPEED_OF_LIGHT_M_S)
        for cycles in (trials.cycles1, trials.cycles2)
    )
    return replace(
        links,
        phase1_m=links.phase1_m + first_m_hz / links.frequency1_hz,
        phase2_m=links.phase2_m + second_m_hz / links.frequency2_hz,
    )


def score(trials: Trials, alarms: Alarms, untouched: Alarms, arc: Ints) -> Mask:
    """Rows that say per trial: found at its very link, repaired exactly, repaired wrongly.

    A repair that is neither an injected slip nor one found in the untouched day is wrong, and is
    laid on the nearest trial.
    """
    repairs = alarms.take(alarms.resolved & ~alarms.dismissed)
    expected = np.zeros((len(arc), 2), np.int64)
    expected[untouched.row] = _pairs(untouched)
    expected[trials.row] += _pairs(trials)
    exact = (_pairs(repairs) == expected[repairs.row]).all(axis=1)
    # With this key, a trial in the same arc is always nearer than one in another.
    place, mistakes = (
        rows + arc[rows] * np.int64(len(arc)) for rows in (trials.row, repairs.row[~exact])
    )
    wrong = np.zeros(len(trials), bool)
    wrong[np.searchsorted((place[1:] + place[:-1]) / 2, mistakes)] = True
    right = np.isin(trials.row, repairs.row[exact]) & ~wrong
    return np.array([np.isin(trials.row, alarms.row[~alarms.dismissed]), right, wrong])


def _draw_passes(first: Ints, stop: Ints, settings: InjectionSettings, day: int) -> list[Trials]:
    """Every pair equally often, and every place equally likely, the ends of arcs included."""
    random = np.random.default_rng([settings.seed, day])
    repeats = np.clip((stop - first).sum() // len(PAIRS), 1, settings.trials_per_pair)
    pairs = random.permutation(np.tile(PAIRS, (repeats, 1)))
    spacing = min(SPACING_LINKS, int((stop - first).max()))
    comb = spacing * np.arange((stop - first).max() // spacing + 1)
    passes = []
    while len(pairs):
        rows = (first + 1 + random.integers(spacing, size=len(first)))[:, None] + comb
        rows = np.sort(random.permutation(rows[rows < stop[:, None]])[: len(pairs)])
        if len(rows):
            passes.append(Trials(rows, *pairs[: len(rows)].T))
            pairs = pairs[len(rows) :]
    return passes


def _detect(
    links: Links, arcs: ArcSettings, detectors: dict[str, SlipSettings]
) -> dict[str, Alarms]:
    """Each detector's alarms, by rows of `links`."""
    screened = screen_outliers(links, arcs)
    key, kept = (table.satellite * np.int64(2**32) + table.epoch for table in (links, screened))
    found = zip(detectors, find_slips(screened, *detectors.values()), strict=True)
    return {
        name: replace(alarms, row=np.searchsorted(key, kept[alarms.row])) for name, alarms in found
    }


def _count_inside(rows: Ints, first: Ints, stop: Ints) -> int:
    return int(np.sum(np.searchsorted(rows, stop) - np.searchsorted(rows, first, side="right")))


def _pairs(table: Alarms | Trials) -> Ints:
    return np.stack([table.cycles1, table.cycles2], axis=1)
