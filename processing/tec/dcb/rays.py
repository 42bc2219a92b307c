"""The links as the DCB methods and the station's model see them."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from processing.columns import Columns, Floats, Ints, Mask, run_starts
from processing.gnss.geometry import geocentric, unit
from processing.tec.arcs.bias_steps import bridged_gap_s
from processing.tec.dcb.groups import bias_groups
from processing.tec.dcb.mapping import vertical_factor
from processing.tec.dcb.method import NoEstimate, ReceiverDay, Solution, UncalibratedTec
from processing.tec.links.parts import Part
from processing.tec.links.tables import Flag, Track


@dataclass(frozen=True, eq=False)
class Rays(Columns):
    """Some of a day's links, sorted by satellite and time."""

    satellite: Ints
    arc: Ints
    epoch: Ints  # Row of `track`.
    time_s: Floats
    relative_tecu: Floats
    satellite_dcb_tecu: Floats  # NaN where there is none, or none to be trusted.
    sigma_tecu: Floats  # Of the arc's level.
    elevation_deg: Floats
    vertical_factor: Floats
    latitude_deg: Floats  # Where the vertical TEC belongs: the pierce point, or the orbit.
    longitude_deg: Floats
    backward: Mask
    satellite_position_m: Floats
    track: Track
    groups: Mapping[int, int]  # Of all satellites gathered, whichever rays are taken later.
    rank: Ints | None = None  # As the links have it.
    parts: Mapping[str, Part] = field(default_factory=dict)

    @property
    def has_satellite_dcb(self) -> Mask:
        return np.isfinite(self.satellite_dcb_tecu)

    @property
    def biased_tecu(self) -> Floats:
        """Slant TEC minus the receiver DCB."""
        return self.relative_tecu + self.satellite_dcb_tecu

    @property
    def observed_tecu(self) -> Floats:
        """As `biased_tecu`, but a ray without a satellite DCB keeps its relative TEC."""
        return self.relative_tecu + np.nan_to_num(self.satellite_dcb_tecu)

    @property
    def place(self) -> tuple[Floats, Floats, Floats]:
        return self.time_s, self.latitude_deg, self.longitude_deg

    @property
    def position_m(self) -> Floats:
        return self.track.position_m[self.epoch]

    @property
    def direction(self) -> Floats:
        return unit(self.satellite_position_m - self.position_m)

    def absolute_tecu(self, solutions: Mapping[str, Solution]) -> Floats:
        """Slant TEC, given a solution by part; NaN where either DCB is missing."""
        columns = UncalibratedTec(
            self.satellite, self.backward, self.relative_tecu, self.satellite_dcb_tecu, self.arc
        )
        absolute_tecu = np.full(len(self.satellite), np.nan)
        for key, solution in solutions.items():
            rows = self.parts[key].holds(self)
            own = UncalibratedTec._make(column[rows] for column in columns)
            absolute_tecu[rows] = solution.biased_tecu(own) + solution.tecu
        return absolute_tecu

    def with_satellite_dcb(self) -> Self:
        known = self.has_satellite_dcb
        if not known.any():
            raise NoEstimate("no satellite has a bias")
        return self if known.all() else self.take(known)

    def count_pairs(self, needed: int, which: str) -> int:
        """How many pairs of simultaneous rays there are, if there are enough."""
        count = np.bincount(self.epoch)
        pairs = int(np.sum(count * (count - 1) // 2))
        if pairs < needed:
            raise NoEstimate(f"{pairs} pairs of simultaneous rays {which}, and {needed} are needed")
        return pairs


def gather_rays(day: ReceiverDay, rows: Ints) -> Rays:
    relative, links, track = day.inputs.relative, day.links, day.links.track
    satellite, epoch = links.satellite[rows], links.epoch[rows]
    satellite_m = links.satellite_position_m.take(rows, axis=0)
    if track.spaceborne:
        latitude_deg, longitude_deg = track.latitude_deg[epoch], track.longitude_deg[epoch]
    else:
        pierce = day.settings.ground.layer.pierce(track.position_m[0], satellite_m)
        latitude_deg, longitude_deg, _ = geocentric(pierce)
    return Rays(
        satellite=satellite,
        arc=links.arc[rows],
        epoch=epoch,
        time_s=links.time_s[rows],
        relative_tecu=relative.tec_tecu[rows],
        satellite_dcb_tecu=day.inputs.satellite_dcb_tecu[rows],
        sigma_tecu=relative.sigma_tecu[rows],
        elevation_deg=links.elevation_deg[rows],
        vertical_factor=vertical_factor(links, day.settings, rows),
        latitude_deg=latitude_deg,
        longitude_deg=longitude_deg,
        backward=links.flags[rows] & Flag.BACKWARD_LOOKING > 0,
        satellite_position_m=satellite_m,
        track=track,
        groups=bias_groups(satellite, links.frequency1_hz[rows]),
        rank=None if links.rank is None else links.rank[rows],
        parts=day.parts,
    )


def gap_ends_s(day: ReceiverDay, key: str) -> Floats:
    """The first epoch after each gap in a part's links that no arc reaches across."""
    rows = day.parts[key].rows(day.links)
    time_s, first = day.links.time_s[rows], np.flatnonzero(run_starts(day.links.arc[rows]))
    order = np.argsort(time_s[first])
    start_s, end_s = time_s[first][order], np.maximum.reduceat(time_s, first)[order]
    return start_s[1:][start_s[1:] - np.maximum.accumulate(end_s)[:-1] > bridged_gap_s(day.links)]
