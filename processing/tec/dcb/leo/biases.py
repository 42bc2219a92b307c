"""Solve the adjustment for the biases, with what is known of them and of the thin plasma.

A satellite's unknown d is its DCB plus the receiver's offset g for its group (see `groups`), and
its published value p is an observation of d − g with the σ of its source. The errors of p have
heavy tails. So a p that the rays and the other satellites contradict is dropped, the worst first,
and the rest are weighted as for Student's t.

Datum: nothing else ties the receiver DCB, so the weighted mean of adjusted less published DCBs is
zero by itself. Where no value is published, the DCBs are made to sum to zero, as are the g.
"""

from dataclasses import dataclass, replace

import numpy as np

from processing.columns import Columns, Floats, Ints, Mask, robust_sigma
from processing.tec.dcb.leo.adjustment import Adjustment
from processing.tec.dcb.leo.priors import ADJUSTMENT, PUBLISHED, THIN_PLASMA
from processing.tec.dcb.priors import GROUPS

_CONDITION_WEIGHT = 1e6  # Per TECU².


@dataclass(frozen=True, eq=False)
class Published(Columns):
    """By satellite bias."""

    tecu: Floats  # NaN where there is none.
    sigma_tecu: Floats
    group: Ints  # Satellites of one family that the receiver delays alike.
    family: Ints  # Those that share receiver biases, and so a datum: one signal pair.

    @classmethod
    def nothing(cls, count: int) -> "Published":
        zero = np.zeros(count, int)
        return cls(np.full(count, np.nan), np.full(count, np.inf), zero, zero)


@dataclass(frozen=True, eq=False)
class AdjustedBiases:
    receiver_tecu: Floats
    receiver_sigma_tecu: Floats
    satellite_tecu: Floats  # Without the offset of the satellite's group.
    satellite_sigma_tecu: Floats
    group_offset_tecu: Floats  # By satellite bias.
    sum_sigma_tecu: Floats  # Of receiver, group and satellite together, by receiver and satellite.
    freed: Mask
    backward_excess_tecu: float  # The DCB of backward- minus that of forward-looking links.
    thin_plasma_tecu: float

    def of(self, receivers: list[int], satellites: Mask) -> "AdjustedBiases":
        """Only these of the biases."""
        return replace(
            self,
            receiver_tecu=self.receiver_tecu[receivers],
            receiver_sigma_tecu=self.receiver_sigma_tecu[receivers],
            satellite_tecu=self.satellite_tecu[satellites],
            satellite_sigma_tecu=self.satellite_sigma_tecu[satellites],
            group_offset_tecu=self.group_offset_tecu[satellites],
            sum_sigma_tecu=self.sum_sigma_tecu[receivers][:, satellites],
            freed=self.freed[satellites],
        )


def solve_biases(
    adjustment: Adjustment, published: Published | None = None, *, usual_thin_plasma: bool = False
) -> AdjustedBiases:
    """With `usual_thin_plasma`, that stays near the little which the plasma's priors expect."""
    published = published or Published.nothing(adjustment.satellite_biases)
    equations = _Equations(adjustment, published, usual_thin_plasma)
    weight, freed = _weigh_published(equations, published)
    unknowns, covariance = equations.solve(weight)
    if not usual_thin_plasma:
        unknowns, covariance = _bound_thin_plasma(
            unknowns, covariance, equations.thin, adjustment.misfit
        )

    receivers, own = equations.receivers, equations.satellites
    variance = np.diag(covariance)
    receiver_variance = variance[receivers] + ADJUSTMENT.levelling_bias_tecu**2
    sum_variance = receiver_variance[:, None] + 2 * covariance[receivers, own] + variance[own]
    satellite_tecu = equations.to_dcb @ unknowns
    return AdjustedBiases(
        receiver_tecu=unknowns[receivers],
        receiver_sigma_tecu=np.sqrt(receiver_variance),
        satellite_tecu=satellite_tecu,
        satellite_sigma_tecu=np.sqrt(equations.dcb_variance(covariance)),
        group_offset_tecu=unknowns[own] - satellite_tecu,
        sum_sigma_tecu=np.sqrt(sum_variance),
        freed=freed,
        backward_excess_tecu=float(unknowns[own.stop]),
        thin_plasma_tecu=float(1 + unknowns[equations.thin]) * THIN_PLASMA.usual_tecu,
    )


class _Equations:
    """The adjustment's normal equations, with the g as further unknowns and the datum fixed."""

    def __init__(self, adjustment: Adjustment, published: Published, usual_thin: bool) -> None:
        first, size = adjustment.receiver_biases, len(adjustment.right)
        self.receivers = slice(first)
        self.satellites = slice(first, first + adjustment.satellite_biases)
        self.thin = size - 1
        self._published_tecu = np.nan_to_num(published.tecu)
        _, group = np.unique([published.family, published.group], axis=1, return_inverse=True)
        groups = int(group.max()) + 1
        member = np.hstack([np.zeros((len(group), size)), np.eye(groups)[group.ravel()]])
        self.to_dcb = np.eye(size + groups)[self.satellites] - member

        # A day that is rougher than expected counts for less.
        scale = max(1.0, adjustment.misfit) ** -2
        self._normal = np.pad(adjustment.normal * scale, (0, groups))
        self._right = np.pad(adjustment.right * scale, (0, groups))
        self._normal[size:, size:] = np.eye(groups) * GROUPS.offset_sigma_tecu**-2
        if not usual_thin:
            self._normal[self.thin, self.thin] += THIN_PLASMA.free_share**-2 - scale
        for family in np.unique(published.family):
            own = published.family == family
            known = own & np.isfinite(published.tecu)
            if known.any():
                conditions = member[known].mean(axis=0, keepdims=True)
            else:
                conditions = np.vstack([self.to_dcb[own].mean(axis=0), member[own]])
            self._normal += _CONDITION_WEIGHT * conditions.T @ conditions

    def solve(self, weight: Floats) -> tuple[Floats, Floats]:
        """The unknowns and their covariance, with these weights of the published values."""
        weighted = self.to_dcb.T * weight
        covariance = np.linalg.inv(self._normal + weighted @ self.to_dcb)
        return covariance @ (self._right + weighted @ self._published_tecu), covariance

    def dcb_variance(self, covariance: Floats) -> Floats:
        return np.sum(self.to_dcb @ covariance * self.to_dcb, axis=1)

    def without_own(self, weight: Floats) -> tuple[Floats, Floats]:
        """How far each DCB would be from its published value without it, and the variance."""
        unknowns, covariance = self.solve(weight)
        variance = self.dcb_variance(covariance)
        growth = 1 / np.maximum(1 - weight * variance, 1e-9)
        return (self.to_dcb @ unknowns - self._published_tecu) * growth, variance * growth


def _weigh_published(equations: _Equations, published: Published) -> tuple[Floats, Mask]:
    """The weight of each published value, and those that are set free."""
    known = np.isfinite(published.tecu)
    freed = np.zeros(len(known), bool)
    if not known.any():
        return np.zeros(len(known)), freed
    stated = np.where(known, published.sigma_tecu**2, np.inf)
    prior = stated
    # The last turn frees none, and over half of the values stay to hold the datum.
    for frees_left in range((known.sum() - 1) // 2, -1, -1):
        kept = known & ~freed
        apart_tecu, variance = equations.without_own(kept / prior)
        # Where most values scatter more than their source should, none of them is to blame.
        if kept.sum() >= PUBLISHED.fewest_for_scatter:
            excess = robust_sigma(apart_tecu[kept]) ** 2 - np.median((variance + stated)[kept])
            prior = stated + max(excess, 0.0)
        test_value = kept * apart_tecu**2 / (variance + prior)
        suspect = np.where(np.abs(apart_tecu) > PUBLISHED.freed_tecu, test_value, 0.0)
        if suspect.max() < PUBLISHED.freed_sigmas**2 or not frees_left:
            break
        freed[suspect.argmax()] = True
    student = np.minimum((PUBLISHED.freedom + 1) / (PUBLISHED.freedom + test_value), 1)
    return kept * student / prior, freed


def _bound_thin_plasma(
    unknowns: Floats, covariance: Floats, thin: int, misfit: float
) -> tuple[Floats, Floats]:
    """Bayes' rule for the one unknown whose prior is not normal: positive, with a long tail.

    The value is the posterior's median. On a day smoother than expected the rays count for more in
    it, but not in its error, which is the posterior's mean square about that value.
    """
    mean, variance = unknowns[thin], covariance[thin, thin]
    reach = 6 * np.sqrt(variance)
    trial = np.linspace(max(mean - reach, -1), max(mean, -1) + reach, 1000)
    prior = 1 / (THIN_PLASMA.knee_tecu + (1 + trial) * THIN_PLASMA.usual_tecu)

    def odds(variance: float) -> Floats:
        cost = (trial - mean) ** 2 / (2 * variance)
        return prior * np.exp(cost.min() - cost)

    sharp = odds(variance * np.clip(misfit, THIN_PLASMA.least_misfit, 1) ** 2)
    value = np.interp(sharp.sum() / 2, np.cumsum(sharp) - sharp / 2, trial)
    mean_square = np.average((trial - value) ** 2, weights=odds(variance))
    gain = covariance[thin] / variance
    return (
        unknowns + gain * (value - mean),
        covariance + np.outer(gain, gain) * (mean_square - variance),
    )
