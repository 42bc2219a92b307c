"""What a day's pages draw from. Of a large day that is a thinned copy, which is stored with it."""

import io
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
from django.db import Error as DatabaseError

from processing.columns import distinct, run_starts
from processing.errors import InputError
from processing.tec.products import from_netcdf, to_netcdf
from processing.tec.products.netcdf import read_stored
from processing.tec.results.derived import with_coordinates
from processing.tec.results.tables import DayResult, TecLinks
from processing.tec.slips import Slips
from tecweb.datasets import blobs
from tecweb.runs.models import Artifact, Day
from tecweb.tec.models import Product
from tecweb.tec.queries import extracts, stored
from tecweb.tec.queries.extracts import TRACK_STEP_S, Arcs
from tecweb.web import downloads, memory
from tecweb.web.writing import writing

FILE = "overview-1.npz"  # Another layout takes another number, and is then made on first use.
SMALL_LINKS = 100_000


@dataclass(frozen=True)
class Overview:
    day: DayResult  # If it `is_thinned`, with the links of one epoch in each half minute.
    arcs: Arcs  # Of all links.


def files(result: DayResult) -> dict[str, bytes]:
    """What the worker stores beside a day."""
    is_large = _is_large(len(result.links), result.summary.interval_s)
    return {FILE: _thinned_copy(result)} if is_large else {}


def is_thinned(product: Product) -> bool:
    return _is_large(product.links, product.day.summary["interval_s"])


def overview_of(product: Product) -> Overview:
    if not is_thinned(product):
        day = stored.as_product(from_netcdf(blobs.read(stored.links_file(product.day))), product)
        return Overview(day, extracts.arcs_of(day))
    with np.load(io.BytesIO(_stored_copy(product.day))) as file:
        arrays = dict(file)
    day = stored.as_product(from_netcdf(arrays.pop("day").tobytes()), product)
    return Overview(day, Arcs(**arrays))


def one_arc(product: Product, overview: Overview, arc: int) -> tuple[TecLinks, Slips]:
    """All of an arc's links, and its slips."""
    if not 0 <= arc < len(overview.arcs):
        raise InputError(f"the day has the arcs 0 to {len(overview.arcs) - 1}")
    stop = int(overview.arcs.links[: arc + 1].sum())
    rows = slice(stop - int(overview.arcs.links[arc]), stop)
    if is_thinned(product):
        downloads.work()
        with blobs.on_disk(stored.links_file(product.day)) as path:
            own = with_coordinates(read_stored(path, rows=rows))
        links = stored.as_product(own, product).links
    else:
        links = overview.day.links.take(rows)
    span = links.satellite[0], links.time_s[0], links.time_s[-1]
    return links, extracts.slips_during(overview.day, *span)


def _is_large(links: int, interval_s: float) -> bool:
    return links > SMALL_LINKS and interval_s < TRACK_STEP_S


def _thinned_copy(result: DayResult) -> bytes:
    memory.give_back()  # The chain has just freed half as much as the day takes.
    epochs_s = distinct(result.links.time_s)
    shown = np.isin(result.links.time_s, epochs_s[run_starts(epochs_s // TRACK_STEP_S)])
    day = to_netcdf(replace(result, links=result.links.take(shown)))
    arrays = extracts.arcs_of(result).columns() | {"day": np.frombuffer(day, np.uint8)}
    np.savez(file := io.BytesIO(), **arrays)  # type: ignore[arg-type]
    return file.getvalue()


def _stored_copy(day: Day) -> bytes:
    """A day of an earlier release gets its copy now, and so does one whose copy is lost."""
    with suppress(Artifact.DoesNotExist, blobs.DamagedFileError):
        return day.read(FILE)
    data = _thinned_copy(stored.own_result(day))
    with suppress(OSError, DatabaseError):  # On a full disk the page is slow, but whole.
        place = {"run_id": day.run_id, "file": blobs.store(data), "size": len(data)}
        with writing():
            if Day.objects.filter(pk=day.pk).exists():
                Artifact.objects.update_or_create(place, day=day, name=FILE)
    return data
