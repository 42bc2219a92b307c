"""Each day of a network is solved on its own, and the run gathers the days."""

from processing.baselines.day import solve_day
from processing.baselines.plan import NetworkPlan, plan_networks
from processing.baselines.products import day_files, run_files
from processing.baselines.settings import BaselineSettings
from processing.baselines.summary import FORMAT_VERSION, combine_days, summarise_day
from processing.formats.catalog import Entry
from tecweb.baselines.queries import day_summaries
from tecweb.runs.kinds import DaySpec, Outcome, RunKind
from tecweb.runs.models import Day, Run


def plan(run: Run, entries: list[Entry]) -> list[DaySpec]:
    settings = KIND.settings_from(run.settings)
    return [
        DaySpec(
            receiver="",
            day=network.day,
            inputs=[entry.sha256 for entry in network.entries],
            missing=network.missing,
            arguments={"fixed_station": network.fixed_station},
        )
        for network in plan_networks(entries, settings, run.first, run.last)
    ]


def process(day: Day, entries: list[Entry], settings: BaselineSettings) -> Outcome:
    network = solve_day(
        NetworkPlan(day.date, day.arguments["fixed_station"], tuple(entries)), settings
    )
    summary = summarise_day(network)
    left_out = [f"{name} is left out: {cause}" for name, cause in network.left_out.items()]
    return Outcome(summary, day_files(network), [*left_out, *summary["warnings"]])


def finish(run: Run, settings: BaselineSettings) -> Outcome:
    combined = combine_days(day_summaries(run))
    summary = {"format_version": FORMAT_VERSION, "repeatability": combined["repeatability"]}
    return Outcome(summary, run_files(combined, run.simulated))


KIND = RunKind(
    name="baselines",
    title="Baselines",
    description="Solve the vectors between stations from their phases, and study their scale.",
    settings_class=BaselineSettings,
    plan=plan,
    process=process,
    finish=finish,
)
