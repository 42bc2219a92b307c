"""The header of an observation file, and the header lines that events bring later."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass, field

from processing.formats.fixed import Lines
from processing.formats.source import Source
from processing.gnss.hardware import Device
from processing.gnss.signals import satellite_code
from processing.gnss.time import time_scale_named

ALL_SYSTEMS = ""  # The key of what RINEX 2 declares once for all systems.
_OWN_TIME_SCALE = {"R": "GLO", "E": "GAL", "C": "BDT", "J": "QZS", "I": "IRN"}
_LONGEST_HEADER = 20_000
_MOST_TYPES = 99
_MOST_COMMENT_CHARACTERS = 3000
# Beside observations: Transit's Doppler, ionospheric delays and channel numbers.
_KNOWN_TYPE = re.compile(r"[CPLDS][\dA-D]|[CLDS]\d[A-Z]|LP1|[TIX]\d?|CH")

Hardware = tuple[Device, Device, tuple[float, float, float]]


@dataclass
class Header:
    version: float = 0.0
    system: str = "G"
    time_scale: str = "GPS"
    marker: str = ""
    marker_type: str = ""
    marker_number: str = ""
    observer: str = ""  # With the agency.
    agency: str = ""
    comments: str = ""
    receiver: Device = field(default_factory=Device)
    antenna: Device = field(default_factory=Device)
    antenna_type: str = ""  # With the radome.
    position_m: tuple[float, float, float] | None = None
    strength_in_dbhz: bool | None = None
    types: dict[str, list[str]] = field(default_factory=dict)
    declared_types: dict[str, int] = field(default_factory=dict)
    scale: dict[tuple[str, str], int] = field(default_factory=dict)  # By system and type, or "".
    glonass_channels: dict[int, int] = field(default_factory=dict)
    half_cycles: tuple[bool, bool] = (False, False)
    eccentricity_m: tuple[float, float, float] = (0.0, 0.0, 0.0)  # North, east and up.
    last_epoch: tuple[float, ...] = ()
    # What a continuation line continues.
    open_system: str = ALL_SYSTEMS
    open_scale: int = 1
    # The systems whose list of types has a blank where a name should be.
    gaps_in_types: set[str] = field(default_factory=set)

    @property
    def hardware(self) -> Hardware:
        return self.receiver, self.antenna, self.eccentricity_m

    def types_of(self, system: str) -> list[str]:
        return self.types.get(ALL_SYSTEMS if self.version < 3 else system, [])

    def scale_of(self, system: str, name: str) -> int:
        system = ALL_SYSTEMS if self.version < 3 else system
        return self.scale.get((system, name), self.scale.get((system, ""), 1))


def label_of(line: str) -> str:
    return line[60:80].strip().upper()


def header_end(source: Source, lines: Lines, first: int = 0) -> int:
    """The row after the header that starts at row `first`."""
    for row in range(first, min(len(lines), first + _LONGEST_HEADER)):
        if "END OF HEADER" in lines.text(row)[55:].upper():
            return row + 1
    raise source.error("the header has no END OF HEADER; the file is cut short or damaged")


def apply_lines(header: Header, source: Source, lines: Lines, rows: range) -> None:
    """Bring a header up to date with some header lines."""
    types_row = None
    for row in rows:
        line = lines.text(row)
        label = label_of(line)
        if "TYPES" in label:
            types_row = types_row or row
        try:
            if label in _ESSENTIAL or label in _OPTIONAL:
                (_ESSENTIAL.get(label) or _OPTIONAL[label])(header, line[:60])
            elif line.rstrip().endswith("MARKER NAME"):  # Typing the name has moved the label.
                header.marker = line.rstrip().removesuffix("MARKER NAME").strip()
            elif any(name in line for name in _ESSENTIAL) and "COMMENT" not in line[55:]:
                raise source.error("the label of this line is not in column 61", row + 1)
        except ValueError:
            cause = f"{label} is not understood: {line[:60].strip()!r}"
            if label in _ESSENTIAL:
                raise source.error(cause, row + 1) from None
            source.warn(f"{cause}; ignored", row + 1)
    if not any(header.types.values()):
        raise source.error("the header lists no observation types")
    if types_row is not None:
        _check_types(header, source, types_row)


def _check_types(header: Header, source: Source, row: int) -> None:
    for system, names in header.types.items():
        which = f" of system {system}" if system else ""
        if (declared := header.declared_types[system]) != len(names):
            cause = f"{declared} observation types{which} are announced but {len(names)} listed"
            if declared > len(names) and system in header.gaps_in_types:
                raise source.error(f"{cause}, and the list has a gap", row + 1)
            source.warn(f"{cause}; the list is used", row + 1)
        for name in dict.fromkeys(names):
            if not _KNOWN_TYPE.fullmatch(name):
                source.warn(f"the type {name}{which} is not known, and is not used", row + 1)
            elif names.count(name) > 1:
                source.warn(f"the type {name}{which} is listed twice; the first is used", row + 1)


def _version(header: Header, text: str) -> None:
    header.version = float(text[:20])
    if not 1 <= header.version < 5:
        raise ValueError
    header.system = text[40].upper().strip() or "G"
    header.time_scale = _OWN_TIME_SCALE.get(header.system, "GPS")
    header.scale = {}


def _types(header: Header, text: str) -> None:
    modern = header.version >= 3
    if text[:6].strip():
        header.open_system = text[0] if modern else ALL_SYSTEMS
        header.declared_types[header.open_system] = int(text[modern:6])
        header.types[header.open_system] = []
    names = text[6:].upper().split()
    listed = header.types.get(header.open_system)
    if listed is None or len(listed) > _MOST_TYPES:
        raise ValueError
    if not all(re.fullmatch(r"[A-Z][A-Z0-9]{1,2}", name) for name in names):
        raise ValueError
    if re.search(r" {5}\S" if modern else r" {9}\S", text[6:]):
        header.gaps_in_types.add(header.open_system)
    listed += names


def _scale(header: Header, text: str) -> None:
    modern = header.version >= 3
    if text[:6].strip():
        header.open_system = text[0] if modern else ALL_SYSTEMS
        header.open_scale = int(text[modern:6])
        if header.open_scale < 1:
            raise ValueError
    for name in text[10 if modern else 12 :].split() or [""]:
        header.scale[header.open_system, name] = header.open_scale


def _time_scale(header: Header, text: str) -> None:
    name = "".join(re.findall(r"[A-Za-z]", text[43:]))
    if not (scale := time_scale_named(name or header.time_scale)):
        raise ValueError
    header.time_scale = scale


def _last_epoch(header: Header, text: str) -> None:
    fields = tuple(float(word) for word in text[:43].split())
    header.last_epoch = fields if len(fields) == 6 and all(0 <= x < 3000 for x in fields) else ()


def _position(header: Header, text: str) -> None:
    if not text.strip():
        return
    x, y, z = (float(word) for word in text[:45].replace("-", " -").split())
    # Zero stands for unknown, and no receiver is deep inside the Earth.
    header.position_m = (x, y, z) if 6.3e6 < math.hypot(x, y, z) < 1e8 else None


def _channels(header: Header, text: str) -> None:
    for number, channel in re.findall(r"R([ \d]\d) +([-+]?\d+)", text):
        if not -7 <= int(channel) <= 13:
            raise ValueError
        header.glonass_channels[satellite_code(f"R{number}")] = int(channel)


def _wavelengths(header: Header, text: str) -> None:
    first, second = (factor == "2" for factor in [*text[:12].split(), "", ""][:2])
    header.half_cycles = header.half_cycles[0] or first, header.half_cycles[1] or second


def _eccentricity(header: Header, text: str) -> None:
    words = text[:45].replace("-", " -").split()
    up, east, north = (float(word) for word in words + ["0"] * (3 - len(words)))
    if not math.hypot(up, east, north) < 1000:
        raise ValueError
    header.eccentricity_m = north, east, up


def _strength_unit(header: Header, text: str) -> None:
    unit = re.sub(r"[^A-Z]", "", text.upper())
    header.strength_in_dbhz = unit == "DBHZ" if unit else None


def _receiver(header: Header, text: str) -> None:
    header.receiver = Device(text[20:40].strip(), text[:20].strip(), text[40:].strip())


def _antenna(header: Header, text: str) -> None:
    header.antenna_type = text[20:40].strip()
    has_radome = text[35:36] == " " and len(text[36:40].strip()) == 4
    model, radome = (text[20:36], text[36:40]) if has_radome else (text[20:40], "")
    header.antenna = Device(model.strip(), text[:20].strip(), radome)


def _comment(header: Header, text: str) -> None:
    if len(header.comments) < _MOST_COMMENT_CHARACTERS:
        header.comments += f"{text.strip()} "


def _text(name: str, start: int, stop: int) -> Callable[[Header, str], None]:
    return lambda header, text: setattr(header, name, text[start:stop].strip())


def _observer_and_agency(header: Header, text: str) -> None:
    header.observer, header.agency = text[:60].strip(), text[20:60].strip()


# Without these, values or times would be misread.
_ESSENTIAL: dict[str, Callable[[Header, str], None]] = {
    "RINEX VERSION / TYPE": _version,
    "# / TYPES OF OBSERV": _types,
    "SYS / # / OBS TYPES": _types,
    "SYS / SCALE FACTOR": _scale,
    "OBS SCALE FACTOR": _scale,
    "TIME OF FIRST OBS": _time_scale,
}
_OPTIONAL: dict[str, Callable[[Header, str], None]] = {
    "MARKER NAME": _text("marker", 0, 60),
    "MARKER TYPE": _text("marker_type", 0, 20),
    "REC # / TYPE / VERS": _receiver,
    "ANT # / TYPE": _antenna,
    "MARKER NUMBER": _text("marker_number", 0, 20),
    "OBSERVER / AGENCY": _observer_and_agency,
    "COMMENT": _comment,
    "APPROX POSITION XYZ": _position,
    "ANTENNA: DELTA H/E/N": _eccentricity,
    "GLONASS SLOT / FRQ #": _channels,
    "WAVELENGTH FACT L1/2": _wavelengths,
    "SIGNAL STRENGTH UNIT": _strength_unit,
    "TIME OF LAST OBS": _last_epoch,
}
