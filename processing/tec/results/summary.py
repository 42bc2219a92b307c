"""All that is known about a receiver-day apart from its links. It fits into JSON."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from datetime import date
from math import hypot
from typing import Any, Self

import numpy as np

from processing import __version__
from processing.errors import InputError
from processing.settings import Value
from processing.tec.dcb.adoption import Adoption, DailyDcb
from processing.tec.dcb.estimate import PUBLISHED_DATUM, Estimate
from processing.tec.results.assessment import assess
from processing.tec.results.earlier import upgraded

FORMAT_VERSION = 2


@dataclass(frozen=True)
class SystemSummary:
    signals: str
    phases: str
    links: int
    tecu_per_ns: float
    code_rms_tecu: float  # Code TEC about levelled TEC.
    multipath: dict[str, Any] | None  # The figures of the day's own map.
    bias_source: str | None
    bias_age_days: int | None
    bias_sigma_tecu: float
    published_ns: dict[str, float]  # The station's own DCB by file; shown, never used.
    datum: str = PUBLISHED_DATUM
    background: str = ""  # What gave the ionosphere's shape to the adopted method.
    misfit: float | None = None
    # By name, where they were adjusted: `tecu`, `sigma_tecu` and `published_tecu`.
    satellite_dcbs: dict[str, dict[str, float | None]] = field(default_factory=dict)
    freed_satellites: list[str] = field(default_factory=list)
    links_without_bias: int = 0
    relevelled_arcs: int = 0
    relevelled_links: int = 0
    withheld_arcs: int = 0
    withheld_links: int = 0
    # These two are with the day's own receiver DCB.
    daily_sigma_tecu: float | None = None  # Of slant TEC, the median over the links.
    mean_vtec_tecu: float | None = None


@dataclass(frozen=True)
class DaySummary:
    """`observations` is `links` plus all that were `removed`."""

    receiver: str
    day: date
    spaceborne: bool
    simulated: bool
    mission: str
    observations: int
    links: int
    arcs: int
    slips_found: int
    slips_repaired: int
    removed: dict[str, int]
    interval_s: float
    position_source: str
    strength_in_volts: bool
    local_time_h: float | None  # Of the orbit's ascending node.
    f107_sfu: float | None
    systems: dict[str, SystemSummary]
    estimates: tuple[Estimate, ...]
    dcb_days: tuple[DailyDcb, ...]
    warnings: tuple[str, ...]
    inputs: tuple[dict[str, str], ...]  # Name, sha256 and kind of each file.
    settings: dict[str, Value]
    software_version: str = __version__
    # These two change when the series step calibrates the day.
    adoptions: tuple[Adoption, ...] = ()
    negative_links: int = 0
    hours_covered: float = 24.0  # The time with at least one link.
    hours_estimated: bool = False  # From the number of links, for a day stored in format 1.

    @property
    def assessment(self) -> str:
        """`good`, `doubtful` or `bad`."""
        return assess(self).verdict

    @property
    def reasons(self) -> list[str]:
        """Why the day is not good, as sentences."""
        return list(assess(self).reasons)

    def own_estimate(self, adoption: Adoption) -> Estimate | None:
        """The day's own value, before the step across days."""
        key = adoption.system, adoption.signals
        return next((r.estimate for r in self.dcb_days if (r.system, r.signals) == key), None)

    def stec_sigma_tecu(self, adoption: Adoption) -> float:
        """The standard error of a typical link that uses this DCB."""
        system = self.systems[adoption.system]
        if system.daily_sigma_tecu is None:
            return hypot(adoption.sigma_tecu or 0.0, system.bias_sigma_tecu)
        daily_tecu, own = np.array(system.daily_sigma_tecu), self.own_estimate(adoption)
        return float(adoption.link_sigma_tecu(own, daily_tecu, np.zeros(())))

    def to_json(self) -> dict[str, Any]:
        return asdict(self) | {
            "format_version": FORMAT_VERSION,
            "day": self.day.isoformat(),
            "estimates": [asdict(estimate) for estimate in self.estimates],
            "dcb_days": [record.to_json() for record in self.dcb_days],
            "adoptions": [adoption.to_json() for adoption in self.adoptions],
            "warnings": list(self.warnings),
            "inputs": list(self.inputs),
        }

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> Self:
        values = dict(stored)
        if (version := values.pop("format_version", None)) not in (1, FORMAT_VERSION):
            raise InputError(f"a stored day has format version {version}; update tecweb to read it")
        if version == 1:
            values = upgraded(values)
        values.update(
            day=date.fromisoformat(values["day"]),
            systems={key: SystemSummary(**system) for key, system in values["systems"].items()},
            estimates=tuple(map(Estimate.from_json, values["estimates"])),
            dcb_days=tuple(map(DailyDcb.from_json, values["dcb_days"])),
            adoptions=tuple(map(Adoption.from_json, values["adoptions"])),
            warnings=tuple(values["warnings"]),
            inputs=tuple(values["inputs"]),
        )
        return cls(**values)

    def remarks(self) -> list[str]:
        """The warnings, and why a DCB is missing or not the day's own."""
        notes = [a.note for a in self.adoptions if a.origin in ("none", "extrapolated")]
        return [w for w in self.warnings if not any(w in note for note in notes)] + notes

    def report(self) -> dict[str, Any]:
        """The day's entry in `summary.json`."""
        report = self.to_json()
        for name in ("day", "estimates", "dcb_days", "adoptions", "settings", "format_version"):
            del report[name]
        head = {"receiver": self.receiver, "date": self.day.isoformat(), "status": "succeeded"}
        verdict = {"assessment": self.assessment, "reasons": self.reasons}
        return head | verdict | {"dcb": self.dcb_rows()} | report | {"warnings": self.remarks()}

    def dcb_rows(self) -> list[dict[str, Any]]:
        """One row per system and method. The adopted one holds the value that the links use."""
        rows = {
            (estimate.system, estimate.method): {
                **asdict(estimate),
                "adopted": False,
                "raw_tecu": estimate.tecu,
                "raw_ns": estimate.ns,
            }
            for estimate in self.estimates
        }
        for adoption in self.adoptions:
            if adoption.tecu is not None:
                borrowed = {"details": {}, "datum": PUBLISHED_DATUM}
                row = rows.setdefault((adoption.system, adoption.method), borrowed)
                row.update(asdict(adoption), adopted=True)
                del row["day"]
        return sorted(rows.values(), key=lambda row: (row["system"], not row["adopted"]))
