"""Which versions of a day are identical: those whose links have the same TEC and errors.

Files cannot tell, since they also hold the software's version, the names of the inputs and
settings that may have changed nothing, and a later release adds columns.
"""

import hashlib
import json
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from datetime import date
from typing import Any

import numpy as np

from processing.errors import InputError
from processing.tec.results.summary import DaySummary
from processing.tec.results.tables import TecLinks, calibrate
from tecweb.runs.models import Artifact, Day, Run
from tecweb.tec.models import LINKS_FILE, Product
from tecweb.tec.queries import stored

SAME_TECU = 1e-3  # Far below any error, and above what differs between two machines.
_VALUES = ("relative_stec_tecu", "stec_tecu", "stec_sigma_tecu", "vtec_tecu")
_WITHOUT_EFFECT = ("note", "origin", "raw_tecu", "raw_ns")


def content_key(links_file: str, adoptions: Iterable[Mapping[str, Any]]) -> str:
    """Equal for equal stored links under equal DCBs, which needs no file to be read."""
    values = [{k: v for k, v in one.items() if k not in _WITHOUT_EFFECT} for one in adoptions]
    return hashlib.sha256(json.dumps([links_file, values], sort_keys=True).encode()).hexdigest()


def contents(run: Run, summaries: Mapping[int, DaySummary]) -> dict[int, str]:
    """By day id: the key of an identical earlier version, or else a key of its own."""
    files = dict(Artifact.objects.filter(run=run, name=LINKS_FILE).values_list("day", "file"))
    versions: dict[tuple[str, date, int], list[Product]] = defaultdict(list)
    earlier = Product.objects.filter(
        receiver__name__in=run.days.values("receiver"),
        receiver__simulated=run.simulated,
        date__in=run.days.values("date"),
    )
    for product in earlier.select_related("receiver"):
        versions[product.receiver.name, product.date, product.links].append(product)
    keys = {}
    for day_id, summary in summaries.items():
        own = content_key(files[day_id], (one.to_json() for one in summary.adoptions))
        alike = {p.content: p for p in versions[summary.receiver, summary.day, summary.links]}
        twin = alike.get(own) or _twin(day_id, summary, list(alike.values()))
        keys[day_id] = twin.content if twin else own
    return keys


def _twin(day_id: int, summary: DaySummary, versions: Sequence[Product]) -> Product | None:
    """Only versions with the same DCBs are read. One that cannot be read is nobody's twin."""
    dcbs = _dcbs_tecu(one.to_json() for one in summary.adoptions)
    alike = [one for one in versions if one.content and _close(dcbs, _dcbs_tecu(one.adoptions))]
    if not alike:
        return None
    links = calibrate(stored.own_result(Day.objects.get(pk=day_id)), summary.adoptions).links
    for version in alike:
        with suppress(InputError, OSError, Day.DoesNotExist):
            if same_values(links, stored.result_of(version).links):
                return version
    return None


def same_values(links: TecLinks, others: TecLinks) -> bool:
    return (
        np.array_equal(links.satellite, others.satellite)
        and np.allclose(links.time_s, others.time_s, rtol=0, atol=1e-3)
        and all(_close(getattr(links, name), getattr(others, name)) for name in _VALUES)
    )


def _dcbs_tecu(adoptions: Iterable[Mapping[str, Any]]) -> np.ndarray:
    return np.array([one["tecu"] for one in adoptions], float)


def _close(one: np.ndarray, other: np.ndarray) -> bool:
    return len(one) == len(other) and np.allclose(one, other, 0, SAME_TECU, equal_nan=True)
