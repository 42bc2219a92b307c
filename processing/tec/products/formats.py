"""The two sorts of output format: a file of one day's links, and files made of many days."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from processing.formats.streams import Chunks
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


class RunFiles:
    """Gathers the days of a run for one format, in flat memory."""

    def __init__(self, run_format: RunFormat) -> None:
        self.format = run_format
        self._parts: Shelf[Any] = Shelf()

    def add(self, day: DayResult) -> None:
        self.add_part(self.format.part(day))

    def add_part(self, part: Any) -> None:
        if part is not None:
            self._parts.put(part)

    def finish(self) -> Iterator[File]:
        """Each file under its path in the output folder."""
        for name, data in self.format.files(self._parts.drain()):
            yield f"{self.format.folder}/{name}", data
