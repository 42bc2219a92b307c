"""The RINEX 3 names of observation types.

RINEX 2 does not say how a signal was tracked, so its types get the attribute that receivers of
its time used, which is also the one under which bias products list them.
"""

from collections.abc import Collection

from processing.gnss.signals import has_band

# Letters of versions 2.12 and 2.20 for the civil signals, beside 1 and 2 for the precise ones.
_CIVIL = {"A": "1C", "B": "1X", "C": "2X", "D": "2C"}
_B1C_ONLY = ("1D", "1P", "1S", "1L", "1Z", "1A")


def from_version_2(system: str, name: str, filled: Collection[str]) -> str | None:
    """`filled` are the types that hold values for this system. None for a type we do not know."""
    precise = "P" if system == "R" else "W"
    if name == "LP1":  # CHAMP's phase of the P code.
        return f"L1{precise}"
    if len(name) != 2 or name[0] not in "CPLDS":
        return None
    kind, band = name.replace("P", "C", 1)[0], name[1]
    if band in _CIVIL:
        return kind + _CIVIL[band]
    if system == "C":
        # Converters write B1I as band 1 or 2; beside a band 2, band 1 is B1C.
        if band == "1" and not any(other[1:] == "2" for other in filled):
            band = "2"
        attribute = "I" if band in "267" else "X"
    elif system in "GR" and band in "12":
        civil = "X" if (system, band) == ("G", "2") else "C"
        attribute = precise if _is_precise(name, filled) else civil
    elif system == "I":
        attribute = "A"
    else:
        attribute = "C" if system in "JS" and band == "1" else "X"
    return kind + band + attribute if has_band(system, band) else None


def _is_precise(name: str, filled: Collection[str]) -> bool:
    kind, band = name[0], name[1]
    if kind in "CP":
        return kind == "P"
    if band == "1":
        return f"{kind}A" in filled or ("P1" in filled and not {"C1", "CA"} & set(filled))
    return "P2" in filled or "C2" not in filled


def from_version_3(
    system: str, name: str, version: float, filled: Collection[str] = ()
) -> str | None:
    if len(name) < 2 or name[0] not in "CLDS":
        return None  # Channel numbers and ionospheric delays are not observations.
    # BeiDou's B1I was band 1 in version 3.02, before that number went to B1C.
    # Only X is an attribute of both, and only there does the version decide.
    if system == "C" and name[1] == "1":
        has_b1i = any(other[1:2] == "2" for other in filled)
        b1c = any(other[1:] in _B1C_ONLY for other in filled)
        old = version < 3.035 and not has_b1i and not b1c
        if name[2:] in ("I", "Q") or (old and name[2:] in ("X", "")):
            return f"{name[0]}2{name[2:]}"
    return name


def to_version_2(system: str, names: Collection[str]) -> dict[str, str]:
    """RINEX 2 types for RINEX 3 ones; a ValueError where two would share one."""
    short = {}
    for name in names:
        kind, band, attribute = name[0], name[1], name[2]
        if kind == "C":
            short[name] = ("P" if system in "GR" and attribute in "WPY" else "C") + band
        elif name[1:] == "1C" and {f"{kind}1W", f"{kind}1P"} & set(names):
            short[name] = f"{kind}A"
        else:
            short[name] = kind + band
    if len(set(short.values())) < len(short):
        raise ValueError(f"RINEX 2 cannot tell these types apart: {' '.join(names)}")
    return short
