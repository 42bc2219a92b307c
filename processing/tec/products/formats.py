"""The two sorts of output format: a file of one day's links, and files made of many days."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import chain
from typing import Any

from processing.formats.streams import Chunks
from processing.jobs import EachDate, FailedDate, each_date
from processing.shelf import Shelf
from processing.tec.results.summary import DaySummary
from processing.tec.results.tables import DayResult

File = tuple[str, bytes]
# The second argument reads the whole day, which a format that needs only the summary saves.
DayFile = Callable[[DaySummary, Callable[[], DayResult]], File]


@dataclass(frozen=True)
class Format:
    """One file for each receiver-day."""

    title: str
    media_type: str
    file_name: Callable[[DaySummary], str]
    chunks: Callable[[DayResult], Chunks]
    stations_only: bool = False

    def render(self, day: DayResult) -> bytes:
        return b"".join(self.chunks(day))

    def day_file(self, summary: DaySummary, read_day: Callable[[], DayResult]) -> File:
        return self.file_name(summary), self.render(read_day())


@dataclass(frozen=True)
class RunFormat:
    """Files made of many days. `part` is what they need of a day, or None for a day of no use."""

    title: str
    media_type: str
    folder: str
    part: Callable[[DayResult], Any]
    files: Callable[[Iterable[Any]], Iterable[File]]
    stations_only: bool = False
    day_file: DayFile | None = None  # With it, a single day can be downloaded in this format.
    # With it, the parts have a `day` and go through the stage per date. It gives a date's files,
    # and what `files` gets in place of that date's parts.
    of_date: Callable[[list[Any]], tuple[list[File], Any]] | None = None


class RunFiles:
    """Gathers the days of a run for one format, in flat memory."""

    def __init__(self, run_format: RunFormat) -> None:
        self.format = run_format
        self.failed: list[FailedDate] = []
        self._parts: Shelf[Any] = Shelf()

    def add(self, day: DayResult) -> None:
        self.add_part(self.format.part(day))

    def add_part(self, part: Any) -> None:
        if part is not None:
            self._parts.put(part)

    def finish(self, each_date: EachDate = each_date) -> Iterator[File]:
        """Each file under its path in the output folder."""
        for name, data in chain(self._files_of_dates(each_date), self._files_of_run()):
            yield f"{self.format.folder}/{name}", data

    def _files_of_dates(self, each_date: EachDate) -> Iterator[File]:
        if self.format.of_date is None:
            return
        days, self._parts = self._parts, Shelf()
        for outcome in each_date(self.format.of_date, ((part.day, part) for part in days.drain())):
            if isinstance(outcome, FailedDate):
                self.failed.append(outcome)
            else:
                files, part = outcome
                self._parts.put(part)
                yield from files

    def _files_of_run(self) -> Iterator[File]:
        yield from self.format.files(self._parts.drain())
