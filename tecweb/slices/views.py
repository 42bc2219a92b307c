"""The form of a slice, and the lasting addresses that citations give."""

from typing import Any
from urllib.parse import urlencode

from django.conf import settings
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import redirect, render

from processing.errors import InputError
from tecweb.accounts.access import Role, requires
from tecweb.slices.files import TITLES
from tecweb.slices.forms import SliceForm
from tecweb.slices.slicing import Slice, slice_for
from tecweb.tec.queries.citations import product_identified
from tecweb.tec.queries.selection import receivers_with_products


@requires(Role.VISITOR)
def form(request: HttpRequest) -> HttpResponse:
    return _page(request)


@requires(Role.VISITOR)
def cited(request: HttpRequest, identifier: str) -> HttpResponse:
    if product := product_identified(request.user, identifier):
        return redirect(product)
    if identifier.startswith("slice_") and request.GET:
        return _page(request, identifier)
    raise Http404


def _page(request: HttpRequest, identifier: str | None = None) -> HttpResponse:
    receivers = receivers_with_products(request.user)
    form = SliceForm(request.GET, receivers)
    context: dict[str, Any] = {"form": form, "receivers": receivers, "cited": identifier}
    if form.is_valid() and request.GET:
        try:
            query = form.query.model_copy(update={"identifier": identifier})
            context |= _offer(request, slice_for(request.user, query))
        except InputError as error:
            context["problem"] = error.cause
    context["limit"] = settings.TECWEB_SLICE_LINKS
    lost = identifier and "slice" not in context
    return render(request, "slices/form.html", context, status=404 if lost else 200)


def _offer(request: HttpRequest, chosen: Slice) -> dict[str, Any]:
    """The buttons give the versions that the box cites, whatever is published meanwhile."""
    asked = urlencode(chosen.query.parameters(), safe=",:")
    lasting = f"{chosen.lasting_query}&identifier={chosen.provenance.identifier}"
    return {
        "slice": chosen,
        "simulated": chosen.simulated,
        "formats": TITLES,
        "download": f"/api/v1/links?{lasting if chosen.lasting_path else asked}",
        "address": request.build_absolute_uri(f"/api/v1/links?{asked}&format=csv"),
        "needs_token": settings.TECWEB_PRIVATE or not chosen.provenance.all_published,
        "citation": chosen.citation(request.build_absolute_uri("/")),
        "unpublished": not chosen.provenance.all_published,
    }
