"""The counts of an injection study. They add up over days, and rates are derived from them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from processing.columns import Floats, Ints, Mask
from processing.errors import InputError

FORMAT_VERSION = 1
LARGEST = 10
CYCLES = np.arange(-LARGEST, LARGEST + 1)
PAIRS = np.array([(one, two) for one in CYCLES for two in CYCLES if one or two])

# The last axis of every table. A slip that is found but not repaired is declined.
OUTCOMES = ("trials", "found", "right", "wrong", "declined")
_LINKS_EDGES = (1, 2, 3, 4, 6, 11, 21, 41, 81, 161)
# The lower edge of each class. The last class is open.
EDGES: dict[str, Sequence[int]] = {
    "elevation": range(-30, 90, 5),
    "strength": range(0, 64, 2),
    "from_start": _LINKS_EDGES,
    "to_end": _LINKS_EDGES,
}


@dataclass(frozen=True, eq=False)
class Tally:
    """One detector's counts."""

    grid: Ints  # ΔN1 × ΔN2 × outcome.
    profiles: Mapping[str, Ints]  # By name of `EDGES`: class × outcome.
    clean_alarms: int  # On the clean arcs, untouched.
    all_alarms: int  # On all arcs, where the real slips are among them.

    def __add__(self, other: "Tally") -> "Tally":
        return Tally(
            self.grid + other.grid,
            {key: counts + other.profiles[key] for key, counts in self.profiles.items()},
            self.clean_alarms + other.clean_alarms,
            self.all_alarms + other.all_alarms,
        )


def count_trials(
    outcomes: Mask, cycles1: Ints, cycles2: Ints, places: Mapping[str, np.ndarray]
) -> tuple[Ints, dict[str, Ints]]:
    """The grid and the profiles, from rows that say per trial: found, right, wrong."""
    found, right, wrong = outcomes
    table = np.array([np.ones_like(found), found, right, wrong, found & ~right & ~wrong]).T

    def count(classes: Ints, size: int, known: Mask | slice = slice(None)) -> Ints:
        counts = np.zeros((size, len(OUTCOMES)), np.int64)
        np.add.at(counts, classes[known], table[known])
        return counts

    side = len(CYCLES)
    grid = count((cycles1 + LARGEST) * side + cycles2 + LARGEST, side**2).reshape(side, side, -1)
    profiles = {
        name: count(np.digitize(places[name], edges[1:]), len(edges), np.isfinite(places[name]))
        for name, edges in EDGES.items()
    }
    return grid, profiles


def percent(counts: Ints, outcome: str = "found") -> Floats:
    """The share of trials with an outcome; NaN where there were none."""
    trials = np.where(counts[..., 0] > 0, counts[..., 0], np.nan)
    return 100 * counts[..., OUTCOMES.index(outcome)] / trials


@dataclass(frozen=True, eq=False)
class Study:
    clean_arcs: int
    clean_links: int
    all_links: int
    tallies: Mapping[str, Tally]

    def __add__(self, other: "Study") -> "Study":
        return Study(
            self.clean_arcs + other.clean_arcs,
            self.clean_links + other.clean_links,
            self.all_links + other.all_links,
            {name: tally + other.tallies[name] for name, tally in self.tallies.items()},
        )

    def rates(self, detector: str) -> dict[str, float]:
        tally = self.tallies[detector]
        total = tally.grid.sum(axis=(0, 1))
        return {
            "trials": int(total[0]),
            "found_percent": float(percent(total)),
            "found_equal_percent": float(percent(np.trace(tally.grid))),
            "right_percent": float(percent(total, "right")),
            "wrong_percent": float(percent(total, "wrong")),
            "declined_percent": float(percent(total, "declined")),
            "clean_alarm_percent": 100 * tally.clean_alarms / self.clean_links,
            "all_alarm_percent": 100 * tally.all_alarms / self.all_links,
        }

    def summary(self) -> dict[str, Any]:
        """The study without its tables."""
        return {
            "format_version": FORMAT_VERSION,
            "clean_arcs": self.clean_arcs,
            "clean_links": self.clean_links,
            "all_links": self.all_links,
            "detectors": {name: self.rates(name) for name in self.tallies},
        }

    def to_json(self) -> dict[str, Any]:
        detectors = {
            name: {
                **self.rates(name),
                "clean_alarms": tally.clean_alarms,
                "all_alarms": tally.all_alarms,
                "grid": tally.grid.tolist(),
                "profiles": {key: counts.tolist() for key, counts in tally.profiles.items()},
            }
            for name, tally in self.tallies.items()
        }
        return self.summary() | {
            "outcomes": list(OUTCOMES),
            "cycles": CYCLES.tolist(),
            "edges": {name: list(edges) for name, edges in EDGES.items()},
            "detectors": detectors,
        }

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> Self:
        if stored["format_version"] != FORMAT_VERSION:
            raise InputError(
                f"a slip study of format {stored['format_version']} needs a newer tecweb"
            )
        tallies = {
            name: Tally(
                np.array(tally["grid"]),
                {key: np.array(counts) for key, counts in tally["profiles"].items()},
                tally["clean_alarms"],
                tally["all_alarms"],
            )
            for name, tally in stored["detectors"].items()
        }
        return cls(stored["clean_arcs"], stored["clean_links"], stored["all_links"], tallies)


def add_studies(totals: dict[str, Study], more: Mapping[str, Study]) -> None:
    """Add days, studied with the same detectors, to each receiver's total."""
    for receiver, study in more.items():
        totals[receiver] = totals[receiver] + study if receiver in totals else study
