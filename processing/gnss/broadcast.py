"""Navigation messages, and the positions and clocks that they give near their own time."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from processing.columns import Floats, Ints, Mask, first_of_each, nearest_row
from processing.gnss import piecewise
from processing.gnss.constants import SPEED_OF_LIGHT_M_S
from processing.gnss.geometry import dot, norm
from processing.gnss.kepler import KeplerRecords
from processing.gnss.piecewise import sort_key
from processing.gnss.signals import in_system
from processing.gnss.state_vectors import GlonassRecords, SbasRecords

Records = KeplerRecords | GlonassRecords | SbasRecords

# How far from its epoch a record is good to metres. Beyond, it still gives the direction.
_FIT_S = {"G": 7200.0, "E": 7200.0, "C": 3600.0, "J": 3600.0, "I": 7200.0, "R": 1800.0, "S": 1800.0}
_REACH_S = dict.fromkeys(_FIT_S, 14_400.0) | {"R": 3600.0, "S": 7200.0}
_TRAVEL_S = 1.0
_CONTRADICTION_M = 20_000.0
# Polynomials through these Chebyshev nodes follow a record to centimetres for two hours.
_NODES = np.cos(np.pi * (np.arange(10) + 0.5) / 10)[:, None]
_PIECE_S = dict.fromkeys(_FIT_S, 7202.0) | {"R": 1802.0}


@dataclass(frozen=True, eq=False)
class Broadcast:
    """`satellite` and `time_s` list every message, also of systems that get no `records`."""

    satellite: Ints
    time_s: Floats
    records: Mapping[str, Records]

    @property
    def glonass_channels(self) -> dict[int, int]:
        """Each satellite's most frequent frequency number."""
        records = self.records.get("R")
        if not isinstance(records, GlonassRecords):
            return {}
        channels = {}
        for satellite in set(records.satellite.tolist()):
            seen = records.channel[records.satellite == satellite].tolist()
            channels[satellite] = max(dict.fromkeys(seen), key=seen.count)
        return channels


def merge_broadcast(parts: Sequence[Broadcast]) -> Broadcast:
    """Join files. Where two have a record of the same epoch, the earlier part's is used."""
    by_system: dict[str, list] = {}
    for part in parts:
        for system, records in part.records.items():
            by_system.setdefault(system, []).append(records)
    return Broadcast(
        np.concatenate([part.satellite for part in parts]),
        np.concatenate([part.time_s for part in parts]),
        {system: type(tables[0]).concatenate(tables) for system, tables in by_system.items()},
    )


class BroadcastOrbits:
    """Orbits from the record nearest in time.

    An unhealthy satellite keeps its position, which is good enough for a ray, and has no clock.
    Nor is there a clock beyond the record's fit interval.
    """

    def __init__(self, broadcast: Broadcast) -> None:
        self.broadcast = broadcast
        self._screened: dict[str, Records] = {}

    def position_m(self, satellite: Ints, time_s: Floats) -> Floats:
        position_m = np.full((len(time_s), 3), np.nan)
        for use in self._uses(satellite, time_s):
            position_m[use.rows] = piecewise.evaluate(*use.pieces())
        return position_m

    def clock_s(self, satellite: Ints, time_s: Floats) -> Floats:
        clock_s = np.full(len(time_s), np.nan)
        for use in self._uses(satellite, time_s):
            offset, drift, ageing = use.records.clock[use.record].T
            value_s = offset + (drift + ageing * use.since_s) * use.since_s
            if use.system == "R":
                value_s -= use.relativity_s()
            good = use.records.healthy[use.record] & use.within_fit()
            clock_s[use.rows] = np.where(good, value_s, np.nan)
        return clock_s

    def extrapolated(self, satellite: Ints, time_s: Floats) -> Mask:
        flags = np.zeros(len(time_s), bool)
        for use in self._uses(satellite, time_s):
            flags[use.rows] = ~use.within_fit()
        return flags

    def _uses(self, satellite: Ints, time_s: Floats) -> Iterator["_Use"]:
        for system in self.broadcast.records:
            rows = np.flatnonzero(in_system(satellite, system))
            if not len(rows) or not len(records := self._records(system)):
                continue
            wanted = sort_key(satellite[rows], time_s[rows])
            keys = sort_key(records.satellite, records.time_s)
            record = nearest_row(keys, wanted)
            near = np.abs(wanted - keys[record]) <= _REACH_S[system]
            rows, record = rows[near], record[near]
            if len(rows):
                yield _Use(system, records, rows, record, time_s[rows] - records.time_s[record])

    def _records(self, system: str) -> Records:
        if system not in self._screened:
            records = self.broadcast.records[system]
            records = records.take(first_of_each(records.satellite, records.time_s))
            self._screened[system] = records.take(~_contradicted(records, _REACH_S[system]))
        return self._screened[system]


@dataclass(frozen=True)
class _Use:
    """The rows asked for in one system, each with its record and the time since its epoch."""

    system: str
    records: Records
    rows: Ints
    record: Ints
    since_s: Floats

    def within_fit(self) -> Mask:
        return np.abs(self.since_s) <= _FIT_S[self.system] + _TRAVEL_S

    def pieces(self) -> tuple[Floats, Ints, Floats]:
        """Polynomials that stand in for the records, with each row's piece and argument."""
        length_s = _PIECE_S[self.system]
        side = int(np.ceil(_REACH_S[self.system] / length_s))
        cell = np.rint(self.since_s / length_s).astype(int)
        used, piece = piecewise.distinct(self.record * (2 * side + 1) + cell + side)
        record, cell_used = np.divmod(used, 2 * side + 1)
        nodes_s = _NODES * length_s / 2
        position_m = self.records.take(record).position_m(nodes_s + (cell_used - side) * length_s)
        return piecewise.fit(nodes_s, position_m), piece, self.since_s - cell * length_s

    def relativity_s(self) -> Floats:
        coefficients, piece, argument_s = self.pieces()
        position_m = piecewise.evaluate(coefficients, piece, argument_s)
        velocity_m_s = piecewise.evaluate(piecewise.derivative(coefficients), piece, argument_s)
        return relativity_s(position_m, velocity_m_s)


def relativity_s(position_m: Floats, velocity_m_s: Floats) -> Floats:
    """What an eccentric orbit adds to a satellite's clock."""
    return -2 * dot(position_m, velocity_m_s) / SPEED_OF_LIGHT_M_S**2


def _contradicted(records: Records, reach_s: float) -> Mask:
    """Records that their neighbours outvote: merged files hold some under a wrong satellite."""
    half_s = np.diff(sort_key(records.satellite, records.time_s)) / 2
    pairs = np.flatnonzero(half_s <= reach_s)
    apart_m = norm(
        records.take(pairs).position_m(half_s[pairs])
        - records.take(pairs + 1).position_m(-half_s[pairs])
    )
    # Entry i of each is about the pair of records i − 1 and i.
    agree, differ = np.zeros((2, len(records) + 1), bool)
    agree[pairs + 1], differ[pairs + 1] = apart_m <= _CONTRADICTION_M, apart_m > _CONTRADICTION_M
    backed = np.pad(agree[:-1] | agree[1:], 1)
    by_earlier, by_later = differ[:-1], differ[1:]
    outvoted = (by_earlier & by_later) | (by_earlier & backed[:-2]) | (by_later & backed[2:])
    return outvoted & ~backed[1:-1]
