"""Biases within one band, such as P1−C1, from a receiver that tracks both codes.

Range, clocks and ionosphere cancel in the difference of two such codes. What remains is the
satellite's bias and the receiver's, and the mean over the satellites takes the latter out.
"""

from dataclasses import replace
from math import hypot, sqrt
from statistics import fmean

import numpy as np

from processing.columns import robust_sigma
from processing.gnss.bias_errors import stand_in_sigma_ns
from processing.gnss.bias_selection import SatelliteDcbs, stand_in_caveat
from processing.gnss.constants import SPEED_OF_LIGHT_M_S
from processing.gnss.observations import SystemObservations
from processing.gnss.signals import satellite_name

_FEWEST_EPOCHS, _FEWEST_SATELLITES = 20, 4
_MULTIPATH_S = 300.0  # Differences closer in time than this share their error.
_LEAST_SIGMA_NS = 0.05


def with_measured_differences(
    dcbs: SatelliteDcbs, observed: SystemObservations, first_code: str
) -> SatelliteDcbs:
    """Where one code's biases stand in for another's and both were observed, correct them."""
    for wanted, given in dcbs.stand_ins:
        measured = _differences_ns(observed, wanted, given, dcbs)
        if len(measured) < _FEWEST_SATELLITES:
            continue
        sign = 1 if wanted[1] == first_code[1] else -1
        receiver_ns = fmean(ns for ns, _ in measured.values())
        value_ns, sigma_ns = dict(dcbs.value_ns), dict(dcbs.other_sigma_ns)
        for satellite, (ns, error_ns) in measured.items():
            value_ns[satellite] += sign * (ns - receiver_ns)
            rest = dcbs.sigma_of(satellite) ** 2 - stand_in_sigma_ns(wanted, given) ** 2
            sigma_ns[satellite] = sqrt(max(rest, 0) + error_ns**2)
        others = sorted(set(observed.satellite.tolist()) & value_ns.keys() - measured.keys())
        but = f", but for {', '.join(map(satellite_name, others))}" if others else ""
        note = f"No file has {wanted}−{given} biases, so they were measured at this receiver{but}."
        note = dcbs.note.replace(stand_in_caveat(wanted, given), note)
        dcbs = replace(dcbs, value_ns=value_ns, other_sigma_ns=sigma_ns, note=note)
    return dcbs


def _differences_ns(
    observed: SystemObservations, wanted: str, given: str, dcbs: SatelliteDcbs
) -> dict[int, tuple[float, float]]:
    """By satellite, the median of wanted minus given code, and its standard error."""
    if wanted not in observed.values or given not in observed.values:
        return {}
    difference_ns = (observed.values[wanted] - observed.values[given]) / SPEED_OF_LIGHT_M_S * 1e9
    known, measured = np.isfinite(difference_ns), {}
    for satellite in dcbs.value_ns:
        rows = np.flatnonzero(known & (observed.satellite == satellite))
        # Some converters fill one code's column with a copy of the other, which has no scatter.
        if len(rows) >= _FEWEST_EPOCHS and (noise_ns := robust_sigma(difference_ns[rows])):
            independent = len(np.unique(observed.time_s[rows] // _MULTIPATH_S))
            error_ns = hypot(noise_ns / sqrt(independent), _LEAST_SIGMA_NS)
            measured[satellite] = float(np.median(difference_ns[rows])), error_ns
    return measured
