"""The multipath page: a period's maps, the difference of two, and their use for new days."""

from typing import Any
from urllib.parse import urlencode

from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.urls import reverse

from processing.errors import InputError
from processing.gnss.signals import SYSTEM_NAMES
from tecweb.accounts.access import Role, requires
from tecweb.datasets.models import Dataset
from tecweb.tec.charts.sky import sky_plots
from tecweb.tec.forms.multipath import SkyForm, StoreMapForm
from tecweb.tec.kind import STORED_MAP
from tecweb.tec.queries import skies
from tecweb.tec.queries.selection import Selection, latest_receiver, receivers_with_products
from tecweb.tec.services import stored_maps
from tecweb.tec.views.common import Context, plots_or_error
from tecweb.web.forms import cleaned
from tecweb.web.text import sentence
from tecweb.web.writing import slow


def sky_context(
    period: skies.Period, system: str, step_deg: float = 3, against: skies.Period | None = None
) -> Context:
    system = system or period.first_system
    sky = period.map_of(system)
    grid = skies.grid_of(sky, step_deg, against.map_of(system) if against else None)
    return {
        "period": period,
        "against": against,
        "sky": sky,
        "warnings": period.warnings(system),
        "system": system,
        "systems": {letter: SYSTEM_NAMES[letter] for letter in period.maps},
        "plots": sky_plots(grid, sky, period.receiver.spaceborne),
    }


@requires(Role.VISITOR, change=Role.OPERATOR)
@slow
def multipath(request: HttpRequest) -> HttpResponse:
    receivers = receivers_with_products(request.user)
    default = latest_receiver(request.user, request.GET.get("run"))
    form = SkyForm(request.GET, receivers, receiver=default)
    context: Context = {"form": form, "receivers": receivers}
    if receivers and form.is_valid():
        context |= plots_or_error(lambda: _maps(form, request.user))
    if period := context.get("period"):
        context["simulated"] = period.receiver.simulated
        context["datasets"] = Dataset.objects.filter(files__receiver=period.receiver).distinct()
        if request.method == "POST":
            return _store(request, period)
    return render(request, "tec/multipath.html", context)


def _maps(form: SkyForm, user: Any) -> Context:
    given = form.filters
    period = skies.chosen_period(given, user)
    against = skies.period_against(period, user, given.against_first, given.against_last)
    context = sky_context(period, given.system, given.step, against)
    if against:
        context["warnings"] += [f"Subtracted: {one}" for one in against.warnings(context["system"])]
    own = given.model_dump(include=set(Selection.model_fields))
    exact = Selection(**own | {"first": period.first, "last": period.last})
    system = [("system", given.system)] if given.system else []
    return context | {"query": urlencode(exact.parameters() + system)}


def _store(request: HttpRequest, period: skies.Period) -> HttpResponse:
    try:
        dataset = cleaned(StoreMapForm(request.POST))["dataset"]
        stored_maps.store_in(dataset, period)
    except InputError as error:
        messages.error(request, sentence(error))
        return redirect(request.get_full_path())
    messages.success(request, "The map is in the dataset, and this run will apply it.")
    return redirect(f"{reverse('runs:create')}?dataset={dataset.pk}&kind=tec&preset={STORED_MAP}")
