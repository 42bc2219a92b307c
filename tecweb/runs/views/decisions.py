"""The pages that show what publishing or deleting a run would do, and then do it."""

from collections.abc import Sequence
from typing import Any

from django.contrib import messages
from django.core.paginator import Paginator
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.template.defaultfilters import pluralize

from processing.errors import InputError
from tecweb.accounts.access import Role, requires
from tecweb.datasets.services import delete_dataset
from tecweb.runs import publishing, removal
from tecweb.runs.kinds import Replacement
from tecweb.runs.models import Run
from tecweb.runs.queries import runs_for
from tecweb.web.lists import ROWS_PER_PAGE
from tecweb.web.text import sentence


@requires(Role.OPERATOR)
def publish(request: HttpRequest, pk: int) -> HttpResponse:
    """Of a published run, only the days that were held back are left to decide on."""
    run = get_object_or_404(Run, pk=pk)
    try:
        days = publishing.replacements(run)
        if run.published_at:
            held = set(run.days.exclude(held_back="").values_list("pk", flat=True))
            if not (days := [day for day in days if day.day_id in held]):
                raise InputError(f"every day of run {pk} is published already")
        if request.method == "POST":
            _publish(request, run, days)
            return redirect(run)
    except InputError as error:
        messages.error(request, sentence(error))
        return redirect(run)
    worse_first = sorted(days, key=lambda day: not day.worse)
    sound = [day for day in days if not day.worse]
    context = {
        "run": run,
        "simulated": run.simulated,
        "page": Paginator(worse_first, ROWS_PER_PAGE).get_page(request.GET.get("page")),
        "sound": len(sound),
        "worse": len(days) - len(sound),
        "replacing": sum(day.current is not None for day in sound),
        "fresh": sum(day.current is None for day in sound),
    }
    return render(request, "runs/publish.html", context)


def _publish(request: HttpRequest, run: Run, days: Sequence[Replacement]) -> None:
    """Which days are worse is judged anew, since another run may have been published meanwhile."""
    ticked = set(request.POST.getlist("anyway"))
    anyway = {day.day_id for day in days if ticked & {"all", str(day.day_id)}}
    if run.published_at:
        chosen = anyway | {day.day_id for day in days if not day.worse}
        done = publishing.publish_held_back(run, request.user, chosen) if chosen else 0
    else:
        held = publishing.publish(run, request.user, hold_back_worse=True, anyway=anyway)
        done = len(days) - len(held)
    if done or not days:
        now = pluralize(done, "is now the current version,are now the current versions")
        messages.success(request, f"Published. {done:,} day{pluralize(done)} {now}.")
    else:
        messages.warning(request, "Nothing was published, so the current versions stay.")


@requires(Role.OPERATOR)
def delete(request: HttpRequest, pk: int) -> HttpResponse:
    run = get_object_or_404(runs_for(request), pk=pk)
    if request.method == "POST":
        return _delete(request, run)
    context: dict[str, Any] = {
        "run": run,
        "simulated": run.simulated,
        "obstacle": removal.obstacle(run, request.user),
        "on_record": removal.on_record(run),
        "only_run": not Run.objects.filter(dataset=run.dataset_id).exclude(pk=pk).exists(),
    }
    return render(request, "runs/delete.html", context)


def _delete(request: HttpRequest, run: Run) -> HttpResponse:
    dataset = run.dataset
    try:
        removal.delete(run, request.user)
    except InputError as error:
        messages.error(request, sentence(error))
        return redirect(run)
    messages.success(request, f"Deleted run {run.pk}.")
    if "dataset" not in request.POST:
        return redirect(dataset)
    try:
        delete_dataset(dataset)
    except InputError as error:
        messages.error(request, f"{error}.")
        return redirect(dataset)
    messages.success(request, f"Deleted {dataset}.")
    return redirect("runs:list")
