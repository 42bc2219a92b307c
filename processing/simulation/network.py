"""A network of stations with known coordinates and known whole cycles.

Nothing here is the estimator's model, except the solid tide. The light time is iterated, the
ionosphere is the simulator's three-dimensional one with small irregularities added, and the
troposphere has other mappings and a wet part that drifts past in waves. Antennas, multipath,
wind-up, jumping clocks, biases between systems, slips and outliers are all there.
"""

from dataclasses import dataclass, field
from datetime import date
from pathlib import Path

import numpy as np

from processing.columns import Floats, Ints, run_starts
from processing.formats import rinex_obs, sinex
from processing.formats.contents import SIMULATED_MARK
from processing.gnss.constants import (
    EARTH_ROTATION_RAD_S,
    IONOSPHERE_M_HZ2_PER_TECU,
    SPEED_OF_LIGHT_M_S,
)
from processing.gnss.geometry import (
    dot,
    from_geodetic,
    geodetic,
    norm,
    north_frame,
    rotate_z,
    sun_direction,
    unit,
)
from processing.gnss.hardware import Device, Setup
from processing.gnss.observations import Observations, ReceiverInfo, SystemObservations
from processing.gnss.samples import Coordinates
from processing.gnss.signals import frequency_hz, in_system
from processing.gnss.tides import solid_tide_m
from processing.gnss.time import DAY_S
from processing.simulation.antennas import antenna_file, antenna_m, antenna_name
from processing.simulation.files import orbit_file
from processing.simulation.ionosphere import Ionosphere
from processing.simulation.orbits import Ellipses, constellation
from processing.simulation.scenario import Scenario

_SIGNALS = {"G": ("1C", "2W"), "E": ("1C", "5Q")}
_LOWEST_SIN = np.sin(np.radians(5.0))
# Those that hide best from one test or another, and plain ones.
_SLIPS = ((1, 1), (9, 7), (4, 3), (5, 4), (1, 0), (0, 1), (77, 60), (2, 2), (1000, -300))


@dataclass(frozen=True)
class Site:
    name: str
    north_km: float = 0.0
    east_km: float = 0.0
    height_m: float = 400.0
    antenna_height_m: float = 0.15
    interval_s: int = 30
    late_s: float = 0.0  # Of its epochs, against the round times.
    hours: tuple[float, float] | None = None  # From and to, if not those of the scenario.
    bands: int = 2
    half_cycles: bool = False  # On the second band. Its file is RINEX 2, which can say so.
    header_error_m: float = 2.0


@dataclass(frozen=True)
class Network:
    sites: tuple[Site, ...]
    scenario: Scenario = field(default_factory=lambda: Scenario(receiver="station", systems="GE"))
    irregularities_tecu: float = 0.1  # In the zenith, at scales of 30 to 300 km.

    def marker_m(self, site: Site) -> Floats:
        latitude_deg = self.scenario.latitude_deg + site.north_km / 111.2
        east_deg = site.east_km / 111.2 / np.cos(np.radians(latitude_deg))
        return from_geodetic(latitude_deg, self.scenario.longitude_deg + east_deg, site.height_m)


@dataclass(frozen=True, eq=False)
class TrueCycles:
    """The ambiguity of each observation of one station and day, by band."""

    satellite: Ints
    time_s: Floats
    cycles: Floats


def simulate_network(out: Path, network: Network) -> dict[tuple[str, date], TrueCycles]:
    """Write observations, orbits, an ANTEX file, and a SINEX file with the first station."""
    scenario, out = network.scenario, Path(out)
    out.mkdir(parents=True, exist_ok=True)
    satellites, truth = constellation(scenario), {}
    for number, day in enumerate(scenario.dates):
        stamp = f"{day:%Y%j}0000_01D"
        (out / f"SIM0MGXFIN_{stamp}_15M_ORB.SP3").write_bytes(
            orbit_file(satellites, day, 900, True)
        )
        for site in network.sites:
            start_s = scenario.start_s + number * DAY_S
            observations, truth[site.name, day] = _observe(network, site, satellites, start_s)
            data = rinex_obs.write(observations, 2 if site.half_cycles else 3, [SIMULATED_MARK])
            (out / f"{site.name}00SIM_U_{stamp}_MO.rnx").write_bytes(data)
    (out / "SIM_ANTENNAS.ATX").write_bytes(antenna_file())
    first, span_s = network.sites[0], (scenario.start_s, scenario.start_s + scenario.days * DAY_S)
    known = Coordinates(first.name, scenario.start_s, network.marker_m(first), None, *span_s)
    (out / "SIM_COORDINATES.SNX").write_bytes(
        sinex.write([known], np.zeros((3, 3)), [SIMULATED_MARK])
    )
    return truth


def _observe(
    network: Network, site: Site, satellites: Ellipses, start_s: float
) -> tuple[Observations, TrueCycles]:
    scenario, marker_m = network.scenario, network.marker_m(site)
    random, frame = scenario.random("site", site.name, start_s), north_frame(marker_m)
    first_s, last_s = (3600 * hour for hour in site.hours or (0, scenario.hours))
    tags_s = start_s + site.late_s + np.arange(first_s, last_s, site.interval_s)
    # The clock drifts, and jumps back by a millisecond whenever it is half of one off.
    clocks_s = (random.normal(0, 3e-7) * (tags_s - start_s) + random.random()) % 1e-3 - 5e-4
    row, epoch = np.divmod(np.arange(len(satellites) * len(tags_s)), len(tags_s))
    seen = unit(satellites.position_m(row, tags_s[epoch]) - marker_m) @ frame[2] > _LOWEST_SIN
    row, epoch = row[seen], epoch[seen]
    time_s, clock_s, satellite = tags_s[epoch], clocks_s[epoch], satellites.satellite[row]

    receiver_m = marker_m + site.antenna_height_m * frame[2] + solid_tide_m(marker_m, tags_s)[epoch]
    source_m, range_m = _light_time(satellites, row, time_s, clock_s, receiver_m)
    local = unit(source_m - receiver_m) @ frame.T
    on_board_s = satellites.clock_s(row, time_s - 0.075) + satellites.relativity_s(
        row, time_s - 0.075
    )
    range_m += SPEED_OF_LIGHT_M_S * (clock_s - on_board_s)
    range_m += _troposphere_m(scenario, marker_m, time_s, local)
    tec_tecu = Ionosphere(scenario).slant_tec_tecu(time_s, receiver_m, source_m)
    pierce_km = (receiver_m + unit(source_m - receiver_m) * 350e3 / _thin(local)[:, None]) / 1e3
    ripples = _waves(scenario.random("irregularities"), pierce_km, time_s, (30, 300), 0.1)
    tec_tecu += network.irregularities_tecu * ripples / _thin(local)
    wound = _wind_up_cycles(source_m, time_s, marker_m, network.marker_m(Site("")))

    cycles = _cycles(scenario, site, random, row, epoch)
    systems, kind = {}, network.sites.index(site)
    for system in sorted(set(scenario.systems) & set(_SIGNALS)):
        own, values = in_system(satellite, system), {}
        for band, signal in enumerate(_SIGNALS[system][: site.bands]):
            carrier_hz = frequency_hz(system, signal[0])
            wavelength_m = SPEED_OF_LIGHT_M_S / carrier_hz
            delay_m = IONOSPHERE_M_HZ2_PER_TECU / carrier_hz**2 * tec_tecu[own]
            plain_m = range_m[own] + antenna_m(kind, band, local[own])
            code_m, phase_m = _errors_m(scenario, site, random, wavelength_m, local[own], row[own])
            values[f"C{signal}"] = plain_m + delay_m + code_m
            phase = (plain_m - delay_m + phase_m) / wavelength_m + wound[own] + cycles[own, band]
            values[f"L{signal}"] = phase
        systems[system] = SystemObservations(satellite[own], time_s[own], values, {})
    x, y, z = (marker_m + site.header_error_m * unit(random.normal(size=3))).tolist()
    info = ReceiverInfo(
        site.name,
        "SIMULATED",
        antenna_name(kind),
        False,
        (x, y, z),
        half_cycles=(False, site.half_cycles),
    )
    setup = Setup(tags_s[0], tags_s[-1], Device(), Device(), (0.0, 0.0, site.antenna_height_m))
    return Observations(info, systems, setups=(setup,)), TrueCycles(satellite, time_s, cycles)


def _light_time(
    satellites: Ellipses, row: Ints, tag_s: Floats, clock_s: Floats, receiver_m: Floats
) -> tuple[Floats, Floats]:
    """The satellites in the axes of the true time of reception, and their distances."""
    range_m = np.full(len(row), 2.2e7)
    for _ in range(3):
        # GPS seconds cannot hold the clock's offset finely enough, so it goes with the delay.
        source_m = satellites.position_m(row, tag_s, clock_s + range_m / SPEED_OF_LIGHT_M_S)
        source_m = rotate_z(source_m, EARTH_ROTATION_RAD_S * clock_s)
        range_m = norm(source_m - receiver_m)
    return source_m, range_m


def _thin(local: Floats) -> Floats:
    """The cosine of the zenith angle in the ionosphere."""
    return np.sqrt(1 - 0.9 * (1 - local[:, 2] ** 2))


def _waves(
    random: np.random.Generator,
    place_km: Floats,
    time_s: Floats,
    lengths_km: tuple[float, float],
    speed_km_s: float,
) -> Floats:
    """A field of unit variance, whose longer waves are the higher."""
    length_km = np.geomspace(*lengths_km, 12)
    vector = unit(random.normal(size=(12, 3))) * (2 * np.pi / length_km)[:, None]
    rate_rad_s = 2 * np.pi * speed_km_s * random.uniform(0.5, 1.5, 12) / length_km
    height = length_km**0.5 * np.sqrt(2 / length_km.sum())
    return (
        np.sin(place_km @ vector.T + np.outer(time_s, rate_rad_s) + random.uniform(0, 7, 12))
        @ height
    )


def _troposphere_m(scenario: Scenario, marker_m: Floats, time_s: Floats, local: Floats) -> Floats:
    """Exponential layers with Chao's mappings (second-hand). Each ray meets its own wet air."""
    height_m, sin = float(geodetic(marker_m)[2]), local[:, 2]
    tan = sin / np.sqrt(np.maximum(1 - sin**2, 1e-12))
    place_km = marker_m / 1e3 + 1.5 / sin[:, None] * (local @ north_frame(marker_m))
    wet_m = 0.14 + 0.03 * _waves(scenario.random("weather"), place_km, time_s, (8, 2000), 0.01)
    dry = 2.32 * np.exp(-height_m / 8300) / (sin + 0.00143 / (tan + 0.0445))
    return dry + wet_m * np.exp(-height_m / 2300) / (sin + 0.00035 / (tan + 0.017))


def _wind_up_cycles(source_m: Floats, time_s: Floats, marker_m: Floats, centre_m: Floats) -> Floats:
    """Of a satellite that steers its panels to the Sun. All stations count the same whole turns."""
    down = -unit(source_m)
    panel = unit(np.cross(down, sun_direction(time_s)))

    def angle(place_m: Floats) -> Floats:
        ray, (north, east, _) = unit(place_m - source_m), north_frame(place_m)
        sent_x = np.cross(panel, down)
        sent = sent_x - ray * dot(ray, sent_x)[:, None] - np.cross(ray, panel)
        received = north - ray * (ray @ north)[:, None] - np.cross(ray, east)
        return np.arctan2(dot(ray, np.cross(sent, received)), dot(sent, received))

    # Counted from the centre's own wind-up, which is common to all and like a satellite's clock.
    return ((angle(marker_m) - angle(centre_m)) / (2 * np.pi) + 0.5) % 1 - 0.5


def _cycles(
    scenario: Scenario, site: Site, random: np.random.Generator, row: Ints, epoch: Ints
) -> Floats:
    """New with each pass, and changed by slips that the receiver does not report."""
    steps = np.zeros((len(row), 2))
    rises = run_starts(row, epoch - np.arange(len(row)))
    steps[rises] = random.integers(-1000, 1000, (rises.sum(), 2))
    count = random.poisson(scenario.slips_per_day * (np.ptp(epoch) + 1) * site.interval_s / DAY_S)
    slips = np.array(_SLIPS)[random.integers(len(_SLIPS), size=count)]
    steps[random.integers(len(row), size=count)] += slips * random.choice([-1, 1], (count, 1))
    return np.cumsum(steps, axis=0) * [1, 0.5 if site.half_cycles else 1]


def _errors_m(
    scenario: Scenario,
    site: Site,
    random: np.random.Generator,
    wavelength_m: float,
    local: Floats,
    row: Ints,
) -> tuple[Floats, Floats]:
    """Of one signal's code and phase: noise, echoes from the ground, biases and outliers."""
    sin, count = local[:, 2], len(row)
    fixed = scenario.random("surroundings", site.name)
    above_m = fixed.uniform(1, 2.5) + 0.2 * local[:, :2] @ fixed.normal(size=2)
    echo_rad = 4 * np.pi * above_m * sin / wavelength_m
    echo = scenario.multipath * (0.3 + 1.5 * np.exp(-sin / 0.3))
    code_m, phase_m = random.normal(size=(2, count)) * scenario.noise * (0.5 + 0.5 / sin)
    code_m = 0.2 * code_m + 0.4 * echo * np.cos(echo_rad)
    phase_m = 0.001 * phase_m + 0.004 * echo * np.sin(echo_rad)
    code_m += random.normal(0, 5) + random.normal(0, 0.05, row.max(initial=0) + 1)[row]
    for values_m, size_m in (code_m, 30.0), (phase_m, 0.3):
        hit = random.random(count) < scenario.outliers_per_day / 100_000
        values_m[hit] += random.normal(0, size_m, hit.sum())
    return code_m, phase_m + random.random() * wavelength_m
