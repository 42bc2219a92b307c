"""Meet needs from the sources: the best grade first, and nothing that is at hand already."""

import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from datetime import date
from math import isfinite
from typing import Self

from processing.formats.catalog import Entry
from processing.formats.contents import Role
from processing.formats.unpack import MIB
from processing.gnss.time import DAY_S, day_of
from tecweb.archives.fetching.backends import AbsentError, ArchiveError, PassingError
from tecweb.archives.fetching.cache import Cache, Copy, default_folder
from tecweb.archives.fetching.client import Client, SourceDownError
from tecweb.archives.fetching.downloads import Download
from tecweb.archives.fetching.needs import (
    Holdings,
    Need,
    Request,
    observation_needs,
    product_needs,
    touches,
)
from tecweb.archives.fetching.offers import Offer
from tecweb.archives.fetching.ownership import attributed
from tecweb.archives.fetching.products import GRADES, grade_of, is_about, may_be_of, owners, span_s
from tecweb.archives.fetching.report import Report
from tecweb.archives.fetching.sources import Source, Sources

# A file that ends before its day does may still grow, as today's broadcast orbits do.
REFRESH_AFTER_S = 1800.0
GROWS_FOR_DAYS = 7
_TRIM_AFTER_BYTES = 256 * MIB

Choice = tuple[Source, Offer]
Progress = Callable[[Sequence[Need]], Iterable[Need]]


def held_grade(need: Need, held: Sequence[Entry], choices: Sequence[Choice]) -> str | None:
    """The best grade in which the files at hand meet a need, if they do."""

    def rank(entry: Entry) -> int:
        # Many files do not state their grade, but the series that they came from does.
        named = (offer.rank for _, offer in choices if offer.gave(entry.name, need))
        return next(named, GRADES.index(grade_of(entry)))

    ranks = [rank(entry) for entry in held]
    for place, grade in enumerate(GRADES):
        if need.is_met_by([e for e, other in zip(held, ranks, strict=True) if other <= place]):
            return grade
    return None


def worth_asking(
    need: Need, holdings: Holdings, sources: Sources
) -> tuple[str | None, list[Choice]]:
    """The grade at hand, and the offers that would be better."""
    choices = sources.offering(need)
    grade = held_grade(need, holdings.serving(need), choices)
    if grade is None or need.product == "ultra-rapid":
        return grade, choices
    rank = GRADES.index(grade)
    return grade, [
        (source, offer)
        for source, offer in choices
        if offer.rank < rank or (offer.rank == rank and offer.is_issued)
    ]


class Fetcher:
    """One round of fetching.

    `deliver` stores each new file as soon as it has been checked, and returns an entry that reads
    it from there. So a year of downloads runs in flat memory.
    """

    def __init__(
        self, sources: Sources, held: Iterable[Entry], deliver: Callable[[Entry], Entry]
    ) -> None:
        self.sources, self.deliver = sources, deliver
        self.holdings = Holdings(held)
        self.report = Report()
        self._cache = Cache(default_folder())
        self._clients: dict[Source, Client] = {}
        self._tried: set[str] = set()
        self._untrimmed_bytes = 0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        for client in self._clients.values():
            client.backend.close()
        self._trim()

    def fetch(self, request: Request, own: Sequence[Entry], progress: Progress = iter) -> None:
        """The observations asked for, and then what their days and those of `own` lack."""
        self.meet(progress(observation_needs(request)))
        self.meet(progress(product_needs(request, [*own, *self.report.files])))

    def meet(self, needs: Iterable[Need]) -> None:
        for need in needs:
            grade, choices = worth_asking(need, self.holdings, self.sources)
            entries = self._best(need, choices)
            for entry in entries:
                if entry.sha256 not in self.holdings.entries:
                    stored = self.deliver(entry)
                    self.holdings.add(stored)
                    self.report.files.append(stored)
            if not entries and grade is None and not need.edge:
                (self.report.absent if choices else self.report.unoffered).append(need)

    def _best(self, need: Need, choices: Sequence[Choice]) -> list[Entry]:
        """The files of the first choice that has the whole day, and any parts found on the way."""
        taken: list[Entry] = []
        for source, offer in choices:
            for paths in offer.choices(need):
                found = dict(file for path in paths for file in self._at(source, offer, path, need))
                taken += self._sift(found, need)
                if need.is_met_by(taken):
                    return taken
        return taken

    def _sift(self, found: Mapping[str, list[Entry]], need: Need) -> list[Entry]:
        """What is wanted of the downloads of one choice. Those that give nothing are reported."""
        useful = any(
            need.accepts(entry) and is_about(entry, need.day)
            for entries in found.values()
            for entry in entries
        )
        taken = []
        for where, entries in found.items():
            if wanted := [entry for entry in entries if useful and _is_wanted(entry, need)]:
                self.report.keep(where)
                taken += wanted
            elif entries:
                self.report.discard(where, _why_unwanted(entries, need))
        return taken

    def _at(
        self, source: Source, offer: Offer, pattern: str, need: Need
    ) -> Iterator[tuple[str, list[Entry]]]:
        """Each file that a path stands for, under the name that reports give it."""
        if source not in self._clients:
            self._clients[source] = Client(source, self.sources.limits)
        try:
            paths = self._clients[source].resolve(pattern)
        except ArchiveError as error:
            self._complain(source, f"{pattern.rpartition('/')[0]}/", error)
            return
        for path in paths:
            entries = self._file(source, offer, path, need)
            if offer.is_of_one_receiver:
                entries = [attributed(entry, need.receiver) for entry in entries]
            yield f"{source.name}, {path.rpartition('/')[2]}", entries

    def _file(self, source: Source, offer: Offer, path: str, need: Need) -> list[Entry]:
        name = path.rpartition("/")[2]
        if offer.is_issued and (held := [e for e in self.holdings.serving(need) if e.name == name]):
            return held
        key = " ".join((source.url + path, *offer.keep))
        copy = self._cache.get(key)
        download = copy.download if copy else Download([], [])
        if key not in self._tried and (copy is None or _may_have_grown(copy, offer, need)):
            try:
                download = self._download(source, offer, path, key)
            except AbsentError:
                self._tried.add(key)
            except ArchiveError as error:
                self._tried.add(key)
                self._complain(source, name, error)
        for cause in download.left_out:
            self.report.complain(f"{source.name}, {name}: left out {cause}")
        return download.entries

    def _download(self, source: Source, offer: Offer, path: str, key: str) -> Download:
        if self._untrimmed_bytes > _TRIM_AFTER_BYTES:
            self._trim()
        with self._cache.scratch() as scratch:
            download = self._clients[source].download(path, offer.keep, scratch)
        self._cache.put(key, download)
        self._untrimmed_bytes += sum(entry.size for entry in download.entries)
        return download

    def _trim(self) -> None:
        self._cache.trim(self.sources.limits.cache_mib * MIB)
        self._untrimmed_bytes = 0

    def _complain(self, source: Source, name: str, error: ArchiveError) -> None:
        where = source.name if isinstance(error, SourceDownError) else f"{source.name}, {name}"
        self.report.complain(f"{where}: {error}")
        if isinstance(error, PassingError | SourceDownError):
            self.report.unreachable.add(source.name)


def _is_wanted(entry: Entry, need: Need) -> bool:
    """A mission's archive also holds the other spacecraft, and attitude comes along with either."""
    if not may_be_of(entry, need.receiver) or not touches(entry, need.day):
        return False
    return need.product == "observations" or Role.OBSERVATIONS not in entry.summary.roles


def _why_unwanted(entries: Sequence[Entry], need: Need) -> str:
    own = [entry for entry in entries if may_be_of(entry, need.receiver)]
    if not own:
        names = " and ".join(sorted({name for entry in entries for name in owners(entry)}))
        return f"it is of {names}" + (f", not of {need.receiver}" if need.receiver else "")
    if not (fitting := list(filter(need.accepts, own))):
        return f"it holds no {need.title}"
    times_s = sorted(at_s for entry in fitting for at_s in span_s(entry) if isfinite(at_s))
    span = " to ".join(dict.fromkeys(str(day_of(at_s)) for at_s in times_s[:1] + times_s[-1:]))
    return f"it is for {span}, not for {need.day}"


def _may_have_grown(copy: Copy, offer: Offer, need: Need) -> bool:
    if offer.is_issued or offer.margin_days or need.is_met_by(copy.download.entries):
        return False
    settled_s = ((need.day - date(1970, 1, 1)).days + 1 + GROWS_FOR_DAYS) * DAY_S
    return copy.fetched_s < min(settled_s, time.time() - REFRESH_AFTER_S)
