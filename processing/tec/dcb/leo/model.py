"""The model-based method of Heise, as given by Kriegel (2012), 3.1.1.

With T the relative TEC plus the satellite DCB, and T_model a density model integrated along the
same ray,

    b = median(T_model − T)        eq. 47, with the median that the text puts for its mean

over steep rays at high latitudes by night, where TEC is small and so is the model's error. That
error enters b in full, as nothing in the data can tell it from b. The result is then corrected by
the median of the negative values. Heise's density model, PIM, is not available; ours stands in.
"""

import numpy as np

from processing.columns import Floats, group_median, robust_sigma
from processing.gnss.geometry import local_time_h
from processing.ionosphere.activity import Activity, effective_f107_sfu, highest_kp
from processing.ionosphere.density import Density, builtin_density, slant_tec_tecu
from processing.ionosphere.iri import iri_density, iri_installed
from processing.tec.dcb.leo.priors import MODEL
from processing.tec.dcb.leo.system import system_rays
from processing.tec.dcb.method import NoEstimate, ReceiverDay, Solution
from processing.tec.dcb.negatives import raise_by_median
from processing.tec.dcb.rays import Rays
from processing.tec.dcb.thinning import first_epochs
from processing.tec.links.tables import renumber

DENSITY_MODELS: dict[str, Density] = {"builtin": builtin_density, "iri": iri_density}


def solve_model(day: ReceiverDay, key: str) -> Solution:
    settings, own = day.settings, system_rays(day, key)
    if settings.density_model == "iri" and not iri_installed():
        raise NoEstimate("density_model=iri needs PyIRI; install tecweb[iri]")
    rays = own.corrected_rays
    quiet = _quiet_rays(day, rays.take(first_epochs(rays.track, rays.epoch, MODEL.step_s)))
    activity = _activity(day, rays, quiet)
    model_tecu = _model_tecu(day, quiet, activity)
    first_tecu = float(np.median(model_tecu - quiet.biased_tecu))
    tecu = raise_by_median(first_tecu, rays.biased_tecu, rays.satellite)
    by_arc = group_median(renumber(quiet.arc), model_tecu - quiet.biased_tecu)
    typical_tecu = float(np.median(model_tecu))
    errors = [_median_error(by_arc), MODEL.model_error_share * typical_tecu, MODEL.model_error_tecu]
    errors.append(own.unusual_thin_plasma_tecu)
    details = {"arcs": len(by_arc), "model_tecu": typical_tecu, "raised_tecu": tecu - first_tecu}
    details["f107_sfu"] = activity.f107_sfu
    return own.solution(tecu, float(np.linalg.norm(errors)), details)


def _activity(day: ReceiverDay, rays: Rays, quiet: Rays) -> Activity:
    f107_sfu, kp = _indices(day)
    kp = day.settings.default_kp if kp is None else kp
    return Activity(f107_sfu or day.settings.default_f107 or _level_sfu(day, rays, quiet, kp), kp)


def assumed_indices(day: ReceiverDay, solution: Solution) -> str:
    """In words, what no index file gave."""
    f107_sfu, kp = _indices(day)
    assumed = []
    if f107_sfu is None:
        source = "" if day.settings.default_f107 else " from the day's TEC"
        assumed.append(f"F10.7 = {solution.details['f107_sfu']:.0f}{source}")
    if kp is None:
        assumed.append(f"Kp = {day.settings.default_kp:g}")
    return " and ".join(assumed)


def _indices(day: ReceiverDay) -> tuple[float | None, float | None]:
    weather, start_s = day.inputs.space_weather, day.links.day_start_s
    return effective_f107_sfu(weather, start_s), highest_kp(weather, start_s)


def _level_sfu(day: ReceiverDay, rays: Rays, quiet: Rays, kp: float) -> float:
    """The F10.7 at which the model's mean TEC exceeds that of the quiet rays as the day's does.

    The receiver DCB cancels in that difference.
    """
    samples = [
        one.take(slice(None, None, len(one) // MODEL.level_rays + 1)) for one in (rays, quiet)
    ]
    excess_tecu = []
    for level_sfu in MODEL.levels_sfu:
        usual, low = (_model_tecu(day, one, Activity(level_sfu, kp)) for one in samples)
        excess_tecu.append(usual.mean() - low.mean())
    observed_tecu = samples[0].biased_tecu.mean() - samples[1].biased_tecu.mean()
    if np.diff(excess_tecu).min() <= 0:
        raise NoEstimate("the day is too short to show the solar level, and no index file gives it")
    return float(np.interp(observed_tecu, excess_tecu, MODEL.levels_sfu))


def _model_tecu(day: ReceiverDay, rays: Rays, activity: Activity) -> Floats:
    density = DENSITY_MODELS[day.settings.density_model]
    return slant_tec_tecu(
        density, rays.time_s, rays.position_m, rays.satellite_position_m, activity
    )


def _quiet_rays(day: ReceiverDay, rays: Rays) -> Rays:
    settings = day.settings
    poleward = np.abs(rays.latitude_deg) >= settings.model_latitude_limit
    where = f"beyond ±{settings.model_latitude_limit:g}° latitude"
    if not poleward.any():
        raise NoEstimate(f"the receiver has no links {where}")
    hour = local_time_h(rays.time_s, rays.longitude_deg)
    night = poleward & ((hour >= MODEL.dusk_h) | (hour <= MODEL.dawn_h))
    if not night.any():
        raise NoEstimate(f"the orbit plane gives no night (19 to 5 h local time) {where}")
    quiet = rays.take(night & (rays.elevation_deg >= settings.model_elevation_limit))
    if (arcs := len(np.unique(quiet.arc))) < MODEL.fewest_arcs:
        raise NoEstimate(
            f"{arcs} arcs reach {settings.model_elevation_limit:g}° by night {where}, "
            f"and {MODEL.fewest_arcs} are needed"
        )
    return quiet


def _median_error(values: Floats) -> float:
    return float(np.sqrt(np.pi / 2 / len(values))) * robust_sigma(values)
