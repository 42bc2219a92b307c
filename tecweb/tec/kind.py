"""The TEC run. With `multipath_scope=run`, a first pass makes only the multipath maps."""

from collections.abc import Iterable
from dataclasses import replace
from datetime import date
from itertools import groupby

from processing.formats.catalog import Entry
from processing.formats.contents import Role
from processing.settings import Preset
from processing.tec.day import map_day, process_day
from processing.tec.multipath.netcdf import sky_from_netcdf, sky_to_netcdf
from processing.tec.plan import DayPlan, require_days
from processing.tec.products import to_stored
from processing.tec.products.names import receiver_stem
from processing.tec.results.aggregates import aggregate
from processing.tec.settings import TecSettings
from processing.tec.settings.presets import PRESETS
from tecweb.runs.kinds import DaySpec, Outcome, RunKind
from tecweb.runs.models import Day, Run, RunDate, Status
from tecweb.tec.models import AGGREGATES_FILE, LINKS_FILE, SKY_FILE
from tecweb.tec.queries import content, overview, stored, verdicts
from tecweb.tec.queries.replacements import replacements
from tecweb.tec.services import adoption, aggregates, networks, products

STORED_MAP = "stored-map"


def plan(run: Run, entries: list[Entry]) -> list[DaySpec]:
    needs_map = run.settings["multipath_scope"] == "stored"
    specs = []
    for day in require_days(entries, run.first, run.last):
        missing = list(day.missing)
        if needs_map and not day.files(Role.MULTIPATH):
            missing.append("the dataset has no multipath map: add one from the Multipath page")
        inputs = [entry.sha256 for entry in day.entries]
        specs.append(DaySpec(day.receiver, day.day, inputs, missing, day.notes))
    return specs


def passes(settings: TecSettings) -> int:
    return 2 if settings.multipath.multipath_scope == "run" else 1


def process(day: Day, entries: list[Entry], settings: TecSettings) -> Outcome:
    run, day_plan = day.run, DayPlan(day.receiver, day.date, tuple(entries))
    if run.current_pass < run.passes:
        sky = map_day(day_plan, settings)
        return Outcome(files={SKY_FILE: sky_to_netcdf(sky, day.receiver, simulated=run.simulated)})
    run_sky = sky_from_netcdf(run.read(_run_sky_name(day.receiver))) if run.passes > 1 else None
    result = process_day(day_plan, settings, run_sky)
    files = {
        AGGREGATES_FILE: aggregate(result).to_bytes(),
        **overview.files(result),
        # Also on its own, so that the map of a period need not read the links.
        SKY_FILE: sky_to_netcdf(result.sky, day.receiver, simulated=run.simulated),
        LINKS_FILE: to_stored(result),  # Last, so that it is not in memory while the rest is made.
    }
    return Outcome(result.summary.to_json(), files, result.summary.warnings)


def dates(run: Run) -> Iterable[date]:
    return networks.dates_with_pairs(run) if run.current_pass == run.passes else ()


def process_date(run_date: RunDate, settings: TecSettings) -> Outcome:
    return Outcome(files=networks.files_of_date(run_date))


def finish(run: Run, settings: TecSettings) -> Outcome:
    if run.current_pass < run.passes:
        return Outcome(files=_run_skies(run))
    adopted = adoption.adopt_run(run, settings.dcb)
    keys = content.contents(run, {day.day_id: day.summary for day in adopted.data})
    data = adopted.data, keys, aggregates.of_run(run, adopted.data)
    return replace(adopted, files=networks.files_of_run(run), data=data)


def conclude(run: Run, outcome: Outcome) -> None:
    if run.current_pass == run.passes:
        days, keys, rows = outcome.data
        products.save_products(run, days, keys)
        aggregates.save(run, rows)


def _run_skies(run: Run) -> dict[str, bytes]:
    days = run.days.filter(status=Status.SUCCEEDED).order_by("receiver", "date")
    return {
        _run_sky_name(receiver): sky_to_netcdf(
            stored.combined_sky(day.read(SKY_FILE) for day in own),
            receiver,
            simulated=run.simulated,
        )
        for receiver, own in groupby(days, lambda day: day.receiver)
    }


def _run_sky_name(receiver: str) -> str:
    return f"{receiver_stem(receiver)}_{SKY_FILE}"


KIND = RunKind(
    name="tec",
    title="TEC",
    description="Calibrated TEC, receiver DCBs and multipath maps from the observations.",
    settings_class=TecSettings,
    plan=plan,
    process=process,
    dates=dates,
    process_date=process_date,
    finish=finish,
    conclude=conclude,
    passes=passes,
    replacements=replacements,
    day_row="product",
    on_record=verdicts.on_record,
    presets=PRESETS | {STORED_MAP: Preset("Stored multipath map", {"multipath_scope": "stored"})},
)
