"""DCBs over the years as arrays, read in a few queries and without a model object per row."""

import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import product
from typing import Any

import numpy as np
from django.db.models import Aggregate, F, Func, TextField
from pydantic_core import from_json

from processing.columns import Columns, Floats, Ints, Mask, rms
from processing.gnss.signals import SYSTEM_NAMES
from tecweb.datasets.models import Receiver
from tecweb.tec.models import PUBLISHED, Dcb, Product
from tecweb.tec.queries.selection import Products, last_of_each
from tecweb.tec.standing import ReviewState


@dataclass(frozen=True, eq=False)
class Days(Columns):
    """A receiver's adopted DCBs of one signal pair, by date. NaN stands for no value."""

    date: np.ndarray
    product: Ints
    review_state: np.ndarray
    assessment: np.ndarray
    hours: Floats
    negative_links: Floats
    local_time_h: Floats
    f107_sfu: Floats
    tecu: Floats
    sigma_tecu: Floats
    raw_tecu: Floats
    quality: Floats
    pairs: Floats
    own_datum: Floats  # 1 or 0.

    @property
    def counted(self) -> Mask:
        return self.review_state != ReviewState.REJECTED.value


@dataclass(frozen=True)
class Series:
    receiver: Receiver
    system: str
    signals: str
    tecu_per_ns: float
    days: Days
    others_tecu: dict[str, Floats]  # By method or publisher, on the same days.
    others_own_datum: dict[str, Mask] = field(default_factory=dict)

    def per_tecu(self, unit: str) -> float:
        return 1 / self.tecu_per_ns if unit == "ns" else 1.0


class _AsList(Aggregate):
    """A group's values as one JSON list, which is read far faster than a row for each."""

    template = "JSON_AGG(%(expressions)s)::text"
    output_field = TextField()

    def as_sqlite(self, compiler: Any, connection: Any, **context: Any) -> Any:
        return super().as_sql(compiler, connection, template="JSON_GROUP_ARRAY(%(expressions)s)")


_LOOKUPS = {"product": "pk"} | {
    name: f"dcbs__{name}"
    for name in ("tecu", "sigma_tecu", "raw_tecu", "quality", "pairs", "own_datum")
}
_NOT_FLOATS: dict[str, Any] = {
    "date": "M8[D]",
    "product": int,
    "review_state": object,
    "assessment": object,
}
# Printing and parsing all 17 digits would take most of the time, so these travel as integers.
_SCALES = dict.fromkeys(
    ("tecu", "sigma_tecu", "raw_tecu", "hours", "local_time_h", "f107_sfu"), 1e5
)
_OF_OTHERS = ("product", "tecu", "own_datum")
_SERIES = ("receiver", "dcbs__system", "dcbs__signals")

Group = dict[str, np.ndarray]


def read_history(
    products: Products,
    receivers: Sequence[Receiver],
    system: str = "",
    others: bool = False,
    method: str | None = None,
) -> list[Series]:
    """One series for each receiver and signal pair.

    `others` adds the values that were not adopted: those of `method`, or else of all methods.
    """
    of_system = {"dcbs__system": system} if system else {}
    of_method = {"dcbs__method": method} if method else {}
    beside_adopted = products.filter(dcbs__adopted=False, **of_system, **of_method)
    unadopted = _unadopted(beside_adopted) if others else {}
    adopted = products.filter(dcbs__adopted=True, **of_system)
    by_pk = {receiver.pk: receiver for receiver in receivers}
    found = []
    for key, columns in _grouped(adopted, (*_SERIES, "dcbs__tecu_per_ns"), Days.__annotations__):
        days = Days(**columns).take(np.argsort(columns["date"], kind="stable"))
        beside = _on_days(days.product, unadopted.get(key[:3], {}))
        found.append(Series(by_pk[key[0]], key[1], key[2], key[3], days, *beside))
    return sorted(found, key=lambda one: (receivers.index(one.receiver), one.system != "G"))


def reasons_of(products: Ints) -> list[list[str]]:
    """Asked only for the days that a plot marks."""
    found = dict(Product.objects.filter(pk__in=products.tolist()).values_list("pk", "reasons"))
    return [found.get(pk, []) for pk in products.tolist()]


def latest_systems(products: Products) -> list[str]:
    """The systems that have a DCB on a receiver's last day, GPS first."""
    dcbs = Dcb.objects.filter(product__in=last_of_each(products))
    found = set(dcbs.filter(adopted=True).values_list("system", flat=True))
    return [letter for letter in SYSTEM_NAMES if letter in found]


def _grouped(
    rows: Products, keys: Sequence[str], names: Collection[str]
) -> Iterator[tuple[tuple[Any, ...], Group]]:
    """The named columns of the rows that agree in their keys."""
    lists = {}
    for name in names:
        column = F(_LOOKUPS.get(name, name))
        scaled = Func(column * _SCALES[name], function="ROUND") if name in _SCALES else column
        lists[f"all_{name}"] = _AsList(scaled)
    for row in sorted(rows.order_by().values_list(*keys).annotate(**lists)):
        yield row[: len(keys)], dict(zip(names, map(_array, names, row[len(keys) :]), strict=True))


def _array(name: str, text: str) -> np.ndarray:
    values = np.array(from_json(text), _NOT_FLOATS.get(name, float))
    return values / _SCALES[name] if name in _SCALES else values


def _unadopted(rows: Products) -> dict[tuple[Any, ...], dict[str, list[Group]]]:
    """By series, and then by method or publisher."""
    found: dict[tuple[Any, ...], dict[str, list[Group]]] = {}
    keys = (*_SERIES, "dcbs__method", "dcbs__note")
    for (*series, method, note), columns in _grouped(rows, keys, _OF_OTHERS):
        name = f"{PUBLISHED} ({publisher(note)})" if method == PUBLISHED else method
        found.setdefault(tuple(series), {}).setdefault(name, []).append(columns)
    return found


def publisher(source: str) -> str:
    """What a centre's files share from day to day: their name up to the date, and other codes."""
    name, bracket, codes = source.rpartition("/")[2].partition(" (")
    stem = re.split(r"_|\d{4}(?!\d)", name, maxsplit=1)[0] or name
    return f"{stem}, {codes[:-1]}" if bracket else stem


def _on_days(
    products: Ints, values: dict[str, list[Group]]
) -> tuple[dict[str, Floats], dict[str, Mask]]:
    """The values, and where they are on their own datum."""
    order = np.argsort(products)
    spread, datums = {}, {}
    for name, groups in values.items():
        ids, tecu, datum = (np.concatenate([group[key] for group in groups]) for key in _OF_OTHERS)
        place = order[np.searchsorted(products, ids, sorter=order).clip(max=len(order) - 1)]
        if (own := products[place] == ids).any():
            spread[name] = np.full(len(products), np.nan)
            datums[name] = np.zeros(len(products), bool)
            spread[name][place[own]], datums[name][place[own]] = tecu[own], datum[own] == 1
    return spread, datums


def statistics(series: Series, unit: str) -> list[dict[str, Any]]:
    """Each kind of value over the days that are not rejected, and against the adopted one.

    Values on different datums differ by what is no bias of the receiver. So each datum has a row,
    and a difference is taken only on days on which both values are on the same.
    """
    days, factor = series.days, series.per_tecu(unit)
    adopted_own = days.own_datum == 1
    kinds = {"adopted": days.tecu, "raw": days.raw_tecu, **series.others_tecu}
    if np.array_equal(days.raw_tecu, days.tecu):
        del kinds["raw"]
    rows = []
    for (name, tecu), own in product(kinds.items(), (False, True)):
        on_datum = series.others_own_datum.get(name, adopted_own) == own
        used = np.isfinite(tecu) & days.counted & on_datum
        if count := int(used.sum()):
            values = factor * tecu[used]
            apart = factor * (tecu - days.tecu)[used & (adopted_own == own)]
            compared = name != "adopted" and len(apart) > 0
            rows.append(
                {
                    "name": name,
                    "own_datum": own,
                    "days": count,
                    "mean": values.mean(),
                    "scatter": values.std(ddof=1) if count > 1 else None,
                    "offset": apart.mean() if compared else None,
                    "rms": rms(apart) if compared else None,
                }
            )
    return rows


def differences_tecu(series: Series) -> dict[str, Floats]:
    """Each other value less the adopted method's value of the day, where they share a datum."""
    days, found = series.days, {}
    for name, tecu in series.others_tecu.items():
        same = series.others_own_datum[name] == (days.own_datum == 1)
        apart = (tecu - days.raw_tecu)[same & days.counted]
        found[name] = apart[np.isfinite(apart)]
    return found
