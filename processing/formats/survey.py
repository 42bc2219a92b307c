"""A catalog that reads a file only when it is needed, so that a day of a mission is quick."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from os.path import isfile
from pathlib import Path
from statistics import median

from processing.errors import InputError
from processing.formats import unpack
from processing.formats.catalog import Catalog, Entry, ReadOptions, Scanner, list_files
from processing.formats.contents import FileSummary, Role
from processing.formats.identity import overlap
from processing.formats.outline import outline
from processing.formats.receivers import are_apart
from processing.gnss.time import DAY_S
from processing.jobs import Progress, advancing, each

Needed = Callable[[Entry], bool]  # Judges by a file's span and roles.

# A file larger than this many of its neighbours may hold more than its ends show.
_USUAL_SIZE = 1.5
_NEIGHBOURS = 5
# What a child has parsed is lost to the parent, so a few files are quicker without children.
_FEWEST_TO_SHARE, _LEAST_BYTES_TO_SHARE = 12, 32 * unpack.MIB


@dataclass(frozen=True)
class Reading:
    """What one file turned out to hold."""

    catalog: Catalog
    unusable: Mapping[str, str] = field(default_factory=dict)


class Survey:
    """Files by their number, in the order of `scan`. Each is outlined at once, and read once."""

    def __init__(
        self,
        paths: Iterable[Path],
        options: ReadOptions,
        jobs: int = 1,
        progress: Progress = lambda numbers, description: numbers,
    ) -> None:
        self._unlisted: list[InputError] = []
        self.files = list_files(paths, self._unlisted)
        self.readings: dict[int, Reading] = {}
        self._options, self._jobs, self._progress = options, jobs, progress
        found = ((n, outline(self.files[n])) for n in progress(range(len(self.files)), "Listing"))
        self.outlines = {number: one for number, one in found if one}

    def _draft(self, number: int, summary: FileSummary | None = None) -> Entry:
        """An entry without contents, to plan with. A hidden end is taken to be its day's."""
        one, name = self.outlines[number], unpack.safe_name(self.files[number].name)
        if summary is None:
            summary = one.summary
            if one.open_ended:
                summary = replace(summary, end_s=((summary.end_s or 0) // DAY_S + 1) * DAY_S - 1)
        return Entry(name, f"unread {number}", one.size, summary, _unread, self._options)

    def _read_new(self, numbers: Iterable[int]) -> bool:
        """Read those that are still unread, and say whether there were any."""
        # The files read last stay in memory, and the first days need theirs first.
        new = sorted(set(numbers) - self.readings.keys(), reverse=True)
        paths = filter(isfile, (self.files[number] for number in new))  # It never raises.
        sizes = (path.stat().st_size for path in paths)
        many = len(new) >= _FEWEST_TO_SHARE and sum(sizes) >= _LEAST_BYTES_TO_SHARE
        done = advancing(self._progress(new, "Reading"))
        found = each(self._read, new, self._jobs if many else 1, self._lost, done=done)
        self.readings.update(zip(new, found, strict=True))
        return bool(new)

    def _read_so_far(self, numbers: Iterable[int]) -> dict[int, list[Entry]]:
        return {n: self.readings[n].catalog.entries for n in numbers if n in self.readings}

    def catalog(self, needed: Needed = lambda entry: True) -> Catalog:
        """As `scan` gives it, but that files which are not `needed` may be drafts."""
        self._read_new(
            n for n in range(len(self.files)) if n not in self.outlines or needed(self._draft(n))
        )
        while True:
            drafts, doubtful = self._left_out(needed)
            if not self._read_new(doubtful or self._disputed(drafts)):
                return self._merged(drafts)

    def _read(self, number: int) -> Reading:
        scanner = Scanner(self._options)
        scanner.add_file(self.files[number])
        return Reading(scanner.catalog, scanner.unusable)

    def _lost(self, number: int, cause: str) -> Reading:
        name = unpack.safe_name(self.files[number].name)
        return Reading(Catalog(rejected=[InputError(f"cannot be read: {cause}", name)]))

    def _left_out(self, needed: Needed) -> tuple[dict[int, Entry], list[int]]:
        """Drafts of the unread files that their series vouches for, and the files to read next."""
        by_series = defaultdict(list)
        for number, one in self.outlines.items():
            by_series[one.series].append(number)
        drafts, doubtful = {}, []
        for numbers in by_series.values():
            numbers.sort(key=lambda n: self.outlines[n].summary.start_s or 0)
            if not (unread := [n for n in numbers if n not in self.readings]):
                continue
            if (sample := self._sample(numbers)) is None:
                doubtful.append(
                    sorted(unread, key=lambda n: self.outlines[n].size)[len(unread) // 2]
                )
                continue
            for place, number in enumerate(numbers):
                if number in self.readings:
                    continue
                drafts[number] = draft = self._like(sample, number)
                if self._is_large(numbers, place) or needed(self._at_most(draft, numbers, place)):
                    doubtful.append(number)
        return drafts, doubtful

    def _sample(self, numbers: Sequence[int]) -> FileSummary | None:
        """A usual file of the series that has been read."""
        least = median(self.outlines[n].size for n in numbers) / _USUAL_SIZE
        found = self._read_so_far(n for n in numbers if self.outlines[n].size >= least)
        summaries = [entry.summary for entries in found.values() for entry in entries]
        summaries = sorted((s for s in summaries if s.end_s is not None), key=_length_s)
        return summaries[len(summaries) // 2] if summaries else None

    def _like(self, sample: FileSummary, number: int) -> Entry:
        """The sample tells what a header cannot: how long a file is, and if its receiver flies."""
        one = self.outlines[number]
        start_s, end_s = one.summary.start_s or 0, one.summary.end_s or 0
        summary = replace(
            sample,
            start_s=start_s,
            end_s=max(end_s, start_s + _length_s(sample)) if one.open_ended else end_s,
            position_m=None if sample.spaceborne else one.summary.position_m,
            warnings=(),
            probes=(),
        )
        return self._draft(number, summary)

    def _is_large(self, numbers: Sequence[int], place: int) -> bool:
        near = numbers[max(place - _NEIGHBOURS, 0) : place + _NEIGHBOURS + 1]
        sizes = sorted(self.outlines[n].size for n in near)
        return self.outlines[numbers[place]].size > _USUAL_SIZE * sizes[(len(sizes) - 1) // 2]

    def _at_most(self, draft: Entry, numbers: Sequence[int], place: int) -> Entry:
        """A file whose end is hidden may last longer than the sample, or until the next one."""
        one, summary = self.outlines[numbers[place]], draft.summary
        if one.open_ended:
            following = [self.outlines[n].summary.start_s or 0 for n in numbers[place + 1 :][:1]]
            end_s = (summary.start_s or 0) + _USUAL_SIZE * _length_s(summary)
            summary = replace(summary, end_s=max(end_s, *following or [float("inf")]))
        return replace(draft, summary=replace(summary, roles=(*one.summary.roles, *summary.roles)))

    def _disputed(self, drafts: Mapping[int, Entry]) -> list[int]:
        """Only the codes tell namesakes apart that share their hours or differ in their place."""
        if not drafts:
            return []
        files = self._read_so_far(self.readings) | {n: [entry] for n, entry in drafts.items()}
        by_name = defaultdict(list)
        for number, entries in files.items():
            for summary in (e.summary for e in entries if Role.OBSERVATIONS in e.summary.roles):
                by_name[summary.receiver, summary.simulated].append((summary, number))
        found = []
        for same in by_name.values():
            axes_m = list(zip(*(s.position_m for s, _ in same if s.position_m), strict=True))
            if are_apart([*map(min, axes_m)], [*map(max, axes_m)]):
                found += [number for _, number in same]
                found += [n for n, e in drafts.items() if Role.OBSERVATIONS not in e.summary.roles]
            running: list[tuple[FileSummary, int]] = []
            for summary, number in sorted(same, key=lambda file: file[0].start_s or 0):
                running = [f for f in running if (f[0].end_s or 0) > (summary.start_s or 0)]
                if others := [n for other, n in running if overlap(summary, other)]:
                    found += [number, *others]
                running.append((summary, number))
        return found

    def _merged(self, drafts: Mapping[int, Entry]) -> Catalog:
        merged, seen = Catalog(rejected=list(self._unlisted)), set[str | None]()
        for number in range(len(self.files)):
            if number in drafts:
                merged.entries.append(drafts[number])
                continue
            found, unusable = self.readings[number].catalog, self.readings[number].unusable
            merged.entries.extend(entry for entry in found.entries if entry.sha256 not in seen)
            merged.rejected.extend(e for e in found.rejected if unusable.get(str(e)) not in seen)
            merged.skipped.extend(found.skipped)
            seen.update((entry.sha256 for entry in found.entries), unusable.values())
        return merged


def _length_s(summary: FileSummary) -> float:
    return (summary.end_s or 0) - (summary.start_s or 0)


def _unread() -> bytes:
    raise RuntimeError("a file that was judged to be of no use is being used")
