"""The real station-days, and what analysis centres published for them."""

import csv

import numpy as np

from processing.formats.catalog import scan
from processing.tec.day import process_day
from processing.tec.plan import plan_days
from processing.tec.settings import TecSettings

DAILY = ("GRAS", "PTBB", "ONSA", "ZIMM")
MONTHLY = ("BADG", "BSHM", "CORD", "SAVO", "TLSE")
EQUATORIAL = ("BELE", "DGAR")
# CAS lists DGAR's GPS pair only as C1C−C2W and C1C−C1W; its RINEX 2 file hides Galileo's tracking.
_DGAR = {"C1W-C2W": {"C1C-C2W": 1, "C1C-C1W": -1}, "C1X-C7X": {"C1C-C7Q": 1}}
_DGAR |= {"C1X-C5X": {"C1C-C5Q": 1}}


def station_days(data):
    for folder in sorted((data / "ground").glob("2*")):
        for plan in plan_days(scan([folder]).entries):
            yield process_day(plan, TecSettings())


def published_ns(data, summary, system):
    """IGS, CODE or CAS; NaN where there is none."""
    with (data / "ground" / "PUBLISHED_DCB.tsv").open() as table:
        listed = {
            row["signals"]: float(row["dcb_ns"])
            for row in csv.DictReader(table, delimiter="\t")
            if (row["station"], row["date"], row["system"])
            == (summary.receiver, str(summary.day), system)
            and not row["published_in"].startswith("GFZ")
        }
    signals = summary.systems[system].signals
    if summary.receiver == "DGAR" and signals in _DGAR:
        return sum(sign * listed[name] for name, sign in _DGAR[signals].items())
    return listed.get(signals, listed.get("P1-P2", np.nan))


def differences_ns(data, summaries, stations, system="G", method="combined"):
    """Ours less the published value, for each day of these stations."""
    return np.array(
        [
            estimate.ns - published_ns(data, summary, system)
            for summary in summaries
            for estimate in summary.estimates
            if summary.receiver in stations
            and (estimate.system, estimate.method) == (system, method)
        ]
    )
