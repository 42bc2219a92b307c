"""Shift each arc's phase TEC onto its code TEC.

level = ⟨(P2 − P1) − (map2 − map1) − (L1 − L2)⟩ over the arc, without the code outliers.
The satellite's and the receiver's code biases stay in the result.

Noja (2010), 3.4, eq. 33, with the choice of mean or median from 5.2.5. The weights and the
level's standard error are ours.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from processing.columns import Floats, Ints, group_mean, group_median
from processing.settings import setting
from processing.tec.arcs.code_noise import (
    about_arc_mean,
    code_weights,
    drift_sigma_m,
    level_sigma_m,
    smoothing_error_m,
)
from processing.tec.arcs.splitting import good_code
from processing.tec.links.combinations import code_minus_phase_m, geometry_free_m
from processing.tec.links.parts import parts_of
from processing.tec.links.tables import Links, RelativeTec, renumber
from processing.tec.multipath import SkyMap

# The standard error of a median over that of a mean, for normal noise.
_MEDIAN_PENALTY = np.sqrt(np.pi / 2)
# Noise slower than an arc is long leaves no trace in it. Chosen on simulated seeds 500 to 523.
# The median's penalty covers it too, since slow noise moves a median no more than a mean.
_SLOW_NOISE = 1.2
# The biases are taken to hold all day, but follow the temperature: 0.035 ns, or 0.1 TECU for GPS.
_BIAS_WANDER_M = 0.0105


@dataclass(frozen=True)
class LevellingSettings:
    levelling_method: str = setting(
        "mean", "The average that shifts the phase onto the code.", choices=("mean", "median")
    )
    levelling_weighted: bool = setting(
        True, "Weight the mean by signal strength, or by elevation where there is none."
    )


def level_to_code(
    links: Links, sky: Mapping[str, SkyMap] | None, settings: LevellingSettings
) -> RelativeTec:
    """Level the arcs that `drop_short_arcs` left, with a map for each part by its key.

    A map of other signals is not applied.
    """
    difference_m, phase_m = code_minus_phase_m(links), geometry_free_m(links)
    level_m, sigma_m = np.zeros((2, len(links)))
    for key, own in parts_of(links).items():
        rows = own.rows(links)
        part = links.take(rows)
        arc = renumber(part.arc)
        map_error_m = 0.0
        least_m: Floats | float = 0.0
        if sky and key in sky and sky[key].signals == own.pair.name:
            if sky[key].method == "grid":
                # Its cells are made of departures from the arcs' levels, so they hardly mend those.
                _, least_m = _arc_levels_m(part, arc, difference_m[rows], settings)
            difference_m[rows] -= sky[key].difference_m(part)
            map_error_m = sky[key].level_error_m
        level, sigma = _arc_levels_m(part, arc, difference_m[rows], settings)
        sigma = np.hypot(np.maximum(np.hypot(sigma, map_error_m), least_m), _BIAS_WANDER_M)
        level_m[rows], sigma_m[rows] = level[arc], sigma[arc]
    tecu = links.tecu_per_metre
    return RelativeTec(
        tec_tecu=(phase_m + level_m) * tecu,
        sigma_tecu=sigma_m * tecu,
        code_tecu=(phase_m + difference_m) * tecu,
        phase_tecu=phase_m * tecu,
        links=links,
    )


def without_edges(relative: RelativeTec) -> RelativeTec:
    """Let go of the neighbours' edges, which have served to level the arcs at midnight."""
    in_day = relative.links.in_day
    if in_day.all():
        return relative
    links = relative.links.take(in_day)
    return replace(relative.take(in_day), links=replace(links, arc=renumber(links.arc)))


def _arc_levels_m(
    links: Links, arc: Ints, difference_m: Floats, settings: LevellingSettings
) -> tuple[Floats, Floats]:
    good = good_code(links)
    inverse_variance = code_weights(links, about_arc_mean(arc, difference_m, good))
    lag_m = smoothing_error_m(
        arc, links.time_s, geometry_free_m(links), difference_m, inverse_variance
    )
    if lag_m.any():
        difference_m = difference_m - lag_m
        inverse_variance = code_weights(links, about_arc_mean(arc, difference_m, good))
    median = settings.levelling_method == "median"
    weights = inverse_variance if settings.levelling_weighted and not median else good * 1.0
    if median:
        level_m = group_median(arc[good], difference_m[good])
    else:
        level_m = group_mean(arc, difference_m, weights)
    residual_m = difference_m - level_m[arc]
    sigma_m = level_sigma_m(arc, residual_m, inverse_variance, weights)
    sigma_m *= _MEDIAN_PENALTY if median else _SLOW_NOISE
    return level_m, np.hypot(sigma_m, drift_sigma_m(arc, residual_m, weights, sigma_m))
