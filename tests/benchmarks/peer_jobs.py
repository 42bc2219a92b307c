"""One timed job in a process of its own: `python peer_jobs.py JOB PATH...`.

Each job imports what it needs and returns the work, whose CPU seconds are printed. The peers'
jobs run in the peers' environment, so this file imports nothing of ours at the top.
"""

import sys
import time
from pathlib import Path

ELEVATION_LIMIT_DEG = 15.0


def our_read(observations, *others):
    import processing.formats.rinex_obs  # noqa: F401
    from processing.formats.catalog import load, scan

    def work():
        systems = load(scan([Path(observations)]).entries[0]).observations.systems
        # Columns decode on demand, and the peers decode them all.
        return sum(len(column) for system in systems.values() for column in system.values.values())

    return work


def _our_tec(paths, **values):
    import importlib

    from processing.formats.catalog import scan
    from processing.settings import build
    from processing.tec.batch import process_days
    from processing.tec.plan import plan_days
    from processing.tec.settings import TecSettings

    for lazy in ("char", "fft", "ma"):  # The work is timed after all imports.
        importlib.import_module(f"numpy.{lazy}")
    for reader in ("rinex_obs", "rinex_nav", "sp3", "bias_sinex", "indices"):
        importlib.import_module(f"processing.formats.{reader}")

    def work():
        plans = plan_days(scan(map(Path, paths)).entries)
        return sum(day.summary.links for day in process_days(plans, build(TecSettings, values)))

    return work


def our_tec_gc(*paths):
    return _our_tec(paths, systems="GC", elevation_limit=ELEVATION_LIMIT_DEG)


def our_tec_four(*paths):
    return _our_tec(paths, systems="GREC", elevation_limit=ELEVATION_LIMIT_DEG)


def our_tec_defaults(*paths):
    return _our_tec(paths)


def pygnss_read(observations, *others):
    import gnss_tec

    return lambda: len(gnss_tec.read_rinex_obs(observations)[1].collect())


def pygnss_tec(observations, navigation, biases):
    import gnss_tec

    # Its quickest mode: it looks the receiver's DCB up, where we estimate it.
    config = gnss_tec.TECConfig(min_elevation=ELEVATION_LIMIT_DEG, rx_bias="external")
    return lambda: len(
        gnss_tec.calc_tec_from_rinex(observations, navigation, biases, config=config).collect()
    )


def pytecgg_tec(observations, navigation, biases):
    from pytecgg import context, linear_combinations, parsing, satellites, tec_calibration

    def work():
        table, position, version = parsing.read_rinex_obs(observations)
        setup = context.GNSSContext(position, "bele", version, systems=list("GREC"))
        ephemerides = satellites.prepare_ephemeris(parsing.read_rinex_nav(navigation), setup)
        table = linear_combinations.calculate_linear_combinations(table, setup)
        places = satellites.satellite_coordinates(table["sv"], table["epoch"], ephemerides)
        table = table.join(places, on=["sv", "epoch"], how="left")
        table = satellites.calculate_ipp(table, setup, ELEVATION_LIMIT_DEG)
        return len(tec_calibration.calculate_tec(tec_calibration.extract_arcs(table, setup), setup))

    return work


if __name__ == "__main__":
    job = globals()[sys.argv[1]](*sys.argv[2:])
    before_s = time.process_time()
    rows = job()
    print(time.process_time() - before_s, rows)
