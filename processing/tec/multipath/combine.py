"""One map from many days.

Noja's grids are averaged cell by cell. Smooth maps are averaged too, and then the detail that
only many days can show is added: a kernel mean of the pooled residuals, with the width and
shrinkage that best predict days left out. Each day keeps its own arc offsets.
"""

from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np

from processing.columns import Floats
from processing.tec.multipath.sky import CELLS, SHAPE, SIDE, SkyMap, blur, cell_pixels
from processing.tec.multipath.smooth import FOLDS, SHRINKAGES, WIDTHS_DEG

_WIDTHS_DEG = (12.0, *WIDTHS_DEG, 0.6)
_SHRINKAGES = (30.0, *SHRINKAGES, 0.02)


class _Pool:
    """Running sums over the days of each fold, so that a year needs no more memory than a day."""

    def __init__(self, first: SkyMap) -> None:
        self.first = first
        self.maps = self.days = 0
        self.count, self.weight, self.difference_m = np.zeros((3, FOLDS, CELLS))
        self.means_m, self.maps_m = np.zeros((2, FOLDS, 2, CELLS))
        self.satellites_left_out: set[str] = set()
        self.smoothings: list[float] = []
        self.level_variance = self.squares_before = self.squares_unmapped = 0.0

    def add(self, sky: SkyMap) -> None:
        fold = self.maps % FOLDS
        count, weight = sky.count.ravel(), sky.weight.ravel()
        means_m = np.array([sky.mean1_m, sky.mean2_m], float).reshape(2, -1)
        maps_m = np.array([sky.code1_m, sky.code2_m], float).reshape(2, -1)
        observed_m, own_m = means_m[1] - means_m[0], maps_m[1] - maps_m[0]
        self.count[fold] += count
        self.weight[fold] += weight
        self.difference_m[fold] += count * observed_m
        self.means_m[fold] += weight * means_m
        self.maps_m[fold] += weight.sum(dtype=float) * maps_m
        self.level_variance += sky.links * sky.level_error_m**2
        self.squares_before += sky.links * sky.rms_before_tecu**2
        # What the sum of squares would be with the day's arc offsets but without its map.
        self.squares_unmapped += sky.links * (sky.rms_own_tecu / sky.tecu_per_metre) ** 2
        self.squares_unmapped += count @ (own_m * (2 * observed_m - own_m))
        self.smoothings += [sky.smoothing] if sky.smoothing else []
        self.satellites_left_out |= set(sky.satellites_left_out.split())
        self.maps += 1
        self.days += sky.days

    def rms_tecu(self, maps_m: Floats) -> float:
        """What is left with one map of both codes, or with one for each fold."""
        predicted_m = maps_m[..., 1, :] - maps_m[..., 0, :]
        change = np.sum(predicted_m * (self.count * predicted_m - 2 * self.difference_m))
        squares = max(self.squares_unmapped + change, 0)
        return float(np.sqrt(squares / self.count.sum())) * self.first.tecu_per_metre


def combine_skies(skies: Iterable[Mapping[str, SkyMap]]) -> dict[str, SkyMap]:
    """Where days differ in signals, method or hardware, a system gets the map with most links."""
    pools: dict[tuple[str, ...], _Pool] = {}
    for sky in skies:
        for system, day in sky.items():
            key = system, day.signals, day.method, day.hardware
            if key not in pools:
                pools[key] = _Pool(day)
            pools[key].add(day)
    largest = {key[0]: pools[key] for key in sorted(pools, key=lambda k: pools[k].count.sum())}
    return {system: _combine(largest[system]) for system in sorted(largest)}


def _combine(pool: _Pool) -> SkyMap:
    if pool.maps == 1:
        return pool.first
    # Rows: without each fold in turn, and last with all.
    weight, sums_m, maps_m = (
        np.append(sums.sum(axis=0) - sums, [sums.sum(axis=0)], axis=0)
        for sums in (pool.weight[:, None], pool.means_m, pool.maps_m)
    )
    means_m = sums_m / np.where(weight > 1e-9, weight, np.inf)
    detail_deg = None
    if pool.first.method == "grid":
        maps_m = means_m
    else:
        maps_m /= weight.sum(axis=2, keepdims=True)
        detail_deg, maps_m = _add_detail(pool, weight, sums_m, maps_m)
        maps_m -= np.average(maps_m[-1], axis=1, weights=weight[-1, 0])[:, None]
    arrays = np.array([*maps_m[-1], weight[-1, 0], *means_m[-1]], np.float32).reshape(-1, *SHAPE)
    return replace(
        pool.first,
        code1_m=arrays[0],
        code2_m=arrays[1],
        weight=arrays[2],
        mean1_m=arrays[3],
        mean2_m=arrays[4],
        count=pool.count.sum(axis=0).reshape(SHAPE).astype(np.int32),
        days=pool.days,
        smoothing=float(np.median(pool.smoothings)) if pool.smoothings else None,
        detail_deg=detail_deg,
        # Not reduced by the number of days: a station sees the same tracks on each.
        level_error_m=float(np.sqrt(pool.level_variance / pool.count.sum())),
        rms_before_tecu=float(np.sqrt(pool.squares_before / pool.count.sum())),
        rms_own_tecu=pool.rms_tecu(maps_m[-1]),
        rms_left_out_tecu=pool.rms_tecu(maps_m[:-1]),
        satellites_left_out=" ".join(sorted(pool.satellites_left_out)),
    )


def _add_detail(
    pool: _Pool, weight: Floats, sums_m: Floats, maps_m: Floats
) -> tuple[float | None, Floats]:
    pixel = cell_pixels()
    cells = np.append(sums_m - weight * maps_m, weight, axis=1)
    images = np.array([[np.bincount(pixel, values, SIDE**2) for values in fold] for fold in cells])
    observed_m = pool.means_m[:, 1] - pool.means_m[:, 0]

    def error(trial_m: Floats) -> float:
        predicted_m = trial_m[:-1, 1] - trial_m[:-1, 0]
        return float(np.sum(predicted_m * (pool.weight * predicted_m - 2 * observed_m)))

    detail_deg, best_m, least = None, maps_m, error(maps_m)
    for width_deg in _WIDTHS_DEG:
        blurred = blur(images, width_deg)[..., pixel]
        typical = np.average(blurred[-1, 2], weights=weight[-1, 0])
        for shrinkage in _SHRINKAGES:
            trial_m = maps_m + blurred[:, :2] / (blurred[:, 2:] + shrinkage * typical)
            if (trial := error(trial_m)) < least:
                detail_deg, best_m, least = width_deg, trial_m, trial
    return detail_deg, best_m
