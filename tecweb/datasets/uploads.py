"""Uploads that the web server only stores. A worker reads them."""

import hashlib
import uuid
from collections.abc import Mapping
from datetime import timedelta
from typing import Any

from django.core.files.storage import default_storage
from django.core.files.uploadedfile import UploadedFile
from django.db import transaction
from django.utils import timezone

from processing.formats import unpack
from processing.formats.options import ReadOptions
from processing.settings import as_dict, build
from tecweb.datasets import blobs, services, signals
from tecweb.datasets.models import Dataset, StoredFile, Upload
from tecweb.web.text import printable

KEEP = timedelta(days=7)


def receive(dataset: Dataset, file: UploadedFile, options: Mapping[str, Any]) -> Upload:
    name = printable(unpack.safe_name(str(file.name)))
    unpack.check_size(name, file.size or 0)
    chosen = {key: value for key, value in as_dict(build(ReadOptions, options)).items() if value}
    digest = hashlib.sha256()
    for chunk in file.chunks():
        digest.update(chunk)
    # A name of its own, so that it can go once it is read, whoever else holds the same bytes.
    place = f"{blobs.FOLDER}/uploads/{digest.hexdigest()}-{uuid.uuid4().hex}"
    place = default_storage.save(place, file)
    with transaction.atomic():
        old = Upload.objects.filter(created_at__lt=timezone.now() - KEEP)
        old.exclude(outcomes=None).delete()
        upload = Upload.objects.create(dataset=dataset, name=name, file=place, options=chosen)
        signals.upload_received.send(Upload, upload=upload)
    return upload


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


def report_of(upload: Upload) -> services.Report:
    rows = upload.outcomes or []
    files = StoredFile.objects.in_bulk([pk for *_, pk in rows if pk])
    return services.Report(
        [services.Outcome(name, word, message, files.get(pk)) for name, word, message, pk in rows]
    )
