"""Runs: the list, one run's tabs, what can be done with it, and the comparison of two."""

from typing import Any

from django.contrib import messages
from django.core.paginator import Paginator
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.http import require_POST
from django_htmx.http import HttpResponseClientRefresh

from processing.errors import InputError
from tecweb.accounts.access import Role, has_role, requires, visible
from tecweb.runs import filters, removal, reports, services
from tecweb.runs.models import ACTIVE, Run, Status
from tecweb.runs.naming import with_names
from tecweb.runs.queries import runs_for, visible_days, with_standing
from tecweb.runs.queue import sweep
from tecweb.runs.tables import DayTable, LogTable, RunTable
from tecweb.web.lists import ROWS_PER_PAGE, paged_table
from tecweb.web.text import sentence

MOST_SQUARES = 400
ACTIONS = {
    "cancel": (services.cancel, "The run is cancelled."),
    "retry": (services.retry_failed, "This new run keeps the good days and does the others again."),
    "archive": (removal.archive, "Archived. The run is left out of lists, and keeps its address."),
    "unarchive": (removal.unarchive, "The run is back in the lists."),
    "unpublish": (services.unpublish, "The run is no longer published."),
}


@requires(Role.VISITOR)
def run_list(request: HttpRequest) -> HttpResponse:
    runs = visible(Run.objects.prefetch_related("dataset", "created_by"), request.user)
    form = filters.RunFilterForm(request.GET, request)
    found = form.select(runs.defer("summary", "settings"))
    hidden = () if has_role(request.user, Role.VIEWER) else ("dataset", "created_by")
    table = paged_table(request, RunTable(found, exclude=hidden))
    shown = {row.record.pk: row.record for row in table.paginated_rows}
    # Counted afterwards: with the list, the database would also count for the pages it skips.
    counts = runs_for(request).filter(pk__in=shown)
    for row in counts.values("id", "days_total", "days_done", "days_failed"):
        vars(shown[row["id"]]).update(row)
    with_names(shown.values(), request.user)
    busy = any(run.status in ACTIVE for run in shown.values())
    return render(request, "runs/list.html", {"form": form, "table": table, "busy": busy})


def _page(request: HttpRequest, run: Run, tab: str, context: dict[str, Any]) -> HttpResponse:
    with_names([run], request.user)
    held_back = run.days.exclude(held_back="").count()
    context |= {"run": run, "simulated": run.simulated, "tab": tab, "held_back": held_back}
    return render(request, f"runs/{tab}.html", context)


def _progress(run: Run, user: Any) -> dict[str, Any]:
    few = run.days_total <= MOST_SQUARES
    days = visible_days(with_standing(run.days.defer("summary", "inputs", "arguments"), run), user)
    return {
        "run": run,
        "squares": days if few else [],
        "failures": run.days.filter(status=Status.FAILED)[:5],
        "latest_lines": list(run.log.select_related("day").order_by("-id")[:6])[::-1],
        "no_worker": not run.is_finished and not sweep.alive().filter(slots__gt=0).exists(),
    }


@requires(Role.VISITOR)
def detail(request: HttpRequest, pk: int) -> HttpResponse:
    run = get_object_or_404(runs_for(request), pk=pk)
    counts = reports.link_counts(run, request.user)
    return _page(request, run, "detail", _progress(run, request.user) | {"counts": counts})


@requires(Role.VIEWER)
def progress(request: HttpRequest, pk: int) -> HttpResponse:
    run = get_object_or_404(runs_for(request), pk=pk)
    if run.is_finished:
        return HttpResponseClientRefresh()
    return render(request, "runs/progress.html", _progress(run, request.user))


@requires(Role.VISITOR)
def days(request: HttpRequest, pk: int) -> HttpResponse:
    run = get_object_or_404(runs_for(request), pk=pk)
    rows = visible_days(run.days.defer("inputs", "arguments"), request.user)
    form = filters.RunDayFilterForm(request.GET, request)
    table = paged_table(request, DayTable(form.select(with_standing(rows, run))))
    records = [row.record for row in table.paginated_rows]
    if not any(day.receiver for day in records):
        table.columns.hide("receiver")
    if not any("links" in day.summary for day in records):
        table.columns.hide("links")
    return _page(request, run, "table", {"form": form, "table": table, "shows": "days"})


@requires(Role.VIEWER)
def log(request: HttpRequest, pk: int) -> HttpResponse:
    run = get_object_or_404(runs_for(request), pk=pk)
    form = filters.LogFilterForm(request.GET, request)
    table = paged_table(request, LogTable(form.select(run.log.select_related("day"))))
    return _page(request, run, "table", {"form": form, "table": table, "shows": "log"})


@requires(Role.VISITOR)
def provenance(request: HttpRequest, pk: int) -> HttpResponse:
    run = get_object_or_404(runs_for(request), pk=pk)
    inputs = Paginator(run.inputs.defer("summary"), ROWS_PER_PAGE).get_page(request.GET.get("page"))
    context = {"groups": reports.settings_by_group(run), "inputs": inputs}
    return _page(request, run, "provenance", context)


@requires(Role.OPERATOR)
@require_POST
def perform_action(request: HttpRequest, pk: int, action: str) -> HttpResponse:
    run = get_object_or_404(Run, pk=pk)
    perform: Any
    perform, done = ACTIONS[action]
    try:
        run = perform(run, request.user) or run
        messages.success(request, done)
    except InputError as error:
        messages.error(request, sentence(error))
    return redirect(run)


@requires(Role.VISITOR)
def compare(request: HttpRequest) -> HttpResponse:
    runs = visible(Run.objects.all(), request.user)
    form = filters.CompareForm(runs, request.GET, request.user)
    run, other = form.chosen("run"), form.chosen("other")
    if run and not other:
        alike = runs.unarchived().filter(kind=run.kind, dataset=run.dataset_id).exclude(pk=run.pk)
        if other := alike.filter(pk__lt=run.pk).first() or alike.last():
            return redirect(f"{request.path}?run={run.pk}&other={other.pk}")
    context: dict[str, Any] = {"form": form}
    if run and other:
        try:
            comparison = reports.compare(run, other, request.user)
        except InputError as error:
            form.add_error("other", sentence(error))
        else:
            page = Paginator(comparison.days, ROWS_PER_PAGE).get_page(request.GET.get("page"))
            context |= {"run": run, "other": other, "comparison": comparison, "page": page}
            context["simulated"] = run.simulated or other.simulated
    return render(request, "runs/compare.html", context)
