"""The links as CSV: one header row, and an empty field where a value is unknown."""

import numpy as np

from processing.formats.streams import Chunks
from processing.gnss.signals import pair_names, satellite_names
from processing.tec.products.text_columns import (
    decimals,
    has_fractions,
    join,
    row_blocks,
    timestamps,
    words,
)
from processing.tec.results.tables import COLUMNS, DayResult, TecLinks

# Scripts may count columns, so these and `simulated` stay in front, and later ones follow.
_FORMAT_1 = (
    *("arc", "elevation_deg", "azimuth_deg", "relative_stec_tecu", "stec_tecu", "vtec_tecu"),
    *("stec_sigma_tecu", "relative_sigma_tecu", "satellite_dcb_tecu", "receiver_dcb_tecu"),
    *("code_stec_tecu", "latitude_deg", "longitude_deg", "flags"),
)
_FORMAT_1_STATION = (
    *_FORMAT_1,
    *("pierce_latitude_deg", "pierce_longitude_deg", "model_vtec_tecu", "rot_tecu_min"),
    "roti_tecu_min",
)
_DECIMAL_PLACES = {
    name: places
    for name in (*_FORMAT_1_STATION, *COLUMNS)
    if (places := COLUMNS[name]["csv_decimals"]) is not None
}


def _fields(links: TecLinks, name: str) -> np.ndarray:
    values = getattr(links, name)
    if name == "signal_pair":
        return words(pair_names(values))
    return decimals(values, _DECIMAL_PLACES[name])


def csv_chunks(result: DayResult) -> Chunks:
    links, simulated = result.links, result.summary.simulated
    names = [name for name in _DECIMAL_PLACES if getattr(links, name) is not None]
    first = _FORMAT_1_STATION if result.station else _FORMAT_1
    later = [name for name in names if name not in first]
    names = [name for name in names if name in first]
    fraction = has_fractions(links.time_s)

    def rows(part: TecLinks) -> bytes:
        columns = [timestamps(part.time_s, fraction), words(satellite_names(part.satellite))]
        columns += [_fields(part, name) for name in names]
        columns += [words(np.full(len(part), b"1"))] * simulated
        columns += [_fields(part, name) for name in later]
        return join(columns, b",")

    header = ",".join(["gps_time", "satellite", *names, *["simulated"] * simulated, *later]) + "\n"
    yield header.encode()
    yield from (rows(links.take(part)) for part in row_blocks(len(links)))
