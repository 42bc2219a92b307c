"""The real station-days, and what analysis centres published for them."""

import csv
from typing import NamedTuple
from unittest.mock import patch

import numpy as np

from processing.formats.catalog import scan
from processing.settings import build
from processing.tec import day as chain
from processing.tec.dcb import DcbInputs, DcbSettings, estimate_receiver_dcb
from processing.tec.dcb.settings import GroundSettings
from processing.tec.plan import plan_days
from processing.tec.results.tables import DayResult
from processing.tec.settings import TecSettings

DAILY = ("GRAS", "PTBB", "ONSA", "ZIMM")
MONTHLY = ("BADG", "BSHM", "CORD", "SAVO", "TLSE")
EQUATORIAL = ("BELE", "DGAR")
WITHOUT_MAP = DcbSettings(ground=GroundSettings(use_ionex_map=False))
# CAS lists DGAR's GPS pair only as C1C−C2W and C1C−C1W; its RINEX 2 file hides Galileo's tracking.
_DGAR = {"C1W-C2W": {"C1C-C2W": 1, "C1C-C1W": -1}, "C1X-C7X": {"C1C-C7Q": 1}}
_DGAR |= {"C1X-C5X": {"C1C-C5Q": 1}}


class StationDay(NamedTuple):
    result: DayResult
    inputs: DcbInputs  # So that other DCB settings need not read and level the day again.

    @property
    def summary(self):
        return self.result.summary

    @property
    def name(self):
        return self.summary.receiver[:4]


def station_days(*roots):
    for root in roots:
        for folder in sorted((root / "ground").glob("2*")):
            yield from map(run_day, plan_days(scan([folder]).entries))


def run_day(plan, **settings):
    with patch.object(chain, "estimate_receiver_dcb", wraps=estimate_receiver_dcb) as step:
        return StationDay(
            chain.process_day(plan, build(TecSettings, settings)), step.call_args.args[0]
        )


def dgar_with_gfz(data):
    """A receiver DCB belongs to its centre's satellite DCBs, so GFZ's get a run of their own."""
    folder = data / "ground" / "2024-010-bele-dgar"
    files = [file for file in folder.iterdir() if not file.name.startswith(("CAS", "BELE"))]
    return run_day(*plan_days(scan(files).entries))


def published_ns(data, summary, system):
    """By the centre that gave the day's satellite DCBs; NaN where there is none."""
    own = summary.systems[system]
    by_gfz = (own.bias_source or "").startswith("GFZ")
    with (data / "ground" / "PUBLISHED_DCB.tsv").open() as table:
        listed = {
            row["signals"]: float(row["dcb_ns"])
            for row in csv.DictReader(table, delimiter="\t")
            if (row["station"], row["date"], row["system"])
            == (summary.receiver, str(summary.day), system)
            and row["published_in"].startswith("GFZ") == by_gfz
        }
    if not listed:  # Only the day's own map has it.
        return next((ns for file, ns in own.published_ns.items() if "i.gz" in file), np.nan)
    parts = _DGAR.get(own.signals, {}) if summary.receiver == "DGAR" else {}
    if parts and parts.keys() <= listed.keys():
        return sum(sign * listed[name] for name, sign in parts.items())
    return listed.get(own.signals, listed.get("P1-P2", np.nan))


class Score(NamedTuple):
    station: str
    day: object
    system: str
    method: str
    ns: float
    apart_ns: float  # Ours less the published value.
    sigma_ns: float


def scores(data, days, settings=None):
    """Of every estimate that has a published value; as run, or anew with other settings."""
    found = []
    for day in days:
        summary = day.summary
        published = {system: published_ns(data, summary, system) for system in summary.systems}
        if np.isnan(list(published.values())).all():
            continue
        estimates = (estimate_receiver_dcb(day.inputs, settings) if settings else summary).estimates
        for one in estimates:
            if np.isfinite(apart_ns := one.ns - published[one.system]):
                sigma_ns = one.sigma_tecu / summary.systems[one.system].tecu_per_ns
                which = day.name, summary.day, one.system, one.method
                found.append(Score(*which, one.ns, apart_ns, sigma_ns))
    return found


def select(found, stations=None, systems="G", method="combined"):
    """The differences and the stated errors, in ns."""
    rows = [
        (one.apart_ns, one.sigma_ns)
        for one in found
        if one.system in systems and one.method == method
        if stations is None or one.station in stations
    ]
    return np.reshape(rows, (-1, 2)).T


def neighbours_apart_tecu(first, second):
    """Slant TEC at one station less that at the other, for the links that both see above 30°."""
    keys, tecu = [], []
    for links in first.result.links, second.result.links:
        high = (links.elevation_deg >= 30) & np.isfinite(links.stec_tecu)
        keys.append(np.round(links.time_s[high]).astype(int) * 10_000 + links.satellite[high])
        tecu.append(links.stec_tecu[high])
    _, ours, theirs = np.intersect1d(*keys, return_indices=True)
    return tecu[0][ours] - tecu[1][theirs]
