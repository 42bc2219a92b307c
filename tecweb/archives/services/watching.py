"""Read the new and changed files of a watched folder, but none that is still being written."""

import hashlib
import os
import time
from dataclasses import dataclass, field
from pathlib import Path

from processing.errors import InputError
from processing.formats.unpack import check_size
from tecweb.archives.fetching.report import counted
from tecweb.archives.models import Schedule
from tecweb.archives.services.folders import allowed_folder, files_in
from tecweb.datasets.services import Report, add_upload
from tecweb.web.writing import writing

QUIET_S = 60.0
_UNFINISHED = (".part", ".partial", ".filepart", ".crdownload", ".tmp", "~")


@dataclass
class FolderScan:
    read: Report = field(default_factory=Report)
    unsettled: int = 0
    problems: list[str] = field(default_factory=list)

    def lines(self) -> list[str]:
        lines = [f"From the folder: {self.read}."] if self.read.outcomes else []
        if self.unsettled:
            lines.append(f"Waiting for {counted(self.unsettled, 'file')} to stop changing.")
        rejected = [outcome.message for outcome in self.read.having("rejected")]
        return lines + [f"{problem}." for problem in (*self.problems, *rejected)][:10]


def read_folder(schedule: Schedule) -> FolderScan:
    scan = FolderScan()
    try:
        paths = files_in(allowed_folder(schedule.folder))
    except InputError:
        raise InputError(
            "the watched folder is gone, or no longer under TECWEB_DATA_ROOTS"
        ) from None
    stamps = dict(schedule.watched_files.values_list("path_sha256", "stamp"))
    for path in paths:
        key = hashlib.sha256(os.fsencode(path)).hexdigest()
        try:
            if path.name.lower().endswith(_UNFINISHED) or not path.is_file():
                continue
            if (stamp := _stamp(path)) == stamps.get(key):
                continue
            data = _settled_bytes(path, stamp)
        except (OSError, InputError) as error:
            cause = error.strerror if isinstance(error, OSError) else error.cause
            scan.problems.append(f"{path.name!r} cannot be read ({cause})")
            continue
        if data is None:
            scan.unsettled += 1
        else:
            report = add_upload(schedule.dataset, path.name, data)
            _remember(schedule, key, stamp, report)
            scan.read.outcomes += report.outcomes
    return scan


def _stamp(path: Path) -> str:
    status = path.stat()
    return f"{status.st_size} {status.st_mtime_ns} {status.st_ctime_ns}"


def _settled_bytes(path: Path, stamp: str) -> bytes | None:
    status = path.stat()
    check_size(path.name, status.st_size)
    # Unlike the time of modification, this one cannot be set back by a program that copies.
    if time.time() - status.st_ctime < QUIET_S:
        return None
    data = path.read_bytes()
    return data if _stamp(path) == stamp else None


@writing()
def _remember(schedule: Schedule, key: str, stamp: str, report: Report) -> None:
    """A file that has changed replaces what was read from it before, if it is usable."""
    schedule.require_undeleted()
    row, _ = schedule.watched_files.update_or_create(path_sha256=key, defaults={"stamp": stamp})
    if files := [outcome.file for outcome in report.outcomes if outcome.file]:
        earlier = set(row.files.values_list("pk", flat=True))
        row.files.set(files)
        wanted = schedule.watched_files.filter(files__in=earlier).values_list("files", flat=True)
        schedule.dataset.files.remove(*earlier - set(wanted))
