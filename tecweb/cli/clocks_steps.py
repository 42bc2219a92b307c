"""What `tecweb clocks` reads, writes and prints."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import click

from processing import __version__
from processing.clocks import densify as densifying
from processing.clocks import products
from processing.clocks.analysis import analyse
from processing.clocks.forecast import Forecast, make_forecast, newest_issue_s, past_issues_s
from processing.clocks.inputs import clock_files, vehicle_table
from processing.clocks.scoring import Scores, score, score_replay, summarise, with_reference
from processing.clocks.series import ClockFile, by_rank, of_systems
from processing.clocks.settings import ClockSettings
from processing.errors import InputError
from processing.formats import catalog, rinex_clock
from processing.formats.contents import SIMULATED_MARK
from processing.formats.vehicles import Assignment
from processing.gnss.time import iso
from processing.settings import as_dict
from tecweb.cli.options import note, progress, write_file

SUMMARY_VERSION = 1


@dataclass
class Inputs:
    files: list[ClockFile] = field(default_factory=list)
    references: list[ClockFile] = field(default_factory=list)
    vehicles: list[Assignment] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    skipped: list[str] = field(default_factory=list)
    simulated: bool = False

    @property
    def truth(self) -> list[ClockFile]:
        """What predictions are scored against: the references, then the inputs themselves."""
        return [*by_rank(self.references), *by_rank(self.files)]


def predict(out: Path, inputs: Inputs, settings: ClockSettings, hindcast: bool) -> bool:
    """Write the predictions, their scores and the summary. False if a hindcast failed."""
    newest = _forecast(inputs, newest_issue_s(inputs.files), settings)
    _write_forecast(out / "prediction", newest, inputs)
    summary = {"version": SUMMARY_VERSION, "software": __version__} | _report(newest)

    days, parts = _hindcast(out / "hindcast", inputs, settings) if hindcast else ([], [])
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


def read(paths: Sequence[Path], reference_paths: Sequence[Path], systems: str) -> Inputs:
    inputs = Inputs()
    for given, files in ((paths, inputs.files), (reference_paths, inputs.references)):
        found = catalog.scan(given, progress=lambda names: progress(names, "Reading"))
        files += clock_files(found.entries)
        vehicles, warnings = vehicle_table(found.entries)
        inputs.vehicles += vehicles
        inputs.skipped += found.skipped
        inputs.simulated |= any(entry.summary.simulated for entry in found.entries)
        warnings += [warning for entry in found.entries for warning in entry.summary.warnings]
        for warning in (*map(str, found.rejected), *warnings):
            _warn(inputs, warning)
        if given and not files:
            places = ", ".join(map(str, given))
            raise InputError(f"no SP3 or clock RINEX file with satellite clocks in {places}")
    if inputs.skipped:
        note(f"Skipped as unrelated: {', '.join(inputs.skipped)}")
    inputs.files = of_systems(inputs.files, systems)
    return inputs


def _warn(inputs: Inputs, warning: str) -> None:
    inputs.warnings.append(warning)
    note(f"Warning: {warning}")


def _forecast(inputs: Inputs, issue_s: float, settings: ClockSettings) -> Forecast:
    forecast = make_forecast(inputs.files, issue_s, settings, inputs.vehicles)
    return with_reference(forecast, inputs.truth)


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
    folder: Path, inputs: Inputs, settings: ClockSettings
) -> tuple[list[dict[str, Any]], list[Scores]]:
    issues_s = past_issues_s(inputs.files, inputs.references)
    if not issues_s:
        _warn(inputs, "nothing to hindcast: that needs a day of clocks and more after it")
    days, scores = [], []
    for issue_s in progress(issues_s, "Hindcasting"):
        try:
            forecast = _forecast(inputs, issue_s, settings)
            _write_forecast(folder / products.stamp(issue_s), forecast, inputs)
        except InputError as error:
            note(f"{iso(issue_s)} failed: {error}")
            days.append({"issue": iso(issue_s), "status": "failed", "error": str(error)})
            continue
        days.append({"status": "succeeded"} | products.forecast_summary(forecast))
        scores.append(score(forecast))
    return days, scores


def _write_forecast(stem: Path, forecast: Forecast, inputs: Inputs) -> None:
    for suffix, data in products.forecast_products(
        forecast, inputs.files, inputs.simulated
    ).items():
        write_file(stem.with_suffix(f".{suffix}"), data)


def _write_scores(folder: Path, scores: Scores, title: str = "") -> list[dict[str, Any]]:
    tables = {"scores.csv": products.scores_csv, "score_summary.csv": products.group_scores_csv}
    for name, table in tables.items():
        if len(scores):
            write_file(folder / name, table(scores))
        else:  # Those of an earlier run would pass for this one's.
            (folder / name).unlink(missing_ok=True)
    groups = summarise(scores, "constellation")
    if groups:
        horizons = sorted({row.horizon_h for row in groups})
        heading = "".join(f"{horizon:>6} h" for horizon in horizons)
        click.echo(f"\n{title + 'Median strict RMS, ns':36}{heading}  satellite-days")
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
    return _write_scores(folder, score_replay(forecast.replay, inputs.truth), "Replay: ")


def write_densified(folder: Path, inputs: Inputs, method: str) -> None:
    comments = [f"Densified by tecweb: {method}", *[SIMULATED_MARK] * inputs.simulated]
    for file in inputs.files:
        if densifying.FINE_S < file.observed.interval_s < float("inf"):
            dense = densifying.densify(file.observed, method).samples(predicted=False)
            write_file(folder / f"{file.name}.30s.clk", rinex_clock.write(dense, comments=comments))
        else:
            _warn(inputs, f"{file.name} is not densified: it has 30 s clocks, or a single epoch")
