"""The form of a slice, and the lasting addresses that citations give."""

from typing import Any
from urllib.parse import urlencode

from django.conf import settings
from django.http import Http404, HttpRequest, HttpResponse, QueryDict
from django.shortcuts import redirect, render

from processing.errors import InputError
from tecweb.accounts.access import Role, requires
from tecweb.datasets.blobs import DamagedFileError
from tecweb.slices.files import TITLES
from tecweb.slices.finding import slice_for
from tecweb.slices.forms import SliceForm
from tecweb.slices.query import SliceQuery
from tecweb.slices.slicing import UNPINNED, Slice
from tecweb.tec.models import Product
from tecweb.tec.queries.citations import product_identified
from tecweb.tec.queries.selection import for_lists, receivers_with_products
from tecweb.tec.standing import Assessment
from tecweb.tec.views.common import Context
from tecweb.web.slots import RefusedError

_NAMED_DAYS = 5


@requires(Role.VISITOR)
def form(request: HttpRequest) -> HttpResponse:
    return _page(request, request.GET)


@requires(Role.VISITOR)
def cited(request: HttpRequest, identifier: str) -> HttpResponse:
    if product := product_identified(request.user, identifier):
        return redirect(product)
    # Links gather parameters on their way. The identifier shows whether a filter was lost.
    given = QueryDict(request.META.get("QUERY_STRING", "").replace("?", "&"), mutable=True)
    for name in given.keys() - SliceQuery.model_fields.keys():
        del given[name]
    if identifier.startswith("slice_") and given:
        return _page(request, given, identifier)
    raise Http404


@requires(Role.VISITOR)
def count(request: HttpRequest) -> HttpResponse:
    """The page asks for this afterwards, because counting reads the days."""
    form = SliceForm(request.GET, receivers_with_products(request.user))
    try:
        if not form.is_valid():
            raise InputError("the filters are not understood")
        chosen = slice_for(request.user, form.filters)
        matches, days = chosen.count()
        context: Context = {"slice": chosen, "matches": matches, "days": days}
    except (InputError, DamagedFileError, RefusedError) as error:
        context = {"problem": getattr(error, "advice", error)}
    return render(request, "slices/count.html", context)


def _page(request: HttpRequest, given: QueryDict, identifier: str | None = None) -> HttpResponse:
    receivers = receivers_with_products(request.user)
    form = SliceForm(given, receivers)
    context: Context = {"form": form, "receivers": receivers, "cited": identifier}
    if form.is_valid() and given:
        try:
            as_cited = {"identifier": identifier, "receiver": given.getlist("receiver")}
            chosen = slice_for(
                request.user, form.filters.model_copy(update=as_cited if identifier else {})
            )
            context |= _offer(request, chosen)
            if identifier:  # The form shows the receivers under their present names.
                given.setlist("receiver", chosen.query.receiver)
                context["form"] = SliceForm(given, receivers)
        except InputError as error:
            context["problem"] = error.cause
    if "slice" in context and (wanted := given.get("download")) in TITLES and not form.unknown:
        return redirect(f"/api/v1/links?{context['query']}&format={wanted}")
    context["limit"] = settings.TECWEB_SLICE_LINKS
    lost = identifier and "slice" not in context
    return render(request, "slices/form.html", context, status=404 if lost else 200)


def _offer(request: HttpRequest, chosen: Slice) -> Context:
    """The buttons give the versions that the box cites, whatever is published meanwhile."""
    about, asked = chosen.provenance, urlencode(chosen.query.parameters(), safe=",:")
    lasting = f"{chosen.lasting_query}&identifier={about.identifier}"
    span = {"first": chosen.days[0].date, "last": chosen.days[-1].date}
    doubted = [pk for ids in chosen.grades.values() for pk in ids]
    return {
        "slice": chosen,
        "simulated": chosen.simulated,
        "formats": TITLES,
        "query": lasting if chosen.lasting_path else asked,
        "filters": _changed(chosen),
        "address": request.build_absolute_uri(f"/api/v1/links?{asked}&format=csv"),
        "needs_token": settings.TECWEB_PRIVATE or not about.all_published,
        "citation": chosen.citation(request.build_absolute_uri("/")),
        "unpublished": not about.all_published,
        "doubted": _named(doubted),
        "replaced": _named(about.replaced),
        "only_good": _changed(chosen, assessment=Assessment.GOOD, review=None),
        "current": _changed(chosen, ids=None, run=None, version=None, **span),
    }


def _changed(chosen: Slice, **filters: Any) -> str:
    query = chosen.query.model_copy(update=UNPINNED | filters)
    return urlencode(query.parameters(), safe=",:")


def _named(ids: list[int]) -> Context:
    found = for_lists(Product.objects.all()).in_bulk(ids[:_NAMED_DAYS])
    first = [found[pk] for pk in ids[:_NAMED_DAYS] if pk in found]
    return {"count": len(ids), "first": first, "more": len(ids) - len(first)}
