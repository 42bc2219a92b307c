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
from processing.gnss.constants import SPEED_OF_LIGHT_M_S
from processing.gnss.dop import cofactors
from processing.gnss.geometry import direction, dot, geodetic, norm, signal_path_m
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
    rows = np.flatnonzero(np.isfinite(receiver_m[:, 0]))
    epoch = np.unique(time_s[rows], return_inverse=True)[1]
    ranges, usable = _ranges(satellite[rows], time_s[rows], range_m[rows], epoch, orbits)
    enough = np.bincount(ranges.group)[ranges.group] >= 4
    if not enough.any():
        return float("nan")
    ranges, receiver_m = ranges.take(enough), receiver_m[rows[usable][enough]]
    residual_m, sight = _misclosure_m(ranges, receiver_m)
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
        weight = np.ones(len(ranges))
        for _ in range(2 if attempt else 4):
            position_m += _fit(ranges, position_m, weight).step
        misclosure_m, sight = _misclosure_m(ranges, position_m[ranges.epoch])
        partials = np.column_stack([-sight, -dot(ranges.velocity_m_s, sight)])
        fits = _EpochFits(ranges, epochs, partials, misclosure_m, weight)
        count, cofactor = np.bincount(ranges.epoch, None, epochs), fits.cofactor[:, 3, 3]
        testable = (count >= 6) & (cofactor > 0) & (cofactor < _LEAST_TAG_EFFECT_M_S**-2)
        step_s = np.where(testable, fits.step[:, 3], 0.0)
        squares = np.bincount(ranges.epoch, fits.residual_m() ** 2, epochs)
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


def _misclosure_m(ranges: _Ranges, receiver_m: Floats) -> tuple[Floats, Floats]:
    """Code minus distance, and the unit vector to the satellite."""
    distance_m, sight = signal_path_m(ranges.source_m, receiver_m)
    return ranges.range_m - distance_m, sight


def _fit(ranges: _Ranges, position_m: Floats, weight: Floats) -> "_EpochFits":
    """One step of every epoch's position."""
    misclosure_m, sight = _misclosure_m(ranges, position_m[ranges.epoch])
    return _EpochFits(ranges, len(position_m), -sight, misclosure_m, weight)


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
        position_m += _fit(ranges, position_m, weight).step

    # First the blunders go, which can move a fix so far that elevations and heights mean nothing.
    position_m, weight, _ = _without_outliers(ranges, position_m, weight, least_sigma_m=30.0)
    _, sight = _misclosure_m(ranges, position_m[ranges.epoch])
    up, height_m = _vertical(position_m)
    sin_elevation = dot(sight, up[ranges.epoch])
    weight *= np.maximum(sin_elevation, _LOWEST_WEIGHT_SIN) ** 2
    if not spaceborne:
        weight *= sin_elevation >= _GROUND_MASK_SIN
        delay_m = slant_delay_m(height_m[ranges.epoch], sin_elevation)
        ranges = replace(ranges, range_m=ranges.range_m - delay_m)
    position_m, weight, sound = _without_outliers(ranges, position_m, weight, _LEAST_SIGMA_M)

    residual_m, sight = _misclosure_m(ranges, position_m[ranges.epoch])
    clock_m = np.full(epochs, np.nan)
    clock_m[: ranges.epoch.max() + 1] = group_mean(ranges.epoch, residual_m, weight)
    cofactor = _EpochFits(ranges, epochs, sight, residual_m, (weight > 0) * 1.0).cofactor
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
        fits = _fit(part, position_m, weight[rows])
        position_m += fits.step
        # Baarda's w, but in metres at unit weight.
        redundancy = fits.redundancy()
        testable = np.where(redundancy > 1e-4, redundancy, np.inf)
        score_m = np.abs(fits.residual_m()) * np.sqrt(weight[rows] / testable)
        if not limit_m:
            tested_m = score_m[score_m > 0]
            sigma_m = MAD_TO_SIGMA * float(np.median(tested_m)) if len(tested_m) else 0.0
            limit_m = _OUTLIER_SIGMAS * max(sigma_m, least_sigma_m)
        worst_m = np.zeros(epochs)
        np.maximum.at(worst_m, part.epoch, score_m)
        # With a redundancy of one all links score alike, so an outlier shows but cannot be named.
        curable = (worst_m > limit_m) & (np.bincount(part.epoch, redundancy, epochs) > 1.5)
        unsettled = curable | (norm(fits.step) > 1000.0)
        if not unsettled.any():
            break
        weight[rows[curable[part.epoch] & (score_m == worst_m[part.epoch])]] = 0.0
        rows = rows[(unsettled | (worst_m > limit_m))[part.epoch]]
    believable = limit_m <= _OUTLIER_SIGMAS * _WORST_SIGMA_M
    return position_m, weight, (worst_m <= limit_m) & ~unsettled & believable


class _EpochFits:
    """Weighted least squares of every epoch on its own, with the clocks eliminated.

    `partials` has a column per unknown. An epoch with a rank defect takes no step.
    """

    def __init__(
        self, ranges: _Ranges, epochs: int, partials: Floats, misclosure_m: Floats, weight: Floats
    ) -> None:
        self._epoch, self._weight, group = ranges.epoch, weight, ranges.group
        self._share = weight / np.maximum(np.bincount(group, weight), 1e-30)[group]
        columns = (*partials.T, misclosure_m)
        centred = np.array([v - np.bincount(group, v * self._share)[group] for v in columns])
        self._design, self._misclosure_m = centred[:-1], centred[-1]
        self.cofactor = cofactors(self._design, weight, self._epoch, epochs)
        products = self._design * (weight * self._misclosure_m)
        right_hand_side = [np.bincount(self._epoch, own, epochs) for own in products]
        self.step = np.clip(np.einsum("eij,je->ei", self.cofactor, right_hand_side), -1e7, 1e7)

    def residual_m(self) -> Floats:
        return self._misclosure_m - dot(self._design.T, self.step[self._epoch])

    def redundancy(self) -> Floats:
        """Of each link: the share of its own error that shows in its residual."""
        gain = np.einsum("nij,jn->ni", self.cofactor[self._epoch], self._design * self._weight)
        return (1 - self._share - dot(gain, self._design.T)) * (self._weight > 0)


def _smoothed(fixes: Positions, fixed: Mask) -> Positions:
    # A fix belongs to the true time of reception, and a millisecond is eight metres of orbit.
    clock_s = np.interp(fixes.time_s, fixes.time_s[fixed], fixes.clock_s[fixed])
    position_m, velocity_m_s = smooth_orbit(fixes.time_s - clock_s, fixes.position_m, fixes.dop)
    smooth = Positions(fixes.time_s, position_m, velocity_m_s, clock_s, fixes.dop)
    return smooth.take(np.isfinite(position_m[:, 0]))
