"""The list of products, and a day's pages."""

from functools import partial
from urllib.parse import urlencode

from django import forms
from django.conf import settings
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render

from processing.tec.products import FORMATS
from processing.tec.results.tables import DayResult
from tecweb.accounts.access import Role, requires
from tecweb.tec.charts import arcs as arc_charts
from tecweb.tec.charts import geometry, orbit, station
from tecweb.tec.downloads.formats import formats_for, marked
from tecweb.tec.forms.products import ProductForm
from tecweb.tec.models import Product
from tecweb.tec.queries import extracts, skies, stored, verdicts
from tecweb.tec.queries.calibration import calibration_of
from tecweb.tec.queries.overview import one_arc, overview_of
from tecweb.tec.queries.selection import (
    for_lists,
    label,
    product_for,
    receivers_with_products,
    visible_products,
)
from tecweb.tec.services import versions
from tecweb.tec.tables.products import ProductTable
from tecweb.tec.views.common import Context, plots_or_error
from tecweb.tec.views.multipath import sky_context
from tecweb.web.lists import paged_table


@requires(Role.VISITOR)
def product_list(request: HttpRequest) -> HttpResponse:
    receivers = receivers_with_products(request.user)
    form = ProductForm(request.GET, receivers)
    context: Context = {"form": form, "receivers": receivers}
    if form.is_valid():
        selection = form.filters
        address = (
            f"/api/v1/products.zip?{urlencode([*selection.parameters(), ('format', 'netcdf')])}"
        )
        context |= {
            "table": paged_table(
                request, ProductTable(for_lists(selection.products(request.user)))
            ),
            "selection": selection,
            "address": request.build_absolute_uri(address),
            "needs_token": request.user.is_authenticated,
        }
    return render(request, "tec/products.html", context)


@requires(Role.VISITOR)
def product_of_day(request: HttpRequest, pk: int) -> HttpResponse:
    return redirect(get_object_or_404(visible_products(request.user), day=pk))


def _page(request: HttpRequest, product: Product, tab: str, context: Context) -> HttpResponse:
    """The neighbours are of the same run, unless this version leads."""
    own = visible_products(request.user).filter(receiver=product.receiver_id).only("date")
    own = own.filter(leading=True) if product.leading else own.filter(run=product.run_id)
    context |= {
        "product": product,
        "label": label(product.receiver),
        "simulated": product.receiver.simulated,
        "tab": tab,
        "route": f"tec:{tab}",
        "before": own.filter(date__lt=product.date).order_by("-date").first(),
        "after": own.filter(date__gt=product.date).order_by("date").first(),
    }
    return render(request, f"tec/{tab}.html", context)


@requires(Role.VISITOR)
def product(request: HttpRequest, pk: int) -> HttpResponse:
    found = product_for(request.user, pk)
    summary = stored.summary_of(found)
    same_day = visible_products(request.user).filter(receiver=found.receiver_id, date=found.date)
    address = f"/api/v1/products/{pk}/download?format=netcdf"
    context = {
        "summary": summary,
        "continued": found.run.summary.get("receivers", {}).get(summary.receiver, {}),
        "versions": for_lists(same_day.order_by(*versions.BEST_FIRST)),
        "other_verdicts": verdicts.of_other_versions(found, same_day),
        "calibration": calibration_of(summary),
        "formats": formats_for(not found.receiver.spaceborne),
        "address": request.build_absolute_uri(address),
        "file_name": marked(FORMATS["netcdf"].file_name(summary), found.standing.file_mark),
        "needs_token": settings.TECWEB_PRIVATE or found.run.published_at is None,
    }
    plots = plots_or_error(lambda: _day_plots(overview_of(found).day))
    return _page(request, found, "product", context | plots)


def _day_plots(result: DayResult) -> Context:
    links = result.links
    if day := result.station:
        return {
            "figures": day.figures(),
            "time": station.vertical_tec(links, day),
            "track": station.pierce_points(links, day),
            "roti": station.roti(links, day),
            "geometry": geometry.satellites_and_dops(links),
            "correlation": station.autocorrelation(day),
        }
    track = extracts.track_of(links)
    return {
        "track": orbit.ground_track(track, result.summary),
        "time": orbit.against_time(track),
        "geometry": geometry.satellites_and_dops(links),
        "latitude": orbit.against_latitude(track, result.summary),
    }


@requires(Role.VISITOR)
def arcs(request: HttpRequest, pk: int) -> HttpResponse:
    found = product_for(request.user, pk)
    return _page(
        request, found, "arcs", plots_or_error(partial(_arc_plots, found, request.GET.get("arc")))
    )


def _arc_plots(found: Product, asked: str | None) -> Context:
    """Without a number, or with one that the day lacks, the longest arc is shown."""
    overview = overview_of(found)
    table = overview.arcs
    try:
        number = forms.IntegerField(min_value=0, max_value=len(table) - 1).clean(asked)
    except forms.ValidationError:
        number = int(table.links.argmax())
    rows = extracts.arc_rows(table)
    return {
        "rows": rows,
        "arc": rows[number],
        "previous": rows[number - 1],
        "next": rows[(number + 1) % len(rows)],
        "timeline": arc_charts.timeline(table, number),
        "detail": arc_charts.detail(*one_arc(found, overview, number)),
    }


@requires(Role.VISITOR)
def sky(request: HttpRequest, pk: int) -> HttpResponse:
    found = product_for(request.user, pk)
    system = request.GET.get("system", "")
    return _page(
        request, found, "sky", plots_or_error(lambda: sky_context(skies.day_of(found), system))
    )
