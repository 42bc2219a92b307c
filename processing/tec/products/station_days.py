"""The stations' formats as single files, for a download."""

from collections.abc import Callable, Sequence

from processing.errors import InputError
from processing.tec.products.formats import File
from processing.tec.products.names import day_stem
from processing.tec.products.stations import bias_sinex_files, ionex_files
from processing.tec.results.members import member_of
from processing.tec.results.summary import DaySummary
from processing.tec.results.tables import DayResult


def ionex_of_day(summary: DaySummary, read_day: Callable[[], DayResult]) -> File:
    if not (member := member_of(read_day())):
        raise InputError("only a ground station has a local model")
    return next(ionex_files([member]))


def bias_sinex_of_day(summary: DaySummary, read_day: Callable[[], DayResult]) -> File:
    return f"{day_stem(summary)}.bia", bias_sinex_file([summary])[1]


def bias_sinex_file(summaries: Sequence[DaySummary]) -> File:
    files = list(bias_sinex_files(summaries))
    if not files:
        raise InputError("Bias-SINEX needs the DCB of a ground station, and there is none")
    if len(files) > 1:
        raise InputError("real and simulated stations cannot share a file; name the receivers")
    return files[0]
