"""IONEX: maps of vertical TEC, and the code biases in their header.

Map epochs are nominally UT. They are taken as GPS time, so that a file covers its whole day; the
18 s between the two turn the Sun by less than a tenth of a degree.
"""

import re
import textwrap
from collections.abc import Sequence

import numpy as np

from processing.columns import Floats, Ints
from processing.formats.bias_rows import BiasRow, from_rows, legacy_pair, unambiguous
from processing.formats.contents import Contents
from processing.formats.fixed import Lines, checked_time_s, integers, numbers, strings
from processing.formats.fortran import signed_integers
from processing.formats.source import Source
from processing.gnss.samples import Biases, TecMaps
from processing.gnss.signals import SYSTEM_NAMES
from processing.gnss.time import DAY_S, to_datetime

_UNKNOWN = 9999
_PER_LINE = 16
_NUMBERS = r" *(-?\d*\.\d{3}) +(\d*\.\d{3}) *"
_SATELLITE_BIAS = re.compile(r" {3}([A-Z ])([ \d]\d)" + _NUMBERS)
_STATION_BIAS = re.compile(r" {3}([A-Z ])  (\S{4}).{10}" + _NUMBERS)
_REFERENCE = re.compile(r"Reference observables for (\w+)(?:.*\((\w)\))? *: *(C\d\w)-(C\d\w)")

Header = list[tuple[str, str]]  # Each line's label and its first 60 columns.


def read(source: Source) -> Contents:
    end = source.data.find(b"END OF HEADER")
    if end < 0:
        raise source.error("the IONEX file is cut short within its header")
    text = source.data[: end + 13].decode("latin-1").split("\n")
    header = [(line[60:].strip(), line[:60]) for line in text]
    maps = _maps(source, header)
    biases = _biases(source, header, _span_s(source, header))
    if maps is None and biases is None:
        raise source.nothing_usable("map or bias")
    remarks = " ".join(line for label, line in header if label in ("COMMENT", "DESCRIPTION"))
    grade = re.search(r"\b(rapid|final)\b", remarks.lower())
    agency = next(
        (line[20:40].strip().split("  ")[0] for label, line in header if "RUN BY" in label), ""
    )
    return Contents(biases=biases, maps=maps, agency=agency, grade=grade[1] if grade else "")


def _record(source: Source, header: Header, label: str) -> tuple[np.ndarray, int]:
    """The characters and the line number of a record that every file must have."""
    for row, (found, line) in enumerate(header):
        if found == label:
            return np.frombuffer(line.encode("latin-1"), np.uint8), row + 1
    raise source.error(f"the IONEX header lacks {label}")


def _dates_s(chars: np.ndarray) -> Floats:
    year, month, day, hour, minute = integers(chars[:, :30].reshape(-1, 5, 6)).T
    return checked_time_s(year, month, day, hour, minute, numbers(chars[:, 30:36])[0])


def _span_s(source: Source, header: Header) -> tuple[float, float]:
    """The whole days of the maps, which may start at 01:00 and end at 23:00 or at 24:00."""
    (first, line), (last, _) = (
        _record(source, header, f"EPOCH OF {which} MAP") for which in ("FIRST", "LAST")
    )
    first_s, last_s = _dates_s(np.array([first, last]))
    if not first_s <= last_s:
        raise source.error("the epochs of the first and last map are unreadable", line)
    start_s = float(first_s // DAY_S * DAY_S)
    return start_s, max(float(np.ceil(last_s / DAY_S) * DAY_S), start_s + DAY_S)


def _biases(source: Source, header: Header, span_s: tuple[float, float]) -> Biases | None:
    references = _references(header)
    rows, damaged, pair = {}, [], ("P1", "P2")
    for row, (label, line) in enumerate(header):
        if label == "START OF AUX DATA":
            named = re.search(r"([PC][12])-([PC][12])", line.upper())
            pair = (named[1], named[2]) if named else ("P1", "P2")
        elif "/ BIAS / RMS" in line + label or label.startswith(("PRN ", "STATION ")):
            of_station = label == "STATION / BIAS / RMS"
            found = (_STATION_BIAS if of_station else _SATELLITE_BIAS).fullmatch(line)
            if not found or not (of_station or label == "PRN / BIAS / RMS"):
                damaged.append(row)
                continue
            system, station = found[1].strip() or "G", found[2].upper() if of_station else ""
            stated = references.get((system, station)) or references.get((system, ""))
            codes = stated if stated and pair == ("P1", "P2") else legacy_pair(system, *pair)
            if codes is None:
                damaged.append(row)
                continue
            satellite = ord(system) * 100 + (0 if of_station else int(found[2]))
            values_ns = float(found[3]), float(found[4])
            rows[row] = BiasRow(satellite, station, *codes, *values_ns, *span_s)
    source.warn_rows(damaged, "unreadable bias record; left out")
    kept = unambiguous(source, rows)
    return from_rows(kept) if kept else None


def _references(header: Header) -> dict[tuple[str, str], tuple[str, str]]:
    """The code pairs that CODE's comments state, by system and station."""
    letters = {name.upper(): letter for letter, name in SYSTEM_NAMES.items()}
    pairs = {}
    for found in filter(None, (_REFERENCE.match(line) for _, line in header)):
        name = found[1].upper()
        pairs[(found[2], name) if found[2] else (letters.get(name, ""), "")] = found[3], found[4]
    return pairs


def _axis_deg(source: Source, header: Header, label: str) -> Floats:
    chars, line = _record(source, header, label)
    first, last, step = numbers(chars[2:20].reshape(3, 6))[0]
    steps = (last - first) / step if abs(step) > 0.01 else 0.0 if first == last else np.nan
    if not 0 <= steps <= 3600 or abs(steps - round(steps)) > 1e-6:
        raise source.error(f"{label} does not describe a grid", line)
    return np.linspace(first, last, round(steps) + 1)


def _maps(source: Source, header: Header) -> TecMaps | None:
    heights, line = _record(source, header, "HGT1 / HGT2 / DHGT")
    low_km, high_km = numbers(heights[2:14].reshape(2, 6))[0]
    if low_km != high_km:
        source.warn("only maps on a single layer are read", line)
        return None
    latitude_deg = _axis_deg(source, header, "LAT1 / LAT2 / DLAT")
    longitude_deg = _axis_deg(source, header, "LON1 / LON2 / DLON")
    lines = Lines(_up_to_last_map(source.data))
    labels = strings(lines.field(slice(None), 60, 14))
    starts, ends, time_s = _whole_maps(source, header, lines, labels)
    if not len(starts):
        return None
    if len(starts) * len(latitude_deg) * len(longitude_deg) > len(source.data):
        raise source.error("the grid in the header is larger than the maps that follow")

    bands = np.flatnonzero(labels == b"LAT/LON1/LON2/")
    owner = np.searchsorted(starts, bands) - 1
    inside = (owner >= 0) & (bands < ends[owner])
    bands, owner = bands[inside], owner[inside]
    latitude, values = _bands(source, lines, labels, bands, latitude_deg, longitude_deg)
    values *= 10.0 ** _exponents(source, lines, labels, bands)[:, None]
    vtec_tecu = np.full((len(starts), len(latitude_deg), len(longitude_deg)), np.nan)
    vtec_tecu[owner[latitude >= 0], latitude[latitude >= 0]] = values[latitude >= 0]
    short = np.bincount(owner, minlength=len(starts)) != len(latitude_deg)
    source.warn_rows(starts[short], "the map does not have the header's number of latitudes")
    north, east = np.argsort(latitude_deg), np.argsort(longitude_deg)
    vtec_tecu = vtec_tecu[:, north][:, :, east]
    return TecMaps(time_s, latitude_deg[north], longitude_deg[east], vtec_tecu, float(low_km) * 1e3)


def _up_to_last_map(data: bytes) -> bytes:
    """Without the RMS maps, which make up half of a file and are not used."""
    return data[: data.rfind(b"END OF TEC MAP") + 14]


def _whole_maps(
    source: Source, header: Header, lines: Lines, labels: np.ndarray
) -> tuple[Ints, Ints, Floats]:
    """The first row, last row and time of each map that is complete and in order."""
    edges = np.flatnonzero((labels == b"START OF TEC M") | (labels == b"END OF TEC MAP"))
    opens = labels[edges] == b"START OF TEC M"
    paired = np.flatnonzero(opens[:-1] & ~opens[1:])
    source.warn_rows(np.delete(edges, np.append(paired, paired + 1)), "incomplete map; left out")
    starts, ends = edges[paired], edges[paired + 1]
    announced = integers(_record(source, header, "# OF MAPS IN FILE")[0][None, :6])[0]
    if len(starts) < announced and b"END OF FILE" not in source.data[-200:]:
        cause = f"the file is cut short after {len(starts)} of {announced} maps"
        source.warn(cause, source.data.rstrip().count(b"\n") + 1)

    time_s = _dates_s(lines.field(starts + 1, 0, 36))
    backwards = np.diff(time_s) <= 0
    bad = np.isnan(time_s)
    bad[1:] |= backwards
    bad[:-1] |= backwards
    source.warn_rows(starts[bad] + 1, "the map's epoch is unreadable or out of order; left out")
    return starts[~bad], ends[~bad], time_s[~bad]


def _bands(
    source: Source,
    lines: Lines,
    labels: np.ndarray,
    bands: Ints,
    latitude_deg: Floats,
    longitude_deg: Floats,
) -> tuple[Ints, Floats]:
    """Each band's index among the latitudes, or −1 if it is damaged, and its values."""
    count = -(-len(longitude_deg) // _PER_LINE)
    stated_deg = numbers(lines.field(bands, 2, 18).reshape(-1, 3, 6))[0]
    matches = np.abs(stated_deg[:, :1] - latitude_deg) < 0.051
    sound = matches.any(axis=1) & (np.abs(stated_deg[:, 1:] - longitude_deg[[0, -1]]) < 0.051).all(
        axis=1
    )
    following = labels.take(bands + count + 1, mode="clip")
    sound &= np.isin(following, [b"LAT/LON1/LON2/", b"END OF TEC MAP", b"EXPONENT      "])
    source.warn_rows(bands[~sound], "damaged row of a map; left out")

    rows = bands[:, None] + 1 + np.arange(count)
    values = signed_integers(lines.field(rows.ravel(), 0, 80).reshape(-1, 5))
    values = values.reshape(len(bands), count * _PER_LINE)[:, : len(longitude_deg)]
    band, column = np.nonzero(np.isnan(values) & sound[:, None])
    faulty = sorted(set(rows[band, column // _PER_LINE].tolist()))
    source.warn_rows(faulty, "damaged row of a map; left out")
    sound[band] = False
    return np.where(sound, matches.argmax(axis=1), -1), np.where(values == _UNKNOWN, np.nan, values)


def _exponents(source: Source, lines: Lines, labels: np.ndarray, bands: Ints) -> Floats:
    """The power of ten in force at each band: it can change in the middle of a map."""
    rows = np.flatnonzero(labels == b"EXPONENT      ")
    exponents = numbers(lines.field(rows, 0, 12))[0]
    for row in rows[~(np.abs(exponents) < 10)]:
        raise source.error("unreadable exponent", int(row) + 1)
    return np.append(-1.0, exponents)[np.searchsorted(rows, bands)]


def write(maps: TecMaps, comments: Sequence[str] = (), elevation_limit_deg: float = 0.0) -> bytes:
    """IONEX 1.0 in units of 0.1 TECU, on an even grid in whole tenths of a degree."""
    maps = _in_file_order(maps)
    steps_s = set(np.round(np.diff(maps.time_s)).tolist())
    height_km = maps.layer_height_m / 1e3
    made = to_datetime(maps.time_s[-1])  # Not the present, so that equal data give equal files.
    text = [
        _line(f"{1.0:8.1f}{'':12}{'IONOSPHERE MAPS':20}GNSS", "IONEX VERSION / TYPE"),
        _line(f"{'tecweb':20}{'tecweb':20}{made:%Y-%m-%d %H:%M}", "PGM / RUN BY / DATE"),
        *(_line(part, "COMMENT") for comment in comments for part in textwrap.wrap(comment, 60)),
        _line(_date(maps.time_s[0]), "EPOCH OF FIRST MAP"),
        _line(_date(maps.time_s[-1]), "EPOCH OF LAST MAP"),
        _line(f"{steps_s.pop() if len(steps_s) == 1 else 0:6.0f}", "INTERVAL"),
        _line(f"{len(maps.time_s):6d}", "# OF MAPS IN FILE"),
        _line("  COSZ", "MAPPING FUNCTION"),
        _line(f"{elevation_limit_deg:8.1f}", "ELEVATION CUTOFF"),
        _line("Carrier phase levelled to code", "OBSERVABLES USED"),
        _line(f"{6371.0:8.1f}", "BASE RADIUS"),
        _line(f"{2:6d}", "MAP DIMENSION"),
        _line(f"  {height_km:6.1f}{height_km:6.1f}{0:6.1f}", "HGT1 / HGT2 / DHGT"),
        _line(f"  {_axis(maps.latitude_deg)}", "LAT1 / LAT2 / DLAT"),
        _line(f"  {_axis(maps.longitude_deg)}", "LON1 / LON2 / DLON"),
        _line(f"{-1:6d}", "EXPONENT"),
        _line("", "END OF HEADER"),
    ]
    for index in range(len(maps.time_s)):
        text += _map_lines(maps, index)
    return "\n".join([*text, _line("", "END OF FILE"), ""]).encode("ascii", "replace")


def _in_file_order(maps: TecMaps) -> TecMaps:
    """The format allows either direction; RTKLIB infers it from the sign of an axis's end."""
    rows = np.argsort(maps.latitude_deg)[:: -1 if maps.latitude_deg.min() < 0 else 1]
    columns = np.argsort(maps.longitude_deg)[:: 1 if maps.longitude_deg.max() > 0 else -1]
    axes = maps.latitude_deg[rows], maps.longitude_deg[columns]
    return TecMaps(maps.time_s, *axes, maps.vtec_tecu[:, rows][:, :, columns], maps.layer_height_m)


def _line(content: str, label: str) -> str:
    return f"{content:60}{label:20}"


def _date(time_s: float) -> str:
    return "".join(f"{field:6d}" for field in to_datetime(round(time_s)).timetuple()[:6])


def _axis(axis_deg: Floats) -> str:
    step_deg = round(axis_deg[1] - axis_deg[0], 1) if len(axis_deg) > 1 else 0.0
    if not np.allclose(axis_deg, round(axis_deg[0], 1) + step_deg * np.arange(len(axis_deg))):
        raise ValueError("IONEX needs an even grid in whole tenths of a degree")
    return f"{axis_deg[0]:6.1f}{axis_deg[-1]:6.1f}{step_deg:6.1f}"


def _map_lines(maps: TecMaps, index: int) -> list[str]:
    tenths = np.round(maps.vtec_tecu[index] * 10)
    tenths = np.where((tenths > -10_000) & (tenths < 100_000), tenths, _UNKNOWN).astype(int)
    band = f"{_axis(maps.longitude_deg)}{maps.layer_height_m / 1e3:6.1f}"
    text = [
        _line(f"{index + 1:6d}", "START OF TEC MAP"),
        _line(_date(maps.time_s[index]), "EPOCH OF CURRENT MAP"),
    ]
    for latitude_deg, values in zip(maps.latitude_deg, tenths.tolist(), strict=True):
        digits = "%5d" * len(values) % tuple(values)
        text.append(_line(f"  {latitude_deg:6.1f}{band}", "LAT/LON1/LON2/DLON/H"))
        text += [digits[at : at + 80] for at in range(0, len(digits), 80)]
    return [*text, _line(f"{index + 1:6d}", "END OF TEC MAP")]
