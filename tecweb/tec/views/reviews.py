"""The queue of suspicious days, and the trail of verdicts."""

from urllib.parse import urlsplit

from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.urls import reverse
from django.utils.http import url_has_allowed_host_and_scheme

from processing.errors import InputError
from tecweb.accounts.access import Role, has_role, requires
from tecweb.tec.forms.reviews import QueueForm, ReviewForm, TrailForm
from tecweb.tec.queries.selection import for_lists, receivers_with_products
from tecweb.tec.services import reviews
from tecweb.tec.standing import ReviewState
from tecweb.tec.tables.reviews import QueueTable, TrailTable
from tecweb.tec.views.common import Context
from tecweb.web.lists import paged_table
from tecweb.web.text import sentence


@requires(Role.VIEWER, change=Role.REVIEWER)
def queue(request: HttpRequest) -> HttpResponse:
    """A verdict that is refused shows the queue again, with its ticks and its comment."""
    context: Context = {"tab": "queue"}
    if request.method == "POST":
        verdict, back = ReviewForm(request.POST), _way_back(request)
        if _record(request, verdict) or urlsplit(back).path != request.path:
            return redirect(back)
        context |= {
            "ticked": verdict.cleaned_data.get("products", ()),
            "comment": request.POST.get("comment", ""),
            "refused": True,
        }
    receivers = receivers_with_products(request.user)
    form = QueueForm(request.GET, receivers, review=ReviewState.UNREVIEWED, suspicious="true")
    context |= {"form": form, "receivers": receivers}
    if form.is_valid():
        hidden = () if has_role(request.user, Role.REVIEWER) else ("tick",)
        products = for_lists(form.filters.to_review(request.user))
        context["table"] = paged_table(request, QueueTable(products, exclude=hidden))
    return render(request, "tec/reviews.html", context)


def _record(request: HttpRequest, form: ReviewForm) -> bool:
    try:
        if not form.is_valid():
            raise InputError(str(next(iter(form.errors.values()))[0]))
        state, comment = form.cleaned_data["state"], form.cleaned_data["comment"]
        count = len(reviews.review(form.cleaned_data["products"], state, comment, request.user))
    except InputError as error:
        messages.error(request, sentence(error))
        return False
    messages.success(request, f"{count} day{' is' if count == 1 else 's are'} {state}.")
    return True


def _way_back(request: HttpRequest) -> str:
    back = request.POST.get("next", "")
    local = back.startswith("/") and url_has_allowed_host_and_scheme(back, allowed_hosts=None)
    return back if local else reverse("tec:reviews")


@requires(Role.VIEWER)
def trail(request: HttpRequest) -> HttpResponse:
    receivers = receivers_with_products(request.user)
    form = TrailForm(request.GET, receivers)
    context: Context = {"form": form, "receivers": receivers, "tab": "trail"}
    if form.is_valid():
        rows = form.filters.reviews(request.user).select_related("product__receiver")
        context["table"] = paged_table(request, TrailTable(rows.defer("product__adoptions")))
    return render(request, "tec/reviews.html", context)
