"""Orbits with known truth, from a formula that the code under test does not use."""

from datetime import date

import numpy as np

from processing.gnss.constants import EARTH_GM_M3_S2, EARTH_ROTATION_RAD_S
from processing.gnss.geometry import rotate_z
from processing.gnss.samples import ClockSamples, OrbitSamples
from processing.gnss.signals import satellite_code
from processing.gnss.time import day_start_s

DAY = date(2020, 6, 25)
START_S = day_start_s(DAY)
LEO = satellite_code("L09")


def codes(*names):
    return np.array([satellite_code(name) for name in names], np.int16)


def true_position_m(satellite, time_s):
    """Slightly eccentric two-body orbits: six planes of GNSS satellites, and a low polar one."""
    low = satellite == LEO
    number = satellite % 100 + satellite // 100 * 0.37
    axis_m, tilt = np.where(low, 6.83e6, 2.656e7), np.radians(np.where(low, 89, 55))
    eccentricity, since_s = np.where(low, 0.002, 0.015), time_s - START_S
    mean = anomaly = np.sqrt(EARTH_GM_M3_S2 / axis_m**3) * since_s + number * 2.4
    for _ in range(9):
        anomaly = mean + eccentricity * np.sin(anomaly)
    along_m = axis_m * (np.cos(anomaly) - eccentricity)
    across_m = axis_m * np.sqrt(1 - eccentricity**2) * np.sin(anomaly)
    in_space_m = np.stack([along_m, across_m * np.cos(tilt), across_m * np.sin(tilt)], axis=-1)
    return rotate_z(in_space_m, satellite % 6 * np.pi / 3 - EARTH_ROTATION_RAD_S * since_s)


def true_clock_s(satellite, time_s):
    return (satellite % 100 - 10) * 2e-5 + 3e-12 * (time_s - START_S)


def grid(satellites, seconds):
    seconds = np.asarray(seconds, float)
    return np.repeat(satellites, len(seconds)), np.tile(START_S + seconds, len(satellites))


def orbit_samples(satellites, seconds, shift_m=0.0, predicted=False):
    satellite, time_s = grid(satellites, seconds)
    position_m = true_position_m(satellite, time_s) + shift_m
    return OrbitSamples(satellite, time_s, position_m, np.full(len(time_s), predicted))


def clock_samples(satellites, seconds, predicted=False):
    satellite, time_s = grid(satellites, seconds)
    offset_ns = true_clock_s(satellite, time_s) * 1e9
    return ClockSamples(satellite, time_s, offset_ns, np.full(len(time_s), predicted))
