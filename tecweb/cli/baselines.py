"""`tecweb baselines`: static carrier-phase baselines, without a database."""

import json
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from processing import __version__
from processing.errors import SettingError
from processing.jobs import cause_of
from tecweb.cli import EXIT_DAY_FAILED, EXIT_UNUSABLE, many, options

if TYPE_CHECKING:
    from processing.baselines.plan import NetworkPlan
    from processing.baselines.settings import BaselineSettings
    from processing.checkpoints import Checkpoints
    from processing.formats.catalog import Catalog

Outcome = tuple[dict[str, Any], dict[str, bytes]]  # A day's summary and its files.


@click.command()
@options.paths_argument
@options.out_option
@options.set_option
@options.from_option
@options.to_option
@many.jobs_option
def baselines(
    paths: tuple[Path, ...],
    out: Path,
    values: dict[str, str],
    first: date | None,
    last: date | None,
    jobs: int = 1,
) -> None:
    """Solve the baselines between stations, and study their scale.

    Each PATH is a file, a folder or an archive: observations of two or more stations and orbits,
    and if you have them ANTEX, SINEX and IONEX files. Try --set fixed_station=WTZR,
    --set combination=L1 or --set ionosphere=none.
    """
    from processing.baselines.plan import plan_networks
    from processing.baselines.settings import BaselineSettings

    settings, catalog = options.settings_and_files(
        BaselineSettings, values, paths, first, last, jobs
    )
    plans = plan_networks(catalog.entries, settings, first, last)
    with many.resuming(out, "baselines", len(plans)) as kept:
        work = partial(_solve, settings=settings, kept=kept)
        outcomes = many.each_day(work, plans, jobs, kept.losing(_failed), "Solving")
        status = _write(out, plans, outcomes, settings, catalog)
    if status:
        sys.exit(status)


def _write(
    out: Path,
    plans: Sequence["NetworkPlan"],
    outcomes: Iterable[Outcome],
    settings: "BaselineSettings",
    catalog: "Catalog",
) -> int:
    """The exit status."""
    from processing.baselines.products import run_files
    from processing.baselines.summary import FORMAT_VERSION, combine_days
    from processing.settings import as_dict

    used = {entry.sha256: entry for plan in plans for entry in plan.entries}.values()
    for warning in (warning for entry in used for warning in entry.summary.warnings):
        options.note(f"Warning: {warning}")

    days = []
    for (day, files), plan in zip(outcomes, plans, strict=True):
        days.append(day)
        for name, data in files.items():
            options.write_file(out / f"{plan.day}_{name}", data)
        _report(day)

    solved = [day for day in days if day["status"] == "succeeded"]
    combined, simulated = combine_days(solved), any(plan.simulated for plan in plans)
    summary = {
        "format_version": FORMAT_VERSION,
        "software_version": __version__,
        "simulated": simulated,
        **combined,
        "days": [{key: day[key] for key in day if key not in combined} for day in days],
        "inputs": [{"name": entry.name, "sha256": entry.sha256} for entry in used],
        "skipped": catalog.skipped,
        "rejected": [str(error) for error in catalog.rejected],
        "settings": as_dict(settings),
    }
    files = run_files(combined, simulated)
    files["summary.json"] = json.dumps(summary, indent=1).encode() + b"\n"
    for name, data in files.items():
        options.write_file(out / name, data)
    if not solved:
        return EXIT_UNUSABLE
    if catalog.rejected or len(solved) < len(days) or any(day["left_out"] for day in solved):
        return EXIT_DAY_FAILED
    return 0


def _solve(plan: "NetworkPlan", settings: "BaselineSettings", kept: "Checkpoints") -> Outcome:
    from processing.baselines.day import solve_day
    from processing.baselines.products import day_files
    from processing.baselines.summary import summarise_day

    if earlier := kept.get((plan, settings)):
        return earlier
    try:
        network = solve_day(plan, settings)
    except SettingError:
        raise
    except Exception as error:  # A bug fails only the day that met it.
        return _failed(plan, cause_of(error))
    kept.put((plan, settings), outcome := (summarise_day(network), day_files(network)))
    return outcome


def _failed(plan: "NetworkPlan", cause: str) -> Outcome:
    return {"date": str(plan.day), "status": "failed", "error": cause}, {}


def _report(day: Mapping[str, Any]) -> None:
    if day["status"] == "failed":
        options.note(f"{day['date']} failed: {day['error']}")
        return
    click.echo("\n".join(_lines(day)))
    for name, cause in day["left_out"].items():
        options.note(f"{name} is left out: {cause}")
    for warning in day["warnings"]:
        options.note(f"Warning: {warning}")


def _lines(day: Mapping[str, Any]) -> Iterator[str]:
    mark = " (simulated)" * day["simulated"]
    yield f"{day['date']}{mark}: {day['fixed_station']} is fixed ({day['position_source']})"
    for row in day["baselines"]:
        yield (
            f"  {row['from'] + ' - ' + row['to']:<20} {row['length_m']:>13.4f} m "
            f"+- {1e3 * row['sigma_length_m']:5.1f} mm  {row['combination']} {row['solution']}, "
            f"{row['ambiguities_fixed']} of {row['ambiguities']} ambiguities"
        )
    if study := day["study"]:
        yield f"  Scale against L3 ({study['method']}), by ionosphere:"
        for row in study["scales"]:
            line = f"    {row['combination']} {row['ionosphere']:<10}"
            line += f"{row['scale_ppm']:+7.2f} +- {row['sigma_ppm']:.2f} ppm"
            if row["predicted_ppm"] is not None:
                line += (
                    f"  ({row['predicted_ppm']:+.2f} predicted for {study['vtec_tecu']:.1f} TECU)"
                )
            yield line
