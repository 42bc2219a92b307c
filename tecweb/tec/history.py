"""DCBs over the years as arrays, read in a few queries and without a model object per row."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from django.db.models import CharField, QuerySet
from django.db.models.functions import Cast

from processing.columns import Columns, Floats, Ints
from tecweb.datasets.models import Receiver
from tecweb.tec.models import PUBLISHED, Dcb
from tecweb.tec.selection import Products


@dataclass(frozen=True, eq=False)
class Days(Columns):
    """A receiver's adopted DCBs of one signal pair, by date. NaN stands for no value."""

    date: np.ndarray
    product: Ints
    review_state: np.ndarray
    negative_links: Floats
    local_time_h: Floats
    f107_sfu: Floats
    tecu: Floats
    sigma_tecu: Floats
    raw_tecu: Floats
    quality: Floats
    pairs: Floats


@dataclass(frozen=True)
class Series:
    receiver: Receiver
    system: str
    signals: str
    tecu_per_ns: float
    days: Days
    others_tecu: dict[str, Floats]  # By method or publisher, on the same days.

    def per_tecu(self, unit: str) -> float:
        return 1 / self.tecu_per_ns if unit == "ns" else 1.0


_OF_PRODUCT = ("review_state", "negative_links", "local_time_h", "f107_sfu")
_OF_DCB = ("tecu", "sigma_tecu", "raw_tecu", "quality", "pairs")
_TYPES = {"date": "M8[D]", "product": int, "review_state": object}


def read_history(
    products: Products, receivers: Sequence[Receiver], system: str = "", others: bool = False
) -> list[Series]:
    """One series for each receiver and signal pair. `others` adds what was not adopted."""
    dcbs = Dcb.objects.filter(product__in=products.order_by().values("pk")).order_by()
    dcbs = dcbs.filter(system=system) if system else dcbs
    # numpy reads dates from text many times faster than from date objects.
    adopted = dcbs.filter(adopted=True).annotate(date=Cast("product__date", CharField()))
    names = ("product__receiver", "system", "signals", "tecu_per_ns", "date", "product")
    rows = adopted.values_list(*names, *(f"product__{name}" for name in _OF_PRODUCT), *_OF_DCB)
    unadopted = _unadopted(dcbs) if others else {}
    by_pk = {receiver.pk: receiver for receiver in receivers}
    found = []
    for (receiver, letter, signals), (factors, *columns) in _grouped(rows, 3):
        named = zip(Days.__annotations__, columns, strict=True)
        days = Days(**{name: np.array(column, _TYPES.get(name, float)) for name, column in named})
        days = days.take(np.argsort(days.date, kind="stable"))
        beside = _on_days(days.product, unadopted.get((letter, signals), {}))
        found.append(Series(by_pk[receiver], letter, signals, factors[0], days, beside))
    return sorted(found, key=lambda one: (receivers.index(one.receiver), one.system != "G"))


def _grouped(rows: QuerySet[Any, Any], keys: int) -> Iterator[tuple[Any, list[tuple[Any, ...]]]]:
    """The columns of the rows that agree in their first `keys` values."""
    groups: dict[Any, list[Any]] = {}
    for row in rows:
        groups.setdefault(row[:keys], []).append(row)
    for key in sorted(groups):
        yield key, list(zip(*groups[key], strict=True))[keys:]


Values = dict[str, tuple[Ints, Floats]]  # By name: products, and their values.


def _unadopted(dcbs: QuerySet[Dcb]) -> dict[tuple[str, str], Values]:
    rows = dcbs.filter(adopted=False).values_list(
        "system", "signals", "method", "note", "product", "tecu"
    )
    columns: dict[tuple[str, str, str], tuple[list[int], list[float]]] = {}
    for (system, signals, method, note), (products, tecu) in _grouped(rows, 4):
        name = f"{PUBLISHED} ({publisher(note)})" if method == PUBLISHED else method
        both = columns.setdefault((system, signals, name), ([], []))
        both[0].extend(products)
        both[1].extend(tecu)
    found: dict[tuple[str, str], Values] = {}
    for (system, signals, name), (ids, values) in columns.items():
        found.setdefault((system, signals), {})[name] = np.array(ids), np.array(values)
    return found


def publisher(source: str) -> str:
    """What a centre's files share from day to day: their name up to the date, and other codes."""
    name, bracket, codes = source.rpartition("/")[2].partition(" (")
    return f"{re.split('_|[0-9]{3}', name, maxsplit=1)[0] or name}{bracket and ', '}{codes[:-1]}"


def _on_days(products: Ints, values: Values) -> dict[str, Floats]:
    order = np.argsort(products)
    spread = {}
    for name, (ids, tecu) in values.items():
        place = order[np.searchsorted(products, ids, sorter=order).clip(max=len(order) - 1)]
        if (own := products[place] == ids).any():
            spread[name] = np.full(len(products), np.nan)
            spread[name][place[own]] = tecu[own]
    return spread


def statistics(series: Series, unit: str) -> list[dict[str, Any]]:
    """Each kind of value over the days that are not rejected, and against the adopted one."""
    days, factor = series.days, series.per_tecu(unit)
    kinds = {"adopted": days.tecu, "raw": days.raw_tecu, **series.others_tecu}
    rows = []
    for name, tecu in kinds.items():
        used = np.isfinite(tecu) & (days.review_state != "rejected")
        if count := int(used.sum()):
            values, apart = factor * tecu[used], factor * (tecu - days.tecu)[used]
            rows.append(
                {
                    "name": name,
                    "days": count,
                    "mean": values.mean(),
                    "scatter": values.std(ddof=1) if count > 1 else None,
                    "offset": apart.mean() if name != "adopted" else None,
                    "rms": np.sqrt(np.mean(apart**2)) if name != "adopted" else None,
                }
            )
    return rows
