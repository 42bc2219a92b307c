"""The model-based method (Heise, as described by Kriegel).

With T the relative TEC plus the satellite DCB, and T_model a density model integrated along the
same ray,

    b = median(T_model − T)

over steep rays at high latitudes by night, where TEC is small and so is the model's error. That
error enters b in full, as nothing in the data can tell it from b. The result is then corrected by
the median of the negative values.
"""

import numpy as np

from processing.columns import Floats, group_median, robust_sigma
from processing.gnss.geometry import local_time_h
from processing.ionosphere.density import Density, builtin_density, slant_tec_tecu
from processing.ionosphere.iri import iri_density, iri_installed
from processing.tec.dcb.leo.problem import Problem
from processing.tec.dcb.negatives import raise_by_median
from processing.tec.dcb.rays import NoEstimate, Rays, Solution
from processing.tec.dcb.settings import DcbSettings
from processing.tec.links.tables import renumber

DENSITY_MODELS: dict[str, Density] = {"builtin": builtin_density, "iri": iri_density}

_DUSK_H, _DAWN_H = 19.0, 5.0
_STEP_S = 30.0
_FEWEST_ARCS = 5
# A climatology of the topside misses a single night by about this share, and by this much more.
_MODEL_ERROR = 0.4
_MODEL_ERROR_TECU = 0.5


def estimate_model(problem: Problem) -> Solution:
    settings = problem.settings
    if settings.density_model == "iri" and not iri_installed():
        raise NoEstimate("density_model=iri needs PyIRI; install tecweb[iri]")
    rays = problem.published_rays
    quiet = _quiet_rays(rays.every(_STEP_S), settings)
    density = DENSITY_MODELS[settings.density_model]
    model_tecu = slant_tec_tecu(
        density, quiet.time_s, quiet.position_m, quiet.satellite_position_m, problem.activity
    )
    first_tecu = float(np.median(model_tecu - quiet.biased_tecu))
    tecu = raise_by_median(first_tecu, rays.biased_tecu, rays.satellite)
    by_arc = group_median(renumber(quiet.arc), model_tecu - quiet.biased_tecu)
    typical_tecu = float(np.median(model_tecu))
    errors = [_median_error(by_arc), _MODEL_ERROR * typical_tecu, _MODEL_ERROR_TECU]
    details = {"arcs": len(by_arc), "model_tecu": typical_tecu, "raised_tecu": tecu - first_tecu}
    return Solution(tecu, float(np.linalg.norm(errors)), details)


def _quiet_rays(rays: Rays, settings: DcbSettings) -> Rays:
    poleward = np.abs(rays.track.latitude_deg[rays.epoch]) >= settings.model_latitude_limit
    where = f"beyond ±{settings.model_latitude_limit:g}° latitude"
    if not poleward.any():
        raise NoEstimate(f"the receiver has no links {where}")
    hour = local_time_h(rays.time_s, rays.track.longitude_deg[rays.epoch])
    night = poleward & ((hour >= _DUSK_H) | (hour <= _DAWN_H))
    if not night.any():
        raise NoEstimate(f"the orbit plane gives no night (19 to 5 h local time) {where}")
    quiet = rays.take(night & (rays.elevation_deg >= settings.model_elevation_limit))
    if (arcs := len(np.unique(quiet.arc))) < _FEWEST_ARCS:
        raise NoEstimate(
            f"{arcs} arcs reach {settings.model_elevation_limit:g}° by night {where}, "
            f"and {_FEWEST_ARCS} are needed"
        )
    return quiet


def _median_error(values: Floats) -> float:
    return float(np.sqrt(np.pi / 2 / len(values))) * robust_sigma(values)
