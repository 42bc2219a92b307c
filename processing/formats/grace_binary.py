"""The records of GRACE's binary Level-1B files: big-endian, and without padding.

The layouts are those that JPL's reading routines define (ReadGFD1XFRecord and its kin).
"""

import re

import numpy as np

from processing.columns import Floats, Ints
from processing.formats.source import Source
from processing.gnss.time import DAY_S

Fields = dict[str, np.ndarray]

_GPS_LEAD = np.dtype(
    [
        *(("seconds", ">i4"), ("microseconds", ">i4"), ("craft", "S1"), ("prn", "u1")),
        *(("antenna", "u1"), ("products", ">u2"), ("quality", "u1")),
    ]
)
_LAYOUTS = {
    "grace_gps1b": _GPS_LEAD,
    "grace_gnv1b": np.dtype(
        [
            *(("seconds", ">i4"), ("craft", "S1"), ("frame", "S1")),
            *(("position", ">f8", 3), ("rest", ">f8", 9), ("quality", "u1")),
        ]
    ),
    "grace_sca1b": np.dtype(
        [
            *(("seconds", ">i4"), ("craft", "S1"), ("cameras", "u1")),
            *(("quaternion", ">f8", 4), ("residual", ">f8"), ("quality", "u1")),
        ]
    ),
}
# By bit: three codes and three phases, three strengths and three channels, and K-band ranging.
_PRODUCT_TYPES = [np.dtype(kind) for kind in [">f8"] * 6 + [">u2"] * 6 + [">f8"] * 2 + [">u2"] * 2]
_PRODUCT_BYTES = np.array([kind.itemsize for kind in _PRODUCT_TYPES])
_USED_PRODUCTS = 9


def letter(source: Source) -> str:
    found = re.search(rb"SATELLITE NAME *: *GRACE[ _-]?([A-D])\b", source.data)
    found = found or re.search(rb"END OF HEADER *\n(?s:.{4}|.{8})([A-D])", source.data)
    return found[1].decode() if found else ""


def records(source: Source, kind: str, start: int, announced: int) -> tuple[Fields, Ints]:
    """The fields of the whole records after the header, and the offset of each in the file.

    Nothing separates records, so a lost byte would shift all that follows. A record therefore
    counts only if it starts as one does, and ends where another starts or the file ends.
    """
    if b"\r\n" in source.data[:start]:
        raise source.error("the binary file was copied as text, which has changed its bytes")
    source.unit = "byte"
    layout, data = _LAYOUTS[kind], _without_padding(source.data, start)
    at = _starts(source, data, start, layout)
    found = _at(data, at, layout)
    sizes = np.full(len(at), layout.itemsize)
    if layout is _GPS_LEAD:
        sizes += _flagged(found["products"]) @ _PRODUCT_BYTES
    # The start of a record that is cut off still vouches for the one before it.
    whole = np.isin(at + sizes, np.append(at, len(data)))
    at, found, ends = at[whole], found[whole], (at + sizes)[whole]

    reached = np.append(start, ends)
    source.warn_rows(reached[:-1][reached[:-1] != at], "damaged records; they are skipped")
    if len(at) < announced and (reached[-1] < len(data) or np.array_equal(reached[:-1], at)):
        source.warn(f"the file is cut short: it has {len(at)} of {announced} records")
    elif reached[-1] < len(data):
        source.warn("the last bytes are no whole record, and are skipped", int(reached[-1]) + 1)

    native = {"i": "i8", "u": "i8", "f": "f8", "S": "S1"}
    fields = {
        name: found[name].astype(native[found[name].dtype.kind]) for name in layout.names or ()
    }
    if layout is _GPS_LEAD:
        fields["values"] = _products(data, at + layout.itemsize, found["products"])
    return fields, at


def _stated(header: bytes, label: bytes) -> int | None:
    found = re.search(label + rb"[^:\n]*: *(\d{1,10})", header)
    return int(found[1]) if found else None


def _without_padding(data: bytes, start: int) -> np.ndarray:
    size = _stated(data[:start], b"FILESIZE") or len(data)
    return np.frombuffer(data if data[size:].strip(b"\0\x1a\r\n") else data[:size], np.uint8)


def _at(data: np.ndarray, offsets: Ints, dtype: np.dtype) -> np.ndarray:
    """The values that begin at these offsets. Beyond the end of the data they are zero."""
    padded = np.append(data, np.zeros(dtype.itemsize, np.uint8))
    windows = np.lib.stride_tricks.sliding_window_view(padded, dtype.itemsize)
    return windows[offsets].view(dtype)[:, 0]


def _starts(source: Source, data: np.ndarray, start: int, layout: np.dtype) -> Ints:
    """Where a time of this file is followed by the letter of its spacecraft."""
    letter_at = 8 if layout is _GPS_LEAD else 4
    at = start + np.flatnonzero(data[start + letter_at :] == ord(letter(source) or "A"))
    header, seconds = source.data[:start], _at(data, at, np.dtype(">i4"))
    first_s = _stated(header, b"TIME FIRST OBS") or int.from_bytes(source.data[start : start + 4])
    last_s = _stated(header, b"TIME LAST OBS") or first_s + DAY_S
    return at[(seconds > first_s - DAY_S) & (seconds < last_s + DAY_S)]


def _flagged(products: np.ndarray) -> Ints:
    return products.astype(int)[:, None] >> np.arange(len(_PRODUCT_TYPES)) & 1


def _products(data: np.ndarray, offsets: Ints, products: np.ndarray) -> Floats:
    """One column per code, phase and strength; NaN where a record does not hold it."""
    sizes = _flagged(products) * _PRODUCT_BYTES
    places = offsets[:, None] + np.cumsum(sizes, axis=1) - sizes
    table = np.full((len(offsets), _USED_PRODUCTS), np.nan)
    for bit in range(_USED_PRODUCTS):
        held = sizes[:, bit] > 0
        table[held, bit] = _at(data, places[held, bit], _PRODUCT_TYPES[bit])
    return table
