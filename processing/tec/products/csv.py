"""The links as CSV: one header row, and an empty field where a value is unknown."""

import numpy as np

from processing.gnss.signals import satellite_names
from processing.tec.products.text_columns import (
    batches,
    decimals,
    has_fractions,
    join,
    timestamps,
    words,
)
from processing.tec.results.tables import DayResult, TecLinks

_DECIMAL_PLACES = {
    "arc": 0,
    "elevation_deg": 3,
    "azimuth_deg": 3,
    "relative_stec_tecu": 4,
    "stec_tecu": 4,
    "vtec_tecu": 4,
    "stec_sigma_tecu": 3,
    "relative_sigma_tecu": 3,
    "satellite_dcb_tecu": 4,
    "receiver_dcb_tecu": 4,
    "code_stec_tecu": 3,
    "latitude_deg": 4,
    "longitude_deg": 4,
    "flags": 0,
    "pierce_latitude_deg": 4,
    "pierce_longitude_deg": 4,
    "model_vtec_tecu": 3,
    "rot_tecu_min": 4,
    "roti_tecu_min": 4,
}


def to_csv(result: DayResult) -> bytes:
    links, simulated = result.links, result.summary.simulated
    names = [name for name in _DECIMAL_PLACES if getattr(links, name) is not None]
    fraction = has_fractions(links.time_s)

    def rows(part: TecLinks) -> bytes:
        columns = [timestamps(part.time_s, fraction), words(satellite_names(part.satellite))]
        columns += [decimals(getattr(part, name), _DECIMAL_PLACES[name]) for name in names]
        return join(columns + [words(np.full(len(part), b"1"))] * simulated, b",")

    header = ",".join(["gps_time", "satellite", *names, *["simulated"] * simulated]) + "\n"
    return b"".join([header.encode(), *(rows(links.take(part)) for part in batches(len(links)))])
