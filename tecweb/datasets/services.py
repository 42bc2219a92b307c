"""Put files into datasets."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from pathlib import Path
from typing import Any

from django.core.files.uploadedfile import UploadedFile
from django.db.models import ProtectedError

from processing.errors import InputError
from processing.formats import catalog, kinds, unpack
from processing.formats.contents import FileSummary, Role
from processing.formats.file_summary import summary_to_json
from processing.formats.identity import rename_receivers
from processing.formats.receivers import UNNAMED
from processing.gnss.time import day_of
from processing.settings import as_dict, build
from processing.tec.links.places import with_true_places
from tecweb.datasets import blobs, identity
from tecweb.datasets.models import Dataset, Receiver, StoredFile, UnusedFile
from tecweb.datasets.queries import require_dataset
from tecweb.datasets.receivers import forget_unused, receiver_named, runs_in_the_way
from tecweb.web.text import printable, sentence
from tecweb.web.writing import writing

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
    """What became of one file: added, repaired, duplicate, skipped (unrelated) or rejected."""

    name: str
    outcome: str
    message: str = ""
    file: StoredFile | None = None

    @property
    def file_id(self) -> int | None:
        return self.file.pk if self.file else None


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
    receivers: Sequence[str] = (),
) -> Report:
    """Add files, folders and archives.

    `options` are values of `ReadOptions`, and `receivers` are rules for `rename_receivers`.
    """
    found = catalog.scan(paths, build(catalog.ReadOptions, options), progress)
    entries = rename_receivers(with_true_places(found.entries), receivers)
    return _add_catalog(dataset, replace(found, entries=entries))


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


@writing()
def delete_dataset(dataset: Dataset) -> None:
    """With the files that nothing else holds, and the receivers of which nothing else is known."""
    if runs := dataset.runs.values_list("pk", flat=True):
        raise InputError(f"{dataset} cannot be deleted before {runs_in_the_way(runs)}")
    others = Dataset.files.through.objects.exclude(dataset=dataset).values("storedfile")
    own = dataset.files.filter(shared=False, runs=None).exclude(pk__in=others)
    try:
        receivers = list(Receiver.objects.filter(pk__in=own.values("receiver")))
        own.delete()
        dataset.delete()
        forget_unused(receivers)
    except ProtectedError:
        raise InputError(f"{dataset} cannot be deleted while runs or schedules use it") from None


def _add_catalog(dataset: Dataset, found: catalog.Catalog) -> Report:
    outcomes = [_add_entry(dataset, entry) for entry in found.entries]
    outcomes += [Outcome(error.file or "", "rejected", str(error)) for error in found.rejected]
    outcomes += [Outcome(name, "skipped", "Not a kind of input file.") for name in found.skipped]
    _record_unused(dataset, outcomes)
    return Report(outcomes)


def _add_entry(dataset: Dataset, entry: catalog.Entry) -> Outcome:
    known = StoredFile.objects.filter(sha256=entry.sha256).first()
    was_lost = bool(known and not _is_sound(known))
    place = blobs.store(entry.fetch())
    with writing():
        require_dataset(dataset)
        simulated = entry.summary.simulated
        if dataset.files.exclude(simulated=simulated).exists():
            this, others = ("simulated", "real") if simulated else ("real", "simulated")
            cause = f"this file is {this} and the dataset's are {others}"
            return Outcome(
                entry.name, "rejected", f"{entry.name}: {cause}; give it a dataset of its own"
            )
        stored = _store(entry, place, dataset)
        held = dataset.files.filter(pk=stored.pk).exists()
        dataset.files.add(stored)
        dataset.simulated = simulated
        dataset.save(update_fields=["simulated"])
    if held and was_lost:
        message = f"The stored copy of {stored.name} was missing or damaged, and is whole again."
        return Outcome(entry.name, "repaired", message, stored)
    if held:
        chosen = ", ".join(f"{name} = {value}" for name, value in stored.read_options.items())
        how = f", and now read with {chosen}" if chosen else ""
        return Outcome(entry.name, "duplicate", f"Already here as {stored.name}{how}.", stored)
    remarks = [*entry.summary.warnings, *_naming_remarks(entry.summary, stored)]
    return Outcome(entry.name, "added", " ".join(map(sentence, remarks)), stored)


def _is_sound(stored: StoredFile) -> bool:
    try:
        stored.read()
    except blobs.DamagedFileError:
        return False
    return True


def _naming_remarks(summary: FileSummary, stored: StoredFile) -> list[str]:
    if stored.receiver is None:
        return []
    holder = identity.find_receiver(summary.receiver, summary.simulated)
    if holder and holder != stored.receiver and not stored.summary.get("named"):
        return [f"its place or hardware is not that of {holder}, so it counts to {stored.receiver}"]
    if stored.receiver.name == UNNAMED:
        return ["it has no marker; give its receiver a name on the receiver's page"]
    return []


def _store(entry: catalog.Entry, place: str, dataset: Dataset) -> StoredFile:
    options = {}
    if entry.summary.kind == kinds.TABLE.name:
        options = {name: value for name, value in as_dict(entry.options).items() if value}
    stored = StoredFile.objects.filter(sha256=entry.sha256).first()
    # Giving a file again with other settings or a name is how a wrong date order or name is mended.
    if stored and not (options or entry.summary.named or _lacks_identity(stored)):
        return stored
    described = {"file": place, "read_options": options, **_describe(entry.summary, dataset)}
    if stored is None:
        values = {"name": printable(entry.name), "size": entry.size, **described}
        return StoredFile.objects.create(sha256=entry.sha256, **values)
    before = stored.receiver
    StoredFile.objects.filter(pk=stored.pk).update(**described)
    forget_unused([before] if before else [])
    stored.refresh_from_db()
    return stored


def _lacks_identity(stored: StoredFile) -> bool:
    """A file of release 1 that was lost when it was to be read again."""
    old = stored.summary.get("format_version") == 1 and not stored.summary.get("named")
    return old and bool(stored.own_name)


def _describe(summary: FileSummary, dataset: Dataset) -> dict[str, Any]:
    summary = replace(
        summary,
        agency=printable(summary.agency),
        warnings=tuple(printable(warning, 2000) for warning in summary.warnings),
    )
    return {
        "kind": summary.kind,
        "start": None if summary.start_s is None else day_of(summary.start_s),
        "end": _last_day(summary),
        "simulated": summary.simulated,
        "shared": not SHARED_ROLES.isdisjoint(summary.roles),
        **identify(summary, dataset),
    }


def identify(summary: FileSummary, dataset: Dataset | None = None) -> dict[str, Any]:
    """The columns that say whose a file is. A new receiver is made if it fits none."""
    own_name = printable(summary.receiver, 100)
    summary = replace(summary, receiver=own_name, hardware=tuple(map(printable, summary.hardware)))
    receiver = None
    if own_name and Role.OBSERVATIONS in summary.roles:
        name = identity.name_for(summary, dataset)
        receiver = receiver_named(name, summary.simulated, summary.spaceborne, summary.position_m)
    # Orbits and attitude follow their receiver's name, and belong to no receiver.
    named = receiver or (own_name and identity.find_receiver(own_name, summary.simulated))
    summary = replace(summary, receiver=named.name if named else own_name)
    return {"summary": summary_to_json(summary), "receiver": receiver, "own_name": own_name}


def _last_day(summary: FileSummary) -> date | None:
    """A daily file often ends with the next midnight, which does not make it one of two days."""
    if summary.end_s is None:
        return None
    # A row of indices is dated by its day's start, and holds for all of that day.
    counts = summary.end_s == summary.start_s or Role.SPACE_WEATHER in summary.roles
    return day_of(summary.end_s if counts else summary.end_s - 1)


@writing()
def _record_unused(dataset: Dataset, outcomes: list[Outcome]) -> None:
    """Keep the latest word on each name, so that a mended file clears its complaint."""
    require_dataset(dataset)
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
