"""The uncalibrated rays that every method starts from, and the biases that each arc has."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from processing.columns import Columns, Floats, Ints, Mask, run_starts
from processing.estimation import Parameter, numbered
from processing.gnss.geometry import geocentric
from processing.gnss.samples import SpaceWeather, TecMaps
from processing.gnss.signals import in_system
from processing.ionosphere.mapping import slab_factor
from processing.tec.dcb.settings import DcbSettings
from processing.tec.links.parts import PairSegment, bias_numbers, part_index
from processing.tec.links.tables import Flag, Links, RelativeTec

_LAST_BEIDOU_2 = 18
# On the ground and in orbit. Stations see one satellite differently by up to 1 ns.
_SMALLEST_OUTLIER_TECU = 3.0, 2.0
_UNSTATED_SIGMA_TECU = 0.6  # Of a published DCB whose source is not known.


class NoEstimate(Exception):
    """A method cannot work on this day. The message says why, unless the day's notes do."""


@dataclass(frozen=True, eq=False)
class DcbInputs:
    """The day's own links of all systems. Slant TEC = relative + satellite DCB + receiver DCB."""

    relative: RelativeTec
    satellite_dcb_tecu: Floats  # Per link; NaN for a satellite without a bias.
    space_weather: SpaceWeather | None = None
    maps: TecMaps | None = None
    # By the number that `bias_numbers` gives: the error of a published DCB, by its source.
    satellite_sigma_tecu: Mapping[int, float] = field(default_factory=dict)
    receiver: str = "receiver"


@dataclass(frozen=True, eq=False)
class Rays(Columns):
    """Sorted by receiver, satellite and time. Both code biases are still in their TEC."""

    receiver: Ints
    satellite: Ints
    arc: Ints  # Row of the receiver's `Arcs`.
    epoch: Ints  # The same for a receiver's simultaneous rays.
    time_s: Floats
    receiver_position_m: Floats
    satellite_position_m: Floats
    levelled_tecu: Floats
    level_sigma_tecu: Floats  # Shared by the rays of an arc.
    elevation_deg: Floats  # Negative where a ray dips below the receiver.
    vertical_factor: Floats
    latitude_deg: Floats  # Where the vertical TEC belongs: the pierce point, or the orbit.
    longitude_deg: Floats
    backward: Mask

    @staticmethod
    def of_receivers(tables: Sequence["Rays"]) -> "Rays":
        """One table, whose `receiver` is the place in this list."""
        receiver = np.repeat(np.arange(len(tables)), [len(table) for table in tables])
        return replace(Rays.concatenate(tables), receiver=receiver)

    @property
    def place(self) -> tuple[Floats, Floats, Floats]:
        return self.time_s, self.latitude_deg, self.longitude_deg

    def count_pairs(self, needed: int, which: str) -> int:
        """How many pairs of simultaneous rays there are, if there are enough."""
        count = np.bincount(self.epoch)
        pairs = int(np.sum(count * (count - 1) // 2))
        if pairs < needed:
            raise NoEstimate(f"{pairs} pairs of simultaneous rays {which}, and {needed} are needed")
        return pairs


@dataclass(frozen=True, eq=False)
class Arcs(Columns):
    """A run of one receiver's arcs. Each has one offset that makes its TEC absolute."""

    number: Ints  # Among the day's links.
    satellite: Ints
    part: Ints  # Which of `parts` it lies in, and so which receiver DCB it has.
    group: Ints  # Its GLONASS channel or BeiDou generation, which a receiver delays differently.
    level_sigma_tecu: Floats
    lowest_tecu: Floats  # Of its levelled TEC.
    published_tecu: Floats  # Its satellite's DCB; NaN where there is none.
    published_sigma_tecu: Floats
    receiver: str
    parts: Sequence[PairSegment]
    smallest_outlier_tecu: float  # A smaller error of a level or a published DCB is ordinary.

    @cached_property
    def offsets(self) -> list[Parameter]:
        return numbered("arc_offset", int(self.number[-1]) + 1, self.receiver)[self.number[0] :]

    def unpublished(self) -> "Arcs":
        return replace(self, published_tecu=np.full(len(self), np.nan))


def gather_arcs(inputs: DcbInputs, parts: Sequence[PairSegment]) -> Arcs:
    links = inputs.relative.links
    rows = np.flatnonzero(run_starts(links.arc))
    first = links.take(rows)
    channel = np.round(first.frequency1_hz / 1e5).astype(int)
    generation = in_system(first.satellite, "C") & (first.satellite % 100 > _LAST_BEIDOU_2)
    stated = inputs.satellite_sigma_tecu
    return Arcs(
        number=first.arc,
        satellite=first.satellite,
        part=part_index(parts, first),
        group=np.where(in_system(first.satellite, "R"), channel, generation),
        level_sigma_tecu=inputs.relative.sigma_tecu[rows],
        lowest_tecu=np.minimum.reduceat(inputs.relative.tec_tecu, rows),
        published_tecu=inputs.satellite_dcb_tecu[rows],
        published_sigma_tecu=np.array(
            [stated.get(bias, _UNSTATED_SIGMA_TECU) for bias in bias_numbers(first).tolist()]
        ),
        receiver=inputs.receiver,
        parts=parts,
        smallest_outlier_tecu=_SMALLEST_OUTLIER_TECU[links.track.spaceborne],
    )


def gather_rays(relative: RelativeTec, rows: Ints, arcs: Arcs, settings: DcbSettings) -> Rays:
    """These of the day's links, which all lie on `arcs`."""
    links, track = relative.links, relative.links.track
    epoch, satellite_m = links.epoch[rows], links.satellite_position_m.take(rows, axis=0)
    if track.spaceborne:
        latitude_deg, longitude_deg = track.latitude_deg[epoch], track.longitude_deg[epoch]
    else:
        pierce = settings.ground.layer.pierce(track.position_m[0], satellite_m)
        latitude_deg, longitude_deg, _ = geocentric(pierce)
    return Rays(
        receiver=np.zeros(len(rows), np.int16),
        satellite=links.satellite[rows],
        arc=links.arc[rows] - arcs.number[0],
        epoch=epoch,
        time_s=links.time_s[rows],
        receiver_position_m=track.position_m.take(epoch, axis=0),
        satellite_position_m=satellite_m,
        levelled_tecu=relative.tec_tecu[rows],
        level_sigma_tecu=relative.sigma_tecu[rows],
        elevation_deg=links.elevation_deg[rows],
        vertical_factor=vertical_factor(links, settings, rows),
        latitude_deg=latitude_deg,
        longitude_deg=longitude_deg,
        backward=links.flags[rows] & Flag.BACKWARD_LOOKING > 0,
    )


def vertical_factor(
    links: Links, settings: DcbSettings, rows: Ints | slice = slice(None)
) -> Floats:
    """Vertical over slant TEC: of a slab above a receiver in orbit, or a station's single layer."""
    elevation_deg = links.elevation_deg[rows]
    if not links.track.spaceborne:
        return settings.ground.layer.vertical_factor(elevation_deg)
    radius_m = links.track.radius_m[links.epoch[rows]]
    return slab_factor(elevation_deg, radius_m, settings.slab_thickness_km * 1e3)
