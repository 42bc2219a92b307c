"""The DCB history, and the series that reviewers upload to lay over it."""

from typing import Any
from urllib.parse import urlencode

from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.views.decorators.http import require_POST

from processing.errors import InputError
from tecweb.accounts.access import Role, has_role, requires
from tecweb.datasets.models import HardwareChange
from tecweb.tec.charts import dcb as charts
from tecweb.tec.charts import methods
from tecweb.tec.forms.dcb import ALL_SYSTEMS, HistoryForm, OverlayForm
from tecweb.tec.models import Overlay
from tecweb.tec.queries.history import latest_systems, read_history, statistics
from tecweb.tec.queries.selection import label, latest_receiver, receivers_with_products
from tecweb.tec.services.overlays import add_overlays
from tecweb.tec.views.common import Context
from tecweb.web.forms import posted
from tecweb.web.text import sentence

# The form sends this, so that its unticked boxes are not taken for a wish for the defaults.
_CHOSEN = "unit"


@requires(Role.VISITOR)
def history(request: HttpRequest) -> HttpResponse:
    receivers = receivers_with_products(request.user)
    uploads = Overlay.objects.defer("values") if has_role(request.user, Role.VIEWER) else ()
    form = HistoryForm(request.GET, receivers, uploads=uploads, **_defaults(request))
    context: Context = {"form": form, "receivers": receivers}
    if receivers and form.is_valid():
        context |= _plot(form, request.user)
    return render(request, "tec/dcb.html", context)


def _defaults(request: HttpRequest) -> dict[str, Any]:
    alone = _CHOSEN not in request.GET and len(request.GET.getlist("receiver")) <= 1
    receiver = latest_receiver(request.user, request.GET.get("run"))
    return {"receiver": receiver, "show": ["raw", "methods"] if alone else []}


def _plot(form: HistoryForm, user: Any) -> Context:
    given, chosen = form.cleaned_data, form.chosen
    products = form.filters.products(user).filter(receiver__in=chosen)
    systems = latest_systems(products)
    system = given["system"] or next(iter(systems), ALL_SYSTEMS)
    only = "" if system == ALL_SYSTEMS else system
    selection = form.filters.model_copy(update={"system": only or None})
    names_others = selection.method is not None or selection.adopted is False
    others = not selection.adopted and (names_others or "methods" in given["show"])
    found = read_history(products, chosen, only, others, selection.method)
    found = [series for series in found if selection.signals in (None, series.signals)]
    if not found:
        return {}
    first = min(series.days.date[0] for series in found).item()
    last = max(series.days.date[-1] for series in found).item()
    changes = HardwareChange.objects.filter(receiver__in=chosen, day__range=(first, last))
    shown = charts.Shown(
        unit=given["unit"] or "tecu",
        raw="raw" in given["show"],
        centred="centred" in given["show"],
        panels=charts.PANELS,
        overlays=given["overlay"],
        uploads=list(Overlay.objects.filter(pk__in=filter(str.isdigit, given["overlay"]))),
        changes=list(changes.select_related("receiver")),
    )
    return {
        "plot": charts.history(found, shown),
        "differences": methods.distribution(found, shown.unit),
        "title": ", ".join(map(label, chosen)) if len(chosen) < 9 else f"{len(chosen)} receivers",
        "system": system,
        "systems": systems,
        "first": first,
        "last": last,
        "unit": charts.UNITS[shown.unit],
        "statistics": [(series, statistics(series, shown.unit)) for series in found],
        "simulated": any(receiver.simulated for receiver in chosen),
        "any_station": any(not receiver.spaceborne for receiver in chosen),
        "selection": selection,
        "query": urlencode(selection.parameters()),
    }


@requires(Role.VIEWER, change=Role.REVIEWER)
def overlays(request: HttpRequest) -> HttpResponse:
    form = OverlayForm(posted(request), request.FILES or None)
    if form.is_valid():
        values = dict(form.cleaned_data)
        try:
            added, warnings = add_overlays(values.pop("file"), request.user, **values)
        except InputError as error:
            form.add_error(None, sentence(error))
        else:
            for warning in warnings:
                messages.warning(request, warning)
            query = request.GET.copy()
            query.setlist("overlay", [*query.getlist("overlay"), *(str(one.pk) for one in added)])
            return redirect(f"{reverse('tec:dcb')}?{query.urlencode()}")
    uploads = Overlay.objects.defer("values").select_related("created_by")
    return render(request, "tec/overlays.html", {"form": form, "uploads": uploads})


@requires(Role.REVIEWER)
@require_POST
def delete_overlay(request: HttpRequest, pk: int) -> HttpResponse:
    get_object_or_404(Overlay, pk=pk).delete()
    return redirect("tec:overlays")
