"""Put files into datasets."""

from collections import Counter
from collections.abc import Callable, Container, Iterable, Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from pathlib import Path
from typing import Any

from django.core.files.uploadedfile import UploadedFile
from django.db import transaction
from django.db.models import ProtectedError

from processing.errors import InputError
from processing.formats import catalog, kinds, unpack
from processing.formats.contents import FileSummary, Role
from processing.formats.file_summary import summary_to_json
from processing.gnss.missions import mission_of
from processing.gnss.time import day_of
from processing.settings import as_dict, build
from tecweb.datasets import blobs
from tecweb.datasets.models import Dataset, Receiver, StoredFile, UnusedFile
from tecweb.web.text import printable, sentence

SHARED_ROLES = {
    Role.GNSS_ORBITS,
    Role.BROADCAST,
    Role.BIASES,
    Role.MAPS,
    Role.SPACE_WEATHER,
    Role.VEHICLES,
}


@dataclass(frozen=True)
class Outcome:
    """What became of one file: added, duplicate, skipped (unrelated) or rejected (unusable)."""

    name: str
    outcome: str
    message: str = ""
    file: StoredFile | None = None


@dataclass
class Report:
    outcomes: list[Outcome] = field(default_factory=list)

    def having(self, *outcomes: str) -> list[Outcome]:
        return [item for item in self.outcomes if item.outcome in outcomes]

    def __str__(self) -> str:
        counts = Counter(item.outcome for item in self.outcomes)
        return ", ".join(f"{n} {outcome}" for outcome, n in counts.items()) or "no files"


def create_dataset(name: str, user: Any = None, description: str = "") -> Dataset:
    return Dataset.objects.create(
        name=printable(name, 200), description=description, created_by=user
    )


def add_path(
    dataset: Dataset,
    *paths: Path,
    options: Mapping[str, object] | None = None,
    progress: Callable[..., Any] | None = None,
) -> Report:
    """Add files, folders and archives. `options` are values of `ReadOptions`."""
    return _add_catalog(dataset, catalog.scan(paths, build(catalog.ReadOptions, options), progress))


def add_upload(
    dataset: Dataset, name: str, data: bytes, options: Mapping[str, object] | None = None
) -> Report:
    found = catalog.scan_bytes(name, data, build(catalog.ReadOptions, options))
    return _add_catalog(dataset, found)


def add_uploads(
    dataset: Dataset, uploads: Iterable[UploadedFile], options: Mapping[str, object] | None = None
) -> Report:
    outcomes = []
    for upload in uploads:
        name = str(upload.name)
        try:
            unpack.check_size(name, upload.size or 0)
        except InputError as error:
            outcomes += _add_catalog(dataset, catalog.Catalog(rejected=[error])).outcomes
        else:
            outcomes += add_upload(dataset, name, upload.read(), options).outcomes
    return Report(outcomes)


def delete_dataset(dataset: Dataset) -> None:
    try:
        dataset.delete()
    except ProtectedError:
        raise InputError(f"{dataset} cannot be deleted while runs or schedules use it") from None


def _add_catalog(dataset: Dataset, found: catalog.Catalog) -> Report:
    outcomes = _add_entries(dataset, found.entries)
    outcomes += [Outcome(error.file or "", "rejected", str(error)) for error in found.rejected]
    outcomes += [Outcome(name, "skipped", "Not a kind of input file.") for name in found.skipped]
    _record_unused(dataset, outcomes)
    return Report(outcomes)


def _add_entries(dataset: Dataset, entries: list[catalog.Entry]) -> list[Outcome]:
    if not entries:
        return []
    held = dict(dataset.files.values_list("pk", "simulated"))
    simulated = next(iter(held.values()), entries[0].summary.simulated)
    outcomes = [_add_entry(entry, simulated, held) for entry in entries]
    with transaction.atomic():
        dataset.files.add(*(item.file for item in outcomes if item.file))
        dataset.simulated = simulated
        dataset.save(update_fields=["simulated"])
    return outcomes


def _add_entry(entry: catalog.Entry, simulated: bool, held: Container[int]) -> Outcome:
    """Store a file for a dataset that is `simulated` or not, and has the files `held`."""
    if entry.summary.simulated != simulated:
        this, others = ("real", "simulated") if simulated else ("simulated", "real")
        cause = f"this file is {this} and the dataset's are {others}; give it a dataset of its own"
        return Outcome(entry.name, "rejected", f"{entry.name}: {cause}")
    stored = _store(entry)
    if stored.pk in held:
        chosen = ", ".join(f"{name} = {value}" for name, value in stored.read_options.items())
        how = f", and now read with {chosen}" if chosen else ""
        return Outcome(entry.name, "duplicate", f"Already here as {stored.name}{how}.", stored)
    return Outcome(entry.name, "added", " ".join(map(sentence, entry.summary.warnings)), stored)


def _store(entry: catalog.Entry) -> StoredFile:
    place = blobs.store(entry.fetch())
    described = {"file": place, **_describe(entry.summary)}
    if entry.summary.kind == kinds.TABLE.name:
        described["read_options"] = {k: v for k, v in as_dict(entry.options).items() if v}
    values = {"name": printable(entry.name), "size": entry.size, **described}
    stored, created = StoredFile.objects.get_or_create(sha256=entry.sha256, defaults=values)
    # Giving a table again with other settings is how a wrong date order or unit is mended.
    if not created and described.get("read_options"):
        StoredFile.objects.filter(pk=stored.pk).update(**described)
        stored.refresh_from_db()
    return stored


def _describe(summary: FileSummary) -> dict[str, Any]:
    summary = replace(
        summary,
        receiver=printable(summary.receiver, 100),
        agency=printable(summary.agency),
        warnings=tuple(printable(warning, 2000) for warning in summary.warnings),
    )
    receiver = None
    if summary.receiver and Role.OBSERVATIONS in summary.roles:
        receiver = receiver_named(summary.receiver, summary.simulated, summary.spaceborne)
    return {
        "kind": summary.kind,
        "summary": summary_to_json(summary),
        "start": None if summary.start_s is None else day_of(summary.start_s),
        "end": _last_day(summary),
        "receiver": receiver,
        "simulated": summary.simulated,
        "shared": not SHARED_ROLES.isdisjoint(summary.roles),
    }


def _last_day(summary: FileSummary) -> date | None:
    """A daily file often ends with the next midnight, which does not make it one of two days."""
    if summary.end_s is None:
        return None
    # A row of indices is dated by its day's start, and holds for all of that day.
    counts = summary.end_s == summary.start_s or Role.SPACE_WEATHER in summary.roles
    return day_of(summary.end_s if counts else summary.end_s - 1)


def receiver_named(name: str, simulated: bool, spaceborne: bool = False) -> Receiver:
    """Find or make a receiver. Once anything shows that it flies, it stays spaceborne."""
    receiver, _ = Receiver.objects.get_or_create(name=printable(name, 100), simulated=simulated)
    if (spaceborne or mission_of(name)[0]) and not receiver.spaceborne:
        receiver.spaceborne = True
        receiver.save(update_fields=["spaceborne"])
    return receiver


def _record_unused(dataset: Dataset, outcomes: list[Outcome]) -> None:
    """Keep the latest word on each name, so that a mended file clears its complaint."""
    latest = {printable(item.name): item for item in outcomes}
    outdated = [row.pk for row in dataset.unused_files.all() if row.name in latest]
    UnusedFile.objects.filter(pk__in=outdated).delete()
    UnusedFile.objects.bulk_create(
        UnusedFile(
            dataset=dataset, name=name, outcome=item.outcome, message=printable(item.message, 2000)
        )
        for name, item in latest.items()
        if item.file is None
    )
