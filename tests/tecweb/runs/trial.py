"""A kind of run that takes no time, for tests of the queue. Each day squares its number."""

from dataclasses import dataclass
from datetime import date, timedelta

from processing.errors import InputError
from processing.settings import setting
from tecweb.runs.kinds import DaySpec, Outcome, RunKind

FIRST_DAY = date(2020, 3, 1)


@dataclass(frozen=True)
class TrialSettings:
    days: int = setting(3, "Number of days.", minimum=0)
    passes: int = setting(1, "Number of passes.")
    bad_day: int = setting(0, "The number of a day whose input is unusable.")
    lacking_day: int = setting(0, "The number of a day that cannot run in an empty dataset.")
    dates: bool = setting(False, "Whether each date doubles its day's value.")
    bad_date: int = setting(0, "The number of a date with too few rays.")


def plan(run, entries):
    return [
        DaySpec(
            "TRIAL",
            FIRST_DAY + timedelta(number - 1),
            [entry.sha256 for entry in entries if number == run.settings["lacking_day"]],
            ["No orbit."] if number == run.settings["lacking_day"] and not entries else [],
            arguments={"number": number},
        )
        for number in range(1, run.settings["days"] + 1)
    ]


def process(day, entries, settings):
    number = day.arguments["number"]
    if number == settings.bad_day:
        raise InputError("the record is cut short", "day.rnx", 7)
    value = number**2 + (int(day.run.read("total")) if day.run.current_pass > 1 else 0)
    return Outcome({"value": value}, {"value": str(value).encode()})


def dates(run):
    days = run.days.filter(status="succeeded")
    return days.values_list("date", flat=True) if run.settings.get("dates") else ()


def process_date(run_date, settings):
    if run_date.date.day == settings.bad_date:
        raise InputError("there are too few rays")
    double = sum(2 * day.summary["value"] for day in run_date.days())
    return Outcome({"double": double}, {"total": str(double).encode()}, ["Doubled."])


def finish(run, settings):
    total = sum(int(day.read("value")) for day in run.days.filter(status="succeeded"))
    solved = run.dates.filter(pass_number=run.current_pass, error="")
    total += sum(run_date.summary["double"] for run_date in solved)
    return Outcome({"total": total}, {"total": str(total).encode()})


TRIAL = RunKind(
    "trial",
    "Trial",
    TrialSettings,
    plan,
    process,
    dates=dates,
    process_date=process_date,
    finish=finish,
    passes=lambda settings: settings.passes,
)
