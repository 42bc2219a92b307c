"""Process each day while its files are first read, so that no file is read twice.

The true plans need the summaries of all files. Until then the days are guessed from outlines, and
each is planned from the files around it. Its result waits among the checkpoints under that plan.
A wrong guess is never asked for, so it costs time and changes nothing.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from datetime import date
from itertools import groupby
from typing import Any

import numpy as np

from processing.checkpoints import Checkpoints
from processing.errors import InputError
from processing.formats.catalog import Entry
from processing.formats.contents import Role
from processing.formats.identity import name_receivers, rename_receivers
from processing.formats.survey import Reading, Survey
from processing.gnss.time import DAY_S, day_start_s
from processing.jobs import advancing, each
from processing.tec.batch import WAITING_DAYS, Batch
from processing.tec.plan import days_of, longest_reach_s, plan_days, serves_days
from processing.tec.settings import TecSettings

_WORTH_KEEPING_BYTES = 1 << 27

Day = tuple[str, date]
Progress = Callable[[Sequence[Any], str], Iterable[Any]]


def work_ahead(
    survey: Survey,
    settings: TecSettings,
    kept: Checkpoints,
    first: date | None,
    last: date | None,
    receiver_names: Sequence[str],
    jobs: int,
    progress: Progress,
) -> None:
    """Fill the survey with readings, and the checkpoints with days. A single day is left alone."""
    drafts = {number: survey.draft(number) for number in survey.outlines}
    drafts = {n: entry for n, entry in drafts.items() if serves_days(entry, first, last)}
    others = [number for number in range(len(survey.files)) if number not in survey.outlines]
    several = len(_days(drafts.values(), first, last)) > 1
    if several or survey.stored_bytes(others) > _WORTH_KEEPING_BYTES:
        survey.kept = kept
    if not several:
        return
    # Biases serve for a month around, so they are needed before any day.
    others += [n for n, entry in drafts.items() if Role.BIASES in entry.summary.roles]
    survey.read(others)
    files = {n: [entry] for n, entry in drafts.items()} | survey.read_so_far(others)
    numbers = [number for number in sorted(files) for _ in files[number]]
    try:
        entries = [entry for number in sorted(files) for entry in files[number]]
        entries = name_receivers(rename_receivers(entries, receiver_names))
    except InputError:
        return  # The true summaries will tell.
    near = _Neighbourhood(numbers, entries)
    batch = Batch(settings, kept, jobs, progress)

    def work(day: Day) -> dict[int, Reading]:
        around = near.around(*day)
        new = survey.read((number for number, _ in around), alone=True)
        found = _read_in_place(survey, around)
        for plan in plan_days(found, day[1], day[1]):
            batch.prepare(plan)
        return new

    days = _first_receivers(_days(entries, first, last))
    done = advancing(progress(days, "Processing"))
    for readings in each(work, days, jobs, lambda day, cause: {}, adjacent=True, done=done):
        survey.readings |= readings


class _Neighbourhood:
    """The files that a receiver's day may need, each with its number in the survey."""

    def __init__(self, numbers: Sequence[int], entries: Sequence[Entry]) -> None:
        self._files = list(zip(numbers, entries, strict=True))
        summaries = [entry.summary for entry in entries]
        reach_s = np.array([longest_reach_s(entry) for entry in entries])
        spans_s = np.array([(one.start_s, one.end_s) for one in summaries], float)
        self._start_s, self._end_s = spans_s[:, 0] - reach_s, spans_s[:, 1] + reach_s
        self._whose = np.array([s.receiver * (Role.OBSERVATIONS in s.roles) for s in summaries])

    def around(self, receiver: str, day: date) -> list[tuple[int, Entry]]:
        # Written so that an unknown time is near.
        far = (self._start_s > day_start_s(day) + DAY_S) | (self._end_s < day_start_s(day))
        near = ~far & ((self._whose == "") | (self._whose == receiver))
        return [self._files[index] for index in np.flatnonzero(near).tolist()]


def _read_in_place(survey: Survey, files: Iterable[tuple[int, Entry]]) -> list[Entry]:
    """Each draft gives way to its file's true entry, which keeps a name given to the draft."""
    found: dict[str, Entry] = {}
    for number, guess in files:
        is_draft = number in survey.outlines
        for entry in survey.readings[number].catalog.entries if is_draft else [guess]:
            if guess.summary.named:
                summary = replace(entry.summary, receiver=guess.summary.receiver, named=True)
                entry = replace(entry, summary=summary)
            found.setdefault(entry.sha256, entry)
    return list(found.values())


def _days(entries: Iterable[Entry], first: date | None, last: date | None) -> list[Day]:
    days: dict[str, set[date]] = defaultdict(set)
    for entry in entries:
        if Role.OBSERVATIONS in entry.summary.roles:
            own = (day for day in days_of(entry) if (first or day) <= day <= (last or day))
            days[entry.summary.receiver].update(own)
    return sorted((receiver, day) for receiver, own in days.items() for day in own)


def _first_receivers(days: Sequence[Day]) -> list[Day]:
    """As many as may wait on disk together. The files of the others are read twice."""
    taken: list[Day] = []
    for _, own in groupby(days, lambda day: day[0]):
        if len(taken) < WAITING_DAYS:
            taken += own
    return taken
