"""Likelihood and prediction of clocks whose components have given variances.

    y = X β + Σ_c z_c,    Cov(y) = K = w X Xᵀ + Σ_c exp(θ_c) K_c

X holds an offset, a rate and one column per phase or frequency jump; the components z_c are those
of `noise`. The prior variance w of β is so wide that the likelihood is the restricted one. With
P = K⁻¹ it has

    gradient     g_c  = exp(θ_c) (yᵀ P K_c P y − tr P K_c) / 2
    information  H_cd = exp(θ_c + θ_d) yᵀ P K_c P K_d P y / 2.

Rank defect: a jump's column can be empty or repeat another, which that prior makes harmless.
"""

import numpy as np
from scipy.linalg import cho_factor, cho_solve, solve_triangular

from processing.clocks.cleaning import Breaks, History
from processing.columns import Floats, Ints
from processing.estimation.solution import inverse
from processing.gnss.time import DAY_S

_WIDE_NS2 = 1e4
# These multiples of the largest variance are added to K's diagonal. The first takes an absent
# value's weight away, and the second keeps K positive definite against rounding.
_ABSENT, _ROUNDING = 1e9, 1e-13
# The critical value is high, because about a hundred epochs are tested.
_KINK_SIGMAS = 5.0


class ClockGroup:
    """Some rows of a history, at some of its columns, that share their components' matrices.

    `days` and `kernels` cover those columns and then the epochs to predict. Each method takes a row
    of variances per clock.
    """

    def __init__(
        self, history: History, rows: Ints, columns: Ints, days: Floats, kernels: Floats
    ) -> None:
        known = len(columns)
        self.rows, self._days, self._future_days = rows, days[:known], days[known:]
        line = np.vander(days, 2)
        offset_ns = history.clocks.offset_ns[np.ix_(rows, columns)]
        self._absent = np.isnan(offset_ns)
        # A line is subtracted to keep rounding errors small. Absent values are set to zero.
        design = line[:known] * ~self._absent[:, :, None]
        fitted_ns = (line @ (np.linalg.pinv(design) @ np.nan_to_num(offset_ns)[..., None]))[..., 0]
        self._values_ns = np.nan_to_num(offset_ns - fitted_ns[:, :known])
        self._line_ns = fitted_ns[:, known:]
        self._wide_ns2 = _WIDE_NS2 + 100 * self._values_ns.var(axis=1)

        # Offset and rate enter as one more component, X Xᵀ, after those of the noise.
        of_line = (line @ line.T)[None]
        self._past = np.concatenate([kernels[:, :known, :known], of_line[:, :known, :known]])
        self._cross = np.concatenate([kernels[:, known:, :known], of_line[:, known:, :known]])
        self._future = np.vstack([each.diagonal(0, 1, 2)[:, known:] for each in (kernels, of_line)])
        newest_s = history.clocks.time_s[-1]
        self._jumps = [self._jump_columns(history.breaks[row], newest_s) for row in rows]

    def _jump_columns(self, breaks: Breaks, newest_s: float) -> list[Floats]:
        steps = [1.0 * (self._days < (at - newest_s) / DAY_S) for at in breaks.phase_s]
        kinks = [np.minimum(self._days - (at - newest_s) / DAY_S, 0) for at in breaks.frequency_s]
        return steps + kinks

    def _with_line(self, variances: Floats) -> Floats:
        return np.column_stack([variances, self._wide_ns2])

    def _matrices(self, variances: Floats) -> Floats:
        matrices = np.tensordot(self._with_line(variances), self._past, 1)
        for matrix, jumps, wide_ns2 in zip(matrices, self._jumps, self._wide_ns2, strict=True):
            if jumps:
                matrix += wide_ns2 * np.transpose(jumps) @ jumps
        diagonals = np.einsum("sii->si", matrices)
        diagonals += diagonals.max(1, keepdims=True) * np.where(self._absent, _ABSENT, _ROUNDING)
        return matrices

    def score(self, variances: Floats, find_kinks: bool = False) -> tuple[Floats, Floats]:
        """The gradient and the information matrix of each clock's likelihood."""
        (count, known), kernels = self._values_ns.shape, self._past[:-1]
        precisions = self._matrices(variances)
        for matrix in precisions:
            matrix[:] = inverse(matrix)
        weighted = (precisions @ self._values_ns[:, :, None])[..., 0]
        if find_kinks:
            self._add_kinks(precisions, weighted)

        parts = (weighted @ kernels.reshape(-1, known).T).reshape(count, -1, known)
        parts *= variances[:, :, None]
        seen = np.einsum("sci,si->sc", parts, weighted)
        expected = variances * (precisions.reshape(count, -1) @ kernels.reshape(-1, known**2).T)
        # The observed information is too low for a variance that is set too high, and too high
        # for one set too low. Scaling it halfway to the expected one steadies the steps.
        parts *= np.sqrt(np.clip((expected / np.maximum(seen, 1e-9) + 1) / 2, 0.3, 10))[:, :, None]
        return (seen - expected) / 2, parts @ precisions @ parts.swapaxes(1, 2) / 2

    def _add_kinks(self, precisions: Floats, weighted: Floats) -> None:
        """Allow for each clock's likeliest change of rate, if its noise cannot explain it.

        Cleaning finds only the large ones. Here each epoch's column k is tested: kᵀ P y / √(kᵀ P k)
        """
        kinks = np.minimum(self._days[:, None] - self._days, 0)
        for jumps, precision, own, absent in zip(
            self._jumps, precisions, weighted, self._absent, strict=True
        ):
            information = np.maximum(np.sum(kinks * (precision @ kinks), axis=0), 1 / _WIDE_NS2)
            tested = np.flatnonzero(~absent)[3:-3]
            sigmas = (np.abs(own @ kinks) / np.sqrt(information))[tested]
            if sigmas.max(initial=0) > _KINK_SIGMAS:
                jumps.append(kinks[:, tested[sigmas.argmax()]])

    def krige(self, variances: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """The prediction, what a drift of 1 ns/day² adds to it, and that drift's b and i."""
        parabola = self._days**2
        both = np.stack(np.broadcast_arrays(self._values_ns, parabola), axis=-1)
        factors = (cho_factor(matrix, check_finite=False) for matrix in self._matrices(variances))
        weights = np.array(list(map(cho_solve, factors, both))).swapaxes(1, 2)
        by_component = np.tensordot(weights, self._cross, (2, 2))
        values_ns, followed = np.einsum("sc,skcf->ksf", self._with_line(variances), by_component)
        evidence, information = (weights @ parabola).T
        return self._line_ns + values_ns, self._future_days**2 - followed, evidence, information

    def error_variance(self, variances: Floats) -> tuple[Floats]:
        """That of the kriged prediction, in ns²."""
        every = self._with_line(variances)
        factors = np.linalg.cholesky(self._matrices(variances))
        explained = [
            np.sum(solve_triangular(factor, cross.T, lower=True, check_finite=False) ** 2, axis=0)
            for factor, cross in zip(factors, np.tensordot(every, self._cross, 1), strict=True)
        ]
        return (np.maximum(every @ self._future - explained, 1e-6),)
