"""A station's rays, thinned to the rate that each use needs, and the biases that they carry."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from processing.columns import Columns, Floats, Ints, Mask, run_starts
from processing.gnss.geometry import geocentric
from processing.gnss.signals import in_system
from processing.ionosphere.single_layer import Layer
from processing.tec.dcb.ground.settings import GroundSettings
from processing.tec.links.tables import Links

_SAMPLE_STEP_S = 30.0
_EARLY_S = 0.01  # Time tags may fall just short of the full second.
_LAST_BEIDOU_2 = 18

# How far a receiver's bias differs between GLONASS channels (2 ns) and BeiDou generations.
_GROUP_SIGMA_TECU = 6.0


@dataclass(frozen=True, eq=False)
class Site:
    position_m: Floats
    layer_height_m: float

    @cached_property
    def centre_deg(self) -> tuple[float, float]:
        latitude_deg, longitude_deg, _ = geocentric(self.position_m)
        return float(latitude_deg), float(longitude_deg)


@dataclass(frozen=True, eq=False)
class StationRays(Columns):
    """Sorted by arc and time. `tec_tecu` is relative TEC plus the satellite's DCB, if any."""

    satellite: Ints
    arc: Ints
    time_s: Floats
    latitude_deg: Floats  # Of the pierce point.
    longitude_deg: Floats
    elevation_deg: Floats
    vertical_factor: Floats
    tec_tecu: Floats
    sigma_tecu: Floats  # Of the arc's level.
    has_bias: Mask
    group: Ints  # Satellites of one system and group share the receiver's bias.
    satellite_position_m: Floats

    @property
    def place(self) -> tuple[Floats, Floats, Floats]:
        return self.time_s, self.latitude_deg, self.longitude_deg


def layer_of(settings: GroundSettings) -> Layer:
    return Layer(settings.layer_height * 1e3, settings.layer_mapping == "modified")


def sample_step_s(links: Links) -> float:
    """The whole number of intervals that comes closest to 30 s from below."""
    return links.interval_s * max(1, int(_SAMPLE_STEP_S / links.interval_s + 1e-6))


def sample_rows(links: Links) -> Ints:
    """The first link of each step, and each arc's last link."""
    steps = ((links.time_s + _EARLY_S) * (1 / sample_step_s(links))).astype(np.int64)
    chosen = run_starts(links.arc)
    chosen |= np.roll(chosen, -1) | run_starts(steps)
    return np.flatnonzero(chosen)


def rows_every(arc: Ints, time_s: Floats, step_s: float, own_step_s: float) -> Ints:
    """The rows at whole multiples of `step_s`, given the step that they have now."""
    steps = np.floor((time_s + _EARLY_S) / step_s)
    return np.flatnonzero(
        (time_s + _EARLY_S - steps * step_s < own_step_s) & run_starts(arc, steps)
    )


def pierce_points_deg(links: Links, rows: Ints, layer: Layer) -> tuple[Floats, Floats]:
    satellite_m = links.satellite_position_m.take(rows, axis=0)
    return geocentric(layer.pierce(links.track.position_m[0], satellite_m))[:2]


def bias_groups(satellite: Ints, frequency1_hz: Floats) -> Ints:
    """A number for each GLONASS channel and each generation of BeiDou; 0 for other systems."""
    channel = np.round(frequency1_hz / 1e5)
    generation = in_system(satellite, "C") & (satellite % 100 > _LAST_BEIDOU_2)
    return np.where(in_system(satellite, "R"), channel, generation).astype(np.int16)


@dataclass(frozen=True)
class ReceiverBias:
    """Of one system. The groups' steps have a mean of zero over the satellites."""

    tecu: float
    sigma_tecu: float
    steps_tecu: dict[int, float]  # Empty where all satellites are of one group.

    def offset_tecu(self, group: Ints) -> Floats:
        offset_tecu = np.zeros(len(group))
        for one, step_tecu in self.steps_tecu.items():
            offset_tecu[group == one] = step_tecu
        return offset_tecu


class BiasTerms:
    """The receiver's unknowns: a DCB per system, and a step for each group of its satellites.

    Steps and DCB share a rank defect. The steps' prior removes it, and what is reported is free of
    it: the DCB is the mean over the system's satellites, as the IGS defines it.
    """

    def __init__(self, rays: StationRays) -> None:
        self._satellites, first = np.unique(rays.satellite, return_index=True)
        self._group = group = rays.group[first]
        self.systems = [chr(code) for code in np.unique(self._satellites // 100)]
        members = [in_system(self._satellites, system) for system in self.systems]
        steps = [
            member & (group == one)
            for member in members
            if np.ptp(group[member])
            for one in np.unique(group[member])
        ]
        self._by_satellite = np.array(members + steps, float).T
        self.prior_weight = np.repeat([0, _GROUP_SIGMA_TECU**-2], [len(members), len(steps)])

    def design(self, satellite: Ints) -> Floats:
        """The matrix that turns the unknowns into each ray's receiver DCB."""
        return self._by_satellite[np.searchsorted(self._satellites, satellite)]

    def report(
        self, solution: Floats, covariance: Floats, common_sigma_tecu: float
    ) -> dict[str, ReceiverBias]:
        """By system. `common_sigma_tecu` is the error that no residual shows."""
        biases = {}
        for system in self.systems:
            member = in_system(self._satellites, system)
            rows = self._by_satellite[member]
            mean = rows.mean(axis=0)
            steps = zip(
                self._group[member].tolist(), ((rows - mean) @ solution).tolist(), strict=True
            )
            biases[system] = ReceiverBias(
                float(mean @ solution),
                float(np.sqrt(mean @ covariance @ mean + common_sigma_tecu**2)),
                dict(steps) if np.ptp(self._group[member]) else {},
            )
        return biases


def absolute_tecu(rays: StationRays, biases: dict[str, ReceiverBias]) -> Floats:
    """NaN for a ray that lacks its satellite's or the receiver's DCB."""
    first = run_starts(rays.satellite, rays.has_bias)
    satellite, group = rays.satellite[first], rays.group[first]
    receiver_tecu = np.full(len(satellite), np.nan)
    for system, bias in biases.items():
        own = in_system(satellite, system) & rays.has_bias[first]
        receiver_tecu[own] = bias.tecu + bias.offset_tecu(group[own])
    return rays.tec_tecu + np.repeat(
        receiver_tecu, np.diff(np.flatnonzero(first), append=len(rays))
    )
