"""Runs: the list, one run's tabs, what can be done with it, and the comparison of two."""

from typing import Any

from django.contrib import messages
from django.core.paginator import Paginator
from django.db.models import Count, Max, Min, Q
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.http import require_POST
from django_htmx.http import HttpResponseClientRefresh

from processing.errors import InputError
from tecweb.accounts.access import Role, has_role, requires, visible
from tecweb.runs import filters, removal, reports, services
from tecweb.runs.kinds import KINDS
from tecweb.runs.models import ACTIVE, Run, Status
from tecweb.runs.queries import runs_for, visible_days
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
    found = filters.RunFilter(request.GET, runs.defer("summary", "settings"))
    hidden = () if has_role(request.user, Role.VIEWER) else ("dataset", "created_by")
    table = paged_table(request, RunTable(found.qs, exclude=hidden))
    shown = {row.record.pk: row.record for row in table.paginated_rows}
    # Counted afterwards: with the list, the database would also count for the pages it skips.
    counts = runs_for(request).filter(pk__in=shown)
    for row in counts.values("id", "days_total", "days_done", "days_failed"):
        vars(shown[row["id"]]).update(row)
    busy = any(run.status in ACTIVE for run in shown.values())
    return render(request, "runs/list.html", {"form": found.form, "table": table, "busy": busy})


def _page(request: HttpRequest, run: Run, tab: str, context: dict[str, Any]) -> HttpResponse:
    span = run.days.aggregate(
        first=Min("date"),
        last=Max("date"),
        count=Count("receiver", distinct=True),
        one=Max("receiver"),
        held_back=Count("pk", filter=~Q(held_back="")),
    )
    context |= {"run": run, "simulated": run.simulated, "tab": tab, "span": span}
    return render(request, f"runs/{tab}.html", context)


def _progress(run: Run, user: Any) -> dict[str, Any]:
    few = run.days_total <= MOST_SQUARES
    days = visible_days(run.days.only("run", "receiver", "date", "status", "held_back"), user)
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
    return _page(
        request, run, "detail", _progress(run, request.user) | {"counts": reports.link_counts(run)}
    )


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
    if run.kind in KINDS and (day_row := KINDS[run.kind].day_row):
        rows = rows.select_related(day_row)
    found = filters.DaysFilter(request.GET, rows)
    table = paged_table(request, DayTable(found.qs))
    records = [row.record for row in table.paginated_rows]
    if not any(day.receiver for day in records):
        table.columns.hide("receiver")
    if not any("links" in day.summary for day in records):
        table.columns.hide("links")
    return _page(request, run, "table", {"form": found.form, "table": table, "shows": "days"})


@requires(Role.VIEWER)
def log(request: HttpRequest, pk: int) -> HttpResponse:
    run = get_object_or_404(runs_for(request), pk=pk)
    found = filters.LogFilter(request.GET, run.log.select_related("day"))
    table = paged_table(request, LogTable(found.qs))
    return _page(request, run, "table", {"form": found.form, "table": table, "shows": "log"})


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
    form = filters.CompareForm(runs, request.GET)
    chosen = form.cleaned_data if form.is_valid() else {}
    run, other = chosen.get("run"), chosen.get("other")
    if run and not other:
        alike = runs.unarchived().filter(kind=run.kind, dataset=run.dataset_id).exclude(pk=run.pk)
        if other := alike.filter(pk__lt=run.pk).first() or alike.last():
            return redirect(f"{request.path}?run={run.pk}&other={other.pk}")
    context: dict[str, Any] = {"form": form}
    if run and other:
        try:
            comparison = reports.compare(run, other)
        except InputError as error:
            form.add_error("other", sentence(error))
        else:
            page = Paginator(comparison.days, ROWS_PER_PAGE).get_page(request.GET.get("page"))
            context |= {"run": run, "other": other, "comparison": comparison, "page": page}
            context["simulated"] = run.simulated or other.simulated
    return render(request, "runs/compare.html", context)
