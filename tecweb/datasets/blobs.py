"""Stored files, named by the SHA-256 of their content.

A file is written first and referred to afterwards, by a FileField of any model. So a crash leaves
at worst a file that nothing refers to, and `verify`, `prune` and `backup` need know no app.
"""

import hashlib
import os
import re
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from django.apps import apps
from django.core.files.base import ContentFile, File
from django.core.files.storage import FileSystemStorage, default_storage
from django.db.models import FileField, QuerySet

FOLDER = "blobs"
DAMAGED = "a stored file is damaged or missing; an administrator can find it with `verify`"


class DamagedFileError(OSError):
    """A stored file is missing, or not what was written."""

    def __init__(self, *args: object, advice: str = DAMAGED) -> None:
        super().__init__(*args)
        self.advice = advice  # For users, who should not see paths.


class AtomicStorage(FileSystemStorage):
    """A folder in which a file appears whole or not at all, under exactly the name asked for."""

    def get_available_name(self, name: str, max_length: int | None = None) -> str:
        return name

    def _save(self, name: str, content: File) -> str:
        path = Path(self.path(name))
        path.parent.mkdir(parents=True, exist_ok=True)
        descriptor, partial = tempfile.mkstemp(dir=path.parent, suffix=".partial")
        try:
            with os.fdopen(descriptor, "wb") as stream:
                stream.writelines(content.chunks())
                stream.flush()
                os.fchmod(descriptor, 0o644)
                os.fsync(descriptor)
            Path(partial).replace(path)
        finally:
            Path(partial).unlink(missing_ok=True)
        _sync_folder(path.parent)
        return name


def _sync_folder(folder: Path) -> None:
    """The rename must outlast a power failure, as the row that follows it will."""
    descriptor = os.open(folder, os.O_RDONLY)
    with suppress(OSError):  # Some network file systems do not offer it.
        os.fsync(descriptor)
    os.close(descriptor)


def name_of(sha256: str) -> str:
    return f"{FOLDER}/{sha256[:2]}/{sha256}"


def sha256_of(name: str) -> str | None:
    found = re.search(r"[0-9a-f]{64}", name)
    return found.group() if found else None


def store(data: bytes) -> str:
    """Store bytes and return the name to put into a FileField."""
    # Known content is written again: that mends a damaged copy, and a fresh file is not pruned.
    return default_storage.save(name_of(hashlib.sha256(data).hexdigest()), ContentFile(data))


def read(name: str) -> bytes:
    """The content of a stored file, checked against its name."""
    try:
        with default_storage.open(name) as stream:
            data = stream.read()
    except FileNotFoundError as error:
        raise DamagedFileError(f"the stored file {name} is missing") from error
    if sha256_of(name) not in (None, hashlib.sha256(data).hexdigest()):
        raise DamagedFileError(f"the stored file {name} does not match its checksum")
    return data


@contextmanager
def on_disk(name: str) -> Iterator[Path]:
    """As `read`, for a file that may be large. From an object store it is a temporary copy."""
    with ExitStack() as stack:
        try:
            if isinstance(default_storage, FileSystemStorage):
                path = Path(default_storage.path(name))
            else:
                copy = stack.enter_context(tempfile.NamedTemporaryFile())
                with default_storage.open(name) as stream:
                    shutil.copyfileobj(stream, copy)
                copy.flush()
                path = Path(copy.name)
            with path.open("rb") as file:
                found = hashlib.file_digest(file, "sha256").hexdigest()
        except FileNotFoundError as error:
            raise DamagedFileError(f"the stored file {name} is missing") from error
        if sha256_of(name) not in (None, found):
            raise DamagedFileError(f"the stored file {name} does not match its checksum")
        yield path


def _file_columns() -> Iterator[tuple[QuerySet, str]]:
    for model in apps.get_models():
        for field in model._meta.concrete_fields:
            if isinstance(field, FileField):
                yield model._base_manager.order_by(), field.name


def referenced() -> set[str]:
    """The name of every file that some row refers to."""
    columns = (rows.values_list(column, flat=True) for rows, column in _file_columns())
    return {name for names in columns for name in names if name}


def users_of(name: str) -> str:
    """What a file is to people, who do not think in checksums."""
    found = (row for rows, column in _file_columns() for row in rows.filter(**{column: name})[:3])
    return "; ".join(map(str, found))


def stored(folder: str = FOLDER) -> Iterator[str]:
    """The name of every file in the store."""
    try:
        folders, files = default_storage.listdir(folder)
    except FileNotFoundError:
        return
    yield from (f"{folder}/{name}" for name in files)
    for name in folders:
        yield from stored(f"{folder}/{name}")
