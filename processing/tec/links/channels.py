"""GLONASS channel numbers from the observations, which older files do not state.

Code counts metres and phase counts wavelengths, so the ratio of their changes is the wavelength.
Neighbouring channels differ by 35 m in 100 km of range, far more than noise or ionosphere.
"""

import numpy as np

from processing.columns import Floats, Ints, run_slices
from processing.gnss.constants import SPEED_OF_LIGHT_M_S
from processing.gnss.signals import frequency_hz

_LAG_S = 300.0
_LEAST_CHANGE_M = 20e3
_FEWEST_CHANGES = 10
_CHANNELS = range(-7, 14)


def observed_channels(
    satellite: Ints, time_s: Floats, code_m: Floats, phase_cycles: Floats, band: str
) -> dict[int, int]:
    """The channel of each satellite whose observations leave no doubt."""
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
