"""Uploads that the web server only stores. A worker reads them."""

import hashlib
import tempfile
import uuid
from collections.abc import Iterable, Mapping
from contextlib import suppress
from datetime import timedelta
from typing import Any

from django.core.files.storage import default_storage
from django.core.files.uploadedfile import UploadedFile
from django.core.files.uploadhandler import FileUploadHandler
from django.utils import timezone

from processing.formats import unpack
from processing.formats.options import ReadOptions
from processing.settings import as_dict, build
from tecweb.datasets import blobs, services, signals
from tecweb.datasets.models import Dataset, StoredFile, Upload
from tecweb.datasets.queries import require_dataset
from tecweb.web.text import printable
from tecweb.web.writing import writing

FOLDER = f"{blobs.FOLDER}/uploads"
LARGE_BYTES = 4 * unpack.MIB  # Packed, this may be 60 MB of text.
KEEP = timedelta(days=7)
LOST = "it was lost before it could be read; add it again"


class NamelessFileHandler(FileUploadHandler):
    """Takes a large upload into a file without a name, which goes even if its process is killed."""

    def new_file(self, *args: Any, **kwargs: Any) -> None:
        super().new_file(*args, **kwargs)
        self.file = tempfile.TemporaryFile()  # noqa: SIM115 (Django closes it)

    def receive_data_chunk(self, raw_data: bytes, start: int) -> None:
        try:
            self.file.write(raw_data)
        except OSError:
            self.upload_interrupted()
            raise

    def upload_interrupted(self) -> None:
        """Give the room back at once."""
        with suppress(AttributeError, OSError):  # No file has begun, or the disk is full.
            self.file.close()

    def file_complete(self, file_size: int) -> UploadedFile:
        self.file.seek(0)
        return UploadedFile(self.file, self.file_name, self.content_type, file_size, self.charset)


def receive(dataset: Dataset, file: UploadedFile, options: Mapping[str, Any]) -> Upload:
    name = printable(unpack.safe_name(str(file.name)))
    unpack.check_size(name, file.size or 0)
    chosen = {key: value for key, value in as_dict(build(ReadOptions, options)).items() if value}
    digest = hashlib.sha256()
    for chunk in file.chunks():
        digest.update(chunk)
    # A name of its own, so that it can go once it is read, whoever else holds the same bytes.
    place = f"{FOLDER}/{digest.hexdigest()}-{uuid.uuid4().hex}"
    place = default_storage.save(place, file)
    with writing():
        require_dataset(dataset)
        old = Upload.objects.filter(created_at__lt=timezone.now() - KEEP)
        old.exclude(outcomes=None).delete()
        upload = Upload.objects.create(dataset=dataset, name=name, file=place, options=chosen)
        signals.upload_received.send(Upload, upload=upload)
    return upload


def add_now(
    dataset: Dataset, files: Iterable[UploadedFile], options: Mapping[str, Any]
) -> services.Report:
    """Reading takes many times a file's size, so a large one is left to a worker if one runs."""
    outcomes = []
    for file in files:
        if LARGE_BYTES < (file.size or 0) <= unpack.MAX_BYTES:
            upload = receive(dataset, file, options)
            signals.upload_awaited.send(Upload, upload=upload)
            require_dataset(dataset)
            upload.refresh_from_db()
            outcomes += read(upload).outcomes
        else:
            outcomes += services.add_uploads(dataset, [file], options).outcomes
    return services.Report(outcomes)


def read(upload: Upload) -> services.Report:
    """Add an upload's files to its dataset. Doing so twice does no harm."""
    if upload.outcomes is None:
        place = str(upload.file)
        report = services.add_upload(upload.dataset, upload.name, blobs.read(place), upload.options)
        upload.outcomes = [
            [printable(item.name), item.outcome, printable(item.message, 2000), item.file_id]
            for item in report.outcomes
        ]
        Upload.objects.filter(pk=upload.pk).update(outcomes=upload.outcomes, file="")
        default_storage.delete(place)
    return report_of(upload)


def waiting_files() -> Iterable[str]:
    return Upload.objects.exclude(file="").values_list("file", flat=True)


def give_up_lost() -> list[Upload]:
    """Close the uploads whose files are gone, and say so on their datasets' pages."""
    others = blobs.referenced() - set(waiting_files())
    if others and not any(map(default_storage.exists, others)):
        return []  # The store is not mounted, or it is the wrong one.
    closed = []
    for upload in Upload.objects.exclude(file="").select_related("dataset"):
        if default_storage.exists(str(upload.file)):
            continue
        message = f"{upload.name}: {LOST}"
        with writing():
            unread = Upload.objects.filter(pk=upload.pk).exclude(file="")
            if unread.update(outcomes=[[upload.name, "rejected", message, None]], file=""):
                upload.dataset.unused_files.create(
                    name=upload.name, outcome="rejected", message=message
                )
                closed.append(upload)
    return closed


def report_of(upload: Upload) -> services.Report:
    rows = upload.outcomes or []
    files = StoredFile.objects.in_bulk([pk for *_, pk in rows if pk])
    return services.Report(
        [services.Outcome(name, word, message, files.get(pk)) for name, word, message, pk in rows]
    )
