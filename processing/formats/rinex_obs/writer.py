"""Observations as RINEX text, in GPS time."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from processing.columns import Floats, Mask
from processing.formats.fixed import BLANK, strings
from processing.formats.rinex_obs.epochs import SATELLITES_PER_LINE, TYPES_PER_LINE
from processing.formats.rinex_obs.fields import WIDTH
from processing.formats.rinex_obs.names import to_version_2
from processing.gnss.observations import Observations, SystemObservations
from processing.gnss.signals import satellite_name, satellite_names
from processing.gnss.time import to_datetime

# For each system, the types as written, in their order, and the name that each has in `values`.
Layout = dict[str, Mapping[str, str | None]]


def write(
    observations: Observations, version: float | str = 3.04, comments: Sequence[str] = ()
) -> bytes:
    """RINEX 2, 3 or 4. Version 2 does not keep how a signal was tracked."""
    version = float(version)
    version = {2.0: 2.11, 3.0: 3.04}.get(version, version)
    systems = observations.systems
    layout = _layout(observations, version)
    time_s = np.concatenate([system.time_s for system in systems.values()])
    order = np.argsort(time_s, kind="stable")
    satellites = satellite_names(np.concatenate([one.satellite for one in systems.values()]))
    records = [
        record for key, one in systems.items() for record in _records(one, layout[key], version)
    ]
    epochs_s, first = np.unique(time_s[order], return_index=True)
    header = _header(observations, version, comments, layout, epochs_s)
    text = [f"{content:<60.60}{label}".encode("ascii", "replace") for content, label in header]
    for epoch_s, index in zip(epochs_s.tolist(), np.split(order, first[1:]), strict=True):
        text.append(_epoch_line(epoch_s, satellites[index].tolist(), version).encode())
        text += [records[at] for at in index.tolist()]
    return b"\n".join([*text, b""])


def _layout(observations: Observations, version: float) -> Layout:
    systems = observations.systems
    if version >= 3:
        return {
            key: {_written(key, name, version): name for name in system.values}
            for key, system in systems.items()
        }
    own = {
        key: {short: name for name, short in to_version_2(key, list(system.values)).items()}
        for key, system in systems.items()
    }
    shared = dict.fromkeys(short for types in own.values() for short in types)
    return {key: {short: own[key].get(short) for short in shared} for key in systems}


def _written(system: str, name: str, version: float) -> str:
    return f"{name[0]}1{name[2]}" if (system, name[1], version) == ("C", "2", 3.02) else name


def _records(
    system: SystemObservations, types: Mapping[str, str | None], version: float
) -> list[bytes]:
    chars = np.full((len(system.time_s), len(types) * WIDTH), BLANK, np.uint8)
    for place, name in enumerate(types.values()):
        if name:
            field = _fields(system.values[name], system.lost_lock.get(name))
            chars[:, place * WIDTH : (place + 1) * WIDTH] = field
    if version >= 3:
        names = satellite_names(system.satellite).astype("S3")
        return np.strings.rstrip(np.strings.add(names, strings(chars))).tolist()
    step = TYPES_PER_LINE * WIDTH
    parts = [strings(chars[:, at : at + step]) for at in range(0, chars.shape[1], step)]
    lines = [np.strings.rstrip(part).tolist() for part in parts]
    return list(map(b"\n".join, zip(*lines, strict=True)))


def _fields(values: Floats, lost_lock: Mask | None) -> np.ndarray:
    present = np.isfinite(values)
    rest = np.rint(np.where(present, values, 0) * 1000).astype(np.int64)
    if ((rest >= 10**13) | (rest <= -(10**12))).any():
        raise ValueError("an observation does not fit the 14 characters of its field")
    unsigned = rest < 0
    rest = np.abs(rest)
    chars = np.full((WIDTH, len(values)), BLANK, np.uint8)
    chars[10] = ord(".")
    for column in (13, 12, 11, *range(9, -1, -1)):
        is_digit = (rest > 0) | (column >= 9)
        rest, digit = np.divmod(rest, 10)
        chars[column] = np.where(is_digit, ord("0") + digit, np.where(unsigned, ord("-"), BLANK))
        unsigned &= is_digit
    chars[:, ~present] = BLANK
    if lost_lock is not None:
        chars[14, lost_lock] = ord("1")
    return chars.T


def _epoch_line(time_s: float, satellites: list[str], version: float) -> str:
    at = to_datetime(time_s)
    rest = f"{at.second + at.microsecond / 1e6:11.7f}  0{len(satellites):3d}"
    if version >= 3:
        return f"> {at:%Y %m %d %H %M}{rest}"
    names = ("\n" + " " * 32).join(map("".join, _groups(satellites, SATELLITES_PER_LINE)))
    return f" {at:%y}{at.month:3d}{at.day:3d}{at.hour:3d}{at.minute:3d}{rest}{names}"


def _groups(items: Sequence[str], size: int) -> list[Sequence[str]]:
    return [items[at : at + size] for at in range(0, len(items), size)]


def _listing(
    lead: str, items: Sequence[str], per_line: int, label: str
) -> Iterator[tuple[str, str]]:
    for number, group in enumerate(_groups(items, per_line)):
        yield (" " * len(lead) if number else lead) + "".join(group), label


def _header(
    observations: Observations,
    version: float,
    comments: Sequence[str],
    layout: Layout,
    epochs_s: Floats,
) -> Iterator[tuple[str, str]]:
    receiver = observations.receiver
    system = "M" if len(layout) > 1 else next(iter(layout))
    yield f"{version:9.2f}{'':11}{'OBSERVATION DATA':20}{system}", "RINEX VERSION / TYPE"
    yield "tecweb", "PGM / RUN BY / DATE"
    for comment in comments:
        yield from _listing("", comment, 60, "COMMENT")
    yield receiver.name, "MARKER NAME"
    if version >= 2.2 or receiver.spaceborne:
        yield "SPACEBORNE" if receiver.spaceborne else "GEODETIC", "MARKER TYPE"
    yield "", "OBSERVER / AGENCY"
    yield f"{'':20}{receiver.receiver_type:.20}", "REC # / TYPE / VERS"
    yield f"{'':20}{receiver.antenna_type:.20}", "ANT # / TYPE"
    yield "".join(f"{x:14.4f}" for x in receiver.position_m or (0, 0, 0)), "APPROX POSITION XYZ"
    north, east, up = observations.setups[0].eccentricity_m if observations.setups else (0, 0, 0)
    yield f"{up:14.4f}{east:14.4f}{north:14.4f}", "ANTENNA: DELTA H/E/N"
    if version >= 3:
        for key, types in layout.items():
            names = [f" {name:3}" for name in types]
            yield from _listing(f"{key}{len(names):5d}", names, 13, "SYS / # / OBS TYPES")
        channels = sorted(observations.glonass_channels.items())
        slots = [f"{satellite_name(code)} {channel:2d} " for code, channel in channels]
        yield from _listing(f"{len(slots):3d} ", slots, 8, "GLONASS SLOT / FRQ #")
    else:
        yield "".join(f"{1 + half:6d}" for half in receiver.half_cycles), "WAVELENGTH FACT L1/2"
        names = [f"{name:>6}" for name in next(iter(layout.values()))]
        yield from _listing(f"{len(names):6d}", names, 9, "# / TYPES OF OBSERV")
    if receiver.strength_in_dbhz is not None:
        yield "DBHZ" if receiver.strength_in_dbhz else "V/V", "SIGNAL STRENGTH UNIT"
    if len(epochs_s) > 1:
        yield f"{np.median(np.diff(epochs_s)):10.3f}", "INTERVAL"
    for time_s, which in ((epochs_s[0], "FIRST"), (epochs_s[-1], "LAST")):
        at = to_datetime(time_s)
        calendar = "".join(f"{part:6d}" for part in at.timetuple()[:5])
        yield f"{calendar}{at.second + at.microsecond / 1e6:13.7f}     GPS", f"TIME OF {which} OBS"
    yield "", "END OF HEADER"
