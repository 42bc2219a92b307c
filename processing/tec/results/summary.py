"""All that is known about a receiver-day apart from its links. It fits into JSON."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from datetime import date, datetime
from math import hypot
from typing import Any, Self

import numpy as np

from processing import __version__
from processing.errors import InputError
from processing.gnss.time import DAY_S, GPS_EPOCH, day_start_s, iso
from processing.settings import Value
from processing.tec.dcb.adoption import Adoption, DailyDcb
from processing.tec.dcb.record import PUBLISHED_DATUM, Estimate, part_of
from processing.tec.links.parts import part_label, part_name
from processing.tec.results.assessment import assess
from processing.tec.results.earlier import upgraded

FORMAT_VERSION = 2


@dataclass(frozen=True)
class SystemSummary:
    """Of one part. Of a system with several, the counts are of all, and the rest of the main."""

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
class Segment:
    """A stretch of the day with receiver DCBs of its own. Times are GPS time in ISO 8601."""

    segment: int
    start: str
    end: str  # The next one's start.
    cause: str = ""  # Of its start; the first has none.
    announced: bool = True

    @property
    def span_s(self) -> tuple[float, float]:
        start, end = (datetime.fromisoformat(text) - GPS_EPOCH for text in (self.start, self.end))
        return start.total_seconds(), end.total_seconds()

    @property
    def hours(self) -> str:
        end = self.end[11:16] if self.end[:10] == self.start[:10] else "24:00"
        return f"{self.start[11:16]} to {end}"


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
    segments: tuple[Segment, ...] = ()  # None on a day that is not split.
    # Of each system with several signal pairs or segments, by `part_label`.
    parts: dict[str, SystemSummary] = field(default_factory=dict)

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
        return next((r.estimate for r in self.dcb_days if part_of(r) == part_of(adoption)), None)

    def about(self, dcb: Adoption | DailyDcb | Estimate) -> SystemSummary:
        """The links that this DCB is for."""
        return self.parts.get(part_label(*part_of(dcb))) or self.systems[dcb.system]

    def by_pair(self) -> dict[str, SystemSummary]:
        """The systems by their letter, and each further pair's largest part, as `G C1C-C2L`."""
        parts = sorted(self.parts.items(), key=lambda item: item[1].links)
        further = {
            f"{label[0]} {part.signals}": part
            for label, part in parts
            if part.signals != self.systems[label[0]].signals
        }
        return dict(sorted((self.systems | further).items()))

    def name_of(self, dcb: Adoption | DailyDcb | Estimate) -> str:
        """Its system, with the pair and the segment if the day has several."""
        signals = dcb.signals if part_label(*part_of(dcb)) in self.parts else ""
        return part_name(dcb.system, signals, dcb.segment if self.segments else None)

    def segment_of(self, number: int) -> Segment:
        if self.segments:
            return self.segments[number - 1]
        start_s = day_start_s(self.day)
        return Segment(1, iso(start_s), iso(start_s + DAY_S))

    def stands_for_day(self, dcb: Adoption | DailyDcb | Estimate) -> bool:
        """Whether it is of its pair's largest segment, among those that have a DCB."""
        same = [a for a in self.adoptions if (a.system, a.signals) == (dcb.system, dcb.signals)]
        best = max(same, key=lambda a: (a.tecu is not None, self.about(a).links), default=dcb)
        return best.segment == dcb.segment

    def stec_sigma_tecu(self, adoption: Adoption) -> float:
        """The standard error of a typical link that uses this DCB."""
        system = self.about(adoption)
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
            "segments": [asdict(segment) for segment in self.segments],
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
            segments=tuple(Segment(**segment) for segment in values.get("segments", ())),
            parts={key: SystemSummary(**part) for key, part in values.get("parts", {}).items()},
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
        report |= {"warnings": self.remarks(), "segments": self.segment_rows()}
        return head | verdict | {"dcb": self.dcb_rows()} | report

    def segment_rows(self) -> list[dict[str, Any]]:
        """Each segment of a split day, with the DCBs that its links use."""
        names = "system", "signals", "method", "origin", "tecu", "ns", "sigma_tecu", "quality"
        return [
            asdict(segment)
            | {
                "dcb": [
                    {name: getattr(one, name) for name in names} | {"links": self.about(one).links}
                    for one in self.adoptions
                    if one.segment == segment.segment and one.tecu is not None
                ]
            }
            for segment in self.segments
        ]

    def dcb_rows(self, *, all_segments: bool = False) -> list[dict[str, Any]]:
        """One row per signal pair and method, of the segment that stands for the day.

        One row of each pair is adopted, and holds the value that its links use. In a further
        segment, the row that the links use is the one with an `origin`.
        """
        rows = {
            (*part_of(estimate), estimate.method): {
                **asdict(estimate),
                "adopted": False,
                "raw_tecu": estimate.tecu,
                "raw_ns": estimate.ns,
            }
            for estimate in self.estimates
            if all_segments or self.stands_for_day(estimate)
        }
        for adoption in self.adoptions:
            adopted = self.stands_for_day(adoption)
            if adoption.tecu is not None and (adopted or all_segments):
                borrowed = {"details": {}, "datum": PUBLISHED_DATUM}
                row = rows.setdefault((*part_of(adoption), adoption.method), borrowed)
                row.update(asdict(adoption), adopted=adopted)
                del row["day"]

        def place(row: Mapping[str, Any]) -> tuple[Any, ...]:
            further = row["signals"] != self.systems[row["system"]].signals
            return row["system"], further, row["signals"], not row["adopted"], row["segment"]

        return sorted(rows.values(), key=place)
