"""Code multipath as a function of direction in the antenna's frame."""

from dataclasses import dataclass

import numpy as np

from processing.columns import MAD_TO_SIGMA, Floats, Ints, rms, run_starts
from processing.gnss.signals import satellite_name
from processing.settings import setting
from processing.tec.arcs.code_noise import about_arc_mean, code_quality, code_weights, level_sigma_m
from processing.tec.arcs.splitting import good_code
from processing.tec.links.combinations import multipath_m
from processing.tec.links.parts import parts_of
from processing.tec.links.tables import Links, renumber
from processing.tec.multipath.combine import combine_skies
from processing.tec.multipath.grid import fit_grid
from processing.tec.multipath.sky import CELLS, SHAPE, SkyGrid, SkyMap, cell_means, cell_of
from processing.tec.multipath.smooth import fit_smooth

__all__ = ["MultipathSettings", "SkyGrid", "SkyMap", "combine_skies", "estimate_multipath"]

# On 44 real days, other satellites stay below 0.6 m or below 4.5 robust standard deviations.
_LARGEST_TREND_M = 1.0
_SIGNIFICANT = 6.0
_FEWEST_SATELLITES = 8


@dataclass(frozen=True)
class MultipathSettings:
    multipath_method: str = setting(
        "smooth",
        "A smooth map with cross-validated smoothing, Noja's 1° grid, or no correction.",
        choices=("smooth", "grid", "none"),
    )
    multipath_scope: str = setting(
        "day",
        "Use each day's own map, one map of the whole run, or a stored map among the inputs.",
        choices=("day", "run", "stored"),
    )


def estimate_multipath(links: Links, settings: MultipathSettings) -> dict[str, SkyMap]:
    """Each part's map, by its key, from the arcs that `drop_short_arcs` left.

    The edges of the neighbouring days stay out, so that no link counts twice in a period's map.
    """
    if settings.multipath_method == "none":
        return {}
    skies = {}
    for key, part in parts_of(links).items():
        own = links.take(part.rows(links))
        if (own.in_day & good_code(own)).any():
            own = own if own.in_day.all() else own.take(own.in_day)
            skies[key] = _map_part(own, part.pair.name, settings)
    return skies


def _map_part(links: Links, signals: str, settings: MultipathSettings) -> SkyMap:
    good = good_code(links)
    arc = renumber(links.arc)
    mp1_m, mp2_m = (about_arc_mean(arc, values, good) for values in multipath_m(links))
    weights = code_weights(links, mp2_m - mp1_m)
    anomalous = with_own_code_error(links, arc, [mp1_m, mp2_m], weights)
    good = good & ~np.isin(links.satellite, anomalous)
    weights = inverse_variance = weights[good]
    arc, cell, mp1_m, mp2_m = renumber(arc[good]), cell_of(links)[good], mp1_m[good], mp2_m[good]
    if settings.multipath_method == "grid":
        fit = fit_grid(arc, cell, mp1_m, mp2_m, code_quality(links)[good])
        weights = np.ones(len(arc))
        maps_m = means_m = [fit.code1_m, fit.code2_m]
    else:
        fit = fit_smooth(arc, cell, mp1_m, mp2_m, weights)
        maps_m = [m - np.average(m[cell], weights=weights) for m in (fit.code1_m, fit.code2_m)]
        means_m = [
            cell_means(cell, about_arc_mean(arc, values - m[cell], weights) + m[cell], weights)
            for values, m in zip((mp1_m, mp2_m), maps_m, strict=True)
        ]
    residual_m = mp2_m - mp1_m - (maps_m[1] - maps_m[0])[cell]
    validation_m = mp2_m - mp1_m - fit.predicted_m
    overfit_m = _overfit_m(arc, inverse_variance, residual_m, validation_m)
    tecu_per_metre = float(links.take(slice(None, None, 50)).tecu_per_metre.mean())

    def rms_tecu(values_m: Floats) -> float:
        return rms(about_arc_mean(arc, values_m)) * tecu_per_metre

    def stored(values: np.ndarray) -> Floats:
        return values.reshape(SHAPE).astype(np.float32)

    return SkyMap(
        code1_m=stored(maps_m[0]),
        code2_m=stored(maps_m[1]),
        count=np.bincount(cell, minlength=CELLS).reshape(SHAPE).astype(np.int32),
        weight=stored(np.bincount(cell, weights, CELLS)),
        mean1_m=stored(means_m[0]),
        mean2_m=stored(means_m[1]),
        signals=signals,
        tecu_per_metre=tecu_per_metre,
        method=settings.multipath_method,
        days=1,
        smoothing=fit.smoothing,
        detail_deg=fit.detail_deg,
        level_error_m=float(np.hypot(overfit_m, fit.level_error_m)),
        rms_before_tecu=rms_tecu(mp2_m - mp1_m),
        rms_own_tecu=rms_tecu(residual_m),
        rms_left_out_tecu=rms_tecu(validation_m),
        satellites_left_out=" ".join(map(satellite_name, anomalous)),
    )


def _overfit_m(arc: Ints, weights: Floats, residual_m: Floats, validation_m: Floats) -> float:
    """How much less certain a typical arc's level is than the map's own residuals suggest."""
    if np.array_equal(residual_m, validation_m):
        return 0.0
    fitted, validated = (
        level_sigma_m(arc, about_arc_mean(arc, values, weights), weights, weights)[arc[::10]]
        for values in (residual_m, validation_m)
    )
    return float(np.sqrt(max(np.median(validated**2 - fitted**2), 0.0)))


def with_own_code_error(links: Links, arc: Ints, codes_m: list[Floats], weights: Floats) -> Ints:
    """The satellites whose MP1 or MP2 changes from horizon to zenith unlike that of the others.

    A satellite's own code error follows the nadir angle: on GPS SVN49 it grows by about 2 m towards
    the zenith (Hauschild and others, 2011). What the antenna adds is common to all satellites.
    """
    satellites, index = links.satellite[run_starts(links.satellite)], renumber(links.satellite)
    anomalous = np.zeros(len(satellites), bool)
    design = about_arc_mean(arc, np.sin(np.radians(links.elevation_deg, dtype=float)) ** 2, weights)
    normal = np.bincount(index, weights * design**2) + 1e-9
    for code_m in codes_m if len(satellites) >= _FEWEST_SATELLITES else ():
        trend_m = np.bincount(index, weights * design * code_m) / normal
        apart_m = np.abs(trend_m - np.median(trend_m))
        test = apart_m * np.sqrt(normal)
        sigma = MAD_TO_SIGMA * np.median(test)
        anomalous |= (apart_m > _LARGEST_TREND_M) & (test > _SIGNIFICANT * sigma)
    return satellites[anomalous]
