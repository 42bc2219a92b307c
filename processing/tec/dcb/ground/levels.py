"""Split what the phases say of each arc into the biases behind it.

    c_a = b_r + g_c + d_s + e_s + e_a + noise

c_a and its covariance come from `collocation`. b_r is a receiver DCB, g_c the offset of a group of
its channels, d_s a published satellite DCB and e_s its error; e_a is the error of the arc's level.
Each arc names its r, c and s by an index, so nothing here knows of systems or signals.

The priors of e_s and e_a are normal, with heavy tails: each is tested against all else (Baarda's
w-test, cited at second hand), and one that fails is set free. It then has no part in the rest.

Rank defect: b_r trades against the mean of its satellites' e_s. The datum is the published one:
the e_s that passed average zero. Where none is published, the satellite DCBs average zero.
"""

from dataclasses import dataclass

import numpy as np

from processing.columns import MAD_TO_SIGMA, Floats, Ints, Mask, group_median
from processing.tec.dcb.ground.collocation import ArcOffsets
from processing.tec.dcb.ground.priors import LEVELS
from processing.tec.dcb.priors import GROUPS


@dataclass(frozen=True, eq=False)
class ArcBiases:
    """Which biases each arc has. Indices count from 0 without holes."""

    receiver: Ints
    group: Ints  # A receiver DCB with one group has no offsets.
    satellite: Ints
    level_sigma_tecu: Floats
    published_tecu: Floats  # By satellite index, as is the next; NaN where there is none.
    published_sigma_tecu: Floats


@dataclass(frozen=True, eq=False)
class Levels:
    receiver_tecu: Floats  # By receiver index, as are the next two.
    receiver_sigma_tecu: Floats  # If the level that all arcs share were known.
    own_datum: Mask
    satellite_tecu: Floats  # By satellite index, as are the next two.
    satellite_sigma_tecu: Floats
    freed: Mask
    group_tecu: Floats  # By arc, as are the rest but the last two.
    arc_tecu: Floats  # e_a.
    rejected: Mask
    total_tecu: Floats  # The sum of all four.
    relative_sigma_tecu: Floats  # Of that sum, if the shared level were known.
    common_sigma_tecu: float  # Of the shared level.
    misfit: float  # The scatter of the arcs' levels over that expected.


def split_levels(offsets: ArcOffsets, biases: ArcBiases) -> Levels:
    published = np.isfinite(biases.published_tecu)
    receivers, groups, satellites = map(
        _indicator, (biases.receiver, biases.group, biases.satellite)
    )
    links = receivers.T @ satellites > 0
    own_datum = links @ published == 0
    has_offsets = ((receivers.T @ groups > 0).sum(axis=1) > 1) & ~own_datum
    groups = groups * has_offsets[biases.receiver, None]
    design = np.column_stack([receivers, groups, satellites, np.eye(len(receivers))])
    edges = np.cumsum([part.shape[1] for part in (receivers, groups, satellites)])

    left_tecu = offsets.tecu - np.nan_to_num(biases.published_tecu)[biases.satellite]
    start_tecu = group_median(biases.receiver, left_tecu)
    left_tecu = left_tecu - start_tecu[biases.receiver]
    core_tecu = np.concatenate(
        [
            np.full(edges[0], LEVELS.free_sigma_tecu),
            np.full(edges[1] - edges[0], GROUPS.offset_sigma_tecu),
            np.where(published, biases.published_sigma_tecu, LEVELS.unpublished_sigma_tecu),
            np.hypot(biases.level_sigma_tecu, LEVELS.arc_sigma_tecu),
        ]
    )
    tests = _Tests(offsets.covariance, left_tecu, design, core_tecu**2, biases.satellite, edges[1])
    variance, free, misfit = tests.settle(published)
    weight = tests.weight(variance)
    gain = (design * variance).T @ weight
    covariance = np.diag(variance) - gain @ (design * variance)
    effects = gain @ left_tecu
    total_covariance = design @ covariance @ design.T

    freed = free[edges[1] : edges[2]]
    datum_weight = np.where(published, ~freed / core_tecu[edges[1] : edges[2]] ** 2, 0)
    datum_weight = np.where(own_datum[:, None], 1, datum_weight)
    members = (receivers.T @ groups > 0) * (groups.T @ satellites > 0).sum(axis=1)
    datum = _datum(links, datum_weight, members)
    shift = np.eye(len(effects))
    shift[: edges[2], : edges[2]] += datum
    effects, covariance = shift @ effects, shift @ covariance @ shift.T
    receiver_tecu, group_tecu, satellite_tecu, arc_tecu = np.split(effects, edges)

    share = 1 / np.diag(total_covariance)
    share /= share.sum()
    with_common = total_covariance @ share
    common = float(share @ with_common)
    about_common = np.diag(covariance) - 2 * covariance @ (share @ design) + common
    return Levels(
        receiver_tecu=start_tecu + receiver_tecu,
        receiver_sigma_tecu=_root(about_common[: edges[0]]),
        own_datum=own_datum,
        satellite_tecu=np.nan_to_num(biases.published_tecu) + satellite_tecu,
        satellite_sigma_tecu=_root(np.diag(covariance)[edges[1] : edges[2]]),
        freed=freed & published,
        group_tecu=groups @ group_tecu,
        arc_tecu=arc_tecu,
        rejected=free[edges[2] :],
        total_tecu=offsets.tecu - left_tecu + design @ effects,
        relative_sigma_tecu=_root(np.diag(total_covariance) - 2 * with_common + common),
        common_sigma_tecu=common**0.5,
        misfit=misfit,
    )


@dataclass(frozen=True, eq=False)
class _Tests:
    """The effects from `first` on are tested: the satellites', then the arcs'."""

    noise: Floats
    left_tecu: Floats
    design: Floats
    core: Floats  # The variance of each effect's prior, without its tails.
    satellite: Ints
    first: int

    def weight(self, variance: Floats) -> Floats:
        return np.linalg.inv(self.noise + (self.design * variance) @ self.design.T)

    def settle(self, published: Mask) -> tuple[Floats, Mask, float]:
        """The variance of each effect's prior, which are free, and the arcs' misfit."""
        count = len(published)
        tested = np.arange(self.first, len(self.core))
        owner = np.append(np.arange(count), self.satellite)
        kinds = [np.flatnonzero(published), np.arange(count, len(owner))]
        core, variance = self.core.copy(), self.core.copy()
        free, widened, misfit = np.zeros(len(core), bool), False, 1.0
        for _ in range(LEVELS.passes):
            alone_tecu, others = self._without_own_prior(variance)
            sigmas = np.abs(alone_tecu) / np.sqrt(others + core[tested])
            failing = sigmas > LEVELS.outlier_sigmas
            failing &= np.abs(alone_tecu) > LEVELS.smallest_outlier_tecu
            # One outlier drags its neighbours along, so only the worst go at a time.
            new = np.where(failing & ~free[tested], sigmas, 0)
            # Where a satellite or its arc could be at fault, blame the satellite if it can be.
            gross = np.abs(alone_tecu[count:]) > LEVELS.largest_error_tecu
            new[count:] *= np.where(gross, 1 / LEVELS.nearly_as_bad, LEVELS.nearly_as_bad)
            order = np.argsort(-new, kind="stable")
            worst = order[np.unique(owner[order], return_index=True)[1]]
            now = failing & free[tested]
            now[worst[new[worst] > new.max() / 2]] = True
            if np.array_equal(now, free[tested]) and widened:
                break
            if not widened and new.max() < 3 * LEVELS.outlier_sigmas:
                # If most are worse than stated, that is the day's rule and no exception.
                for kind in (one for one in kinds if len(one) >= LEVELS.fewest_to_widen):
                    core[tested[kind]] *= max(1, MAD_TO_SIGMA * np.median(sigmas[kind])) ** 2
                misfit = MAD_TO_SIGMA * float(np.median(sigmas[count:]))
                now, widened = now & free[tested], True
            free[tested] = now
            variance = core.copy()
            variance[tested] += now * (LEVELS.freed_widths * alone_tecu) ** 2
        return variance, free, misfit

    def _without_own_prior(self, variance: Floats) -> tuple[Floats, Floats]:
        """What all else says of each tested effect, and the variance of that."""
        design = self.design[:, self.first :]
        weighted = self.weight(variance) @ design
        information = np.sum(design * weighted, axis=0)
        others = np.maximum(1 / information - variance[self.first :], 0)
        return self.left_tecu @ weighted / information, others


def _datum(links: Mask, weight: Floats, members: Ints) -> Floats:
    """The change of the receiver's, groups' and satellites' effects that sets the datum.

    Receiver DCBs that share satellites share one datum. Offsets average zero over the satellites.
    """
    receivers, offsets = members.shape
    own = slice(receivers + offsets, None)
    change = np.zeros((own.start + links.shape[1],) * 2)
    tied = np.linalg.matrix_power(links @ links.T, receivers) @ links
    mean = tied * weight / np.maximum(np.sum(tied * weight, axis=1, keepdims=True), 1e-12)
    change[:receivers, own] = mean
    change[own, own] = -mean[links.argmax(axis=0)]
    for receiver, count in enumerate(members):  # Of the satellites in each of its groups.
        if count.any():
            change[receiver, receivers : own.start] = count / count.sum()
            change[receivers + np.flatnonzero(count), receivers : own.start] = -count / count.sum()
    return change


def _indicator(index: Ints) -> Floats:
    return (index[:, None] == np.arange(index.max() + 1)).astype(float)


def _root(variance: Floats) -> Floats:
    return np.sqrt(np.maximum(variance, 0))
