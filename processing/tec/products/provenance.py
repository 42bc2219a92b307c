"""What every product says about itself."""

import numpy as np

from processing.columns import Floats, Ints
from processing.tec.dcb.record import Adoption
from processing.tec.links.measurements import dbhz_to_volts
from processing.tec.results.summary import DaySummary
from processing.tec.results.tables import TecLinks

FORMAT_VERSION = 2
SIMULATED = "SIMULATED data, not a measurement."
EQUATION = "Slant TEC = relative TEC + satellite DCB + receiver DCB. 1 TECU = 1e16 m-2."


def title(summary: DaySummary) -> str:
    simulated = "SIMULATED " if summary.simulated else ""
    return f"{simulated}Total electron content from {summary.receiver} on {summary.day}"


def comment(summary: DaySummary) -> str:
    return f"{SIMULATED} {EQUATION}" if summary.simulated else EQUATION


def input_lines(summary: DaySummary) -> list[str]:
    """In the form that sha256sum reads."""
    return [f"{file['sha256']}  {file['name']}" for file in summary.inputs]


def dcb_lines(summary: DaySummary) -> list[str]:
    return [
        f"{a.system} {a.signals} {a.tecu:.3f} TECU, sigma {a.sigma_tecu:.3f} TECU, "
        f"quality {a.quality}, method {a.method} ({a.origin}){hours_of(summary, a)}"
        for a in summary.adoptions
        if a.tecu is not None
    ]


def hours_of(summary: DaySummary, adoption: Adoption) -> str:
    """The end of a line on a DCB; empty unless the day is split."""
    segment = summary.segment_of(adoption.segment)
    return f", segment {segment.segment} from {segment.hours}" if summary.segments else ""


def datum_lines(summary: DaySummary) -> list[str]:
    """Where each signal pair's satellite DCBs come from."""
    return [
        f"{label} {'adjusted' if system.satellite_dcbs else 'as given'}, {system.datum} datum, "
        f"from {system.bias_source or 'no source'}"
        + f"; set free: {' '.join(system.freed_satellites)}"
        * bool(system.freed_satellites)
        for label, system in summary.by_pair().items()
    ]


def ascii_line(text: str) -> str:
    """One printable line, for formats that know no other characters."""
    return "".join(char if " " <= char <= "~" else "?" for char in text)


def time_order(links: TecLinks) -> Ints:
    return np.argsort(links.time_s, kind="stable")


def strength_as_observed(summary: DaySummary, strength_dbhz: Floats) -> Floats:
    values = strength_dbhz.astype(float)
    return np.round(dbhz_to_volts(values) if summary.strength_in_volts else values, 3)
