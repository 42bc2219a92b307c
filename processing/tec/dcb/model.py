"""The model-based method of Heise, as given by Kriegel (2012), 3.1.1.

With T the relative TEC plus the satellite DCB, and T_model a density model integrated along the
same ray,

    b = median(T_model − T)        eq. 47, with the median that the text puts for its mean

over steep rays at high latitudes by night, where TEC is small and so is the model's error. That
error enters b in full, as nothing in the data can tell it from b. The result is then corrected by
the median of the negative values. Heise's density model, PIM, is not available; ours stands in.
"""

from dataclasses import replace

import numpy as np

from processing.columns import Floats, Ints, group_median, robust_sigma
from processing.gnss.geometry import local_time_h
from processing.ionosphere.activity import Activity, effective_f107_sfu, highest_kp
from processing.ionosphere.density import Density, builtin_density, slant_tec_tecu
from processing.ionosphere.iri import iri_density, iri_installed
from processing.tec.dcb.biases import Biases
from processing.tec.dcb.negatives import raise_by_median
from processing.tec.dcb.rays import NoEstimate, Rays
from processing.tec.dcb.settings import DcbSettings
from processing.tec.dcb.topside import OrbitFit
from processing.tec.links.tables import renumber
from processing.tec.links.thinning import first_epochs

DENSITY_MODELS: dict[str, Density] = {"builtin": builtin_density, "iri": iri_density}

_DUSK_H, _DAWN_H = 19.0, 5.0  # Kriegel (2012), 3.1.1.
_STEP_S = 30.0  # The model is smooth, so closer rays only add time.
_FEWEST_ARCS = 5  # For a median and its scatter.
_MODEL_ERROR_SHARE, _MODEL_ERROR_TECU = 0.4, 0.5  # By which a climatology misses a single night.
_TRIAL_FLUXES_SFU, _TRIAL_RAYS = (65.0, 130.0, 250.0), 150


def model(fit: OrbitFit) -> Biases:
    """The rays come with the adjustment's DCB, and b is the change to that."""
    settings = fit.settings
    if settings.density_model == "iri" and not iri_installed():
        raise NoEstimate("density_model=iri needs PyIRI; install tecweb[iri]")
    rays, slant_tecu = fit.calibrated_rays()
    quiet = _quiet_rows(rays, settings)

    def model_tecu(rows: Ints, activity: Activity) -> Floats:
        ends_m = rays.receiver_position_m[rows], rays.satellite_position_m[rows]
        density = DENSITY_MODELS[settings.density_model]
        return slant_tec_tecu(density, rays.time_s[rows], *ends_m, activity)

    def flux_from_tec_sfu(kp: float) -> float:
        """At which the model's mean TEC exceeds that of the quiet rays as the day's does.

        The receiver DCB cancels in that difference.
        """
        usual, low = (
            rows[:: len(rows) // _TRIAL_RAYS + 1] for rows in (np.arange(len(rays)), quiet)
        )
        trials = [Activity(flux_sfu, kp) for flux_sfu in _TRIAL_FLUXES_SFU]
        excess_tecu = [
            model_tecu(usual, one).mean() - model_tecu(low, one).mean() for one in trials
        ]
        if np.diff(excess_tecu).min() <= 0:
            raise NoEstimate(
                "the day is too short to show the solar level, and no index file gives it"
            )
        observed_tecu = slant_tecu[usual].mean() - slant_tecu[low].mean()
        return float(np.interp(observed_tecu, excess_tecu, _TRIAL_FLUXES_SFU))

    weather, start_s = fit.inputs.space_weather, fit.inputs.relative.links.day_start_s
    given_sfu, given_kp = effective_f107_sfu(weather, start_s), highest_kp(weather, start_s)
    kp = settings.default_kp if given_kp is None else given_kp
    activity = Activity(given_sfu or settings.default_f107 or flux_from_tec_sfu(kp), kp)

    expected_tecu = model_tecu(quiet, activity)
    first_tecu = float(np.median(expected_tecu - slant_tecu[quiet]))
    shift_tecu = raise_by_median(first_tecu, slant_tecu, rays.satellite)
    by_arc = group_median(renumber(rays.arc[quiet]), expected_tecu - slant_tecu[quiet])
    typical_tecu = float(np.median(expected_tecu))
    errors = [
        np.sqrt(np.pi / 2 / len(by_arc)) * robust_sigma(by_arc),  # Of a median.
        _MODEL_ERROR_SHARE * typical_tecu,
        _MODEL_ERROR_TECU,
        fit.unusual_thin_plasma_tecu,
    ]
    return replace(
        fit.with_published_datum().at_level(shift_tecu, float(np.linalg.norm(errors))),
        details={
            "arcs": len(by_arc),
            "model_tecu": typical_tecu,
            "raised_tecu": shift_tecu - first_tecu,
            "f107_sfu": activity.f107_sfu,
        },
        notes=_assumptions(activity, given_sfu, given_kp, settings),
    )


def _quiet_rows(rays: Rays, settings: DcbSettings) -> Ints:
    rows = np.flatnonzero(first_epochs(rays.epoch, rays.time_s, _STEP_S))
    where = f"beyond ±{settings.model_latitude_limit:g}° latitude"
    rows = rows[np.abs(rays.latitude_deg[rows]) >= settings.model_latitude_limit]
    if not len(rows):
        raise NoEstimate(f"the receiver has no links {where}")
    hour = local_time_h(rays.time_s[rows], rays.longitude_deg[rows])
    rows = rows[(hour >= _DUSK_H) | (hour <= _DAWN_H)]
    if not len(rows):
        raise NoEstimate(f"the orbit plane gives no night (19 to 5 h local time) {where}")
    rows = rows[rays.elevation_deg[rows] >= settings.model_elevation_limit]
    if (arcs := len(np.unique(rays.arc[rows]))) < _FEWEST_ARCS:
        raise NoEstimate(
            f"{arcs} arcs reach {settings.model_elevation_limit:g}° by night {where}, "
            f"and {_FEWEST_ARCS} are needed"
        )
    return rows


def _assumptions(
    activity: Activity, given_sfu: float | None, given_kp: float | None, settings: DcbSettings
) -> tuple[str, ...]:
    assumed = []
    if given_sfu is None:
        source = "" if settings.default_f107 else " from the day's TEC"
        assumed.append(f"F10.7 = {activity.f107_sfu:.0f}{source}")
    if given_kp is None:
        assumed.append(f"Kp = {activity.kp:g}")
    note = f"No index file covers the day, so the model method takes {' and '.join(assumed)}."
    return (note,) if assumed else ()
