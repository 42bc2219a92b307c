"""Level-1B text of GRACE and GRACE-FO: GPS1B observations, GNV1B orbit and SCA1B attitude."""

import re

import numpy as np

from processing.columns import Floats, Ints, run_starts
from processing.formats import kinds, tracks
from processing.formats.contents import Contents
from processing.formats.damage import nothing_usable, warn_rows
from processing.formats.source import Source
from processing.formats.words import filled_lines, read_words
from processing.gnss.constants import SPEED_OF_LIGHT_M_S
from processing.gnss.missions import MISSIONS
from processing.gnss.observations import Observations, ReceiverInfo, SystemObservations
from processing.gnss.signals import frequency_hz, satellite_code
from processing.gnss.time import calendar_s

_EPOCH_S = calendar_s(2000, 1, 1, 12)
_LATEST_S = 2**31
_DAMAGED = "damaged record; it is skipped"
_HEADER_END = rb"(?m)^(?:END OF HEADER|# End of YAML header).*\n"

_GPS_LEAD = [
    *(("seconds", int), ("microseconds", int), ("craft", "S2"), ("prn", int), ("antenna", int)),
    *(("products", "S17"), ("quality", "S9")),
]
# A record holds the products whose bit is set, from the lowest bit up. Phases are in metres.
_PRODUCTS = ("C1C", "C1W", "C2W", "L1C", "L1W", "L2W", "S1C", "S1W", "S2W")
# The quality bits of a phase break and of a cycle slip, by band.
_LOST_LOCK_BITS = {"1": 0b0101, "2": 0b1010}
_ORBIT = np.dtype(
    [
        *(("seconds", int), ("craft", "S2"), ("frame", "S2")),
        *(("position", float, 3), ("rest", float, 9), ("quality", "S9")),
    ]
)
_ATTITUDE = np.dtype(
    [
        *(("seconds", int), ("craft", "S2"), ("cameras", int)),
        *(("quaternion", float, 4), ("residual", float), ("quality", "S9")),
    ]
)


def receiver(source: Source) -> str:
    found = re.search(_HEADER_END + rb"(?:.*\n)*?[ \t\d]+([A-D])\s", source.data)
    return MISSIONS["grace"].receiver(found[1].decode() if found else "")


def read(source: Source) -> Contents:
    end = re.search(_HEADER_END, source.data)
    if not end:
        raise source.error("the header has no end; the file is cut short or damaged")
    header = source.data[: end.end()]
    if re.search(rb"0=BINARY 1=ASCII *: *0", header):
        raise source.error("this is the binary form; convert it to text with JPL's Bin2AsciiLevel1")
    lines, rows = filled_lines(source.data, header.count(b"\n"))
    announced = re.search(rb"(?:NUMBER OF DATA RECORDS *|num_records): *(\d{1,9})", header)
    if announced and len(lines) < int(announced[1]):
        source.warn(f"the file is cut short: it has {len(lines)} of {int(announced[1])} records")
    kind = kinds.detect(source.data)
    if kind is kinds.KINDS["grace_gps1b"]:
        cut_short = bool(source.warnings)
        return Contents(observations=_observations(source, lines, rows, cut_short), agency="JPL")

    is_orbit = kind is kinds.KINDS["grace_gnv1b"]
    records, found = read_words(lines, _ORBIT if is_orbit else _ATTITUDE)
    warn_rows(source, np.delete(rows, found), _DAMAGED)
    time_s = _time_s(records["seconds"])
    if not is_orbit:
        # The file's rotation takes the inertial axes to the body's, so body vectors to inertial.
        attitude = tracks.attitude(source, rows[found], time_s, records["quaternion"], "inertial")
        return Contents(attitude=attitude, agency="JPL")
    if len(records) and (records["frame"] == b"I").all():
        raise source.error("the orbit is inertial; use the Earth-fixed GNV1B file")
    time_s[records["frame"] != b"E"] = np.nan
    orbit = tracks.orbit(source, rows[found], time_s, records["position"])
    return Contents(orbits=orbit, agency="JPL")


def _time_s(seconds: Ints) -> Floats:
    """NaN for a time that has lost or gained a digit: a file holds about a day."""
    if not len(seconds):
        return np.zeros(0)
    middle = np.sort(seconds)[len(seconds) // 2]
    sound = (np.abs(seconds - float(middle)) < 400 * 86_400) & (seconds > 0) & (seconds < _LATEST_S)
    return np.where(sound, _EPOCH_S + seconds, np.nan)


def _bits(text: np.ndarray, count: int) -> Ints:
    """Strings of `count` binary digits as numbers; -1 for any other string."""
    digits = np.ascontiguousarray(text).view(np.uint8).reshape(-1, count + 1) - np.uint8(ord("0"))
    sound = (digits[:, :count] <= 1).all(axis=1) & (np.strings.str_len(text) == count)
    return np.where(sound, digits[:, :count] @ (1 << np.arange(count)[::-1]), -1)


def _observations(source: Source, lines: list[bytes], rows: Ints, cut_short: bool) -> Observations:
    lead, found = read_words(lines, np.dtype(_GPS_LEAD), exact=False)
    time_s = _time_s(lead["seconds"]) + lead["microseconds"] / 1e6
    quality = _bits(lead["quality"], 8)
    table = _products([lines[at] for at in found], _bits(lead["products"], 16))
    sound = np.isfinite(time_s) & (quality >= 0) & np.isfinite(table).any(axis=1)
    sound &= (lead["prn"] > 0) & (lead["prn"] < 100) & (lead["microseconds"] // 10**6 == 0)
    warn_rows(source, np.delete(rows, found[sound]), _DAMAGED)
    if cut_short and sound.any():
        sound &= time_s != time_s[sound][-1]  # The last epoch may lack satellites.
    if not sound.any():
        raise nothing_usable(source, "observations")
    antennas, counts = np.unique(lead["antenna"][sound], return_counts=True)
    other = sound & (lead["antenna"] != antennas[counts.argmax()])
    warn_rows(source, rows[found[other]], "the record is from another antenna, and is skipped")

    kept = np.flatnonzero(sound & ~other)
    kept = kept[np.lexsort((time_s[kept], lead["prn"][kept]))]
    kept = kept[run_starts(lead["prn"][kept], time_s[kept])]
    values = {
        name: column * _per_metre(name)
        for name, column in zip(_PRODUCTS, table[kept].T, strict=True)
        if np.isfinite(column).any()
    }
    lost_lock = {n: quality[kept] & _LOST_LOCK_BITS[n[1]] != 0 for n in values if n[0] == "L"}
    satellite = (satellite_code("G00") + lead["prn"][kept]).astype(np.int16)
    info = ReceiverInfo(receiver(source), spaceborne=True, strength_in_dbhz=False)
    return Observations(info, {"G": SystemObservations(satellite, time_s[kept], values, lost_lock)})


def _per_metre(name: str) -> float:
    return frequency_hz("G", name[1]) / SPEED_OF_LIGHT_M_S if name[0] == "L" else 1.0


def _products(lines: list[bytes], products: Ints) -> Floats:
    """One column per product; NaN where absent, and throughout for a damaged record."""
    table = np.full((len(lines), len(_PRODUCTS)), np.nan)
    for flags in set(products.tolist()) - {-1, 0}:
        places = np.flatnonzero(products == flags)
        dtype = np.dtype([*_GPS_LEAD, ("values", float, (flags.bit_count(),))])
        records, found = read_words([lines[at] for at in places], dtype)
        columns = [bit for bit in range(len(_PRODUCTS)) if flags >> bit & 1]
        values = records["values"][:, : len(columns)]
        sound = (np.abs(values) < 1e10).all(axis=1)
        table[np.ix_(places[found[sound]], columns)] = values[sound]
    table[table == 0] = np.nan
    return table
