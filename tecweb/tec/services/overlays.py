"""Turn an uploaded table into series of daily means."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
from django.core.files.uploadedfile import UploadedFile

from processing.columns import Floats
from processing.errors import InputError
from processing.formats import catalog, unpack
from processing.formats.tables import read_series
from processing.gnss.time import to_datetime64
from processing.settings import build
from tecweb.tec.models import Overlay
from tecweb.web.text import printable

MOST_COLUMNS = 20

# As in "DCB (ns)", "T [K]" or "dcb_ns". Without brackets, only the units of a DCB count.
_UNIT = re.compile(r"\s*[(\[]([^()\[\]]{1,20})[)\]]$|(?:^|[ _])(ns|tecu)$", re.IGNORECASE)


def add_overlays(
    upload: UploadedFile, user: Any, name: str = "", unit: str = "", **options: str | None
) -> tuple[list[Overlay], list[str]]:
    """One overlay for each column of numbers, and the reader's warnings."""
    file_name = str(upload.name)
    unpack.check_size(file_name, upload.size or 0)
    source = catalog.open_bytes(file_name, upload.read())
    given = {key: value for key, value in options.items() if value}
    time_s, columns = read_series(source, build(catalog.ReadOptions, given))
    if len(columns) > MOST_COLUMNS:
        raise InputError(f"{len(columns)} columns of numbers; keep up to {MOST_COLUMNS}", file_name)
    overlays = []
    for heading, values in columns.items():
        if means := _daily_means(time_s, values):
            title, own_unit = _split_unit(printable(heading, 200))
            parts = [name] if name and len(columns) == 1 else [name, title or file_name]
            title = " ".join(" ".join(parts).split())[:200]
            overlays.append(_overlay(title, unit or own_unit, means, user))
    if not overlays:
        raise InputError("no row has both a date and a number", file_name)
    return Overlay.objects.bulk_create(overlays), list(source.warnings)


def _overlay(name: str, unit: str, means: Mapping[str, float], user: Any) -> Overlay:
    return Overlay(
        name=name, unit=unit, first=min(means), last=max(means), values=means, created_by=user
    )


def _split_unit(heading: str) -> tuple[str, str]:
    found = _UNIT.search(heading)
    return (heading[: found.start()], found[1] or found[2]) if found else (heading, "")


def _daily_means(time_s: Floats, values: Floats) -> dict[str, float]:
    known = np.isfinite(values)
    days, day = np.unique(to_datetime64(time_s[known]).astype("M8[D]"), return_inverse=True)
    means = np.bincount(day, values[known] / np.bincount(day)[day])
    return dict(zip(days.astype(str).tolist(), means.tolist(), strict=True))
