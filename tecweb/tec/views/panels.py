"""What the pages of runs and receivers, and the home page, show of TEC."""

from contextlib import suppress
from typing import Any

from django.db.models import Exists, OuterRef
from django.http import QueryDict

from processing.columns import rms
from processing.errors import InputError
from processing.gnss.time import parse_day
from tecweb.datasets.models import Receiver
from tecweb.runs.models import Run
from tecweb.tec.charts import comparison as comparison_charts
from tecweb.tec.charts import dcb, orbit, sky, station
from tecweb.tec.downloads.formats import formats_for
from tecweb.tec.models import Product, ReviewState
from tecweb.tec.queries import comparison, extracts, skies, stored
from tecweb.tec.queries.history import latest_systems, read_history
from tecweb.tec.queries.selection import (
    Products,
    Selection,
    for_lists,
    label,
    last_of_each,
    receivers_named,
)
from tecweb.tec.views.common import Context, plots_or_error

_HOME_ROWS = 8
_PLOT_PX = 240


def run_results(run: Run, query: QueryDict) -> Context:
    """One receiver's DCBs, and one of its days."""
    products, receivers = Product.objects.filter(run=run), comparison.run_receivers(run)
    if not receivers:
        return {}
    shown = _chosen_day(products, receivers, query)
    receiver = shown.receiver
    own = products.filter(receiver=receiver)
    series = read_history(own, [receiver], others=len(latest_systems(own)) == 1)
    any_station = any(not one.spaceborne for one in receivers)
    baselines = plots_or_error(lambda: {"rows": stored.baselines_of(run)}).get("rows")
    return {
        "receivers": receivers,
        "product": shown,
        "selection": Selection(run=run.pk),
        "map_from": min(own.values_list("date", flat=True)[: skies.MOST_DAYS]),
        "continued": run.summary.get("receivers", {}).get(receiver.name, {}),
        "waiting": _count_to_review(products),
        "dcb": series and dcb.history(series, dcb.Shown(), _PLOT_PX),
        "baselines": baselines and station.baselines(baselines),
        "any_station": any_station,
        "formats": formats_for(any_station),
        "tec": plots_or_error(lambda: _tec_plot(shown)),
        "sky": plots_or_error(lambda: _sky_plot(shown)),
    }


def _chosen_day(products: Products, receivers: list[Receiver], query: QueryDict) -> Product:
    """As the address says, as far as there is such a day; else the first."""
    (receiver, *_) = receivers_named([query.get("receiver", "")], receivers) or receivers
    own = products.filter(receiver=receiver).select_related("receiver").order_by("date")
    with suppress(InputError):
        if found := own.filter(date__gte=parse_day(query.get("day", ""))).first():
            return found
    return own[0]


def _tec_plot(product: Product) -> Context:
    result = stored.result_of(product)
    if result.station:
        return {"chart": station.vertical_tec(result.links, result.station)}
    return {"chart": orbit.ground_track(extracts.track_of(result.links), result.summary)}


def _sky_plot(product: Product) -> Context:
    period = skies.day_of(product)
    first = period.map_of(period.first_system)
    return {"sky": first, **sky.tec_plot(first.on_grid(), first, product.receiver.spaceborne)}


def _count_to_review(products: Products) -> int:
    return products.filter(review_state=ReviewState.UNREVIEWED).exclude(suspicion="").count()


def run_comparison(run: Run, other: Run, query: QueryDict) -> Context:
    changes = comparison.dcb_changes(run, other)
    if not changes:
        return {}
    theirs = Product.objects.filter(run=other)
    twin = theirs.filter(receiver=OuterRef("receiver"), date=OuterRef("date"))
    receivers = list(dict.fromkeys(change.series.receiver for change in changes))
    shown = _chosen_day(Product.objects.filter(Exists(twin), run=run), receivers, query)
    pair = shown, theirs.get(receiver=shown.receiver, date=shown.date)
    return {
        "changes": changes,
        "dcb": comparison_charts.dcb_changes(changes),
        "receivers": receivers,
        "product": shown,
        "links": plots_or_error(lambda: _link_changes(*pair)),
    }


def _link_changes(product: Product, other: Product) -> Context:
    change_tecu = comparison.stec_changes_tecu(product, other)
    if not len(change_tecu):
        raise InputError("no link has absolute TEC in both runs")
    figures = {"count": len(change_tecu), "mean": change_tecu.mean(), "rms": rms(change_tecu)}
    return figures | {"chart": comparison_charts.stec_changes(change_tecu)}


def receiver_history(receiver: Receiver, user: Any) -> Context:
    products = Selection(receiver=[label(receiver)]).products(user).filter(receiver=receiver)
    series = read_history(products, [receiver])
    shown = dcb.Shown(raw=False, changes=list(receiver.hardware_changes.all()))
    return {"dcb": series and dcb.history(series, shown, _PLOT_PX)}


def latest_products(user: Any) -> Context:
    """The last day of each receiver, the most recently processed first."""
    leading = Selection().products(user)
    latest = for_lists(Product.objects.filter(pk__in=last_of_each(leading)).order_by("-id"))[
        :_HOME_ROWS
    ]
    return {"products": list(latest), "waiting": _count_to_review(leading)}
