"""Station-days all over the globe whose true slant TEC shares nothing with the estimator.

- Vertical TEC is that of a real global map, or on every third day the IRI's, whose crests are
  sharper. Random waves add some of the weather that both lack.
- The IRI gives the height and thickness of the F2 layer by place, hour and solar level. Each world
  draws its own error of both; the topside is made thicker, as the IRI's is known to be too thin.
- The plasmasphere is that of Ozhogin et al. (2012), cited at second hand, with a drawn density and
  plasmapause. The layer gets what it leaves of a map's vertical TEC.
- The rays go to the real GPS satellites of one day, every 15 minutes.
"""

from dataclasses import replace
from datetime import date
from typing import NamedTuple

import numpy as np
from scipy.interpolate import interpn
from scipy.special import sph_legendre_p_all

from processing.columns import run_starts
from processing.formats.catalog import load, scan
from processing.gnss.geometry import direction, geocentric, local_time_h, norm, unit
from processing.gnss.signals import in_system
from processing.gnss.time import DAY_S, day_of
from processing.ionosphere import iri
from processing.ionosphere.density import epstein_layer
from processing.ionosphere.mapping import Layer
from processing.ionosphere.maps import vertical_tec_tecu
from processing.tec.dcb import DcbInputs
from processing.tec.links.tables import RelativeTec, Track
from tests.processing.tec.made_stations import station_inputs

RADIUS_M = 6371e3
_MAPS = (
    "*/casg0010.99i.Z", "*/codg1030.03i.gz", "*/igsg0030.10i.gz", "*/igrg3380.10i.gz",
    "*/igsg2840.11i.gz", "*/igsg2870.11i.gz", "*/corg2350.15i.gz", "*/jplg0010.17i.gz",
    "*/uhrg0930.19i.Z", "*/codg0080.20i.Z", "*/IGS0OPSFIN_20243490000_01D_02H_GIM.INX.gz",
)  # fmt: skip
# Seasons and solar levels that the maps lack.
_IRI_DAYS = ((date(2014, 3, 20), 160), (date(2013, 6, 20), 120), (date(2008, 7, 10), 70),
             (date(2002, 9, 10), 190), (date(2016, 11, 10), 90))  # fmt: skip
_LAYER_EDGES_M = 1e3 * np.array([150, 220, 270, 320, 370, 430, 500, 600, 750, 1000, 1400, 2200])
_HIGH_EDGES_M = np.geomspace(500e3, 20_000e3, 15)
_POLE = direction(80.2, -72.2)


class World(NamedTuple):
    start_s: float
    f107_sfu: float
    maps: object  # None where the IRI gives vertical TEC too.


class VirtualDay(NamedTuple):
    world: World
    position_m: np.ndarray
    satellite: np.ndarray
    arc: np.ndarray
    time_s: np.ndarray
    satellite_m: np.ndarray
    elevation_deg: np.ndarray
    layer_tecu: np.ndarray  # Slant, as is the next.
    plasmasphere_tecu: np.ndarray
    vertical_tecu: np.ndarray  # Of both, where the ray is 450 km high.
    centre_tecu: float = 0.0  # What an analysis centre would add to the true DCB.

    @property
    def slant_tecu(self):
        return self.layer_tecu + self.plasmasphere_tecu


def worlds(*roots):
    for pattern in _MAPS:
        (path,) = (found for root in roots for found in root.glob(f"*/{pattern}"))
        maps = _read(path).maps
        area = np.cos(np.radians(maps.latitude_deg))
        mean_tecu = np.average(np.nanmean(maps.vtec_tecu, axis=(0, 2)), weights=area)
        start_s = np.median(maps.time_s) // DAY_S * DAY_S
        yield World(start_s, round(45 + 3.5 * mean_tecu), maps)
    for day, f107_sfu in _IRI_DAYS:
        yield World(start_s + (day - day_of(start_s)).days * DAY_S, f107_sfu, None)


def virtual_days(data, field, each=160, seed=0):
    """In each world, a network that covers the globe evenly."""
    orbits = _read(data / "ground" / "2016-044-global" / "esa18836.sp3.gz").orbits
    orbits, random = orbits.take(in_system(orbits.satellite, "G")), np.random.default_rng(seed)
    for world in worlds(data, field):
        latitude_deg = np.degrees(np.arcsin(2 * (np.arange(each) + random.random(each)) / each - 1))
        longitude_deg = 137.5 * np.arange(each) + random.uniform(0, 360) + random.normal(0, 4, each)
        plasma = _Plasma(world, random)
        days = [
            _observe(plasma, RADIUS_M * up, orbits) for up in direction(latitude_deg, longitude_deg)
        ]
        for day, tecu in zip(days, _centre_tecu(days), strict=True):
            yield day._replace(centre_tecu=tecu)


def dcb_inputs(day):
    """With a receiver DCB of zero, and without noise."""
    template = station_inputs()[0].relative.links
    epochs_s, epoch = np.unique(day.time_s, return_inverse=True)
    position_m = np.tile(day.position_m, (len(epochs_s), 1))
    links = replace(
        template.take(np.zeros(len(epoch), int)),
        satellite=day.satellite,
        time_s=day.time_s,
        epoch=epoch,
        arc=day.arc,
        elevation_deg=day.elevation_deg,
        satellite_position_m=day.satellite_m,
        track=Track(epochs_s, position_m, 0 * position_m, *geocentric(position_m), False),
        interval_s=900.0,
        day_start_s=day.world.start_s,
    )
    tecu, zero = day.slant_tecu, np.zeros(len(epoch))
    return DcbInputs(RelativeTec(tecu, zero + 0.2, tecu, tecu, links), zero)


def _centre_tecu(days):
    """The error of each station's DCB at an analysis centre that works as CODE does.

    It fits spherical harmonics of degree 15 every two hours, in magnetic latitude and local time,
    on the modified single layer, together with the DCBs.
    """
    layer, size = Layer(), 16**2
    station = np.repeat(np.arange(len(days)), [len(day.time_s) for day in days])
    time_s, elevation_deg, slant_tecu = (
        np.concatenate([getattr(day, name) for day in days])
        for name in ("time_s", "elevation_deg", "slant_tecu")
    )
    up = np.concatenate([layer.pierce(day.position_m, day.satellite_m) for day in days])
    turn = np.radians(15 * local_time_h(time_s, geocentric(up)[1]))
    node, share = np.divmod(time_s % DAY_S / 7200, 1)
    weight = np.sin(np.radians(elevation_deg))
    unknowns = 13 * size + len(days)
    normal = np.diag(np.append(np.full(13 * size, 1e-4), np.zeros(len(days) + 1)))
    for first in range(12):
        rows = node == first
        terms = _harmonics(up[rows] @ _POLE, turn[rows], 15)
        terms /= layer.vertical_factor(elevation_deg[rows])[:, None]
        late, own = terms * share[rows, None], station[rows, None] == np.arange(len(days))
        design = np.column_stack([terms - late, late, own, -slant_tecu[rows]]) * weight[rows, None]
        used = np.r_[first * size : (first + 2) * size, 13 * size : unknowns + 1]
        normal[np.ix_(used, used)] += design.T @ design
    return np.linalg.solve(normal[:-1, :-1], normal[:-1, -1])[13 * size :]


def _harmonics(sin, turn, degree):
    legendre = sph_legendre_p_all(degree, degree, np.arccos(sin))[0]
    return np.vstack(
        [
            legendre[order:, order] * wave(order * turn)
            for order in range(degree + 1)
            for wave in ((np.cos, np.sin) if order else (np.cos,))
        ]
    ).T


def _observe(plasma, position_m, orbits):
    world, satellite_m = plasma.world, orbits.position_m
    heading = unit(satellite_m - position_m)
    elevation_deg = np.degrees(np.arcsin(heading @ position_m / RADIUS_M))
    seen = elevation_deg >= 15
    heading, satellite = heading[seen], orbits.satellite[seen]
    time_s = world.start_s + orbits.time_s[seen] % DAY_S
    arc = np.cumsum(run_starts(satellite) | (np.diff(time_s, prepend=0) > 1000)) - 1

    def along(edges_m):
        outwards_m = (heading @ position_m)[:, None]
        reach_m = np.sqrt(outwards_m**2 + (RADIUS_M + edges_m) ** 2 - RADIUS_M**2) - outwards_m
        middle_m = (reach_m[:, 1:] + reach_m[:, :-1]) / 2
        return position_m + middle_m[..., None] * heading[:, None], np.diff(reach_m)

    point_m, step_m = along(_LAYER_EDGES_M)
    layer_tecu = np.sum(plasma.layer_tecu_m(time_s[:, None], point_m)[0] * step_m, axis=1)
    point_m, step_m = along(_HIGH_EDGES_M)
    high_tecu = np.sum(plasma.high_tecu_m(point_m) * step_m, axis=1)
    vertical_tecu = plasma.layer_tecu_m(time_s[:, None], along(np.array([449e3, 451e3]))[0])[1]
    rays = satellite, arc, time_s, satellite_m[seen], elevation_deg[seen]
    return VirtualDay(world, position_m, *rays, layer_tecu, high_tecu, vertical_tecu[:, 0])


class _Plasma:
    def __init__(self, world, random):
        self.world, self.lift_km = world, random.normal(0, 15)
        self.thickness, self.plasmapause = random.uniform(1, 1.6), random.uniform(3, 5.5)
        self.filling = (world.f107_sfu / 120) ** 0.5 * np.exp(random.uniform(-0.7, 0.4))
        lengths_m = np.geomspace(500e3, 8000e3, 12)
        self.waves = unit(random.normal(size=(12, 3))).T * (2 * np.pi * RADIUS_M / lengths_m)
        self.rates = 2 * np.pi * random.uniform(50, 200, 12) / lengths_m
        self.phases = random.uniform(0, 7, 12)
        self.sizes = random.uniform(0.02, 0.07) * (lengths_m / lengths_m[-1])

    def high_tecu_m(self, point_m):
        radius_m = norm(point_m)
        return self._high_tecu_m(radius_m, point_m @ _POLE / radius_m)

    def _high_tecu_m(self, radius_m, sin):
        shell = radius_m / RADIUS_M / np.maximum(1 - sin**2, 0.01)
        share = np.minimum(np.abs(np.arcsin(sin)) / np.arccos(shell**-0.5), 1)
        per_cm3 = 10 ** (4.4693 - 0.4903 * shell) * np.cos(np.pi / 2 * 0.99 * share) ** -0.75
        inside = 1 + np.tanh((self.plasmapause - shell) / 0.3)
        above = 1 + np.tanh((radius_m - RADIUS_M - 900e3) / 250e3)
        return self.filling * per_cm3 * inside * above / 4 * 1e-10

    def layer_tecu_m(self, time_s, point_m):
        """The layer's density, and the vertical TEC of layer and plasmasphere."""
        latitude_deg, longitude_deg, radius_m = geocentric(point_m)
        time_s, world, up = time_s + 0 * radius_m, self.world, unit(point_m)
        where = np.stack([time_s % DAY_S / 3600, latitude_deg, longitude_deg], axis=-1)
        grid = iri._peak_grid(day_of(world.start_s), world.f107_sfu)
        axes = iri._HOURS, iri._LATITUDES_DEG, iri._LONGITUDES_DEG
        peak_m3, peak_km, scale_km = np.moveaxis(interpn(axes, grid, where), -1, 0)

        def profile(height_m):
            above_m = height_m - 1e3 * (peak_km + self.lift_km)
            return epstein_layer(
                above_m, 1e3 * np.where(above_m > 0, scale_km * self.thickness, 30)
            )

        slab_m = sum(profile(height_m) * step_m for height_m, step_m in _steps(_LAYER_EDGES_M))
        sins = np.linspace(0, 1, 40)
        high_tecu = sum(self._high_tecu_m(RADIUS_M + h, sins) * m for h, m in _steps(_HIGH_EDGES_M))
        high_tecu = np.interp(np.abs(up @ _POLE), sins, high_tecu)
        if world.maps is None:
            own_tecu = peak_m3 * slab_m / 1e16
        else:
            time_s = np.clip(time_s, *world.maps.time_s[[0, -1]])
            place = (values.ravel() for values in (time_s, latitude_deg, longitude_deg))
            total_tecu = vertical_tec_tecu(world.maps, *place).reshape(time_s.shape)
            own_tecu = np.maximum(total_tecu - high_tecu, 0.3 * np.maximum(total_tecu, 1))
        turn = up @ self.waves + (time_s % DAY_S)[..., None] * self.rates + self.phases
        own_tecu = own_tecu * np.exp(np.sin(turn.astype("f4")) @ self.sizes)
        return own_tecu * profile(radius_m - RADIUS_M) / slab_m, own_tecu + high_tecu


def _steps(edges_m):
    return zip((edges_m[1:] + edges_m[:-1]) / 2, np.diff(edges_m), strict=True)


def _read(path):
    return load(*scan([path]).entries)
