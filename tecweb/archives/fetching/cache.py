"""Downloads kept on disk, one folder each. A folder appears whole or not at all."""

import hashlib
import json
import os
import shutil
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from processing.errors import InputError
from processing.formats.catalog import Entry, summary_from_json, summary_to_json
from processing.gnss.time import DAY_S
from tecweb.archives.fetching.downloads import Download

FORMAT_VERSION = 2
_INDEX = "index.json"
_SCRATCH = "partial-"


def default_folder() -> Path:
    return Path(os.environ.get("TECWEB_HOME") or "~/.tecweb").expanduser() / "downloads"


@dataclass(frozen=True)
class Copy:
    download: Download
    fetched_s: float  # Unix time.


class Cache:
    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def get(self, key: str) -> Copy | None:
        """None also for a copy that is damaged, or of another version."""
        place = self._place(key)
        with suppress(OSError, ValueError, LookupError, TypeError, InputError):
            index = json.loads((place / _INDEX).read_text())
            if index["format_version"] == FORMAT_VERSION:
                os.utime(place)  # The copies used longest ago are the first to go.
                entries = [_entry(place, file) for file in index["files"]]
                return Copy(Download(entries, index["left_out"]), index["fetched_s"])
        return None

    def put(self, key: str, download: Download) -> None:
        entries = download.entries
        files = [
            {"name": entry.name, "sha256": entry.sha256, "summary": summary_to_json(entry.summary)}
            for entry in entries
        ]
        index = {"format_version": FORMAT_VERSION, "key": key, "fetched_s": time.time()}
        with self.scratch() as draft:
            for entry in entries:
                (draft / entry.sha256).write_bytes(entry.fetch())
            (draft / _INDEX).write_text(
                json.dumps(index | {"files": files, "left_out": download.left_out})
            )
            shutil.rmtree(self._place(key), ignore_errors=True)
            with suppress(OSError):  # Another process has just stored the same.
                draft.rename(self._place(key))

    @contextmanager
    def scratch(self) -> Iterator[Path]:
        self.folder.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        self.folder.mkdir(exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=_SCRATCH, dir=self.folder) as folder:
            yield Path(folder)

    def trim(self, limit_bytes: float) -> None:
        """Remove what a killed process left behind, and the copies beyond the limit."""
        copies = []
        for place in self.folder.glob("*"):
            with suppress(OSError):
                used_s = place.stat().st_mtime
                if not place.name.startswith(_SCRATCH):
                    copies.append((used_s, sum(f.stat().st_size for f in place.iterdir()), place))
                elif used_s < time.time() - DAY_S:
                    shutil.rmtree(place)
        for _, size, place in sorted(copies, reverse=True):
            limit_bytes -= size
            if limit_bytes < 0:
                shutil.rmtree(place, ignore_errors=True)

    def _place(self, key: str) -> Path:
        return self.folder / hashlib.sha256(key.encode()).hexdigest()[:32]


def _entry(place: Path, file: dict) -> Entry:
    data = (place / file["sha256"]).read_bytes()
    if hashlib.sha256(data).hexdigest() != file["sha256"]:
        raise ValueError("the copy is damaged")
    summary = summary_from_json(file["summary"])
    return Entry(file["name"], file["sha256"], len(data), summary, partial(bytes, data))
