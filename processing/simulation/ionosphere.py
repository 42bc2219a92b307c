"""A made-up ionosphere and plasmasphere, and their integral along rays.

No estimator uses these formulas, and they are no model to publish values from. They have the
shapes and sizes that make estimation hard:

- an F2 layer whose scale height grows upwards, following the Sun with a lag;
- the equatorial anomaly, the night-time trough and the auroral oval, around a tilted dipole;
- a plasmasphere that fills the field lines inside a plasmapause, and a thin polar wind outside;
- weather: planetary waves over days, travelling disturbances, and patches over the polar caps;
- in a storm, a lifted and widened anomaly, a depleted belt with a dense plume through it, a wide
  oval, strong waves and patches, and an eroded plasmasphere.
"""

from dataclasses import dataclass

import numpy as np

from processing.columns import Floats
from processing.gnss.constants import EARTH_MEAN_RADIUS_M, ELECTRONS_PER_TECU
from processing.gnss.geometry import direction, dot, norm, sun_direction
from processing.gnss.time import DAY_S
from processing.simulation.scenario import Scenario

_RADIUS_KM = EARTH_MEAN_RADIUS_M / 1e3
_DIPOLE_AXIS = direction(80.0, -72.0).tolist()
_BOTTOM_KM = 120.0
# Rays are cut at these heights, and each piece gets Gauss-Legendre nodes.
_CUTS_KM = (260.0, 420.0, 750.0, 1800.0, 6500.0)
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(3)
_RAYS_AT_ONCE = 2048  # Keeps the temporaries in the processor's cache.

# Number of waves, their range of wavelengths (km) and of periods (s).
_PLANETARY = (4, (5000, 16_000), (0.4 * DAY_S, 6 * DAY_S))
_TRAVELLING = (3, (350, 1200), (1200, 4000))
_PATCHES = (4, (450, 1800), (1200, 5000))
_SURGES = (3, (1500, 4000), (3600, 10_000))


@dataclass(frozen=True, eq=False)
class _Waves:
    """A field of unit variance on the sphere that never repeats."""

    vector: Floats
    rate_rad_s: Floats
    phase_rad: Floats

    @classmethod
    def draw(
        cls,
        random: np.random.Generator,
        count: int,
        length_km: tuple[float, float],
        period_s: tuple[float, float],
    ) -> "_Waves":
        heading = random.normal(size=(count, 3))
        number = 2 * np.pi * _RADIUS_KM / np.geomspace(*length_km, count)
        vector = heading * (number / norm(heading))[:, None]
        return cls(
            vector, 2 * np.pi / random.uniform(*period_s, count), random.uniform(0, 7, count)
        )

    def __call__(self, x: Floats, y: Floats, z: Floats, time_s: Floats) -> Floats:
        total = np.zeros_like(x)
        for (a, b, c), rate, phase in zip(
            self.vector.tolist(), self.rate_rad_s, self.phase_rad, strict=True
        ):
            start = (rate * time_s[0] + phase) % (2 * np.pi)
            shift = (start + rate * (time_s - time_s[0])).astype(x.dtype)
            total += np.sin(a * x + b * y + c * z + shift)
        return total * (2 / len(self.vector)) ** 0.5


def _bell(value: Floats, centre: Floats | float, width: float) -> Floats:
    # The cap keeps the result out of the denormal numbers, which are slow.
    return np.exp(-np.minimum(((value - centre) / width) ** 2, 30))


def _step(value: Floats) -> Floats:
    return 0.5 + 0.5 * np.tanh(value)


class Ionosphere:
    def __init__(self, scenario: Scenario) -> None:
        random = scenario.random("ionosphere")
        self._scenario = scenario
        self._planetary = _Waves.draw(random, *_PLANETARY)
        self._travelling = _Waves.draw(random, *_TRAVELLING)
        self._patches = _Waves.draw(random, *_PATCHES)
        self._phase_rad = random.uniform(0, 2 * np.pi, 6)
        self._surges = _Waves.draw(random, *_SURGES)

    def f107_sfu(self, time_s: Floats) -> Floats:
        swing = self._cycle(time_s, 0, 27.0) + 0.3 * self._cycle(time_s, 1, 9.7)
        return self._scenario.f107 + 0.2 * (self._scenario.f107 - 62) * swing

    def kp(self, time_s: Floats) -> Floats:
        swing = sum(self._cycle(time_s, 2 + n, days) for n, days in enumerate((0.7, 3.1, 13.5)))
        quiet = np.minimum(self._scenario.kp * np.exp(0.35 * swing), 9)
        return quiet + (9 - quiet) * self._storm(time_s)

    def _storm(self, time_s: Floats) -> Floats:
        """Its strength, which swells and ebbs within hours."""
        return self._scenario.storm * (0.75 + 0.25 * self._cycle(time_s, 5, 0.43))

    def _cycle(self, time_s: Floats, number: int, period_days: float) -> Floats:
        return np.sin(2 * np.pi * time_s / (period_days * DAY_S) + self._phase_rad[number])

    def slant_tec_tecu(self, time_s: Floats, receiver_m: Floats, satellite_m: Floats) -> Floats:
        """Along rays that leave the receiver at or above its horizon."""
        lowest_km = float(norm(receiver_m).mean()) / 1e3 - _RADIUS_KM
        cuts_km = [_BOTTOM_KM, *(cut for cut in _CUTS_KM if cut > lowest_km + 100)]
        tec_tecu = np.empty(len(time_s))
        for first in range(0, len(time_s), _RAYS_AT_ONCE):
            rays = slice(first, first + _RAYS_AT_ONCE)
            points_km, length_km = _nodes(receiver_m[rays] / 1e3, satellite_m[rays] / 1e3, cuts_km)
            tec_tecu[rays] = (self.density_m3(time_s[rays], points_km) * length_km).sum(axis=0)
        return tec_tecu * (1e3 / ELECTRONS_PER_TECU)

    def density_m3(self, time_s: Floats, points_km: Floats) -> Floats:
        """At points shaped (3, nodes, rays), with one time per ray."""
        radius_km = np.sqrt((points_km**2).sum(axis=0))
        x, y, z = points_km / radius_km
        sun_x, sun_y, sun_z = sun_direction(time_s).T.astype(x.dtype)
        # 0 at solar minimum, 1 at a strong maximum.
        activity = ((self.f107_sfu(time_s) - 68) / 130).astype(x.dtype)
        kp, storm = self.kp(time_s).astype(x.dtype), self._storm(time_s).astype(x.dtype)

        # The magnetic equator also bends, as it does over the Atlantic.
        sin_magnetic = _DIPOLE_AXIS[0] * x + _DIPOLE_AXIS[1] * y + _DIPOLE_AXIS[2] * z
        sin_magnetic = np.clip(sin_magnetic + 0.1 * x * y - 0.06 * (x * x - y * y), -0.999, 0.999)
        magnetic_deg = np.abs(np.arcsin(sin_magnetic)) * (180 / np.pi)
        noon, dusk = x * sun_x + y * sun_y, y * sun_x - x * sun_y
        day = _step(2.2 * (0.88 * noon + 0.47 * dusk + z * sun_z) + 0.1)
        fountain = _step(2.5 * (0.5 * noon + 0.87 * dusk) + 0.2)
        weather = self._planetary(x, y, z, time_s)

        oval_deg = 71 - 1.5 * kp + 4 * noon
        crests = _bell(magnetic_deg, 11 + 4 * activity + weather + 12 * storm, 8.0)
        tropics = _bell(magnetic_deg, 0.0, 32.0)
        equator = _bell(magnetic_deg, 0.0, 12.0)
        peak_m3 = (0.9e11 + 2.3e11 * activity) + (2.3e11 + 7.5e11 * activity) * day
        peak_m3 *= 1 + 0.5 * tropics + fountain * (1.1 * crests - 0.1 * equator)
        peak_m3 *= 1 - 0.35 * _step((magnetic_deg - 58) / 10)
        peak_m3 *= 1 - 0.6 * (1 - day) * _bell(magnetic_deg, oval_deg - 8, 4.0)
        peak_m3 += (2e10 + 1.5e10 * kp) * _bell(magnetic_deg, oval_deg, 3.5)
        patches = (0.15 + 0.15 * activity) * _step((magnetic_deg - oval_deg) / 4)
        peak_m3 *= np.exp(
            0.13 * weather
            + 0.015 * self._travelling(x, y, z, time_s)
            + patches * self._patches(x, y, z, time_s)
        )
        peak_km = 300 + 70 * activity - 45 * day + (70 + 50 * activity) * fountain * equator
        if self._scenario.storm:
            # The plume runs from the afternoon's middle latitudes to the pole at noon.
            plume = _bell(magnetic_deg, 62 - 22 * dusk, 4.0) * _step(4 * (noon + dusk) - 1)
            peak_m3 *= np.exp(
                storm * fountain * (0.9 * crests - 1.0 * equator)
                + storm * (1.5 * plume - 0.7 * _bell(magnetic_deg, 52.0, 14.0))
                + storm * (0.15 * self._surges(x, y, z, time_s))
                + storm * patches * self._patches(y, z, x, time_s)
            )
            peak_km += storm * (40 + 170 * fountain * tropics + 60 * plume)
        scale_km = 42 + 16 * activity + 8 * day + 14 * fountain * equator + magnetic_deg / 9
        height_km = radius_km - _RADIUS_KM
        layer_m3 = peak_m3 * _profile((height_km - peak_km - 6 * weather) / scale_km)

        radius = radius_km / _RADIUS_KM
        shell = radius / (1 - sin_magnetic**2)
        inside = _step((5.3 - 0.4 * kp + 0.5 * dusk - shell) / 0.5)
        filled_m3 = (1.5e10 + 0.8e10 * activity) * (1 + 0.12 * dusk + 0.08 * y + 0.06 * weather)
        thinning = radius**-2
        thin_m3 = self._scenario.thin_plasma * (3e9 + 4e9 * activity) * thinning**2
        light_ions_m3 = self._scenario.plasmasphere * inside * filled_m3 / shell + thin_m3
        return layer_m3 + light_ions_m3 * thinning * _step((height_km - 550 - 300 * activity) / 200)


def _profile(scale_heights: Floats) -> Floats:
    """A Chapman layer; above the peak its scale height grows by 7 km in every 100."""
    above = np.log(1 + 0.07 * np.maximum(scale_heights, 0)) / 0.07
    reduced = above + np.clip(scale_heights, -4, 0)
    return np.exp(0.5 * (1 - reduced - np.exp(-reduced)))


def _nodes(start_km: Floats, end_km: Floats, cuts_km: list[float]) -> tuple[Floats, Floats]:
    """Points along each ray, and the length that each stands for, in single precision."""
    range_km = norm(end_km - start_km)
    heading = (end_km - start_km) / range_km[:, None]
    outwards_km = dot(start_km, heading)
    rise_km2 = (_RADIUS_KM + np.array(cuts_km)[:, None]) ** 2 - dot(start_km, start_km)
    reach_km = np.sqrt(outwards_km**2 + np.maximum(rise_km2, 0)) - outwards_km
    edges_km = np.vstack([reach_km * (rise_km2 > 0), range_km])
    half_km = np.diff(edges_km, axis=0)[:, None] / 2
    shape = (-1, len(range_km))
    along_km = (edges_km[:-1, None] + half_km * (1 + _NODES[:, None])).reshape(shape)
    start, step = (np.array(v.T[:, None], np.float32, order="C") for v in (start_km, heading))
    points_km = start + step * along_km.astype(np.float32)
    return points_km, (half_km * _WEIGHTS[:, None]).reshape(shape).astype(np.float32)
