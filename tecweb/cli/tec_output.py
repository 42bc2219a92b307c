"""The folder that `tecweb tec` fills, and its lines on the terminal."""

import hashlib
import json
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from processing import __version__
from processing.checkpoints import Checkpoints
from processing.formats.catalog import Catalog
from processing.formats.citation import Citation
from processing.jobs import EachDate, each_date
from processing.settings import as_dict
from processing.tec.batch import FailedDay
from processing.tec.products import FORMATS, RUN_FORMATS, RunFiles
from processing.tec.products.large_days import PART_LINKS
from processing.tec.products.provenance import hours_of
from processing.tec.results.summary import DaySummary
from processing.tec.results.tables import DayResult
from processing.tec.settings import TecSettings
from tecweb.cli.options import note, write_file
from tecweb.web import memory

SUMMARY_VERSION = 1

Written = dict[str, Any]  # What the run still needs of a day whose files are written.


class Output:
    """Daily link products lie in the folder itself, and all others in subfolders."""

    def __init__(
        self,
        folder: Path,
        formats: Sequence[str],
        settings: TecSettings,
        text_by_year: bool,
        citation: Citation,
        kept: Checkpoints,
    ) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        self.failed_days = 0
        self._folder, self._formats = folder, dict.fromkeys(formats)
        self._settings, self._text_by_year = settings, text_by_year
        self._citation, self._kept = citation, kept
        self._reports: list[dict[str, Any]] = []
        self._of_run = [RunFiles(one) for name, one in RUN_FORMATS.items() if name in formats]

    def write_day(self, key: object, calibrated: Callable[[], DayResult]) -> Written:
        """Write a day's own files, unless an interrupted run has. This runs in any process."""
        key = "written", key, self._formats, self._text_by_year, self._citation
        earlier = self._kept.get(key)
        if earlier and earlier["stamps"] == self._stamps(earlier["report"]["files"]):
            return earlier
        day = replace(calibrated(), citation=self._citation)
        summary = day.summary
        files = [self._write_day(day, name) for name in self._formats if name in FORMATS]
        figures = {"station": day.station.figures()} if day.station else {}
        written = {
            "report": summary.report() | figures | {"files": files},
            "headline": _headline(summary),
            "remarks": (*summary.reasons, *summary.remarks()),
            "parts": [run_files.format.part(day) for run_files in self._of_run],
            "stamps": self._stamps(files),
        }
        self._kept.put(key, written)
        return written

    def add(self, outcome: Written | FailedDay) -> None:
        if isinstance(outcome, FailedDay):
            self.failed_days += 1
            self._reports.append(outcome.report())
            note(f"{outcome.receiver} {outcome.day} failed: {outcome.cause}")
            return
        for run_files, part in zip(self._of_run, outcome["parts"], strict=True):
            run_files.add_part(part)
        self._reports.append(outcome["report"])
        click.echo(outcome["headline"])
        for remark in outcome["remarks"]:
            note(f"  {remark}")

    def finish(self, catalog: Catalog, each_date: EachDate = each_date) -> None:
        for run_files in self._of_run:
            self._write_run(run_files, each_date)
        summary = {
            "format_version": SUMMARY_VERSION,
            "software_version": __version__,
            "days": self._reports,
            "skipped": catalog.skipped,
            "rejected": [str(error) for error in catalog.rejected],
            "settings": as_dict(self._settings),
        }
        self._write("summary.json", json.dumps(summary, indent=1).encode() + b"\n")

    def _stamps(self, names: Sequence[str]) -> list[str | None]:
        """Checksums, since a power cut can leave a file of the right size without its contents."""
        paths = [self._folder / name for name in names if self._kept.folder]
        return [_checksum(path) if path.is_file() else None for path in paths]

    def _write_day(self, result: DayResult, format_name: str) -> str:
        product = FORMATS[format_name]
        name = product.file_name(result.summary)
        if format_name == "dat" and self._text_by_year:
            name = f"{result.summary.day.year}/{name}"
        if len(result.links) > PART_LINKS:
            memory.give_back()
        write_file(self._folder / name, product.chunks(result))
        return name

    def _write_run(self, run_files: RunFiles, each_date: EachDate) -> None:
        name = None
        for name, data in run_files.finish(each_date):
            self._write(name, data)
        for failed in run_files.failed:
            self.failed_days += 1
            note(f"{run_files.format.title} of {failed.day} failed: {failed.cause}")
        if name is None and not run_files.failed and run_files.format.stations_only:
            note("IONEX and Bias-SINEX are products of calibrated ground stations; there is none.")

    def _write(self, name: str, data: bytes) -> None:
        write_file(self._folder / name, data)


def _checksum(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _headline(summary: DaySummary) -> str:
    dcbs = [
        f"{a.system} {a.signals} {a.tecu:.2f} ± {a.sigma_tecu:.2f} TECU ({a.ns:.2f} ns, "
        f"quality {a.quality}{hours_of(summary, a)})"
        for a in summary.adoptions
        if a.tecu is not None
    ]
    simulated = " (simulated)" if summary.simulated else ""
    return (
        f"{summary.receiver} {summary.day}{simulated}: {summary.links:,} links in "
        f"{summary.arcs} arcs; DCB {', '.join(dcbs) or 'not determined'}; {summary.assessment}"
    )
