"""Static files go out compressed, at addresses that change with their content.

They are served from where they are installed, so neither can be prepared by a collecting step.
"""

import gzip
import hashlib
import re
from functools import lru_cache
from pathlib import Path
from typing import Any

from django.contrib.staticfiles import finders
from django.contrib.staticfiles.storage import StaticFilesStorage
from django.http import HttpRequest
from django.utils.cache import patch_vary_headers
from whitenoise.middleware import WhiteNoiseMiddleware

FOR_GOOD = "max-age=315360000, public, immutable"
_COMPRESSIBLE = re.compile(r"text/|.*(javascript|json|xml)")
_ACCEPTS_GZIP = re.compile(r"\bgzip\b(?!\s*;\s*q=0(\.0*)?\s*(,|$))")


@lru_cache(maxsize=256)
def _find(name: str) -> Path | None:
    found = finders.find(name)
    return Path(found) if isinstance(found, str) and Path(found).is_file() else None


@lru_cache(maxsize=256)
def _digest(path: Path, changed_ns: int) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()[:12]


@lru_cache(maxsize=256)
def _compressed(path: Path, version: str) -> bytes:
    return gzip.compress(path.read_bytes(), compresslevel=6, mtime=0)


def _version(path: Path) -> str:
    return _digest(path, path.stat().st_mtime_ns)


class VersionedStorage(StaticFilesStorage):
    def url(self, name: str | None) -> str:
        path = _find(name) if name else None
        return super().url(name) + (f"?v={_version(path)}" if path else "")


class Middleware(WhiteNoiseMiddleware):
    def serve(self, static_file: Any, request: HttpRequest) -> Any:
        response = super().serve(static_file, request)
        path = _find(request.path_info.removeprefix(self.static_prefix))
        if path is None or response.status_code not in (200, 304):
            return response
        version = _version(path)
        # During an upgrade, an old process must not have its file kept under the new address.
        if request.GET.get("v") == version:
            response["Cache-Control"] = FOR_GOOD
        patch_vary_headers(response, ["Accept-Encoding"])
        wanted = _ACCEPTS_GZIP.search(request.headers.get("Accept-Encoding", ""))
        compressible = _COMPRESSIBLE.match(response.get("Content-Type", ""))
        if wanted and compressible and "Content-Encoding" not in response:
            data = _compressed(path, version)
            response.streaming_content = [] if request.method == "HEAD" else [data]
            response["Content-Encoding"], response["Content-Length"] = "gzip", len(data)
        return response
