"""The coefficients of GPS's broadcast ionosphere, from a RINEX navigation file."""

import re

import numpy as np

from processing.columns import Floats
from processing.formats.source import Source

_NUMBER = rb"[-+]?\d?\.\d+[DdEe][-+]\d\d"
_IN_HEADER = (rb"(?m)^(.*)ION ALPHA|^GPSA(.*)", rb"(?m)^(.*)ION BETA|^GPSB(.*)")
_IN_RECORD = rb"> ION G.. LNAV.*\n(.*\n.*\n.*)"  # Version 4.


def klobuchar_coefficients(source: Source) -> Floats | None:
    """The rows alpha and beta, as first given; None if the file has none."""
    header = source.data[: source.data.find(b"END OF HEADER")]
    alpha, beta = (re.search(pattern, header) for pattern in _IN_HEADER)
    if alpha and beta:
        text = alpha[0] + b" " + beta[0]
    elif record := re.search(_IN_RECORD, source.data):
        text = record[1]
    else:
        return None
    numbers = [float(word.upper().replace(b"D", b"E")) for word in re.findall(_NUMBER, text)[:8]]
    return np.reshape(numbers, (2, 4)) if len(numbers) == 8 and any(numbers[:4]) else None
