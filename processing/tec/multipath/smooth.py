"""The smooth map: a broad pattern solved with the arc offsets, and finer detail on top.

    MP(link) = offset(arc) + broad(direction) + detail(direction) + noise

`broad` is a cosine series on the flat sky, from weighted least squares with the offsets
eliminated and a prior of weight λ that favours long waves and rings of equal elevation. `detail`
is a kernel mean of what remains, shrunk where links are few. λ, the kernel's width and the
shrinkage are those that best predict P2 − P1 along arcs that were left out. A part that does not
predict them significantly better than nothing is dropped.

Rank defects: only differences along arcs are observed. A constant over the sky cannot be told
from the offsets; the caller sets the map's weighted mean to zero, so that it stays in the
receiver's DCB. Likewise unobserved are the level of any region that no arc links to the rest,
and all directions without links; the prior holds those at their surroundings.
"""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from processing.columns import Columns, Floats, Ints, group_mean, run_slices, run_starts
from processing.estimation.solution import inverse
from processing.tec.arcs.splitting import arc_numbers
from processing.tec.multipath.sky import SIDE, blur, cell_pixels, pixel_axis_deg

FOLDS = 5
WIDTHS_DEG = (4.5, 2.5, 1.4)
# In units of the weight that the kernel gathers at a typical link.
SHRINKAGES = (3.0, 1.0, 0.3, 0.1)
_PRIOR_WEIGHTS = 4 * 0.25 ** np.arange(7)
_SIGNIFICANT = 2.0


@dataclass(frozen=True, eq=False)
class Samples(Columns):
    """Consecutive links of one arc in one pixel, averaged. An average arc weighs one."""

    arc: Ints
    fold: Ints
    pixel: Ints
    weight: Floats
    code1_m: Floats
    difference_m: Floats

    def errors(self, model_m: Floats) -> Floats:
        """Each arc's weighted sum of squares, once it has its own offset."""
        residual_m = self.difference_m - model_m
        weighted_m = self.weight * residual_m
        offsets = self._by_arc(weighted_m) ** 2 / self.arc_weight
        return self._by_arc(weighted_m * residual_m) - offsets

    def image(self, values: Floats) -> Floats:
        return np.asarray(np.bincount(self.pixel, self.weight * values, SIDE**2), float)

    def centred(self, values: Floats) -> Floats:
        return values - (self._by_arc(self.weight * values) / self.arc_weight)[self.arc]

    def predicted(self, images: Floats) -> Floats:
        """Read for each sample the image of its own fold."""
        return images.take(self._place)

    @cached_property
    def arc_weight(self) -> Floats:
        return self._by_arc(self.weight)

    @cached_property
    def _place(self) -> Ints:
        return self.fold * SIDE**2 + self.pixel

    @cached_property
    def _first(self) -> Ints:
        return np.flatnonzero(run_starts(self.arc))

    def _by_arc(self, values: Floats) -> Floats:
        return np.add.reduceat(values, self._first)


@dataclass(frozen=True, eq=False)
class MapFit:
    code1_m: Floats  # By cell.
    code2_m: Floats
    predicted_m: Floats  # By link: P2 − P1 as predicted without the link's arc.
    smoothing: float | None = None
    detail_deg: float | None = None
    level_error_m: float = 0.0  # Of the map's mean along an arc, which no residual shows.


def fit_smooth(arc: Ints, cell: Ints, mp1_m: Floats, mp2_m: Floats, weights: Floats) -> MapFit:
    pixel = cell_pixels()[cell]
    starts = run_starts(arc, pixel)
    sample = arc_numbers(starts)
    samples = Samples(
        arc=arc[starts].astype(np.intp),
        fold=arc[starts].astype(np.intp) % FOLDS,
        pixel=pixel[starts],
        weight=np.bincount(sample, weights) * (arc[-1] + 1) / weights.sum(),
        code1_m=group_mean(sample, mp1_m, weights),
        difference_m=group_mean(sample, mp2_m - mp1_m, weights),
    )
    smoothing, broad_m, by_fold_m, level_error_m = _fit_broad(samples)
    detail_deg, detail_m, predicted_m = _fit_detail(samples, broad_m, by_fold_m)
    code1_m, difference_m = (broad_m + detail_m)[:, cell_pixels()]
    code2_m = code1_m + difference_m
    return MapFit(code1_m, code2_m, predicted_m[sample], smoothing, detail_deg, level_error_m)


def _is_gain(before: Floats, after: Floats) -> bool:
    """Whether the arcs' errors fell by more than chance would explain."""
    gain = before - after
    return len(gain) >= 2 * FOLDS and gain.mean() > _SIGNIFICANT * gain.std() / len(gain) ** 0.5


@dataclass(frozen=True, eq=False)
class _Basis:
    waves: Floats  # Pixels along an axis × cosines.
    x: Ints  # The two cosines of each term.
    y: Ints
    precision: Floats  # Of the terms under the prior.

    def project(self, image: Floats) -> Floats:
        return (self.waves.T @ image.reshape(SIDE, SIDE) @ self.waves)[self.x, self.y]

    def render(self, terms: Floats) -> Floats:
        """One flat image for each row of terms."""
        square = np.zeros((len(terms), *2 * self.waves.shape[1:]))
        square[:, self.x, self.y] = terms
        return (self.waves @ square @ self.waves.T).reshape(len(terms), -1)

    def normal(self, weight: Floats) -> Floats:
        """The weighted sums of all products of two terms; they separate into x and y."""
        products = (self.waves[:, :, None] * self.waves[:, None, :]).reshape(SIDE, -1)
        sums = products.T @ weight.reshape(SIDE, SIDE) @ products
        return sums.take(self._pairs)

    @cached_property
    def _pairs(self) -> Ints:
        order = self.waves.shape[1]
        return (self.x[:, None] * order + self.x) * order**2 + self.y[:, None] * order + self.y


@cache
def _basis(order: int) -> _Basis:
    axis_deg = pixel_axis_deg()
    waves = np.cos(np.pi * (np.arange(SIDE)[:, None] + 0.5) / SIDE * np.arange(order))
    waves /= np.sqrt(np.mean(waves**2, axis=0))
    x, y = np.nonzero(np.hypot(*np.ogrid[:order, :order]) < order - 0.5)
    # The spectrum of a field whose correlation falls exponentially, over about 20°.
    spectrum = (x**2 + y**2 + 9.0) ** -1.5
    zenith = np.minimum(np.hypot(axis_deg[:, None], axis_deg), 90) / 90
    rings = np.array([waves.T @ np.cos(np.pi * k * zenith) @ waves / k for k in (1, 2, 3)])
    rings = rings[:, x, y] / SIDE**2
    return _Basis(waves, x, y, inverse(np.diag(spectrum / spectrum.sum()) + rings.T @ rings))


def _normal_equations(samples: Samples, basis: _Basis) -> tuple[Floats, Floats, Floats]:
    """Each fold's equations for P2 − P1 without the arc offsets, and each arc's mean terms."""
    along_x = basis.waves.take(samples.pixel // SIDE, axis=0) * samples.weight[:, None]
    along_y = basis.waves.take(samples.pixel % SIDE, axis=0)
    arcs = np.array([along_x[rows].T @ along_y[rows] for rows in run_slices(samples.arc)])
    root_weight = np.sqrt(samples.arc_weight)[:, None]
    arcs = arcs[:, basis.x, basis.y] / root_weight
    centred_m = samples.centred(samples.difference_m)
    normals, right_hand_sides = [], []
    for fold in range(FOLDS):
        inside, own = samples.fold == fold, arcs[fold::FOLDS]
        normals.append(basis.normal(samples.image(inside * 1.0)) - own.T @ own)
        right_hand_sides.append(basis.project(samples.image(inside * centred_m)))
    return np.array(normals), np.array(right_hand_sides), arcs / root_weight


def _fit_broad(samples: Samples) -> tuple[float | None, Floats, Floats, float]:
    """λ, the images of P1 and P2 − P1, those of P2 − P1 without each fold, and the level error."""
    # Few arcs cannot carry short waves.
    basis = _basis(int(np.clip(np.sqrt(samples.arc[-1]), 8, 16)))
    normals, right_hand_sides, arc_means = _normal_equations(samples, basis)
    normal, right_hand_side = normals.sum(axis=0), right_hand_sides.sum(axis=0)
    normals, right_hand_sides = normal - normals, right_hand_side - right_hand_sides
    nothing = samples.errors(np.zeros(len(samples)))
    trials: list[tuple[float, Floats, Floats]] = []
    best = nothing
    for weight in _PRIOR_WEIGHTS.tolist():
        # LAPACK works in place on the transpose, which is the same matrix.
        matrices = (own.T for own in normals + weight * basis.precision)
        factors = (cho_factor(own, True, overwrite_a=True, check_finite=False) for own in matrices)
        by_fold_m = basis.render(np.array(list(map(cho_solve, factors, right_hand_sides))))
        errors = samples.errors(samples.predicted(by_fold_m))
        if errors.sum() >= best.sum():
            break
        trials.append((weight, errors, by_fold_m))
        best = errors
    if not _is_gain(nothing, best):
        return None, np.zeros((2, SIDE**2)), np.zeros((FOLDS, SIDE**2)), 0.0
    # A loose prior lets poorly observed waves tilt the arcs' levels, which the errors along arcs
    # hardly show. So it has to earn its place against each firmer one.
    smoothing, _, by_fold_m = next(trial for trial in trials if not _is_gain(trial[1], best))
    both = np.stack(
        [basis.project(samples.image(samples.centred(samples.code1_m))), right_hand_side], 1
    )
    cofactor = inverse(normal + smoothing * basis.precision)
    terms = cofactor @ both
    # The prior's variance is the terms' energy over the number of them that the data decide.
    prior_m2 = terms[:, 1] @ basis.precision @ terms[:, 1] / np.sum(cofactor * normal)
    level_error_m = _level_error_m(arc_means, prior_m2 * smoothing * cofactor)
    return smoothing, basis.render(terms.T), by_fold_m, level_error_m


def _level_error_m(arc_means: Floats, covariance_m2: Floats) -> float:
    """How far the terms' errors move a typical arc against the others."""
    apart = arc_means - arc_means.mean(axis=0)
    return float(np.sqrt(np.mean(np.sum(apart @ covariance_m2 * apart, axis=1))))


def _fit_detail(
    samples: Samples, broad_m: Floats, by_fold_m: Floats
) -> tuple[float | None, Floats, Floats]:
    """The kernel's width, the images of P1 and P2 − P1, and the prediction for samples left out."""
    sums = np.empty((2, FOLDS, SIDE**2), np.float32)
    for fold in range(FOLDS):
        others = samples.fold != fold
        residual_m = samples.centred(samples.difference_m - by_fold_m[fold][samples.pixel])
        sums[:, fold] = samples.image(others * residual_m), samples.image(others * 1.0)
    base_m = samples.predicted(by_fold_m)
    nothing = samples.errors(base_m)
    choice, best, predicted_m = None, nothing, base_m
    for width_deg in WIDTHS_DEG:
        total_m, weight = map(samples.predicted, blur(sums, width_deg))
        for shrinkage in np.multiply(SHRINKAGES, weight.mean() + 1e-9):
            trial_m = base_m + total_m / (weight + shrinkage)
            errors = samples.errors(trial_m)
            if errors.sum() < best.sum():
                choice, best, predicted_m = (width_deg, shrinkage), errors, trial_m
    if choice is None or not _is_gain(nothing, best):
        return None, np.zeros((2, SIDE**2)), base_m
    residuals_m = np.stack([samples.code1_m, samples.difference_m]) - broad_m[:, samples.pixel]
    images = [samples.image(samples.centred(values)) for values in residuals_m]
    blurred = blur(np.array([*images, samples.image(np.ones(len(samples)))]), choice[0])
    return choice[0], blurred[:2] / (blurred[2] + choice[1]), predicted_m
