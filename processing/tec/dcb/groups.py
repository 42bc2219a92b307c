"""Satellites of one system that a receiver delays differently: GLONASS channels, BeiDou-2 and -3.

Each group gets an offset to the receiver DCB. Offsets and DCB share a rank defect, which is removed
as the IGS does: the DCB is the mean over the system's satellites, so the offsets average zero.
They are either unknowns of an adjustment (`ReceiverUnknowns`), or are read off the satellite DCBs
that it found (`offsets_from_excess`). Both give a `Solution` its offsets by satellite.
"""

from collections.abc import Mapping

import numpy as np

from processing.columns import Floats, Ints, distinct, group_median, run_starts
from processing.gnss.signals import in_system
from processing.tec.dcb.method import Solution
from processing.tec.dcb.priors import GROUPS

_LAST_BEIDOU_2 = 18


def bias_groups(satellite: Ints, frequency1_hz: Floats) -> dict[int, int]:
    """By satellite, a number for its GLONASS channel or BeiDou generation; otherwise 0."""
    first = run_starts(satellite)
    satellite, channel = satellite[first], np.round(frequency1_hz[first] / 1e5)
    generation = in_system(satellite, "C") & (satellite % 100 > _LAST_BEIDOU_2)
    group = np.where(in_system(satellite, "R"), channel, generation).astype(int)
    return dict(zip(satellite.tolist(), group.tolist(), strict=True))


def offsets_from_excess(
    satellites: Ints, excess_tecu: Floats, groups: Mapping[int, int]
) -> dict[int, float]:
    """Each group's median of adjusted less published satellite DCBs, where those are not NaN."""
    known = np.isfinite(excess_tecu)
    if not known.any():
        return {}
    _, group = np.unique(_look_up(groups, satellites[known]), return_inverse=True)
    offset_tecu = group_median(group, excess_tecu[known])[group]
    offset_tecu -= offset_tecu.mean()
    return dict(zip(satellites[known].tolist(), offset_tecu.tolist(), strict=True))


class ReceiverUnknowns:
    """The receiver's part of an adjustment: a DCB per system, and an offset per group."""

    def __init__(self, satellite: Ints, groups: Mapping[int, int]) -> None:
        self._satellites, self._groups = distinct(satellite), groups
        self._group = group = _look_up(groups, self._satellites)
        self.systems = [chr(code) for code in np.unique(self._satellites // 100)]
        members = [in_system(self._satellites, system) for system in self.systems]
        offsets = [
            member & (group == one)
            for member in members
            if np.ptp(group[member])
            for one in np.unique(group[member])
        ]
        self._by_satellite = np.array(members + offsets, float).T
        weights = [0, GROUPS.offset_sigma_tecu**-2]
        self.prior_weight = np.repeat(weights, [len(members), len(offsets)])

    def design(self, satellite: Ints) -> Floats:
        """The matrix that turns the unknowns into each ray's receiver DCB."""
        return self._by_satellite[np.searchsorted(self._satellites, satellite)]

    def solutions(
        self, unknowns: Floats, covariance: Floats, common_sigma_tecu: float
    ) -> dict[str, Solution]:
        """By system. `common_sigma_tecu` is the error that no residual shows."""
        solutions = {}
        for system in self.systems:
            member = in_system(self._satellites, system)
            rows, group = self._by_satellite[member], self._group[member]
            mean = rows.mean(axis=0)
            by_group = dict(zip(group.tolist(), ((rows - mean) @ unknowns).tolist(), strict=True))
            # A satellite that had no part in the adjustment still shares its group's offset.
            offsets_tecu = {
                satellite: by_group.get(own, 0.0)
                for satellite, own in self._groups.items()
                if chr(satellite // 100) == system
            }
            solutions[system] = Solution(
                float(mean @ unknowns),
                float(np.sqrt(mean @ covariance @ mean + common_sigma_tecu**2)),
                group_offsets_tecu=offsets_tecu if len(by_group) > 1 else {},
            )
        return solutions


def _look_up(groups: Mapping[int, int], satellites: Ints) -> Ints:
    return np.array([groups.get(satellite, 0) for satellite in satellites.tolist()], int)
