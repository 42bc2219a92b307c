"""The steps to which a day's values are rounded, far below their noise.

Bits that hold only noise do not compress. With steps that are powers of two they become zeros, and
the values stay plain floats for every reader. A day is rounded when it is made, not when it is
written, so that all formats agree and a day read back equals the day written.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    from processing.tec.results.tables import DayResult

# The step is 2 to the minus this, in the column's unit. Other columns repeat, or are as observed.
BITS = {
    "satellite_position_m": 5,
    "receiver_position_m": 7,
    # Rounded to the millimetre, a code is again that of the observation file.
    **dict.fromkeys(("code1_m", "code2_m"), 10),
    **dict.fromkeys(("phase1_m", "phase2_m"), 12),
    **dict.fromkeys(("elevation_deg", "azimuth_deg"), 10),
    **dict.fromkeys(("pierce_latitude_deg", "pierce_longitude_deg"), 9),
    "qd_latitude_deg": 8,
    **dict.fromkeys(("magnetic_local_time_h", "local_time_h"), 11),
    "vertical_factor": 16,
    **dict.fromkeys(("code_stec_tecu", "model_vtec_tecu"), 6),
    **dict.fromkeys(("phase_stec_tecu", "relative_stec_tecu", "vtec_tecu"), 11),
    "stec_tecu": 13,  # It must remain the sum of its parts, to the last decimal of the CSV.
    **dict.fromkeys(("rot_tecu_min", "roti_tecu_min"), 9),
}
# A map's corrections stay exact, so that a stored map corrects as the day's own did.
SKY_BITS = dict.fromkeys(("mean1_m", "mean2_m"), 8)
_CHANGE_BITS = {"tecu_per_min": BITS["rot_tecu_min"]}
_TURNS = {"azimuth_deg": 360, "magnetic_local_time_h": 24, "local_time_h": 24}


def rounded(
    columns: Mapping[str, np.ndarray], bits: Mapping[str, int] = BITS, in_place: bool = False
) -> dict[str, np.ndarray]:
    result = dict(columns)
    for name in bits.keys() & columns.keys():
        steps = np.multiply(
            columns[name], 2.0 ** bits[name], out=columns[name] if in_place else None
        )
        np.rint(steps, out=steps)
        if name in _TURNS:
            np.minimum(steps, _TURNS[name] * 2.0 ** bits[name] - 1, out=steps)
        steps *= 2.0 ** -bits[name]
        steps += 0.0  # No minus before a zero.
        result[name] = steps
    return result


def rounded_day(day: "DayResult") -> "DayResult":
    """The links are rounded in place, for they are most of a day's memory."""
    rounded(day.links.columns(), in_place=True)
    maps: dict[str, Any] = {key: rounded(own.arrays(), SKY_BITS) for key, own in day.sky.items()}
    sky = {key: replace(own, **maps[key]) for key, own in day.sky.items()}
    if station := day.station:
        rates: dict[str, Any] = rounded(station.changes.columns(), _CHANGE_BITS)
        station = replace(station, changes=replace(station.changes, **rates))
    return replace(day, sky=sky, station=station)
