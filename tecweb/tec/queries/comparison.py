"""How two runs differ on the days that both have: in their DCBs, and link by link."""

from dataclasses import dataclass

import numpy as np

from processing.columns import Floats, rms
from processing.tec.results.tables import TecLinks
from tecweb.datasets.models import Receiver
from tecweb.runs.models import Run
from tecweb.tec.models import Product
from tecweb.tec.queries.history import Series, read_history
from tecweb.tec.queries.overview import overview_of
from tecweb.tec.queries.selection import Products
from tecweb.tec.standing import COUNTED


@dataclass(frozen=True)
class DcbChange:
    """The adopted DCB of the first run less that of the other, on the days of `series`."""

    series: Series
    change_tecu: Floats
    negative_links: int
    other_negative_links: int

    @property
    def mean_tecu(self) -> float:
        return float(self.change_tecu.mean())

    @property
    def rms_tecu(self) -> float:
        return rms(self.change_tecu)


def dcb_changes(run: Run, other: Run, among: Products | None = None) -> list[DcbChange]:
    """`among` are the products that the reader may see. Rejected days are left out."""
    products = Product.objects.all() if among is None else among
    theirs = {
        (one.receiver, one.system, one.signals): one.days for one in _history(products, other)
    }
    changes = []
    for one in _history(products, run):
        if (days := theirs.get((one.receiver, one.system, one.signals))) is None:
            continue
        _, here, there = np.intersect1d(one.days.date, days.date, return_indices=True)
        if len(here):
            ours, days = one.days.take(here), days.take(there)
            shared = Series(one.receiver, one.system, one.signals, one.tecu_per_ns, ours, {})
            negative = int(ours.negative_links.sum()), int(days.negative_links.sum())
            changes.append(DcbChange(shared, ours.tecu - days.tecu, *negative))
    return changes


def _history(products: Products, run: Run) -> list[Series]:
    own = products.filter(COUNTED, run=run)
    return read_history(own, receivers_of(own))


def receivers_of(products: Products) -> list[Receiver]:
    return list(Receiver.objects.filter(pk__in=products.values("receiver")))


def stec_changes_tecu(product: Product, other: Product) -> Floats:
    """The first's slant TEC less the other's, for the links to which both give a value.

    Of a large day, these are the links of one epoch in each half minute.
    """
    ours, theirs = overview_of(product).day.links, overview_of(other).day.links
    _, here, there = np.intersect1d(_key(ours), _key(theirs), return_indices=True)
    change_tecu = ours.stec_tecu[here].astype(float) - theirs.stec_tecu[there]
    return change_tecu[np.isfinite(change_tecu)]


def _key(links: TecLinks) -> np.ndarray:
    return np.round(links.time_s * 1e3).astype(np.int64) * 2**15 + links.satellite
