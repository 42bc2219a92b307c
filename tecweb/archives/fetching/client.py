"""One conversation with one source: limits, retries with back-off, and listings kept meanwhile."""

import re
import time
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

from processing.formats.unpack import MIB
from tecweb.archives.fetching.backends import BACKENDS, AbsentError, ArchiveError, PassingError
from tecweb.archives.fetching.downloads import Download, usable_files
from tecweb.archives.fetching.offers import has_wildcard, matching
from tecweb.archives.fetching.sources import Limits, Source

T = TypeVar("T")

LONGEST_WAIT_S = 300.0
# So many files in a row fail all their tries before a source is left alone.
GIVE_UP_AFTER = 2
# A name from a listing becomes part of an address and a file name, so it must be a plain one.
_PLAIN_NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9_.+=-]{0,199}")


class Client:
    def __init__(self, source: Source, limits: Limits) -> None:
        self.source, self.limits = source, limits
        self.backend = BACKENDS[source.backend](source.url, limits.timeout_s)
        self._listings: dict[str, list[str]] = {}
        self._failures: list[str] = []

    def resolve(self, path: str) -> list[str]:
        """The paths that one with wildcards stands for."""
        folder, slash, pattern = path.rpartition("/")
        if not has_wildcard(pattern):
            return [path]
        if folder not in self._listings:
            try:
                names = self._with_retries(lambda: self.backend.names(folder))
            except AbsentError:
                names = []
            self._listings[folder] = list(filter(_PLAIN_NAME.fullmatch, names))
        return [folder + slash + name for name in matching(pattern, self._listings[folder])]

    def download(self, path: str, keep: tuple[str, ...], scratch: Path) -> Download:
        """The usable files in a download. They last as long as the folder `scratch`."""
        target = scratch / "download"

        def attempt() -> Download:
            self._save(path, target)
            return usable_files(path.rpartition("/")[2], target, keep)

        return self._with_retries(attempt)

    def _save(self, path: str, target: Path) -> None:
        deadline = time.monotonic() + self.limits.file_time_s

        def write(chunk: bytes) -> None:
            if file.tell() + len(chunk) > self.limits.file_mib * MIB:
                raise ArchiveError(f"it is larger than the limit of {self.limits.file_mib:g} MiB")
            if time.monotonic() > deadline:
                raise PassingError(f"it took longer than {self.limits.file_time_s:g} s")
            file.write(chunk)

        with target.open("wb") as file:
            self.backend.fetch(path, write)

    def _with_retries(self, step: Callable[[], T]) -> T:
        if len(self._failures) >= GIVE_UP_AFTER:
            raise SourceDownError(f"not asked further, because {self._failures[-1]}")
        earlier, self._failures = self._failures, []
        tries = 0
        while True:
            try:
                return step()
            except PassingError as error:
                if (tries := tries + 1) == self.limits.tries:
                    self._failures = [*earlier, str(error)]
                    raise
                wait_s = max(self.limits.backoff_s * 2 ** (tries - 1), error.wait_s)
                time.sleep(min(wait_s, LONGEST_WAIT_S))


class SourceDownError(ArchiveError):
    """The source has failed so often that it was not asked."""
