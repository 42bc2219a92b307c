"""What the fields of a RINEX navigation message mean: an orbit, a clock and group delays."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from processing.columns import Columns, Floats, Ints, Mask, group_median, nearest_row
from processing.formats.bias_rows import BiasRow
from processing.gnss.broadcast import Records
from processing.gnss.geometry import norm
from processing.gnss.kepler import KeplerRecords
from processing.gnss.piecewise import distinct
from processing.gnss.signals import frequency_hz
from processing.gnss.state_vectors import GlonassRecords, SbasRecords
from processing.gnss.time import DAY_S, WEEK_S, to_gps_s

_LARGEST_DELAY_S = 1e-6


@dataclass(frozen=True, eq=False)
class Messages(Columns):
    """`time_s` is the clock's epoch, `rows` the lines; `modern` marks CNAV and its kin."""

    satellite: Ints
    time_s: Floats
    modern: Mask
    rows: Ints
    fields: Floats


def orbit_records(system: str, messages: Messages) -> tuple[Records, Mask]:
    """A record for each message, and which of them describe a possible orbit."""
    with np.errstate(all="ignore"):  # Absurd numbers may overflow; they then count as impossible.
        if system == "S":
            return _sbas(messages)
        return _glonass(messages) if system == "R" else _kepler(system, messages)


def _state(messages: Messages) -> list[Floats]:
    """Position, velocity and acceleration, which are written in kilometres."""
    return [messages.fields[:, at:16:4] * 1e3 for at in (4, 5, 6)]


def _sbas(messages: Messages) -> tuple[SbasRecords, Mask]:
    position_m, velocity_m_s, acceleration_m_s2 = _state(messages)
    possible = (np.abs(norm(position_m) - 4.2164e7) < 1e6) & (norm(velocity_m_s) < 2e3)
    possible &= norm(acceleration_m_s2) < 0.2
    # Most are not meant for ranging, so none gets a clock and none helps to place the receiver.
    healthy, clock = np.zeros(len(messages), bool), np.zeros((len(messages), 3))
    state = position_m, velocity_m_s, acceleration_m_s2
    return SbasRecords(messages.satellite, messages.time_s, healthy, clock, *state), possible


def _glonass(messages: Messages) -> tuple[GlonassRecords, Mask]:
    fields = messages.fields
    position_m, velocity_m_s, lunisolar_m_s2 = _state(messages)
    channel = np.where(fields[:, 11] > 128, fields[:, 11] - 256, fields[:, 11])  # An unsigned byte.
    possible = (np.abs(norm(position_m) - 2.55e7) < 3e6) & (norm(velocity_m_s) < 6e3)
    possible &= (norm(lunisolar_m_s2) < 1) & (np.abs(channel) <= 24)
    possible &= (np.abs(fields[:, 1:3]) < 1).all(axis=1)
    records = GlonassRecords(
        satellite=messages.satellite,
        time_s=messages.time_s,
        healthy=fields[:, 7] == 0,
        clock=fields[:, [1, 2, 2]] * [1, 1, 0],
        channel=np.where(possible, channel, 0).astype(int),
        start_position_m=position_m,
        start_velocity_m_s=velocity_m_s,
        lunisolar_m_s2=lunisolar_m_s2,
    )
    return records, possible


def _kepler(system: str, messages: Messages) -> tuple[KeplerRecords, Mask]:
    field, modern = messages.fields.T, messages.modern
    clock_second = (messages.time_s - to_gps_s(0.0, "BDT" if system == "C" else "GPS")) % WEEK_S
    # CNAV has one epoch for clock and orbit, and another time in this field.
    second = np.where(modern & (system != "C"), clock_second, field[12])
    # The week field is cut to ten bits in some files, so the clock's epoch gives the week.
    later_s = (second - clock_second + WEEK_S / 2) % WEEK_S - WEEK_S / 2
    offset, drift, ageing = field[1:4]
    offset = offset + (drift + ageing * later_s) * later_s + _to_ionosphere_free_s(system, messages)
    records = KeplerRecords(
        satellite=messages.satellite,
        time_s=messages.time_s + later_s,
        healthy=_healthy(system, messages),
        clock=np.column_stack([offset, drift + 2 * ageing * later_s, ageing]),
        second_of_week=second,
        axis_m=field[11] ** 2,
        axis_rate_m_s=np.where(modern, field[4], 0.0),
        eccentricity=field[9].copy(),
        mean_anomaly=field[7].copy(),
        extra_motion=field[6].copy(),
        extra_motion_rate=np.where(modern, field[21], 0.0),
        perigee=field[18].copy(),
        inclination=field[16].copy(),
        inclination_rate=field[20].copy(),
        node=field[14].copy(),
        node_rate=field[19].copy(),
        latitude_harmonic=field[[10, 8]].T,
        radius_harmonic_m=field[[5, 17]].T,
        inclination_harmonic=field[[15, 13]].T,
    )
    possible = (records.axis_m > 2e7) & (records.axis_m < 5e7) & (field[9] >= 0) & (field[9] < 0.3)
    possible &= (np.abs(field[[1, 2, 3, 6, 8, 10, 13, 15, 19, 20]]) < 1).all(axis=0)
    possible &= (np.abs(field[[5, 7, 14, 16, 17, 18]]) < 1e5).all(axis=0) & (
        np.abs(later_s) <= DAY_S
    )
    possible &= (np.abs(records.axis_rate_m_s) < 10) & (np.abs(records.extra_motion_rate) < 1)
    return records, possible


def _bits(values: Floats) -> Ints:
    return np.clip(np.nan_to_num(values), 0, 2**16).astype(int)


def _healthy(system: str, messages: Messages) -> Mask:
    health, modern = _bits(messages.fields[:, 25]), messages.modern
    if system == "C" and modern.any():
        return np.where(modern, _bits(messages.fields[:, 33]), health) == 0
    # Left out are the bits of signals that are often off: L5 in CNAV; L1C/A or /B in QZSS.
    return health & np.where(modern, 0b110, 0b101110 if system == "J" else -1) == 0


def _is_inav(messages: Messages) -> Mask:
    """Galileo messages whose clock is that of E1 and E5b; only these hold the E5b delay."""
    return _bits(messages.fields[:, 21]) & 0b10_0000_0101 != 0


def _squared_ratio(system: str, band1: str, band2: str) -> float:
    return float(frequency_hz(system, band1) / frequency_hz(system, band2)) ** 2


def _to_ionosphere_free_s(system: str, messages: Messages) -> Floats | float:
    """What turns a clock into that of the pair which SP3 files refer to."""
    first_s, second_s = np.nan_to_num(messages.fields[:, 26:28]).T
    if system == "E":
        return np.where(_is_inav(messages), first_s - second_s, 0.0)
    if system == "C":  # The broadcast clock is that of B3I alone.
        return ~messages.modern * first_s / (_squared_ratio("C", "6", "2") - 1)
    return 0.0


def group_delays(system: str, messages: Messages, healthy: Mask) -> list[BiasRow]:
    """Each day's median DCBs, re-centred on the healthy satellites as other sources are.

    For GPS, P1 − P2 = (1 − f1²/f2²)·TGD, by the interface specification (second-hand).
    """
    if not len(messages) or system == "S":
        return []
    days_s, day = _days_s(messages.time_s)
    rows = []
    for first, second, delay_s in _delays_s(system, messages):
        for index, start_s in enumerate(days_s.tolist()):
            used = (day == index) & (np.abs(delay_s) < _LARGEST_DELAY_S)
            if not delay_s[used].any():  # Some receivers leave the field at zero.
                continue
            satellites, group = distinct(messages.satellite[used])
            value_ns = group_median(group, delay_s[used] * 1e9)
            well = np.bincount(group, healthy[used]) > np.bincount(group) / 2
            value_ns -= value_ns[well].mean() if well.any() else value_ns.mean()
            rows += [
                BiasRow(satellite, "", first, second, ns, np.nan, start_s, start_s + DAY_S)
                for satellite, ns in zip(satellites.tolist(), value_ns.tolist(), strict=True)
            ]
    return rows


def _days_s(time_s: Floats) -> tuple[Floats, Ints]:
    """The starts of the days that the file is about, and each message's day or −1.

    A day's file spills over midnight, and receivers repeat old messages of dead satellites.
    """
    days, day = distinct((np.maximum(time_s, 0) // DAY_S).astype(int))
    count = np.bincount(day)
    days_s = days[count >= count.max() / 4] * DAY_S
    day = nearest_row(days_s + DAY_S / 2, time_s)
    return days_s, np.where(np.abs(time_s - days_s[day] - DAY_S / 2) <= DAY_S, day, -1)


def _delays_s(system: str, messages: Messages) -> Iterator[tuple[str, str, Floats]]:
    """Two codes, and each message's delay of the first against the second, or NaN."""
    field, modern = messages.fields.T, messages.modern

    def only(rows: Mask, delay_s: Floats) -> Floats:
        return np.where(rows, delay_s, np.nan)

    if system in "GJ":
        base, other = ("C1W", "C2W") if system == "G" else ("C1C", "C2L")
        # A modern message marks an unknown delay with the most negative 13-bit number.
        known = np.where(np.abs(field[26:] + 2.0**-23) < 1e-12, np.nan, field[26:])
        yield base, other, (1 - _squared_ratio(system, "1", "2")) * known[0]
        if modern.any():
            codes = {"C1C": 2, "C2L": 3, "C5Q": 5} if system == "G" else {"C5Q": 5}
            for code, index in codes.items():
                yield base, code, only(modern, known[index])
    elif system == "E":
        yield "C1C", "C5Q", (1 - _squared_ratio("E", "1", "5")) * field[26]
        yield (
            "C1C",
            "C7Q",
            only(_is_inav(messages), (1 - _squared_ratio("E", "1", "7")) * field[27]),
        )
    elif system == "I":  # The delay is that of the S band, and L5's is larger as for GPS L2.
        yield "C9A", "C5A", (1 - _squared_ratio("I", "9", "5")) * field[26]
    elif system == "C":
        yield "C2I", "C6I", only(~modern, field[26])
        # The third generation, from C19 on, has no B2I and repeats the first delay in its place.
        yield "C7I", "C6I", only(~modern & (messages.satellite % 100 < 19), field[27])
        if modern.any():
            yield "C1P", "C6I", only(modern, field[30])
            yield "C5P", "C6I", only(modern, field[31])
