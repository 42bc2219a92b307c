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
from tecweb.tec.charts import world
from tecweb.tec.charts.scales import QUANTITIES
from tecweb.tec.forms.atlas import AtlasForm, LatitudeForm
from tecweb.tec.forms.chooser import MOST_IN_A_ROW
from tecweb.tec.queries import atlas
from tecweb.tec.queries.atlas import Group
from tecweb.tec.queries.selection import (
    ANY,
    NOT_BAD,
    NOT_REJECTED,
    Selection,
    label,
    receivers_with_products,
)
from tecweb.tec.standing import Assessment
from tecweb.tec.views.common import Context, plot_name
from tecweb.tec.views.world import maps_context

_TABS = {
    "map": "Map",
    "latitude": "Latitude and date",
    "local_time": "Local time",
    "trend": "Daily mean",
}
_ADMITTED: dict[str, list[str]] = {
    NOT_BAD: [Assessment.GOOD, Assessment.DOUBTFUL],
    ANY: Assessment.values,
}


def _page(
    request: HttpRequest,
    tab: str,
    plots: Callable[[list[Group], dict[str, Any]], Context],
    form_class: type[AtlasForm] = AtlasForm,
) -> HttpResponse:
    receivers, member = receivers_with_products(request.user), has_role(request.user, Role.VIEWER)
    usual = _usual(receivers, request)
    # Hundreds of ticked boxes would make an address that names them all.
    ticked = [label(one) for one in usual] if len(receivers) <= MOST_IN_A_ROW else []
    form = form_class(request.GET, receivers, member=member, receiver=ticked)
    context: Context = {
        "form": form,
        "receivers": receivers,
        "tab": tab,
        "tabs": [(f"tec:{name}", name, title) for name, title in _TABS.items()],
        "lowest_elevation_deg": LOWEST_ELEVATION_DEG,
    }
    if receivers and form.is_valid():
        word = form.filters.assessment or NOT_BAD
        chosen = form.chosen if form.filters.receiver else usual
        whatever = form.filters.model_copy(update={"assessment": None, "receiver": []})
        products = whatever.products(request.user).filter(receiver__in=chosen)
        found = atlas.survey(products, chosen, _ADMITTED.get(word, [word]))
        context |= {
            "days": found.days,
            "groups": found.groups,
            "simulated": {group.simulated for group in found.groups} == {True},
            "slices": [(group, _slice(group, form.filters, word)) for group in found.groups],
        }
        if found.groups:
            context |= plots(found.groups, form.cleaned_data)
    return render(request, f"tec/atlas/{tab}.html", context)


def _usual(receivers: list[Receiver], request: HttpRequest) -> list[Receiver]:
    """Simulated receivers are shown only if asked for, or if there are no others."""
    real = [] if request.GET.get("run") else [one for one in receivers if not one.simulated]
    return real or receivers


def _slice(group: Group, selection: Selection, word: str) -> str:
    """The query for the links behind a group's plots."""
    own: dict[str, Any] = {"first": group.first, "last": group.last}
    own |= {"assessment": None if word == ANY else word, "review": selection.review or NOT_REJECTED}
    more: list[tuple[str, Any]] = [("min_elevation_deg", LOWEST_ELEVATION_DEG)]
    if selection.receiver:
        own["receiver"] = list(map(label, group.about))
    else:
        own["spaceborne"] = group.spaceborne
        more.append(("simulated", str(group.simulated).lower()))
    return urlencode([*selection.model_copy(update=own).parameters(), *more])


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
    return _page(request, "map", lambda groups, _: maps_context(groups, request.GET))


@requires(Role.VISITOR)
def receiver_map(request: HttpRequest) -> HttpResponse:
    """The part of the chooser of receivers that it fetches when it is opened."""
    places = atlas.station_places(Selection().products(request.user))
    plot = places and world.stations(places, "chooser-map", choosing=True)
    return render(request, "tec/parts/receiver_map.html", {"plot": plot})
