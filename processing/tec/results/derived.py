"""The columns that follow from a day's others, and so need not be stored.

A link's place is the receiver in orbit, and the pierce point on the ground.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from processing.columns import Floats, Ints, run_starts
from processing.gnss.constants import EARTH_MEAN_RADIUS_M
from processing.gnss.geometry import geocentric, geodetic, local_time_h
from processing.gnss.time import DAY_S, day_start_s, to_utc_s
from processing.ionosphere import magnetic, stochastic
from processing.ionosphere.mapping import Layer
from processing.tec.dcb.settings import GroundSettings
from processing.tec.links.thinning import STATION_STEP_S, spanning_arcs, whole_intervals_s
from processing.tec.results.precision import rounded
from processing.tec.results.summary import DaySummary
from processing.tec.results.tables import DayResult, TecLinks

# The slowest rate at which missions record, so that all of them compare. A station's five minutes
# would span 2,300 km of an orbit; six such steps span 450 km.
_ORBIT_STEP_S, _ORBIT_WINDOW_STEPS = 10.0, 6
_PIERCE_STEP_S = 120.0  # A pierce point strays about 0.01° from a straight line in this time.

_PLACE = ("geodetic_latitude_deg", "qd_latitude_deg", "magnetic_local_time_h", "local_time_h")
_RATES = ("rot_tecu_min", "roti_tecu_min")


def with_coordinates(result: DayResult) -> DayResult:
    """The day with magnetic coordinates, local time, ROT and ROTI, where it lacks them."""
    links = result.links
    steps: dict[tuple[str, ...], Callable[[TecLinks, DaySummary], tuple[Floats, ...]]]
    steps = {_PLACE: _place, _RATES: _rates}
    found: dict[str, np.ndarray] = {
        name: values.astype(np.float32, copy=False)
        for names, derive in steps.items()
        if any(getattr(links, name) is None for name in names)
        for name, values in zip(
            names,
            derive(links, result.summary) if len(links) else np.empty((len(names), 0)),
            strict=True,
        )
    }
    return replace(result, links=TecLinks(**links.columns() | rounded(found))) if found else result


def without_coordinates(result: DayResult) -> DayResult:
    """The day less all that `with_coordinates` gives back. A station's rates are its model's."""
    derived = (*_PLACE, *(() if result.station else _RATES))
    kept = {name: values for name, values in result.links.columns().items() if name not in derived}
    return replace(result, links=TecLinks(**kept))


def _place(links: TecLinks, summary: DaySummary) -> tuple[Floats, ...]:
    if summary.spaceborne:
        _, first, rows = np.unique(links.time_s, return_index=True, return_inverse=True)
        position_m = links.receiver_position_m[first]
        columns = geodetic(position_m)[0], *_at(summary, links.time_s[first], position_m)
        return tuple(column.astype(np.float32)[rows] for column in columns)
    moved = run_starts(links.latitude_deg)
    latitude_deg = geodetic(links.receiver_position_m[moved])[0].astype(np.float32)
    return latitude_deg[np.cumsum(moved) - 1], *_at_pierce_points(links, summary)


def _at_pierce_points(links: TecLinks, summary: DaySummary) -> tuple[Floats, ...]:
    """Interpolated along each arc as vectors, which know no midnight and no pole."""
    rows = spanning_arcs(links.arc, links.time_s, _PIERCE_STEP_S)
    layer = Layer(1e3 * _setting(summary, "layer_height"))
    towards = layer.pierce(links.receiver_position_m[rows], links.satellite_position_m[rows])
    pierce_m = towards * (EARTH_MEAN_RADIUS_M + layer.height_m)
    latitude_deg, magnetic_h, solar_h = _at(summary, links.time_s[rows], pierce_m)
    key = links.arc * 1e6 + (links.time_s - links.time_s[0])
    latitude, magnetic_rad, solar_rad = np.radians([latitude_deg, 15 * magnetic_h, 15 * solar_h])
    knots = np.cos(latitude) * np.exp(1j * magnetic_rad), np.sin(latitude), np.exp(1j * solar_rad)
    ring, up, solar = (np.interp(key, key[rows], knot).astype(np.complex64) for knot in knots)
    hours = (_below_24(np.angle(-turn, deg=True) / 15 + 12) for turn in (ring, solar))
    return np.degrees(np.arctan2(up.real, np.abs(ring))), *hours


def _at(summary: DaySummary, time_s: Floats, position_m: Floats) -> tuple[Floats, ...]:
    year = magnetic.decimal_year(day_start_s(summary.day) + DAY_S / 2)
    latitude_deg, longitude_deg = magnetic.quasi_dipole_deg(year, position_m)
    magnetic_h = magnetic.magnetic_local_time_h(year, time_s, longitude_deg)
    solar_h = local_time_h(to_utc_s(time_s), geocentric(position_m)[1])
    return latitude_deg, _below_24(magnetic_h), _below_24(solar_h)


def _below_24(time_h: Floats) -> Floats:
    """Rounding must not carry a time into a 25th hour."""
    return np.clip(time_h.astype(np.float32), 0, np.nextafter(np.float32(24), np.float32(0)))


def _rates(links: TecLinks, summary: DaySummary) -> tuple[Floats, ...]:
    """Faster data are thinned to the step, and a value holds until the next."""
    interval_s = summary.interval_s
    if not interval_s > 0:  # A single epoch.
        return tuple(np.full((2, len(links)), np.nan))
    wanted_s = _ORBIT_STEP_S if summary.spaceborne else STATION_STEP_S
    step_s = whole_intervals_s(wanted_s, interval_s)
    window_s = (
        _ORBIT_WINDOW_STEPS * step_s
        if summary.spaceborne
        else 60 * _setting(summary, "roti_window")
    )
    rows: Ints = np.arange(len(links))
    if step_s > interval_s:
        rows = spanning_arcs(links.arc, links.time_s, step_s)
    arc, time_s = links.arc[rows], links.time_s[rows]
    rot = stochastic.rate_tecu_min(arc, time_s, links.phase_stec_tecu[rows].astype(float), step_s)
    roti = stochastic.roti_tecu_min(arc, time_s, rot, step_s, window_s)
    repeats = np.diff(rows, append=len(links))
    return np.repeat(rot, repeats), np.repeat(roti, repeats)


def _setting(summary: DaySummary, name: str) -> float:
    return float(summary.settings.get(name) or getattr(GroundSettings(), name))
