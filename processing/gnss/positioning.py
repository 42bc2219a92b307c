"""A receiver's position from its ionosphere-free code.

    code = |satellite at transmission − receiver| + Earth's turn in flight + troposphere
           + c · (receiver clock − satellite clock − relativity)

This is Rothacher (2005), chapter 5, eq. 21, without the ionosphere, multipath and code biases.

The unknowns of an epoch are three coordinates and a clock per system, which also takes up that
system's time offset and receiver bias. Subtracting each system's mean from its equations removes
the clocks, so all epochs are solved at once as 3 × 3 systems. An epoch needs three links more
than it has systems; with fewer it has a rank defect and gets no fix.
"""

from dataclasses import dataclass, replace

import numpy as np

from processing.columns import (
    MAD_TO_SIGMA,
    Columns,
    Floats,
    Ints,
    Mask,
    group_mean,
    group_median,
    robust_sigma,
)
from processing.gnss import piecewise
from processing.gnss.broadcast import relativity_s
from processing.gnss.constants import EARTH_ROTATION_RAD_S, SPEED_OF_LIGHT_M_S
from processing.gnss.geometry import direction, dot, geodetic, norm
from processing.gnss.orbit_smoothing import smooth_orbit
from processing.gnss.orbits import Orbits
from processing.gnss.troposphere import slant_delay_m

_GROUND_MASK_SIN = np.sin(np.radians(7.0))
_LOWEST_WEIGHT_SIN = 0.2
_WORST_DOP = 20.0
_OUTLIER_SIGMAS = 5.0
_LEAST_SIGMA_M = 0.3
_WORST_SIGMA_M = 100.0  # Far above even selective availability: the clocks or orbits are wrong.
_MOST_OUTLIERS_PER_EPOCH = 4
_LINKS_PER_BATCH = 50_000
_MISFIT_EPOCHS = 60
_MOST_TAG_STEPS = 7
_LONGEST_TAG_STEP_S = 1800.0
_LEAST_TAG_EFFECT_M_S = 100.0  # Of one second, on an epoch's residuals.


@dataclass(frozen=True, eq=False)
class Positions(Columns):
    """One row per epoch that has a position.

    In orbit, position and velocity are smoothed and bridge short runs of epochs without a fix of
    their own; those have an infinite `dop`. On the ground the velocity is zero.
    """

    time_s: Floats
    position_m: Floats
    velocity_m_s: Floats
    clock_s: Floats
    dop: Floats  # Of the position.

    @property
    def mean_position_m(self) -> Floats:
        """A station's place, as the median of each coordinate; NaN without any fix."""
        return np.median(self.position_m, axis=0) if len(self) else np.full(3, np.nan)


@dataclass(frozen=True, eq=False)
class _Ranges(Columns):
    """Links with the satellite's clock taken off the code. `group` numbers epoch and system."""

    epoch: Ints
    group: Ints
    source_m: Floats
    velocity_m_s: Floats
    range_m: Floats


def locate(
    satellite: Ints, time_s: Floats, range_m: Floats, orbits: Orbits, spaceborne: bool
) -> Positions:
    """Positions at the epochs that allow one: none, if the orbits come without clocks."""
    epochs_s, epoch = np.unique(time_s, return_inverse=True)
    position_m = np.full((len(epochs_s), 3), np.nan)
    clock_s, dop = np.full((2, len(epochs_s)), np.nan)
    for batch, rows in _batches(epoch):
        ranges, _ = _ranges(
            satellite[rows], time_s[rows], range_m[rows], epoch[rows] - batch.start, orbits
        )
        fixes = _solve(ranges, batch.stop - batch.start, spaceborne)
        position_m[batch], clock_s[batch], dop[batch] = fixes

    fixed = dop <= _WORST_DOP
    dop = np.where(fixed, dop, np.inf)
    fixes_only = Positions(epochs_s, position_m, np.zeros_like(position_m), clock_s, dop)
    return _smoothed(fixes_only, fixed) if spaceborne and fixed.any() else fixes_only.take(fixed)


def misfit_m(
    satellite: Ints, time_s: Floats, range_m: Floats, orbits: Orbits, receiver_position_m: Floats
) -> float:
    """The scatter of the codes about a claimed position: one point, or one for each link.

    A right position gives a metre or two, a wrong one about a third of its error. The result is
    NaN if there is nothing to judge by.
    """
    receiver_m = np.broadcast_to(receiver_position_m, (len(time_s), 3))
    epochs_s = np.unique(time_s[np.isfinite(receiver_m[:, 0])])
    epochs_s = epochs_s[:: max(len(epochs_s) // _MISFIT_EPOCHS, 1)]
    rows = np.flatnonzero(np.isin(time_s, epochs_s) & np.isfinite(receiver_m[:, 0]))
    epoch = np.searchsorted(epochs_s, time_s[rows])
    ranges, usable = _ranges(satellite[rows], time_s[rows], range_m[rows], epoch, orbits)
    enough = np.bincount(ranges.group)[ranges.group] >= 4
    if not enough.any():
        return float("nan")
    ranges, receiver_m = ranges.take(enough), receiver_m[rows[usable][enough]]
    residual_m, sight = _geometric_residual_m(ranges, receiver_m)
    up, height_m = _vertical(receiver_m)
    residual_m -= slant_delay_m(height_m, dot(sight, up))
    return robust_sigma(residual_m - group_median(ranges.group, residual_m)[ranges.group])


def tag_errors_s(
    satellite: Ints, time_s: Floats, range_m: Floats, epoch: Ints, orbits: Orbits
) -> tuple[Floats, Floats, Floats]:
    """By `epoch`: how late its time tag is, the codes' scatter after that, and a rough position.

    A late tag puts every satellite too far along its orbit, which no position can make up for.
    The lateness is a fifth unknown, so an epoch needs six links of one system, or gets NaN.
    """
    epochs = int(epoch.max()) + 1
    late_s, position_m = np.zeros(epochs), np.zeros((epochs, 3))
    scatter_m = np.full(epochs, np.nan)
    rows = np.arange(len(epoch))
    for attempt in range(_MOST_TAG_STEPS):
        sent_s = time_s[rows] - late_s[epoch[rows]]
        ranges, _ = _ranges(satellite[rows], sent_s, range_m[rows], epoch[rows], orbits)
        scatter_m[epoch[rows]] = np.nan
        if not len(ranges):
            break
        for _ in range(2 if attempt else 4):
            residual_m, sight = _geometric_residual_m(ranges, position_m[ranges.epoch])
            adjustment = _Adjustment(ranges, epochs, sight, np.ones(len(ranges)))
            position_m += adjustment.step_m(residual_m)
        left_m, effect_m_s = (
            adjustment.left(v) for v in (residual_m, -dot(ranges.velocity_m_s, sight))
        )
        count, power, product = (
            np.bincount(ranges.epoch, weights, epochs)
            for weights in (None, effect_m_s**2, effect_m_s * left_m)
        )
        testable = (count >= 6) & (power > _LEAST_TAG_EFFECT_M_S**2)
        step_s = np.where(testable, product / np.maximum(power, 1.0), 0.0)
        squares = np.bincount(
            ranges.epoch, (left_m - effect_m_s * step_s[ranges.epoch]) ** 2, epochs
        )
        scatter_m[testable] = np.sqrt(squares[testable] / (count[testable] - 5))
        late_s += np.clip(step_s, -_LONGEST_TAG_STEP_S, _LONGEST_TAG_STEP_S)
        rows = np.flatnonzero(np.abs(step_s)[epoch] > 0.5)
        if not len(rows):
            break
    return np.where(np.isfinite(scatter_m), late_s, np.nan), scatter_m, position_m


def _batches(epoch: Ints) -> list[tuple[slice, Ints]]:
    """Runs of epochs with their rows, so that memory does not grow with the day's size."""
    batch_of_epoch = (np.cumsum(np.bincount(epoch)) // _LINKS_PER_BATCH).astype(np.int16)
    batch_of_row = batch_of_epoch[epoch]
    return [
        (
            slice(*np.searchsorted(batch_of_epoch, [batch, batch + 1]).tolist()),
            np.flatnonzero(batch_of_row == batch),
        )
        for batch in np.unique(batch_of_epoch)
    ]


def _ranges(
    satellite: Ints, time_s: Floats, range_m: Floats, epoch: Ints, orbits: Orbits
) -> tuple[_Ranges, Mask]:
    """The links whose satellite is known, and which ones they are."""
    # The code is the difference of two clock readings, so the receiver's error drops out here.
    flight_s = np.nan_to_num(range_m) / SPEED_OF_LIGHT_M_S
    clock_s = orbits.clock_s(satellite, time_s - flight_s)
    sent_s = time_s - (flight_s + np.nan_to_num(clock_s))
    source_m = orbits.position_m(satellite, sent_s)
    velocity_m_s = (orbits.position_m(satellite, sent_s + 0.0625) - source_m) / 0.0625
    corrected_m = range_m + SPEED_OF_LIGHT_M_S * (clock_s + relativity_s(source_m, velocity_m_s))
    usable = np.isfinite(corrected_m)
    if not usable.any():
        return _Ranges(epoch, epoch, source_m, velocity_m_s, corrected_m).take(usable), usable
    systems, system = piecewise.distinct(satellite // 100)
    ranges = _Ranges(epoch, epoch * len(systems) + system, source_m, velocity_m_s, corrected_m)
    return ranges.take(usable), usable


def _geometric_residual_m(ranges: _Ranges, receiver_m: Floats) -> tuple[Floats, Floats]:
    """Code minus distance, and the unit vector to the satellite."""
    source_m = ranges.source_m
    ray_m = source_m - receiver_m
    distance_m = norm(ray_m)
    swept_m2 = source_m[:, 0] * receiver_m[:, 1] - source_m[:, 1] * receiver_m[:, 0]
    turn_m = EARTH_ROTATION_RAD_S / SPEED_OF_LIGHT_M_S * swept_m2
    return ranges.range_m - distance_m - turn_m, ray_m / distance_m[:, None]


def _vertical(position_m: Floats) -> tuple[Floats, Floats]:
    latitude_deg, longitude_deg, height_m = geodetic(position_m)
    return direction(latitude_deg, longitude_deg), height_m


def _solve(ranges: _Ranges, epochs: int, spaceborne: bool) -> tuple[Floats, Floats, Floats]:
    """Position, clock and DOP of each epoch; the DOP is NaN where there is no sound fix."""
    position_m: Floats = np.zeros((epochs, 3))
    if not len(ranges):
        return position_m, np.full(epochs, np.nan), np.full(epochs, np.nan)
    weight: Floats = np.ones(len(ranges))
    for _ in range(5):  # From the Earth's centre, this comes within a millimetre.
        residual_m, sight = _geometric_residual_m(ranges, position_m[ranges.epoch])
        position_m += _Adjustment(ranges, epochs, sight, weight).step_m(residual_m)

    # First the blunders go, which can move a fix so far that elevations and heights mean nothing.
    position_m, weight, _ = _without_outliers(ranges, position_m, weight, least_sigma_m=30.0)
    _, sight = _geometric_residual_m(ranges, position_m[ranges.epoch])
    up, height_m = _vertical(position_m)
    sin_elevation = dot(sight, up[ranges.epoch])
    weight *= np.maximum(sin_elevation, _LOWEST_WEIGHT_SIN) ** 2
    if not spaceborne:
        weight *= sin_elevation >= _GROUND_MASK_SIN
        delay_m = slant_delay_m(height_m[ranges.epoch], sin_elevation)
        ranges = replace(ranges, range_m=ranges.range_m - delay_m)
    position_m, weight, sound = _without_outliers(ranges, position_m, weight, _LEAST_SIGMA_M)

    residual_m, sight = _geometric_residual_m(ranges, position_m[ranges.epoch])
    clock_m = np.full(epochs, np.nan)
    clock_m[: ranges.epoch.max() + 1] = group_mean(ranges.epoch, residual_m, weight)
    cofactor = _Adjustment(ranges, epochs, sight, (weight > 0) * 1.0).cofactor
    dop = np.sqrt(np.abs(np.trace(cofactor, axis1=1, axis2=2)))
    return position_m, clock_m / SPEED_OF_LIGHT_M_S, np.where(sound & (dop > 0), dop, np.nan)


def _without_outliers(
    ranges: _Ranges, position_m: Floats, weight: Floats, least_sigma_m: float
) -> tuple[Floats, Floats, Mask]:
    """Adjust, dropping each epoch's worst link while it is far beyond the common noise.

    Returns positions, weights, and which epochs ended free of outliers.
    """
    position_m, weight, epochs = position_m.copy(), weight.copy(), len(position_m)
    rows, limit_m = np.arange(len(ranges)), 0.0
    for _ in range(_MOST_OUTLIERS_PER_EPOCH + 1):
        part = ranges.take(rows)
        residual_m, sight = _geometric_residual_m(part, position_m[part.epoch])
        adjustment = _Adjustment(part, epochs, sight, weight[rows])
        step_m = adjustment.step_m(residual_m)
        position_m += step_m
        score_m, spare = adjustment.scores_m(residual_m, step_m)
        if not limit_m:
            tested_m = score_m[score_m > 0]
            sigma_m = MAD_TO_SIGMA * float(np.median(tested_m)) if len(tested_m) else 0.0
            limit_m = _OUTLIER_SIGMAS * max(sigma_m, least_sigma_m)
        worst_m = np.zeros(epochs)
        np.maximum.at(worst_m, part.epoch, score_m)
        # With one spare link all score alike: the fault shows, but not whose it is.
        curable = (worst_m > limit_m) & (spare > 1.5)
        unsettled = curable | (norm(step_m) > 1000.0)
        if not unsettled.any():
            break
        weight[rows[curable[part.epoch] & (score_m == worst_m[part.epoch])]] = 0.0
        rows = rows[(unsettled | (worst_m > limit_m))[part.epoch]]
    believable = limit_m <= _OUTLIER_SIGMAS * _WORST_SIGMA_M
    return position_m, weight, (worst_m <= limit_m) & ~unsettled & believable


class _Adjustment:
    """Weighted least squares for every epoch's position, with the clocks eliminated."""

    def __init__(self, ranges: _Ranges, epochs: int, sight: Floats, weight: Floats) -> None:
        self.epoch, self.group, self.epochs, self.weight = (
            ranges.epoch,
            ranges.group,
            epochs,
            weight,
        )
        self.share = weight / np.maximum(np.bincount(self.group, weight), 1e-30)[self.group]
        self.design = np.array([-self._centred(axis) for axis in sight.T])
        self.weighted = self.design * weight
        normal = np.empty((epochs, 3, 3))
        for i, j in zip(*np.triu_indices(3), strict=True):
            normal[:, i, j] = normal[:, j, i] = self._sum(self.weighted[i] * self.design[j])
        regular = np.linalg.det(normal) > 1e-9
        self.cofactor = np.zeros_like(normal)  # An epoch with a rank defect stays where it is.
        self.cofactor[regular] = np.linalg.inv(normal[regular])

    def step_m(self, residual_m: Floats) -> Floats:
        centred_m = self._centred(residual_m)
        right = np.stack([self._sum(axis * centred_m) for axis in self.weighted], axis=-1)
        return np.clip(np.einsum("eij,ej->ei", self.cofactor, right), -1e7, 1e7)

    def left(self, values: Floats) -> Floats:
        """The part of some residuals that no position and no clock takes up."""
        return self._centred(values) - dot(self.design.T, self.step_m(values)[self.epoch])

    def scores_m(self, residual_m: Floats, step_m: Floats) -> tuple[Floats, Floats]:
        """Residuals after a step, scaled to unit weight, and each epoch's spare links."""
        left_m = self._centred(residual_m) - dot(self.design.T, step_m[self.epoch])
        gain = np.einsum("nij,jn->ni", self.cofactor[self.epoch], self.weighted)
        redundancy = (1 - self.share - dot(gain, self.design.T)) * (self.weight > 0)
        testable = np.where(redundancy > 1e-4, redundancy, np.inf)
        return np.abs(left_m) * np.sqrt(self.weight / testable), self._sum(redundancy)

    def _centred(self, values: Floats) -> Floats:
        return values - np.bincount(self.group, values * self.share)[self.group]

    def _sum(self, values: Floats) -> Floats:
        return np.asarray(np.bincount(self.epoch, values, self.epochs), float)


def _smoothed(fixes: Positions, fixed: Mask) -> Positions:
    # A fix belongs to the true time of reception, and a millisecond is eight metres of orbit.
    clock_s = np.interp(fixes.time_s, fixes.time_s[fixed], fixes.clock_s[fixed])
    position_m, velocity_m_s = smooth_orbit(fixes.time_s - clock_s, fixes.position_m, fixes.dop)
    smooth = Positions(fixes.time_s, position_m, velocity_m_s, clock_s, fixes.dop)
    return smooth.take(np.isfinite(position_m[:, 0]))
