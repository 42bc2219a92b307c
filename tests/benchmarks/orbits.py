"""The figures of docs/orbits-and-biases.md. Needs TECWEB_REFERENCE_DATA."""

import os
import time
import timeit
import tracemalloc
from pathlib import Path

import numpy as np

from processing.columns import rms
from processing.formats import bias_sinex, catalog, ionex, rinex_nav, sp3
from processing.gnss.broadcast import BroadcastOrbits
from processing.gnss.geometry import norm
from processing.gnss.orbits import SampledOrbits
from tests.reference import orbit_days as days
from tests.reference.orbit_days import EQUATOR_2024, EUROPE_2010, load

MULTI_GNSS = "clocks/gbm2024/*168*"


def cpu_ms(work):
    return 1e3 * min(timeit.repeat(work, timer=time.process_time, number=1, repeat=9))


def spread(errors_m):
    return "median {:.4f} m, 95 % {:.4f} m, worst {:.2f} m".format(
        *np.percentile(errors_m, [50, 95, 100])
    )


def accuracy(data):
    samples = load(data, MULTI_GNSS).orbits
    quarter = samples.time_s % 900 == 0
    inner = np.abs(samples.time_s % 86_400 - 43_200) < 36_000
    print(
        "between samples:",
        spread(days.errors_m(samples.take(quarter), samples.take(~quarter & inner))),
    )
    print("past the end:", spread(days.extrapolation_errors_m(samples)))
    orbit_m, clock_ns = days.broadcast_errors(data)
    print(f"GPS broadcast: {spread(orbit_m)}; clocks {rms(clock_ns):.1f} ns RMS")
    for systems in "G", "R", "E", "C", "GREC":
        fixes, header_m = days.locate_bele(data, systems)
        epoch_m, day_m = (
            rms(norm(fixes.position_m - header_m)),
            norm(fixes.mean_position_m - header_m),
        )
        print(f"BELE {systems}: {epoch_m:.1f} m RMS an epoch, {day_m:.1f} m for the day")
    for share in 0.0, 0.03:
        position_m, velocity_m_s = map(rms, days.grace_errors(data, share))
        print(f"GRACE-B, {share:.0%} outliers: {position_m:.2f} m, {velocity_m_s:.4f} m/s RMS")
    for case in days.BIAS_COMPARISONS:
        difference_ns, sigma_ns = days.bias_differences_ns(data, case)
        print(f"{case}: scatter {difference_ns.std():.2f} ns, stated {sigma_ns:.2f} ns")


def speed(data):
    for module, pattern in (
        (rinex_nav, f"{EQUATOR_2024}/BRDC*"),
        (sp3, MULTI_GNSS),
        (bias_sinex, f"{EQUATOR_2024}/CAS*"),
        (ionex, f"{EUROPE_2010}/igsg001*"),
    ):
        source = catalog.text(days.entry(data, pattern))
        print(f"read {source.name}: {cpu_ms(lambda: module.read(source)):.0f} ms")  # noqa: B023
    samples = load(data, f"{EUROPE_2010}/igs15645*").orbits
    broadcast = load(data, f"{EQUATOR_2024}/BRDC*").broadcast
    gps_and_beidou = np.unique(
        broadcast.satellite[np.isin(broadcast.satellite // 100, list(b"CG"))]
    )
    for name, make, satellites, start_s in (
        ("SP3", lambda: SampledOrbits(samples), np.unique(samples.satellite), samples.time_s[0]),
        ("broadcast", lambda: BroadcastOrbits(broadcast), gps_and_beidou, broadcast.time_s[0]),
    ):
        for count in 65_000, 3_000_000:
            epochs_s = start_s + np.linspace(0, 86_399, count // len(satellites))
            links = np.repeat(satellites, len(epochs_s)), np.tile(epochs_s, len(satellites))
            taken_ms = cpu_ms(lambda: make().position_m(*links))  # noqa: B023
            tracemalloc.start()
            make().position_m(*links)
            peak_mb = tracemalloc.get_traced_memory()[1] / 1e6
            tracemalloc.stop()
            print(f"{count} positions from {name}: {taken_ms:.0f} ms, {peak_mb:.0f} MB")


if __name__ == "__main__":
    accuracy(folder := Path(os.environ["TECWEB_REFERENCE_DATA"]))
    speed(folder)
