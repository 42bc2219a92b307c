"""Receivers, with the days that runs have processed and their hardware changes."""

from typing import Any

from django.contrib import messages
from django.core.paginator import Paginator
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.http import require_POST

from tecweb.accounts.access import Role, requires, visible
from tecweb.datasets import forms
from tecweb.datasets.models import HardwareChange
from tecweb.datasets.queries import receiver_id
from tecweb.runs import queries
from tecweb.runs.filters import ReceiverFilterForm
from tecweb.runs.models import Run
from tecweb.web.forms import posted
from tecweb.web.lists import ROWS_PER_PAGE


@requires(Role.VISITOR)
def receiver_list(request: HttpRequest) -> HttpResponse:
    form = ReceiverFilterForm(request.GET, request)
    known = form.select(queries.receivers(request.user)).prefetch_related("hardware_changes")
    page = Paginator(known, ROWS_PER_PAGE).get_page(request.GET.get("page"))
    coverage = queries.coverage(request.user, [receiver.name for receiver in page])
    rows = [(item, coverage.get((item.name, item.simulated), {})) for item in page]
    return render(request, "runs/receivers.html", {"form": form, "page": page, "rows": rows})


@requires(Role.VISITOR, change=Role.OPERATOR)
def receiver(request: HttpRequest, pk: int) -> HttpResponse:
    found = get_object_or_404(queries.receivers(request.user), pk=receiver_id(pk))
    if found.pk != pk:
        return redirect(found)
    user: Any = request.user
    form = forms.HardwareChangeForm(posted(request))
    if form.is_valid():
        HardwareChange.objects.create(receiver=found, created_by=user, **form.cleaned_data)
        messages.success(request, "Recorded. Runs from now on do not smooth DCBs across this day.")
        return redirect(found)
    runs = Run.objects.filter(queries.runs_of(found.name), simulated=found.simulated)
    context = {
        "receiver": found,
        "simulated": found.simulated,
        "coverage": queries.coverage(user, [found.name]).get((found.name, found.simulated), {}),
        "runs": visible(runs.unarchived().with_progress(), user)[:5],
        "form": form,
        "has_runs": runs.exists(),
    }
    return render(request, "runs/receiver.html", context)


@requires(Role.OPERATOR)
@require_POST
def delete_hardware_change(request: HttpRequest, pk: int) -> HttpResponse:
    change = get_object_or_404(HardwareChange, pk=pk)
    change.delete()
    return redirect(change.receiver)
