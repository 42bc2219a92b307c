"""Backups that do not depend on the kind of database or storage.

    manifest.json        format version, migrations, and the names of the dump and the files
    rows-SHA256.jsonl.gz per table a header line, then one line per row
    blobs/               the stored files, as in the store

The manifest is replaced last, so a backup that is cut short leaves the earlier one usable.
"""

import base64
import gzip
import hashlib
import json
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from itertools import groupby, islice
from pathlib import Path
from typing import Any

from django.apps import apps
from django.core.files.base import ContentFile
from django.core.files.storage import default_storage
from django.core.management import call_command
from django.core.management.color import no_style
from django.db import connection, transaction
from django.db.migrations.executor import MigrationExecutor
from django.utils import timezone

from processing import __version__
from processing.errors import InputError
from tecweb.datasets import blobs, uploads
from tecweb.ops.folders import claimed

FORMAT_VERSION = 1
MANIFEST = "manifest.json"
TRANSIENT = {"sessions.session", "runs.worker", "accounts.sentform"}
MOST_SNAPSHOTS = 100

Progress = Callable[[Iterable[str], str], Iterable[str]]


def back_up(folder: Path, progress: Progress) -> list[str]:
    """Write a backup while work goes on. Returns what is wrong with files it could not copy."""
    with claimed(folder, mode=0o700):
        ours = (MANIFEST, blobs.FOLDER, "rows", "tmp", "lost+found", ".")
        if any(not path.name.startswith(ours) for path in folder.iterdir()):
            raise InputError("this folder holds something other than a backup", str(folder))
        rows, names, faults = _copy_one_moment(folder, progress)
        manifest = {
            "format_version": FORMAT_VERSION,
            "software_version": __version__,
            "made_at": timezone.now().isoformat(),
            "migrations": MigrationExecutor(connection).loader.graph.leaf_nodes(),
            "rows": rows.name,
            "files": sorted(names),
        }
        text = json.dumps(manifest, indent=1)
        blobs.AtomicStorage(folder).save(MANIFEST, ContentFile(text.encode()))
        passing = {*folder.glob("rows-*.jsonl.gz"), *(folder / uploads.FOLDER).glob("*")}
        for earlier in passing - {rows, *(folder / name for name in names)}:
            earlier.unlink()
    return faults


def _copy_one_moment(folder: Path, progress: Progress) -> tuple[Path, set[str], list[str]]:
    """The rows, the files that they refer to, and what is wrong with those that are left out.

    A worker or `prune` may remove a file that a snapshot still refers to. Then a new snapshot is
    taken. Most files are copied beforehand, so that each snapshot has only seconds to catch up on.
    """
    copied = blobs.referenced()
    faults = _copy(progress(sorted(copied), "Copying files"), folder)
    copied -= faults.keys()
    for _ in range(MOST_SNAPSHOTS):
        lost = set(faults)
        with _snapshot():
            # Uploads last the shortest, so they come first.
            waiting = set(uploads.waiting_files()) - copied
            faults = _copy(waiting, folder)
            names = blobs.referenced()
            faults |= _copy(names - copied - waiting, folder)
            copied |= names - faults.keys()
            # A file that was gone before this snapshot began, and is in it, is truly lost.
            if faults.keys() <= lost:
                return _write_rows(folder), names - faults.keys(), sorted(faults.values())
    raise InputError("stored files keep vanishing, so no backup was made; run `verify`")


def _copy(names: Iterable[str], folder: Path) -> dict[str, str]:
    """Returns what is wrong with the files that cannot be read."""
    copies, faults = blobs.AtomicStorage(folder), {}
    for name in names:
        if not _is_sound(folder / name):
            try:
                data = blobs.read(name)
            except OSError as error:
                faults[name] = str(error)
            else:
                copies.save(name, ContentFile(data))
    return faults


@contextmanager
def _snapshot() -> Iterator[None]:
    """All tables as they are at one moment, without holding up any writer."""
    postgres = connection.vendor == "postgresql"
    with connection.cursor() as cursor:
        cursor.execute("BEGIN ISOLATION LEVEL REPEATABLE READ" if postgres else "BEGIN DEFERRED")
        try:
            yield
        finally:
            cursor.execute("ROLLBACK")


def _write_rows(folder: Path) -> Path:
    draft = folder / "rows.partial"
    with gzip.open(draft, "wt", compresslevel=4) as stream:
        for model in apps.get_models(include_auto_created=True):
            if model._meta.proxy or model._meta.label_lower in TRANSIENT:
                continue
            fields = [field.attname for field in model._meta.local_concrete_fields]
            print(json.dumps({"model": model._meta.label, "fields": fields}), file=stream)
            for row in model._base_manager.order_by("pk").values_list(*fields).iterator(500):
                print(json.dumps(row, default=_as_text), file=stream)
    return draft.replace(folder / f"rows-{_sha256(draft)}.jsonl.gz")


def _as_text(value: object) -> str:
    """In the form that the field's `to_python` reads."""
    return base64.b64encode(value).decode() if isinstance(value, bytes | memoryview) else str(value)


def _sha256(path: Path) -> str:
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def _is_sound(path: Path) -> bool:
    return path.is_file() and _sha256(path) == blobs.sha256_of(path.name)


def restore(folder: Path, progress: Progress) -> int:
    """Fill an empty installation from a backup of this version or an earlier one."""
    manifest = _read_manifest(folder)
    if any(apps.get_model(label).objects.exists() for label in ("auth.User", "datasets.Dataset")):
        raise InputError(
            "this installation already has users or datasets; "
            "restore into a new TECWEB_HOME or an empty database"
        )
    executor = MigrationExecutor(connection)
    migrations = [(app, name) for app, name in manifest["migrations"]]
    if not all(node in executor.loader.graph.nodes for node in migrations):
        raise InputError(f"this backup needs tecweb {manifest['software_version']} or later")
    for name in progress([manifest["rows"], *manifest["files"]], "Checking files"):
        if not _is_sound(folder / name):
            raise InputError("missing or damaged; nothing was restored", str(folder / name))
    for name in progress(manifest["files"], "Copying files"):
        default_storage.save(name, ContentFile((folder / name).read_bytes()))
    # The rows go into the tables as they were then, and the migrations since bring them up to date.
    executor.migrate(migrations)
    try:
        _load_rows(folder / manifest["rows"], executor.loader.project_state(migrations).apps)
    finally:
        call_command("migrate", interactive=False, verbosity=0, skip_checks=True)
    uploads.give_up_lost()  # An earlier version may have left their files out.
    return len(manifest["files"])


def _read_manifest(folder: Path) -> dict[str, Any]:
    try:
        manifest = json.loads((folder / MANIFEST).read_bytes())
        version = manifest["format_version"]
    except (OSError, ValueError, LookupError, TypeError) as error:
        raise InputError(f"not a backup: it has no readable {MANIFEST}", str(folder)) from error
    if version != FORMAT_VERSION:
        raise InputError(f"backup format {version} needs a later tecweb", str(folder))
    return manifest


def _load_rows(path: Path, registry: Any) -> None:
    models = registry.get_models(include_auto_created=True)
    tables = [model._meta.db_table for model in models if not model._meta.proxy]
    with gzip.open(path, "rt") as stream, transaction.atomic(), connection.cursor() as cursor:
        for statement in connection.ops.sql_flush(no_style(), tables, allow_cascade=True):
            cursor.execute(statement)
        header: Any = None
        for are_rows, lines in groupby(map(json.loads, stream), lambda line: type(line) is list):
            if are_rows:
                _insert(registry.get_model(header["model"]), header["fields"], lines)
            else:
                *_, header = lines  # Those before it head empty tables.
        for statement in connection.ops.sequence_reset_sql(no_style(), models):
            cursor.execute(statement)


def _insert(model: Any, names: list[str], rows: Iterator[list[Any]]) -> None:
    """In SQL, because saving models would stamp their creation times anew."""
    fields = [model._meta.get_field(name) for name in names]
    quote = connection.ops.quote_name
    statement = (
        f"INSERT INTO {quote(model._meta.db_table)} "
        f"({', '.join(quote(field.column) for field in fields)}) "
        f"VALUES ({', '.join(['%s'] * len(fields))})"
    )

    def prepared(row: list[Any]) -> list[Any]:
        pairs = zip(fields, row, strict=True)
        return [field.get_db_prep_save(field.to_python(item), connection) for field, item in pairs]

    with connection.cursor() as cursor:
        while batch := [prepared(row) for row in islice(rows, 500)]:
            cursor.executemany(statement, batch)
