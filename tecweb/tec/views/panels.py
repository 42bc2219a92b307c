"""What the pages of runs and receivers, and the home page, show of TEC."""

from contextlib import suppress
from typing import Any

import numpy as np
from django.db.models import Exists, OuterRef
from django.http import QueryDict

from processing.columns import rms
from processing.errors import InputError
from processing.gnss.time import parse_day
from processing.tec.results.aggregates import POINT
from tecweb.datasets.models import Receiver
from tecweb.runs.models import Run
from tecweb.tec.charts import comparison as comparison_charts
from tecweb.tec.charts import dcb, orbit, sky, station, world
from tecweb.tec.models import Aggregate, Product
from tecweb.tec.queries import atlas, comparison, extracts, grades, skies, stored
from tecweb.tec.queries.history import Series, latest_systems, read_history
from tecweb.tec.queries.overview import is_thinned, overview_of
from tecweb.tec.queries.selection import (
    Products,
    Selection,
    for_lists,
    label,
    last_of_each,
    receivers_named,
    visible_products,
)
from tecweb.tec.standing import COUNTED, SUSPICIOUS, ReviewState
from tecweb.tec.views.common import Context, plots_or_error

_HOME_ROWS = 8
_PLOT_PX = 240


def run_results(run: Run, query: QueryDict, user: Any) -> Context:
    """How the days are assessed, one receiver's DCBs, and one of its days."""
    products = visible_products(user).filter(run=run)
    receivers = comparison.receivers_of(products)
    if not receivers:
        return {}
    shown = _chosen_day(products, receivers, query)
    receiver = shown.receiver
    own = products.filter(receiver=receiver)
    series = read_history(own, [receiver], others=len(latest_systems(own)) == 1)
    any_station = any(not one.spaceborne for one in receivers)
    baselines = plots_or_error(lambda: {"rows": stored.baselines_of(run, products)}).get("rows")
    return {
        "receivers": receivers,
        "product": shown,
        "selection": Selection(run=run.pk),
        "map_from": min(own.values_list("date", flat=True)[: skies.MOST_DAYS]),
        "continued": run.summary.get("receivers", {}).get(receiver.name, {}),
        "waiting": _count_to_review(products),
        **grades.overview(products),
        "has_dcb": bool(series),
        "dcb": _dcb_plot(series, dcb.Shown()),
        "baselines": baselines and station.baselines(baselines),
        "any_station": any_station,
        "tec": plots_or_error(lambda: _tec_plot(shown)),
        "sky": plots_or_error(lambda: _sky_plot(shown)),
    }


def _dcb_plot(series: list[Series], shown: dcb.Shown) -> str:
    """One day is no history; its DCBs go into a table."""
    several = any(len(one.days) > 1 for one in series)
    return dcb.history(series, shown, _PLOT_PX) if several else ""


def _chosen_day(products: Products, receivers: list[Receiver], query: QueryDict) -> Product:
    """As the address says, as far as there is such a day; else the first."""
    (receiver, *_) = receivers_named([query.get("receiver", "")], receivers) or receivers
    own = products.filter(receiver=receiver).select_related("receiver", "run").order_by("date")
    with suppress(InputError):
        if found := own.filter(date__gte=parse_day(query.get("day", ""))).first():
            return found
    return own[0]


def _tec_plot(product: Product) -> Context:
    result = overview_of(product).day
    if result.station:
        return {"chart": station.vertical_tec(result.links, result.station)}
    return {"chart": orbit.ground_track(extracts.track_of(result.links), result.summary)}


def _sky_plot(product: Product) -> Context:
    period = skies.day_of(product)
    first = period.map_of(period.first_system)
    return {"sky": first, **sky.tec_plot(first.on_grid(), first, product.receiver.spaceborne)}


def _count_to_review(products: Products) -> int:
    return products.filter(SUSPICIOUS, review_state=ReviewState.UNREVIEWED).count()


def run_comparison(run: Run, other: Run, query: QueryDict, user: Any) -> Context:
    products = visible_products(user).filter(COUNTED)
    changes = comparison.dcb_changes(run, other, products)
    if not changes:
        return {}
    theirs = products.filter(run=other)
    twin = theirs.filter(receiver=OuterRef("receiver"), date=OuterRef("date"))
    receivers = list(dict.fromkeys(change.series.receiver for change in changes))
    shown = _chosen_day(products.filter(Exists(twin), run=run), receivers, query)
    pair = shown, theirs.get(receiver=shown.receiver, date=shown.date)
    several_days = any(len(change.change_tecu) > 1 for change in changes)
    return {
        "changes": changes,
        "pair": pair,
        "dcb": comparison_charts.dcb_changes(changes) if several_days else "",
        "receivers": receivers,
        "product": shown,
        "links": plots_or_error(lambda: _link_changes(*pair)),
    }


def _link_changes(product: Product, other: Product) -> Context:
    change_tecu = comparison.stec_changes_tecu(product, other)
    if not len(change_tecu):
        raise InputError("no link has absolute TEC in both runs")
    figures = {"count": len(change_tecu), "mean": change_tecu.mean(), "rms": rms(change_tecu)}
    figures["thinned"] = is_thinned(product) or is_thinned(other)
    return figures | {"chart": comparison_charts.stec_changes(change_tecu)}


def receiver_history(receiver: Receiver, user: Any) -> Context:
    products = Selection(receiver=[label(receiver)]).products(user).filter(receiver=receiver)
    series = read_history(products, [receiver])
    shown = dcb.Shown(raw=False, changes=list(receiver.hardware_changes.all()))
    plot = _dcb_plot(series, shown)
    product = None if plot else for_lists(products).first()
    return {"dcb": plot, "product": product, "position": _position(receiver, products)}


def _position(receiver: Receiver, products: Products) -> Context:
    """On its last day that was not rejected."""
    trusted = products.filter(atlas.AGGREGATED, COUNTED)
    if (last := trusted.order_by("-date").values_list("pk", "date").first()) is None:
        return {}
    day, row = last[1], Aggregate.objects.filter(pk=last[0]).first()
    if row is None or row.latitude_deg is None or row.longitude_deg is None:
        return {}
    north, east, height_m = row.latitude_deg, row.longitude_deg, row.height_m or 0.0
    if receiver.spaceborne:
        track = world.orbit(np.frombuffer(row.points, POINT), day.year)
        return {"date": day, "height_km": height_m / 1e3, "map": track}
    place = f"{abs(north):.4f}° {'NS'[north < 0]}, {abs(east):.4f}° {'EW'[east < 0]}"
    plot = world.station(receiver, north, east, day.year)
    return {"date": day, "place": f"{place}, {height_m:,.0f} m high", "map": plot}


def latest_products(user: Any) -> Context:
    """The last day of each receiver, the most recently processed first."""
    leading = Selection().products(user)
    latest = for_lists(Product.objects.filter(pk__in=last_of_each(leading)).order_by("-id"))[
        :_HOME_ROWS
    ]
    return {"products": list(latest), "waiting": _count_to_review(Selection().to_review(user))}
