"""The solar and geomagnetic activity that drives a density model."""

from dataclasses import dataclass

import numpy as np

from processing.columns import Floats
from processing.gnss.samples import SpaceWeather
from processing.gnss.time import DAY_S

_MEAN_DAYS = 81
_NEAREST_DAYS = 27  # One rotation of the Sun.


@dataclass(frozen=True)
class Activity:
    f107_sfu: float
    kp: float


def daily_f107_sfu(weather: SpaceWeather | None, day_start_s: float) -> float | None:
    """The day's own observed flux."""
    flux = _flux_between(weather, day_start_s, day_start_s)
    return float(flux[0]) if len(flux) else None


def effective_f107_sfu(weather: SpaceWeather | None, day_start_s: float) -> float | None:
    """Halfway between the latest flux and its 81-day mean, which the ionosphere follows best.

    Later days are left out, so that a result does not change when an index file grows.
    """
    recent = _flux_between(weather, day_start_s - _NEAREST_DAYS * DAY_S, day_start_s)
    if not len(recent):
        return None
    season = _flux_between(weather, day_start_s - (_MEAN_DAYS - 1) * DAY_S, day_start_s)
    # The median of three days keeps a radio burst out.
    return float(np.median(recent[-3:]) + season.mean()) / 2


def highest_kp(weather: SpaceWeather | None, day_start_s: float) -> float | None:
    """The highest Kp in the 24 hours before noon, which sets the plasmapause."""
    if weather is None:
        return None
    before_noon_s = day_start_s + DAY_S / 2 - (weather.time_s[:, None] + np.arange(8) * DAY_S / 8)
    kp = weather.kp[(before_noon_s > 60) & (before_noon_s < DAY_S + 60) & np.isfinite(weather.kp)]
    return float(kp.max()) if len(kp) else None


def _flux_between(weather: SpaceWeather | None, first_s: float, last_s: float) -> Floats:
    """The known fluxes of the days from `first_s` to `last_s`, in order of time."""
    if weather is None:
        return np.empty(0)
    days = weather.take(np.argsort(weather.time_s, kind="stable"))
    inside = (days.time_s > first_s - DAY_S / 2) & (days.time_s < last_s + DAY_S / 2)
    return days.f107_sfu[inside & np.isfinite(days.f107_sfu)]
