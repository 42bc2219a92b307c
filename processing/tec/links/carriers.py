"""Which carrier a signal is on, as the observations themselves show it."""

from collections.abc import Mapping

import numpy as np

from processing.columns import Floats, Ints, Mask, group_mean, robust_sigma, run_slices, run_starts
from processing.gnss.constants import SPEED_OF_LIGHT_M_S
from processing.gnss.observations import SystemObservations
from processing.gnss.signals import bands_apart, frequency_hz, has_band, per_link

_LAG_S = 300.0
_LEAST_CHANGE_M = 20e3
_FEWEST_CHANGES = 10
_CHANNELS = range(-7, 14)
# Codes on carriers this close cannot be told apart, and are taken to go with their phase.
_TWIN_CARRIERS = 0.015
_LEAST_SIGMA = 0.015  # Of the slope: multipath and code smoothing do not average out.
_FEWEST_ARCS = 5
_CODE_JUMP_M = 30.0
_LONGEST_GAP_S = 300.0


def observed_channels(
    satellite: Ints, time_s: Floats, code_m: Floats, phase_cycles: Floats, band: str
) -> dict[int, int]:
    """The GLONASS channel of each satellite that leaves no doubt. Older files do not state it.

    Code counts metres and phase counts wavelengths, so the ratio of their changes is the
    wavelength. Neighbouring channels differ by 35 m in 100 km of range, far more than noise.
    """
    middle_hz = frequency_hz("R", band)
    step_hz = frequency_hz("R", band, 1) - middle_hz
    found = {}
    for rows in run_slices(satellite) if step_hz else []:
        times_s, codes_m, cycles = time_s[rows], code_m[rows], phase_cycles[rows]
        later = np.searchsorted(times_s, times_s + _LAG_S, side="right") - 1
        change_m = codes_m[later] - codes_m
        usable = np.abs(change_m) > _LEAST_CHANGE_M
        if np.count_nonzero(usable) < _FEWEST_CHANGES:
            continue
        carrier_hz = SPEED_OF_LIGHT_M_S * (cycles[later] - cycles)[usable] / change_m[usable]
        channels = (carrier_hz - middle_hz) / step_hz
        channel = round(float(np.median(channels)))
        if channel in _CHANNELS and np.mean(np.abs(channels - channel) < 0.25) > 0.5:
            found[int(satellite[rows.start])] = channel
    return found


def carrier_of_code(
    system: str,
    observed: SystemObservations,
    values: Mapping[str, Floats],
    code: str,
    band: str,
    rows: Mask,
) -> str | None:
    """`band` or the code's own, whichever the rows show it on; None if they leave doubt.

    Two phases give the change of the ionospheric delay I on the first one's carrier f. A code on
    the carrier g departs from that phase by (1 + f²/g²) · I, by Noja (2010), 3.1, eq. 14. The
    phases in `values` are under their true names.
    """
    if abs(frequency_hz(system, band) / frequency_hz(system, code[1]) - 1) < _TWIN_CARRIERS:
        return band
    rows = rows & np.isfinite(values[code])
    phases = [name for name in values if name[0] == "L" and has_band(system, name[1])]
    phases.sort(key=lambda name: -np.count_nonzero(rows & np.isfinite(values[name])))
    first = next((name for name in phases if name[1] == band), None)
    hz = frequency_hz(system, band)
    second = next((n for n in phases if bands_apart(system, n[1], band)), None)
    if not first or not second:
        return None
    channel: Floats = np.zeros(len(rows))
    if system == "R":
        where = observed.satellite, observed.time_s
        channels = observed_channels(*where, values[code], values[first], band)
        channel = per_link(channels, observed.satellite)
    first_m, second_m = (
        values[name] * SPEED_OF_LIGHT_M_S / frequency_hz(system, name[1], channel)
        for name in (first, second)
    )
    delay_m = (first_m - second_m) / ((hz / frequency_hz(system, second[1])) ** 2 - 1)
    slope, sigma = slope_within_arcs(
        observed, delay_m, np.where(rows, values[code] - first_m, np.nan)
    )
    misses = {
        one: abs(slope - 1 - (hz / frequency_hz(system, one)) ** 2) / sigma
        for one in (band, code[1])
    }
    best, other = sorted(misses, key=misses.__getitem__)
    return best if misses[best] < 4 and misses[other] ** 2 - misses[best] ** 2 > 12 else None


def slope_within_arcs(
    observed: SystemObservations, x_m: Floats, y_m: Floats
) -> tuple[float, float]:
    """The slope of y against x within unbroken arcs, and its σ from the scatter between arcs."""
    rows = np.flatnonzero(np.isfinite(x_m + y_m))
    if len(rows) < 2:
        return np.nan, np.nan
    x_m, y_m = x_m[rows], y_m[rows]
    dx_m, dy_m, dt_s = (np.diff(v, prepend=v[0]) for v in (x_m, y_m, observed.time_s[rows]))
    breaks = (np.abs(dx_m) > max(6 * robust_sigma(dx_m), 0.05)) | (np.abs(dy_m) > _CODE_JUMP_M)
    arc = np.cumsum(breaks | run_starts(observed.satellite[rows]) | (dt_s > _LONGEST_GAP_S)) - 1
    x_m, y_m = (v - group_mean(arc, v)[arc] for v in (x_m, y_m))
    xx, xy = np.bincount(arc, x_m * x_m), np.bincount(arc, x_m * y_m)
    if np.count_nonzero(xx) < _FEWEST_ARCS:
        return np.nan, np.nan
    slope = float(xy.sum() / xx.sum())
    return slope, float(np.hypot(np.linalg.norm(xy - slope * xx) / xx.sum(), _LEAST_SIGMA))
