"""What `tecweb clocks` reads, writes and prints."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import click

from processing import __version__
from processing.checkpoints import Checkpoints
from processing.clocks import densify as densifying
from processing.clocks import products
from processing.clocks.analysis import analyse
from processing.clocks.forecast import Forecast, make_forecast, newest_issue_s, past_issues_s
from processing.clocks.inputs import clock_files, vehicle_table
from processing.clocks.scoring import Scores, score, score_replay, scores_by_group, with_reference
from processing.clocks.series import ClockFile, by_rank_as_reference, of_systems
from processing.clocks.settings import ClockSettings
from processing.errors import InputError
from processing.formats import rinex_clock
from processing.formats.catalog import Catalog, Entry
from processing.formats.contents import SIMULATED_MARK, Role
from processing.formats.vehicles import Assignment
from processing.gnss.time import DAY_S, iso
from processing.settings import as_dict
from tecweb.cli import many
from tecweb.cli.options import note, settings_and_files, write_file

SUMMARY_VERSION = 1

# Its part of the summary, its scores, and its products by file extension.
_PastIssue = tuple[dict[str, Any], Scores, dict[str, bytes]]


@dataclass(frozen=True)
class Inputs:
    files: list[ClockFile]
    references: list[ClockFile]
    vehicles: list[Assignment]
    warnings: list[str]
    skipped: list[str]
    simulated: bool
    entries: tuple[Sequence[Entry], Sequence[Entry]]  # Of the inputs, and of the references.

    def fingerprint(self, start_s: float, end_s: float) -> object:
        """All that the files contribute to work on this span. A table of vehicles always counts."""

        def counts(entry: Entry) -> bool:
            about = entry.summary
            if Role.VEHICLES in about.roles or about.start_s is None or about.end_s is None:
                return True
            return about.start_s <= end_s and about.end_s >= start_s

        named = [[(e.name, e.sha256) for e in group if counts(e)] for group in self.entries]
        return named, self.simulated

    def truth(self, issue_s: float) -> list[ClockFile]:
        """What a prediction is scored against: the references, then the inputs themselves."""
        groups = (self.references, self.files)
        return [file for files in groups for file in by_rank_as_reference(files, issue_s)]


def read(
    paths: Sequence[Path], reference_paths: Sequence[Path], values: Mapping[str, str]
) -> tuple[ClockSettings, Inputs]:
    settings, found = settings_and_files(ClockSettings, values, paths)
    files = of_systems(_clock_files(found, paths), settings.systems.upper())
    _, others = settings_and_files(ClockSettings, values, reference_paths)
    references = _clock_files(others, reference_paths)

    entries = [*found.entries, *others.entries]
    vehicles, warnings = vehicle_table(entries)
    rejected = [str(error) for error in (*found.rejected, *others.rejected)]
    simulated = any(entry.summary.simulated for entry in entries)
    skipped = found.skipped + others.skipped
    both = (found.entries, others.entries)
    inputs = Inputs(files, references, vehicles, rejected, skipped, simulated, both)
    for warning in (*(text for entry in entries for text in entry.summary.warnings), *warnings):
        _warn(inputs, warning)
    return settings, inputs


def _clock_files(found: Catalog, paths: Sequence[Path]) -> list[ClockFile]:
    files = clock_files(found.entries)
    if paths and not files:
        places = ", ".join(map(str, paths))
        raise InputError(f"no SP3 or clock RINEX file with satellite clocks in {places}")
    return files


def predict(
    out: Path, inputs: Inputs, settings: ClockSettings, hindcast: bool, jobs: int = 1
) -> bool:
    """Write the predictions, their scores and the summary. False if a hindcast failed."""
    newest = _forecast(inputs, newest_issue_s(inputs.files), settings)
    made = products.forecast_products(newest, inputs.files, inputs.simulated)
    _write_products(out / "prediction", made)
    summary = {"version": SUMMARY_VERSION, "software": __version__} | _report(newest)

    days: list[dict[str, Any]] = []
    parts: list[Scores] = []
    if hindcast:
        with many.resuming(out, "clocks") as kept:
            days, parts = _hindcast(out, inputs, settings, jobs, kept)
    scores = Scores.concatenate([*parts, score(newest)])
    if inputs.references and not len(scores):
        _warn(inputs, f"nothing is scored: no reference covers 3 h from {iso(newest.issue_s)}")
    summary |= {"hindcast": days, "scores": _write_scores(out, scores)}
    if newest.replay:
        summary["kalman_scores"] = _write_replay(out / "kalman", newest, inputs)

    summary |= {"settings": as_dict(settings), "simulated": inputs.simulated}
    summary |= {"warnings": inputs.warnings, "skipped": inputs.skipped}
    write_file(out / "summary.json", json.dumps(summary, indent=1).encode() + b"\n")
    return all(day["status"] == "succeeded" for day in days)


def write_analysis(folder: Path, inputs: Inputs, systems: str) -> None:
    for name, rows in analyse(inputs.files, systems).items():
        write_file(folder / f"{name}.csv", products.to_csv(rows))


def _warn(inputs: Inputs, warning: str) -> None:
    inputs.warnings.append(warning)
    note(f"Warning: {warning}")


def _forecast(inputs: Inputs, issue_s: float, settings: ClockSettings) -> Forecast:
    forecast = make_forecast(inputs.files, issue_s, settings, inputs.vehicles)
    return with_reference(forecast, inputs.truth(issue_s))


def _report(forecast: Forecast) -> dict[str, Any]:
    summary = products.forecast_summary(forecast)
    click.echo(
        f"Predicted {len(summary['predicted'])} satellites from {summary['issue']} "
        f"to {summary['end']} GPS time ({summary['predictor']})"
    )
    for name, reason in forecast.unpredicted.items():
        click.echo(f"  not {name}: {reason}")
    return summary


def _hindcast(
    out: Path, inputs: Inputs, settings: ClockSettings, jobs: int, kept: Checkpoints
) -> tuple[list[dict[str, Any]], list[Scores]]:
    issues_s = past_issues_s(inputs.files, inputs.references)
    if not issues_s:
        _warn(inputs, "nothing to hindcast: that needs a day of clocks and more after it")

    def failed(issue_s: float, cause: str) -> _PastIssue:
        return {"issue": iso(issue_s), "status": "failed", "error": cause}, Scores.from_rows([]), {}

    def work(issue_s: float) -> _PastIssue:
        start_s = issue_s - settings.history_days * DAY_S
        key = (issue_s, settings, inputs.fingerprint(start_s, issue_s + DAY_S))
        try:
            return kept.recall(key, lambda: _past_issue(inputs, issue_s, settings))
        except InputError as error:
            return failed(issue_s, str(error))

    days, parts = [], []
    results = many.each_day(work, issues_s, jobs, kept.losing(failed), "Hindcasting")
    for issue_s, (day, scores, made) in zip(issues_s, results, strict=True):
        if "error" in day:
            note(f"{iso(issue_s)} failed: {day['error']}")
        _write_products(out / "hindcast" / products.stamp(issue_s), made)
        days.append(day)
        parts.append(scores)
    return days, parts


def _past_issue(inputs: Inputs, issue_s: float, settings: ClockSettings) -> _PastIssue:
    forecast = _forecast(inputs, issue_s, settings)
    made = products.forecast_products(forecast, inputs.files, inputs.simulated)
    return {"status": "succeeded"} | products.forecast_summary(forecast), score(forecast), made


def _write_products(stem: Path, made: Mapping[str, bytes]) -> None:
    for suffix, data in made.items():
        write_file(stem.with_suffix(f".{suffix}"), data)


def _write_scores(folder: Path, scores: Scores, replay: bool = False) -> list[dict[str, Any]]:
    tables = {"scores.csv": products.scores_csv, "score_summary.csv": products.group_scores_csv}
    for name, table in tables.items():
        if len(scores):
            write_file(folder / name, table(scores))
        else:  # Those of an earlier run would pass for this one's.
            (folder / name).unlink(missing_ok=True)
    groups = scores_by_group(scores, "constellation")
    if groups:
        horizons = sorted({row.horizon_h for row in groups})
        heading = "".join(f"{horizon:>6} h" for horizon in horizons)
        title = "Replay: median" if replay else "Median"
        counted = "predictions" if replay else "satellite-days"
        click.echo(f"\n{title + ' strict RMS, ns':36}{heading}{counted:>16}")
        for key in dict.fromkeys((row.group, row.predictor) for row in groups):
            rows = {row.horizon_h: row for row in groups if (row.group, row.predictor) == key}
            cells = "".join(f"{rows[h].strict_ns:8.3f}" if h in rows else " " * 8 for h in horizons)
            count = max(row.satellite_days for row in rows.values())
            click.echo(f"{key[0]:9}{key[1]:27}{cells.replace('nan', '  -')}{count:16}")
    return products.group_scores_json(groups)


def _write_replay(folder: Path, forecast: Forecast, inputs: Inputs) -> list[dict[str, Any]]:
    write_file(folder / "coefficients.csv", products.coefficients_csv(forecast.replay))
    for issue in forecast.replay:
        sp3 = products.issue_products(issue, inputs.simulated)["sp3"]
        write_file(folder / f"{products.stamp(issue.issue_s)}.sp3", sp3)
    scores = score_replay(forecast.replay, inputs.truth(forecast.issue_s))
    return _write_scores(folder, scores, replay=True)


def write_densified(folder: Path, inputs: Inputs, method: str) -> None:
    comments = [f"Densified by tecweb: {method}", *[SIMULATED_MARK] * inputs.simulated]
    for file in inputs.files:
        if densifying.FINE_S < file.observed.interval_s < float("inf"):
            dense = densifying.densify(file.observed, method).samples(predicted=False)
            write_file(folder / f"{file.name}.30s.clk", rinex_clock.write(dense, comments=comments))
        else:
            _warn(inputs, f"{file.name} is not densified: it has 30 s clocks, or a single epoch")
