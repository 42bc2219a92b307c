"""The tables that the chain passes along. A link is one satellite seen at one epoch."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field, replace
from enum import IntFlag
from typing import Self

import numpy as np

from processing.columns import Columns, Floats, Ints, Mask, run_starts
from processing.gnss.signals import frequency_hz, tecu_per_metre, tecu_per_ns
from processing.gnss.time import within_day


class Flag(IntFlag):
    """What a user of one link should know."""

    SLIP_REPAIRED = 1
    AFTER_UNREPAIRED_SLIP = 2
    CODE_OUTLIER = 4
    NO_SATELLITE_BIAS = 8
    NEGATIVE_TEC = 16
    BACKWARD_LOOKING = 32
    ORBIT_EXTRAPOLATED = 64
    # The calibration sets these in the products, whose flags have 16 bits. `Links.flags` has 8.
    RELEVELLED = 128
    WITHHELD = 256
    SATELLITE_BIAS_FREED = 512


@dataclass(frozen=True)
class SignalPair:
    """The two codes and two phases used of one system; the first has the higher frequency."""

    system: str
    code1: str
    code2: str
    phase1: str
    phase2: str

    @property
    def name(self) -> str:
        return f"{self.code1}-{self.code2}"

    @property
    def tecu_per_ns(self) -> float:
        """For GLONASS, on the middle channel."""
        first, second = (frequency_hz(self.system, code[1]) for code in (self.code1, self.code2))
        return tecu_per_ns(first, second)


@dataclass(frozen=True)
class Break:
    """Where one segment of the day ends and the next begins."""

    time_s: float  # Of the first epoch after it.
    cause: str
    announced: bool = True


@dataclass(frozen=True, eq=False)
class Track(Columns):
    """Where the receiver was at each epoch; latitude and longitude are geocentric."""

    time_s: Floats
    position_m: Floats
    velocity_m_s: Floats
    latitude_deg: Floats
    longitude_deg: Floats
    radius_m: Floats
    spaceborne: bool


@dataclass(frozen=True, eq=False)
class Measurements(Columns):
    """Codes and phases of a day and the edges of its neighbours, sorted by satellite and time.

    `arc` ascends from 0 without holes, and until `split_arcs` it numbers the satellites.
    """

    satellite: Ints
    time_s: Floats
    arc: Ints
    code1_m: Floats
    code2_m: Floats
    phase1_m: Floats
    phase2_m: Floats
    frequency1_hz: Floats
    frequency2_hz: Floats
    strength1_dbhz: Floats  # NaN where the receiver gives none.
    strength2_dbhz: Floats
    lost_lock: Mask
    signals: Mapping[str, SignalPair]  # Each system's chosen pair.
    day_start_s: float
    removed: Mapping[str, int]  # Links of the day itself, by reason.
    _: KW_ONLY
    # Which of its system's pairs a link has, with 0 for the chosen one. None if all have that.
    pair_index: Ints | None = None
    other_signals: Mapping[str, tuple[SignalPair, ...]] = field(default_factory=dict)
    breaks: tuple[Break, ...] = ()  # Within the day, in order.
    after_change: bool = False  # A break lies at the day's start, or shortly before.

    def pairs_of(self, system: str) -> tuple[SignalPair, ...]:
        """In order of preference."""
        return self.signals[system], *self.other_signals.get(system, ())

    @property
    def in_day(self) -> Mask:
        return within_day(self.time_s, self.day_start_s)

    @property
    def tecu_per_metre(self) -> Floats:
        return tecu_per_metre(self.frequency1_hz, self.frequency2_hz)

    def keep(self, good: Mask, reason: str) -> Self:
        """Drop the other links and count them under `reason`."""
        return self.keep_all(**{reason: good})

    def keep_all(self, **good_by_reason: Mask) -> Self:
        """As `keep`, in one pass. A link counts under the first test that it fails."""
        removed, in_day, left = dict(self.removed), self.in_day, np.ones(len(self), bool)
        for reason, good in good_by_reason.items():
            removed[reason] = removed.get(reason, 0) + int(np.count_nonzero(left & ~good & in_day))
            left &= good
        kept = self if left.all() else self.take(left)
        return replace(kept, arc=renumber(kept.arc), removed=removed)


@dataclass(frozen=True, eq=False)
class Links(Measurements):
    """Measurements with their geometry.

    Azimuth counts clockwise from the flight direction, or from north on the ground. The antenna
    angles differ from elevation and azimuth only where the attitude is known.
    """

    epoch: Ints  # Row of `track`.
    elevation_deg: Floats
    azimuth_deg: Floats
    antenna_elevation_deg: Floats
    antenna_azimuth_deg: Floats
    satellite_position_m: Floats
    flags: Ints
    track: Track
    interval_s: float


@dataclass(frozen=True, eq=False)
class RelativeTec(Columns):
    """Phase TEC levelled to the code, row by row with `links`. Both biases are still in it."""

    tec_tecu: Floats
    sigma_tecu: Floats  # Of the arc's level, so shared by the arc's links.
    code_tecu: Floats  # After the multipath correction.
    phase_tecu: Floats  # After slip repair, with an arbitrary offset per arc.
    links: Links


def renumber(arc: Ints) -> Ints:
    """Close the holes in ascending arc numbers."""
    return np.cumsum(run_starts(arc), dtype=np.int32) - 1


def carried_over(lost_lock: Mask, kept: Mask) -> Mask:
    """A lock lost on a row that is left out shows on the next one kept."""
    return np.diff(np.cumsum(lost_lock)[kept], prepend=0) > 0
