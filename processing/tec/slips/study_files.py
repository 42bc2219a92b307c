"""The injection study from a day's files, and its results as files."""

import json
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from processing.formats.spreadsheet import as_text, csv_bytes
from processing.settings import group
from processing.tec.arcs.splitting import ArcSettings
from processing.tec.links.forming import read_links
from processing.tec.links.settings import LinkSettings
from processing.tec.links.signals import requested_codes
from processing.tec.plan import DayPlan
from processing.tec.slips import RepairSettings
from processing.tec.slips.study import InjectionSettings, Trials, run_study
from processing.tec.slips.tally import EDGES, FORMAT_VERSION, LARGEST, OUTCOMES, PAIRS, Study

STUDY_FILE = "study.json"


@dataclass(frozen=True)
class StudySettings:
    injection: InjectionSettings = group(InjectionSettings, "Injection")
    links: LinkSettings = group(LinkSettings, "Links")
    arcs: ArcSettings = group(ArcSettings, "Arcs")
    repair: RepairSettings = group(RepairSettings, "Slips")

    def __post_init__(self) -> None:
        requested_codes(self.links.signals)  # Refuse impossible pairs before any day starts.


def study_day(
    plan: DayPlan,
    settings: StudySettings,
    progress: Callable[[Sequence[Trials]], Iterable[Trials]] = iter,
) -> Study:
    links = read_links(plan, settings.links)
    return run_study(links, settings.arcs, settings.repair, settings.injection, progress)


def study_json(studies: Mapping[str, Study], simulated: bool) -> bytes:
    """Every count, by receiver."""
    receivers = {receiver: study.to_json() for receiver, study in studies.items()}
    content = {"format_version": FORMAT_VERSION, "simulated": simulated, "receivers": receivers}
    return json.dumps(content).encode() + b"\n"


def read_studies(data: bytes) -> dict[str, Study]:
    return {name: Study.from_json(study) for name, study in json.loads(data)["receivers"].items()}


def study_tables(studies: Mapping[str, Study], simulated: bool) -> dict[str, bytes]:
    """The rates, grids and profiles as CSV, by file name."""
    tables: dict[str, list[dict[str, Any]]] = {"detectors": [], "grid": [], "profiles": []}
    for receiver, study in studies.items():
        name = as_text(receiver)
        for detector, tally in study.tallies.items():
            key = {"receiver": name, "simulated": str(simulated).lower(), "detector": detector}
            rates = study.rates(detector)
            tables["detectors"].append(key | {k: round(value, 4) for k, value in rates.items()})
            tables["grid"] += [
                key
                | {"cycles1": one, "cycles2": two}
                | _named(tally.grid[one + LARGEST, two + LARGEST])
                for one, two in PAIRS
            ]
            tables["profiles"] += [
                key | {"against": against, "class_from": edge} | _named(counts)
                for against, classes in tally.profiles.items()
                for edge, counts in zip(EDGES[against], classes, strict=True)
                if counts[0]
            ]
    return {f"{name}.csv": _csv(rows) for name, rows in tables.items() if rows}


def _named(counts: Iterable[int]) -> dict[str, Any]:
    return dict(zip(OUTCOMES, counts, strict=True))


def _csv(rows: Sequence[Mapping[str, Any]]) -> bytes:
    return csv_bytes([rows[0], *([row[name] for name in rows[0]] for row in rows)])
