"""Which format a text is in, judged by its first lines and never by its name."""

import re
from dataclasses import dataclass
from importlib import import_module

from processing.formats.contents import Contents, Role
from processing.formats.options import ReadOptions
from processing.formats.source import Source
from processing.formats.text import is_binary, to_ascii

HEAD_BYTES = 1 << 15


@dataclass(frozen=True)
class Kind:
    name: str
    title: str
    module: str | None  # None for a kind that only its user reads; it then has a `role`.
    pattern: bytes = b""
    role: Role | None = None

    def read(self, source: Source, options: ReadOptions) -> Contents:
        if self.module is None:
            return Contents()
        module = import_module(f"processing.formats.{self.module}")
        return module.read(source, options) if self is TABLE else module.read(source)

    def receiver(self, source: Source) -> str:
        """Whose orbit or attitude a file holds, where its format tells."""
        if self.module not in ("grace_l1b", "chorb"):
            return ""
        return import_module(f"processing.formats.{self.module}").receiver(source)


def _rinex(letters: bytes) -> bytes:
    return rb"\A\s*\d(\.\d*)? +(?i:" + letters + rb").*RINEX VERSION / TYPE"


def _level_1b(product: bytes, record: bytes) -> bytes:
    old = rb"\A\s*PRODUCER AGENCY(?s:.{,400})FILE TYPE ip" + record
    return old + rb"|\A\s*header:(?s:.*)(?:" + product + rb")"


# GNI1B, the inertial twin of GNV1B, has the same header.
_EARTH_FIXED = rb"End of YAML header\s+\d+ +[A-D] +E "
COMPACT_RINEX = rb"\A\s*\d\.\d +COMPACT RINEX FORMAT"
MULTIPATH = Kind("multipath_map", "Multipath map", None, role=Role.MULTIPATH)
TABLE = Kind("table", "Orbit or attitude table", "tables")
_BY_PATTERN = (
    Kind("rinex_obs", "RINEX observations", "rinex_obs", _rinex(b"O") + b"|" + COMPACT_RINEX),
    Kind("rinex_nav", "RINEX navigation", "rinex_nav", _rinex(b"[NGHELJ]")),
    Kind("rinex_clock", "Clock RINEX", "rinex_clock", _rinex(b"C")),
    Kind("sp3", "SP3 orbits", "sp3", rb"\A\s*#[ a-dA-D][ PV]\d{4} [ \d]\d .*\n\s*##"),
    Kind("ionex", "IONEX maps", "ionex", rb"\A\s*\d.*IONEX VERSION / TYPE"),
    Kind("bias_sinex", "Bias-SINEX", "bias_sinex", rb"\A\s*%=BIA"),
    Kind("code_dcb", "CODE DCB table", "code_dcb", rb"\nPRN[ /A-Z]* VALUE \(NS\)"),
    Kind(
        "grace_gps1b",
        "GRACE Level-1B observations",
        "grace_l1b",
        _level_1b(b"prod_flag.*\n(?s:.*)CA_range", b"GFD1X"),
    ),
    Kind("grace_gnv1b", "GRACE Level-1B orbit", "grace_l1b", _level_1b(_EARTH_FIXED, b"GNV1B")),
    Kind("grace_sca1b", "GRACE Level-1B attitude", "grace_l1b", _level_1b(b"quatangle", b"SCA1B")),
    Kind("chorb", "CHORB orbit", "chorb", rb"\A\s*DSIDP|\nRFRAM(?s:.*)\nORBIT"),
    Kind(
        "space_weather",
        "Kp and F10.7",
        "indices",
        rb"\A\s*DATATYPE CssiSpaceWeather"
        rb"|(?i:BSRN.*KP1|KP1.*BSRN)"
        rb"|(?m:^\d{4}\s+\d\d?\s+\d\d?\s+\d+\s+\d+\.5\s+\d+\s+\d+\s+-?\d\.\d{3}\s)"
        rb"|(?m:^[ \d]\d[ 01]\d[ 0-3]\d\d{4}[ \d]\d(?:[ \d][037]){8}[ \d]{30}\d\.\d)",
    ),
    Kind(
        "vehicles",
        "PRN to vehicle table",
        None,
        rb"\A\s*%=SNX(?s:.*)SATELLITE/(?:IDENTIFIER|PRN)|\A\s*Launch date.*PRN",
        Role.VEHICLES,
    ),
    Kind("antex", "ANTEX antennas", "antex", rb"\A\s*\d.*ANTEX VERSION / SYST", Role.ANTENNAS),
    Kind("sinex", "SINEX coordinates", "sinex", rb"\A\s*%=SNX", Role.COORDINATES),
)
KINDS = {kind.name: kind for kind in (*_BY_PATTERN, TABLE, MULTIPATH)}


def is_netcdf(data: bytes) -> bool:
    return data.startswith((b"\x89HDF", b"CDF\x01", b"CDF\x02", b"CDF\x05"))


def detect(data: bytes) -> Kind | None:
    """The kind of unpacked, normalised bytes; None for an unrelated file."""
    if is_netcdf(data):
        return MULTIPATH if b"tecweb multipath map" in data else None
    if is_binary(data):
        return None
    head = to_ascii(data[:HEAD_BYTES])
    for kind in _BY_PATTERN:
        if re.search(kind.pattern, head):
            return kind
    from processing.formats.tables import is_table

    return TABLE if is_table(data[:HEAD_BYTES]) else None
