"""Bring receivers and files that an earlier release stored to today's names and identities.

Its summaries hold neither position nor hardware, so the files are read again. That takes minutes
for years of data: a little is done after the migration, and the rest by the workers.
"""

import logging
import time
from dataclasses import replace

from django.db.models import QuerySet

from processing.errors import InputError
from processing.formats import catalog
from processing.formats.contents import FileSummary
from processing.formats.receivers import UNNAMED, current_name
from processing.gnss.missions import mission_of
from tecweb.datasets import identity, receivers, services
from tecweb.datasets.models import Receiver, StoredFile
from tecweb.web.writing import writing

logger = logging.getLogger(__name__)

_IDENTITY = ("receiver", "spaceborne", "marker", "position_m", "hardware", "probes")


def outdated() -> QuerySet[StoredFile]:
    return StoredFile.objects.filter(own_name=None)


def rename_old_receivers() -> None:
    """Once, after the migration. Each receiver's first file says what it is called today."""
    for receiver in Receiver.objects.order_by("pk"):
        first = receiver.files.first()
        if first is None:
            _move(receiver, current_name(receiver.name, receiver.spaceborne))
        elif first.own_name is None:
            _read_again(first)


def read_outdated_files(limit_s: float) -> int:
    """Returns how many are left."""
    deadline = time.monotonic() + limit_s
    while time.monotonic() < deadline and (file := outdated().first()):
        _read_again(file)
    return outdated().count()


def _read_again(file: StoredFile) -> None:
    today, is_sound = _todays_summary(file)
    with writing():
        current = outdated().filter(pk=file.pk).first()
        if current is None:
            return
        stored, receiver = current.entry().summary, current.receiver
        if stored.named:
            today = replace(today, receiver=stored.receiver, named=True)
        elif receiver and not receiver.files.exclude(own_name=None).exists():
            # These two sorts of name are right for some files, whatever others turn out to be.
            ambiguous = receiver.name == UNNAMED or mission_of(receiver.name)[0]
            if today.receiver != receiver.name and not ambiguous:
                _move(receiver, identity.name_for(today))
        columns = services.identify(today)
        if not is_sound:
            columns["summary"]["format_version"] = 1  # So that it is read when it is added again.
        outdated().filter(pk=file.pk).update(**columns)
        if receiver:
            receivers.forget_unused([receiver])


def _todays_summary(file: StoredFile) -> tuple[FileSummary, bool]:
    """And whether the file could be read for it."""
    entry = file.entry()
    old = entry.summary
    try:
        (read,) = catalog.scan_bytes(file.name, file.read(), entry.options).entries
    except (InputError, OSError, ValueError) as error:
        logger.warning("%s cannot be read again, and is known by its name alone: %s", file, error)
        name = old.receiver and current_name(old.receiver, old.spaceborne)
        return replace(old, receiver=name), False
    return replace(old, **{name: getattr(read.summary, name) for name in _IDENTITY}), True


def _move(receiver: Receiver, name: str) -> None:
    if name == receiver.name:
        return
    try:
        receivers.move(receiver, name, by_user=False)
    except InputError as error:
        logger.warning("%s keeps its name and its days: %s", receiver, error)
    else:
        logger.warning("The receiver %s is now called %s", receiver, name)
