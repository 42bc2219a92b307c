"""Likelihood and prediction of clocks whose components have given variances.

    y = X β + Σ_c z_c,    Cov(y) = K = w X Xᵀ + Σ_c exp(θ_c) K_c

X holds an offset, a rate and one column per phase or frequency jump; the components z_c are those
of `noise`. The prior variance w of β is so wide that the likelihood is the restricted one. With
P = K⁻¹ it has

    gradient     g_c  = exp(θ_c) (yᵀ P K_c P y − tr P K_c) / 2
    information  H_cd = exp(θ_c + θ_d) yᵀ P K_c P K_d P y / 2.

Rank defect: a jump's column can be empty or repeat another, which that prior makes harmless.
"""

from collections.abc import Iterator

import numpy as np
from scipy.linalg.blas import dtrsm
from scipy.linalg.lapack import dpotrf, dpotri, dpotrs

from processing.clocks.cleaning import Breaks, History
from processing.columns import Floats, Ints
from processing.gnss.time import DAY_S

_WIDE_NS2 = 1e4
# As multiples of the largest variance: that of an absent value, and what keeps K positive definite.
_ABSENT, _ROUNDING = 1e9, 1e-13
# High, because about a hundred epochs are tested.
_KINK_SIGMAS = 5.0


class ClockGroup:
    """Some rows of a history, at some of its columns, that share their components' matrices.

    `days` and `kernels` cover those columns and then the epochs to predict. Each method takes a row
    of variances per clock. Products over all clocks at once are what makes this quick.
    """

    def __init__(
        self, history: History, rows: Ints, columns: Ints, days: Floats, kernels: Floats
    ) -> None:
        known = len(columns)
        self.rows, self._days, self._future_days = rows, days[:known], days[known:]
        line = np.vander(days, 2)
        offset_ns = history.clocks.offset_ns[np.ix_(rows, columns)]
        self._absent = np.isnan(offset_ns)
        # The values are taken less a line, for precision, and are zero where absent.
        design = line[:known] * ~self._absent[:, :, None]
        fitted_ns = (line @ (np.linalg.pinv(design) @ np.nan_to_num(offset_ns)[..., None]))[..., 0]
        self._values_ns = np.nan_to_num(offset_ns - fitted_ns[:, :known])
        self._line_ns = fitted_ns[:, known:]
        self._wide_ns2 = _WIDE_NS2 + 100 * self._values_ns.var(axis=1)

        # The line is the last of the matrices.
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

    @staticmethod
    def _factors(matrices: Floats) -> Iterator[Floats]:
        """Each matrix's lower Cholesky factor, in the place of its transpose."""
        for matrix in matrices:
            factor, failed = dpotrf(matrix.T, lower=True, overwrite_a=True)
            if failed:
                raise np.linalg.LinAlgError("a clock's covariance is not positive definite")
            yield factor

    def score(self, variances: Floats, find_kinks: bool = False) -> tuple[Floats, Floats]:
        """The gradient and the information matrix of each clock's likelihood."""
        (count, known), kernels = self._values_ns.shape, self._past[:-1]
        # P = U + Uᵀ with the triangle U, which is all that LAPACK fills in.
        halves = self._matrices(variances)
        for factor in self._factors(halves):
            dpotri(factor, lower=True, overwrite_c=True)
        np.einsum("sii->si", halves)[:] /= 2
        values_ns = self._values_ns[:, :, None]
        weighted = (halves @ values_ns + halves.swapaxes(1, 2) @ values_ns)[..., 0]
        if find_kinks:
            self._add_kinks(halves, weighted)

        parts = (weighted @ kernels.reshape(-1, known).T).reshape(count, -1, known)
        parts *= variances[:, :, None]
        seen = np.einsum("sci,si->sc", parts, weighted)
        expected = 2 * variances * (halves.reshape(count, -1) @ kernels.reshape(-1, known**2).T)
        # The data understate the information on a component that is set too high; this evens it.
        parts *= np.sqrt(np.clip((expected / np.maximum(seen, 1e-9) + 1) / 2, 0.3, 10))[:, :, None]
        half = parts @ halves @ parts.swapaxes(1, 2)
        return (seen - expected) / 2, (half + half.swapaxes(1, 2)) / 2

    def _add_kinks(self, halves: Floats, weighted: Floats) -> None:
        """Allow for each clock's likeliest change of rate, if its noise cannot explain it.

        Cleaning finds only the large ones. Here each epoch's column k is tested: kᵀ P y / √(kᵀ P k)
        """
        kinks = np.minimum(self._days[:, None] - self._days, 0)
        for jumps, half, own, absent in zip(
            self._jumps, halves, weighted, self._absent, strict=True
        ):
            information = np.maximum(2 * np.einsum("ij,ij->j", kinks, half @ kinks), 1 / _WIDE_NS2)
            tested = np.flatnonzero(~absent)[3:-3]
            sigmas = (np.abs(own @ kinks) / np.sqrt(information))[tested]
            if sigmas.max(initial=0) > _KINK_SIGMAS:
                jumps.append(kinks[:, tested[sigmas.argmax()]])

    def krige(self, variances: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """The prediction, what a drift of 1 ns/day² adds to it, and that drift's b and i."""
        parabola = self._days**2
        factors = self._factors(self._matrices(variances))
        weights = np.array(
            [
                dpotrs(factor, np.transpose([values_ns, parabola]), lower=True)[0].T
                for factor, values_ns in zip(factors, self._values_ns, strict=True)
            ]
        )
        by_component = np.tensordot(weights, self._cross, (2, 2))
        values_ns, followed = np.einsum("sc,skcf->ksf", self._with_line(variances), by_component)
        evidence, information = (weights @ parabola).T
        return self._line_ns + values_ns, self._future_days**2 - followed, evidence, information

    def error_variance(self, variances: Floats) -> tuple[Floats]:
        """That of the kriged prediction, in ns²."""
        every = self._with_line(variances)
        factors = self._factors(self._matrices(variances))
        explained = [
            np.sum(dtrsm(1.0, factor, cross.T, lower=True, overwrite_b=True) ** 2, axis=0)
            for factor, cross in zip(factors, np.tensordot(every, self._cross, 1), strict=True)
        ]
        return (np.maximum(every @ self._future - explained, 1e-6),)
