"""A receiver-day in a few kilobytes: mean vertical TEC and ROTI in cells, and sample points.

Vertical TEC is linear in the receiver DCB. So each mean keeps its slope, and follows another DCB
without the links being read again.
"""

import io
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from processing.columns import Floats, Ints, Mask, run_starts
from processing.errors import InputError
from processing.gnss.geometry import geodetic
from processing.gnss.signals import in_system
from processing.gnss.time import DAY_S
from processing.tec.dcb.adoption import Adoption
from processing.tec.results.tables import DayResult, TecLinks

FORMAT_VERSION = 1

LOWEST_ELEVATION_DEG = 30  # Lower rays are far from their place, and their ROTI is inflated.
BAND_DEG, BANDS = 4, 45  # Of latitude. The middle one is centred on the equator.
DAYTIME_H = (6, 18)  # Of mean solar time.
ORBIT_STEP_S, PIERCE_STEP_S = 60, 600

# A cell's number is its band from the south, plus BANDS times its hour, or times 1 by night.
CELL = np.dtype([("cell", "<u2"), ("vtec_tecu", "<f2"), ("roti_tecu_min", "<f2")])
POINT = np.dtype(
    [
        *(("minute", "<u2"), ("latitude_cdeg", "<i2"), ("longitude_cdeg", "<i2")),
        *(("vtec_tecu", "<f2"), ("roti_tecu_min", "<f2")),
    ]
)
_WHOLE = np.dtype([("vtec_tecu", "<f4"), ("roti_tecu_min", "<f4")])
_TYPES = {
    **dict.fromkeys(("by_hour", "by_magnetic", "by_geographic"), CELL),
    **{"points": POINT, "whole": _WHOLE},
}


@dataclass(frozen=True, eq=False)
class Aggregates:
    means: dict[str, np.ndarray]  # Records of CELL or POINT, by the names in _TYPES.
    vtec_tecu: dict[str, Floats]  # Before rounding.
    slopes: dict[str, Floats]  # Of vertical TEC; a row for each adoption of the day.
    place: Floats  # Geodetic latitude and longitude (deg) at first, and mean height (m).

    def with_dcbs(self, own: Sequence[Adoption], adopted: Sequence[Adoption]) -> Self | None:
        """None unless the DCBs differ from the day's `own` by a constant for each system."""
        if list(map(_all_but_the_value, own)) != list(map(_all_but_the_value, adopted)):
            return None
        if len({adoption.system for adoption in own}) < len(own):  # The slopes are by system.
            return None
        pairs = zip(own, adopted, strict=True)
        change_tecu = np.array([(new.tecu or 0.0) - (old.tecu or 0.0) for old, new in pairs])
        vtec = {name: v + change_tecu @ self.slopes[name] for name, v in self.vtec_tecu.items()}
        means = {name: records.copy() for name, records in self.means.items()}
        for name, records in means.items():
            records["vtec_tecu"] = _storable(vtec[name])
        return replace(self, means=means, vtec_tecu=vtec)

    def to_bytes(self) -> bytes:
        """Unlike an npz file, these have no time stamp: the same day gives the same bytes."""
        stream = io.BytesIO()
        tables = (self.means, self.vtec_tecu, self.slopes)
        for array in (FORMAT_VERSION, self.place, *(t[name] for t in tables for name in _TYPES)):
            np.save(stream, array)
        return stream.getvalue()

    @classmethod
    def from_bytes(cls, data: bytes) -> Self:
        stream = io.BytesIO(data)
        if (version := int(np.load(stream))) != FORMAT_VERSION:
            raise InputError(f"a day's aggregates have format version {version}; update tecweb")
        place = np.load(stream)
        means, vtec_tecu, slopes = ({name: np.load(stream) for name in _TYPES} for _ in range(3))
        return cls(means, vtec_tecu, slopes, place)


def _all_but_the_value(adoption: Adoption) -> tuple[object, ...]:
    offsets = adoption.forward_offset_tecu, adoption.backward_offset_tecu
    return adoption.system, adoption.sigma_tecu is None, adoption.satellite_offsets_tecu, offsets


def aggregate(result: DayResult) -> Aggregates:
    links, spaceborne = result.links, result.summary.spaceborne
    latitude_deg, longitude_deg = links.latitude_deg, links.longitude_deg
    if links.pierce_latitude_deg is not None and links.pierce_longitude_deg is not None:
        latitude_deg, longitude_deg = links.pierce_latitude_deg, links.pierce_longitude_deg
    magnetic_deg, solar_h = np.asarray(links.qd_latitude_deg), np.asarray(links.local_time_h)
    known = np.isfinite(links.vtec_tecu) | np.isfinite(np.asarray(links.roti_tecu_min))
    rows = np.flatnonzero(known & (links.elevation_deg >= LOWEST_ELEVATION_DEG))
    band, hour = _band(magnetic_deg[rows]), solar_h[rows].astype(int)
    night = ~is_daytime(hour)
    shown = rows[_first_epochs(links.time_s[rows], ORBIT_STEP_S if spaceborne else PIERCE_STEP_S)]
    minute = (links.time_s % DAY_S // 60).astype(int)
    groups = {
        "by_hour": (rows, band + BANDS * hour),
        "by_magnetic": (rows, band + BANDS * night),
        "by_geographic": (rows, _band(latitude_deg[rows]) + BANDS * night),
        # An epoch's links share their place in orbit, and each has its own on the ground.
        "points": (shown, minute[shown] if spaceborne else np.arange(len(shown))),
        "whole": (rows, np.zeros(len(rows), int)),
    }
    systems = [adoption.system for adoption in result.summary.adoptions]
    means, vtec_tecu, slopes = {}, {}, {}
    for name, (members, keys) in groups.items():
        cells, first, group = np.unique(keys, return_index=True, return_inverse=True)
        vtec_tecu[name], roti, slopes[name] = _means(links, members, group, systems)
        records = means[name] = np.zeros(len(cells), _TYPES[name])
        records["vtec_tecu"], records["roti_tecu_min"] = _storable(vtec_tecu[name]), _storable(roti)
        if records.dtype == CELL:
            records["cell"] = cells
        elif records.dtype == POINT:
            records["minute"] = minute[members[first]]
            records["latitude_cdeg"] = np.round(100 * latitude_deg[members[first]])
            east_deg = (longitude_deg[members[first]] + 180) % 360 - 180
            records["longitude_cdeg"] = np.round(100 * east_deg)
    north, east, height_m = geodetic(links.receiver_position_m[:: len(links) // 1000 + 1])
    place = np.array([north[0], east[0], height_m.mean()]) if len(links) else np.full(3, np.nan)
    return Aggregates(means, vtec_tecu, slopes, place)


def is_daytime(solar_time_h: Floats | Ints) -> Mask:
    return (solar_time_h >= DAYTIME_H[0]) & (solar_time_h < DAYTIME_H[1])


def _band(latitude_deg: Floats) -> Ints:
    return ((latitude_deg.astype(float) + 90) // BAND_DEG).astype(int).clip(0, BANDS - 1)


def _first_epochs(time_s: Floats, step_s: float) -> Mask:
    epochs_s, epoch = np.unique(time_s, return_inverse=True)
    return run_starts(epochs_s // step_s)[epoch]


def _means(links: TecLinks, rows: Ints, group: Ints, systems: Sequence[str]) -> tuple[Floats, ...]:
    """Of vertical TEC, of ROTI, and the slopes. Negative TEC counts, or means would be high."""

    def mean(values: Floats) -> Floats:
        known = np.isfinite(values)
        with np.errstate(invalid="ignore"):
            return np.bincount(group, np.where(known, values, 0)) / np.bincount(group, known)

    vtec_tecu = mean(links.vtec_tecu[rows])
    factor = np.where(np.isfinite(links.vtec_tecu[rows]), links.vertical_factor[rows], np.nan)
    slopes = [mean(factor * in_system(links.satellite[rows], system)) for system in systems]
    roti = mean(np.asarray(links.roti_tecu_min)[rows])
    return vtec_tecu, roti, np.array(slopes, np.float32).reshape(len(systems), len(vtec_tecu))


def _storable(values: Floats) -> Floats:
    most = float(np.finfo(np.float16).max)
    return values.clip(-most, most)
