"""Links with known truth, made without files: straight passes across the sky."""

from dataclasses import replace

import numpy as np

from processing.gnss.constants import IONOSPHERE_M_HZ2_PER_TECU, SPEED_OF_LIGHT_M_S
from processing.tec.links.tables import Links, SignalPair, Track

PAIRS = {
    "GPS L1/L2": ("G", 1575.42e6, 1227.60e6),
    "GPS L1/L5": ("G", 1575.42e6, 1176.45e6),
    "Galileo E1/E5b": ("E", 1575.42e6, 1207.14e6),
    "BeiDou B1I/B3I": ("C", 1561.098e6, 1268.52e6),
    "GLONASS channel -7": ("R", 1598.0625e6, 1242.9375e6),
}


def correlated(rng, shape, links):
    """Gauss-Markov noise of unit variance along the last axis, with a time constant in links."""
    noise = rng.normal(size=shape)
    memory = np.exp(-1 / links) if links else 0.0
    for step in range(1, shape[-1]):
        noise[..., step] = memory * noise[..., step - 1] + np.sqrt(1 - memory**2) * noise[..., step]
    return noise


def make_links(
    arcs=6,
    length=120,
    interval_s=10.0,
    pair="GPS L1/L2",
    code_m=0.1,
    correlation_s=0.0,
    roughness_tecu=0.01,
    multipath=None,
    alone=False,
    seed=0,
):
    """Links and their true TEC. `multipath(elevation, azimuth)` gives metres on both codes.

    With `alone`, one satellite is seen at a time, so the receiver's clock cannot be told.
    """
    rng = np.random.default_rng(seed)
    system, frequency1, frequency2 = PAIRS[pair]
    shape, number = (arcs, length), np.arange(arcs)[:, None]
    passes = -(-arcs // 30)
    epoch = (number if alone else number % passes) * (length + 150) + np.arange(length)
    clock_m = np.cumsum(rng.normal(0, 5, epoch.max() + 1))[epoch]

    aside, heading = rng.uniform(-55, 55, (arcs, 1)), rng.uniform(0, 360, (arcs, 1))
    along = np.linspace(-1, 1, length) * np.sqrt(65**2 - aside**2)
    elevation = 90 - np.hypot(aside, along)
    azimuth = (heading + np.degrees(np.arctan2(aside, along))) % 360
    slant = 1 / np.sin(np.radians(elevation))

    tec = 15 * slant + roughness_tecu * np.cumsum(correlated(rng, shape, 3), axis=1)
    distance_m = 2.2e7 + 0.1 * along * length * interval_s
    range_m = distance_m + clock_m + np.cumsum(rng.normal(0, 0.004, shape), axis=1)
    patterns = multipath(elevation, azimuth) if multipath else (0.0, 0.0)
    columns = {}
    for band, frequency, pattern in zip("12", (frequency1, frequency2), patterns, strict=True):
        delay_m = IONOSPHERE_M_HZ2_PER_TECU * tec / frequency**2
        noise_m = code_m * slant * correlated(rng, shape, correlation_s / interval_s)
        ambiguity_m = rng.integers(-(10**6), 10**6, (arcs, 1)) * SPEED_OF_LIGHT_M_S / frequency
        columns[f"code{band}_m"] = range_m + delay_m + noise_m + pattern
        columns[f"phase{band}_m"] = range_m - delay_m + ambiguity_m + rng.normal(0, 0.001, shape)
        columns[f"frequency{band}_hz"] = np.full(shape, frequency)
        columns[f"strength{band}_dbhz"] = 50 - 20 * np.log10(slant)
    satellite = np.broadcast_to(ord(system) * 100 + 1 + number // passes, shape)
    columns |= {
        "satellite": satellite.astype(np.int16),
        "time_s": epoch * interval_s,
        "epoch": epoch,
        "arc": np.broadcast_to(number, shape).astype(np.int32),
        "lost_lock": np.zeros(shape, bool),
        "flags": np.zeros(shape, np.uint8),
        "elevation_deg": elevation,
        "azimuth_deg": azimuth,
        "antenna_elevation_deg": elevation,
        "antenna_azimuth_deg": azimuth,
    }
    time_s = np.arange(epoch.max() + 1) * interval_s
    still = np.zeros((len(time_s), 3))
    latitude = 80 * np.sin(time_s / 900)
    links = Links(
        **{name: column.ravel() for name, column in columns.items()},
        satellite_position_m=distance_m.reshape(-1, 1) * [1.0, 0.0, 0.0],
        track=Track(time_s, still, still, latitude, 0 * time_s, 6.8e6 + 0 * time_s, True),
        signals={system: SignalPair(system, "C1C", "C2W", "L1C", "L2W")},
        interval_s=interval_s,
        day_start_s=0.0,
        removed={},
    )
    return links, tec.ravel()


def with_slip(links, row, cycles1, cycles2):
    after = (np.arange(len(links)) >= row) & (links.arc == links.arc[row])
    return replace(
        links,
        phase1_m=links.phase1_m + after * cycles1 * SPEED_OF_LIGHT_M_S / links.frequency1_hz,
        phase2_m=links.phase2_m + after * cycles2 * SPEED_OF_LIGHT_M_S / links.frequency2_hz,
    )


def with_added(links, rows, **amounts):
    changed = {name: getattr(links, name).copy() for name in amounts}
    for name, amount in amounts.items():
        changed[name][rows] += amount
    return replace(links, **changed)


def without(links, rows):
    return links.take(np.delete(np.arange(len(links)), rows))
