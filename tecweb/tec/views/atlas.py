"""The TEC page: four views of the same days."""

from collections.abc import Callable
from typing import Any
from urllib.parse import urlencode

import numpy as np
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render

from processing.tec.results.aggregates import LOWEST_ELEVATION_DEG
from tecweb.accounts.access import Role, has_role, requires
from tecweb.datasets.models import Receiver
from tecweb.tec.charts import atlas as charts
from tecweb.tec.charts.scales import QUANTITIES
from tecweb.tec.forms.atlas import ADMITTED, AtlasForm, LatitudeForm, MapForm
from tecweb.tec.queries import atlas
from tecweb.tec.queries.atlas import Group
from tecweb.tec.queries.selection import (
    NOT_BAD,
    NOT_REJECTED,
    Selection,
    label,
    receivers_with_products,
)
from tecweb.tec.views.common import Context, plot_name
from tecweb.tec.views.world import maps_context

_TABS = {
    "map": "Map",
    "latitude": "Latitude and date",
    "local_time": "Local time",
    "trend": "Daily mean",
}


def _page(
    request: HttpRequest,
    tab: str,
    plots: Callable[[list[Group], dict[str, Any]], Context],
    form_class: type[AtlasForm] = AtlasForm,
) -> HttpResponse:
    receivers, member = receivers_with_products(request.user), has_role(request.user, Role.VIEWER)
    form = form_class(request.GET, receivers, member=member, receiver=_usual(receivers, request))
    context: Context = {"form": form, "receivers": receivers, "tab": tab}
    shared = [(n, v) for n in AtlasForm.base_fields for v in request.GET.getlist(n) if v]
    context |= {"tabs": [(f"tec:{n}", n, t) for n, t in _TABS.items()], "query": urlencode(shared)}
    context |= {"shared": shared, "lowest_elevation_deg": LOWEST_ELEVATION_DEG}
    if receivers and form.is_valid():
        given = form.cleaned_data
        word = given["assessment"] or NOT_BAD
        chosen = [one for one in receivers if label(one) in given["receiver"]]
        names = ("first", "last", "run", "version")
        values: dict[str, Any] = {name: given.get(name) or None for name in names}
        products = Selection(**values).products(request.user).filter(receiver__in=chosen)
        found = atlas.survey(products, chosen, ADMITTED[word])
        values |= {"review": NOT_REJECTED, "assessment": None if word == "any" else word}
        context |= {
            "days": found.days,
            "groups": found.groups,
            "simulated": {group.simulated for group in found.groups} == {True},
            "slices": [(group, _slice(group, values)) for group in found.groups],
        }
        if found.groups:
            context |= plots(found.groups, given)
    return render(request, f"tec/atlas/{tab}.html", context)


def _usual(receivers: list[Receiver], request: HttpRequest) -> list[str]:
    """Simulated receivers are shown only if asked for, or if there are no others."""
    real = [] if "run" in request.GET else [one for one in receivers if not one.simulated]
    return [label(one) for one in real or receivers]


def _slice(group: Group, values: dict[str, Any]) -> str:
    """The query for the links behind a group's plots."""
    days: dict[str, Any] = {"first": group.first, "last": group.last}
    selection = Selection(**values | days, receiver=list(map(label, group.about)))
    return urlencode([*selection.parameters(), ("min_elevation_deg", LOWEST_ELEVATION_DEG)])


@requires(Role.VISITOR)
def latitude(request: HttpRequest) -> HttpResponse:
    return _page(request, "latitude", _latitude_plots, LatitudeForm)


def _latitude_plots(groups: list[Group], given: dict[str, Any]) -> Context:
    magnetic, sections = not given["latitude"], []
    axis = "Magnetic latitude" if magnetic else "Geocentric latitude"
    for number, group in enumerate(groups):
        step, grids = atlas.by_date(group, magnetic)
        plots = {
            f"{quantity.title} by {half}": charts.against_date(
                *(group, step, grids[quantity.key], half == "night", quantity, axis),
                plot_name(f"{key}-{half}", number),
            )
            for key, quantity in QUANTITIES.items()
            for half in ("day", "night")
        }
        plots |= {
            f"{one.title} over all dates": charts.against_latitude(
                grids[one.key], one, axis, plot_name(f"{key}-profile", number)
            )
            for key, one in QUANTITIES.items()
        }
        sections.append({"group": group, "plots": plots, "step": step})
    return {"sections": sections}


@requires(Role.VISITOR)
def local_time(request: HttpRequest) -> HttpResponse:
    return _page(request, "local_time", _local_time_plots)


def _local_time_plots(groups: list[Group], given: dict[str, Any]) -> Context:
    sections = []
    for number, group in enumerate(groups):
        grids = atlas.by_local_time(group)
        plots = {
            one.title: charts.against_local_time(grids[one.key], one, plot_name(key, number))
            for key, one in QUANTITIES.items()
        }
        sections.append({"group": group, "plots": plots})
    return {"sections": sections}


@requires(Role.VISITOR)
def trend(request: HttpRequest) -> HttpResponse:
    return _page(request, "trend", _trend_plots)


def _trend_plots(groups: list[Group], given: dict[str, Any]) -> Context:
    sections = [
        {
            "group": group,
            "means": charts.daily_means(group, days, plot_name("means", number)),
            "flux": charts.against_flux(group, days, plot_name("flux", number)),
            "without_flux": int(np.isnan(days.f107_sfu).sum()),
        }
        for number, group in enumerate(groups)
        if len(days := atlas.daily(group))
    ]
    return {"sections": sections}


@requires(Role.VISITOR)
def world_map(request: HttpRequest) -> HttpResponse:
    return _page(request, "map", lambda groups, _: maps_context(groups, MapForm(request.GET)))
