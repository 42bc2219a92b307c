"""CHORB, the orbit format of CHAMP."""

import re

import numpy as np

from processing.formats import tracks
from processing.formats.contents import Contents
from processing.formats.fixed import BLANK, Lines, integers, numbers
from processing.formats.source import Source
from processing.gnss.missions import MISSIONS
from processing.gnss.time import DAY_S, calendar_s, to_gps_s

_EPOCH_S = calendar_s(2000, 1, 1, 12)
_POSITION_END = 53


def receiver(source: Source) -> str:
    return MISSIONS["champ"].receiver() if re.match(rb"DSIDP\s+CH-", source.data) else ""


def read(source: Source) -> Contents:
    end = re.search(rb"(?m)^ORBIT *$", source.data) or re.search(rb"(?m)^ORBIT", source.data)
    if not end:
        raise source.error("the header has no line ORBIT; the file is cut short or damaged")
    header = source.data[: end.start()]
    frame = re.search(rb"(?m)^RFRAM(.*)", header)
    if not frame or b"CTS" not in frame[1]:
        named = f"is {frame[1].decode().strip()!r}" if frame else "is not named (RFRAM)"
        raise source.error(f"the frame {named}; use the Earth-fixed (CTS) orbit file")

    lines = Lines(source.data)
    rows = np.arange(header.count(b"\n") + 1, len(lines))
    chars = lines.field(rows, 0, _POSITION_END)
    closing = [row for row in rows[-3:] if lines.text(row).startswith(("END", "EOF"))]
    filled = (chars != BLANK).any(axis=1) & (rows < min(closing, default=len(lines)))
    rows, chars = rows[filled], chars[filled]

    tenths, microseconds = numbers(chars[:, :6])[0], integers(chars[:, 6:17])
    time_s = to_gps_s(_EPOCH_S + tenths * (DAY_S / 10) + microseconds / 1e6, "TT")
    time_s[(microseconds < 0) | (np.abs(tenths) > 999_999)] = np.nan
    millimetres = chars[:, 17:].reshape(-1, 3, 12)
    position_m = numbers(millimetres)[0] / 1000
    # Whole numbers end in their last column, unless the line is cut or shifted.
    position_m[millimetres[..., -1] == BLANK] = np.nan
    position_m[((millimetres > ord("9")) | (millimetres == ord("."))).any(axis=-1)] = np.nan
    return Contents(orbits=tracks.orbit(source, rows, np.round(time_s, 6), position_m))
