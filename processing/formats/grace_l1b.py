"""Level-1B of GRACE and GRACE-FO: GPS1B observations, GNV1B orbit and SCA1B attitude."""

import re

import numpy as np

from processing.columns import Floats, Ints, Mask, first_of_each
from processing.formats import grace_binary, kinds, tracks
from processing.formats.contents import Contents
from processing.formats.source import Source
from processing.formats.text import has_binary_records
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
    if has_binary_records(source.data):
        return MISSIONS["grace"].receiver(grace_binary.letter(source))
    found = re.search(_HEADER_END + rb"(?:.*\n)*?[ \t\d]+([A-D])\s", source.data)
    return MISSIONS["grace"].receiver(found[1].decode() if found else "")


def read(source: Source) -> Contents:
    end = re.search(_HEADER_END, source.data)
    if not end:
        raise source.error("the header has no end; the file is cut short or damaged")
    kind = kinds.detect(source.data)
    assert kind is not None
    header = source.data[: end.end()]
    found = re.search(rb"(?:NUMBER OF DATA RECORDS *|num_records): *(\d{1,9})", header)
    announced = int(found[1]) if found else 0
    if has_binary_records(header):
        records, rows = grace_binary.records(source, kind.name, len(header), announced)
    else:
        records, rows = _text_records(source, kind.name, header.count(b"\n"), announced)

    if kind.name == "grace_gps1b":
        return Contents(observations=_observations(source, records, rows), agency="JPL")
    time_s = _time_s(records["seconds"])
    if kind.name == "grace_sca1b":
        # The file's rotation takes the inertial axes to the body's, so body vectors to inertial.
        attitude = tracks.attitude(source, rows, time_s, records["quaternion"], "inertial")
        return Contents(attitude=attitude, agency="JPL")
    if len(rows) and (records["frame"] == b"I").all():
        raise source.error("the orbit is inertial; use the Earth-fixed GNV1B file")
    time_s[records["frame"] != b"E"] = np.nan
    return Contents(orbits=tracks.orbit(source, rows, time_s, records["position"]), agency="JPL")


def _text_records(
    source: Source, kind: str, header_lines: int, announced: int
) -> tuple[grace_binary.Fields, Ints]:
    """The fields of the records that can be parsed, and the row of each."""
    lines, rows = filled_lines(source.data, header_lines)
    if len(lines) < announced:
        source.warn(f"the file is cut short: it has {len(lines)} of {announced} records")
    dtype = {"grace_gnv1b": _ORBIT, "grace_sca1b": _ATTITUDE}.get(kind, np.dtype(_GPS_LEAD))
    records, found = read_words(lines, dtype, exact=kind != "grace_gps1b")
    source.warn_rows(np.delete(rows, found), _DAMAGED)
    fields = {name: records[name] for name in dtype.names or ()}
    if kind == "grace_gps1b":
        fields["quality"] = _bits(records["quality"], 8)
        fields["values"] = _products([lines[at] for at in found], _bits(records["products"], 16))
    return fields, rows[found]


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


def _sound(source: Source, lead: grace_binary.Fields, rows: Ints, time_s: Floats) -> Mask:
    absent = np.isnan(lead["values"]) | (lead["values"] == 0)
    sound = ~absent.all(axis=1) & (absent | (np.abs(lead["values"]) < 1e10)).all(axis=1)
    sound &= np.isfinite(time_s) & (lead["quality"] >= 0)
    sound &= (lead["prn"] > 0) & (lead["prn"] < 100) & (lead["microseconds"] // 10**6 == 0)
    source.warn_rows(rows[~sound], _DAMAGED)
    if sound.any() and any("cut short" in warning for warning in source.warnings):
        sound &= time_s != time_s[sound][-1]  # The last epoch may lack satellites.
    return sound


def _observations(source: Source, lead: grace_binary.Fields, rows: Ints) -> Observations:
    time_s = _time_s(lead["seconds"]) + lead["microseconds"] / 1e6
    quality, table = lead["quality"], np.where(lead["values"] == 0, np.nan, lead["values"])
    sound = _sound(source, lead, rows, time_s)
    if not sound.any():
        raise source.nothing_usable("observations")
    antennas, counts = np.unique(lead["antenna"][sound], return_counts=True)
    other = sound & (lead["antenna"] != antennas[counts.argmax()])
    source.warn_rows(rows[other], "the record is from another antenna, and is skipped")

    kept = np.flatnonzero(sound & ~other)
    kept = kept[first_of_each(lead["prn"][kept], time_s[kept])]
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
        sound = np.isfinite(values).all(axis=1)
        table[np.ix_(places[found[sound]], columns)] = values[sound]
    return table
