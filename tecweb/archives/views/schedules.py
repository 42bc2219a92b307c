from typing import Any

from django.contrib import messages
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.http import require_POST

from processing.errors import InputError
from tecweb.accounts.access import Role, requires
from tecweb.archives.fetching.sources import load_sources
from tecweb.archives.forms import RecipeForm, settings_form
from tecweb.archives.models import Schedule
from tecweb.archives.services import schedules
from tecweb.archives.services.triggers import TRIGGERS
from tecweb.archives.tables import ScheduledDayTable, ScheduleTable
from tecweb.runs.kinds import KINDS
from tecweb.runs.models import ACTIVE
from tecweb.runs.queue.sweep import alive
from tecweb.web.forms import posted
from tecweb.web.lists import paged_table
from tecweb.web.text import sentence

_HELD_SHOWN = 10


@requires(Role.VIEWER)
def sources(request: HttpRequest) -> HttpResponse:
    try:
        context: dict[str, Any] = {"sources": load_sources()}
    except InputError as error:
        context = {"obstacle": str(error)}
    return render(request, "archives/sources.html", context)


@requires(Role.VIEWER)
def schedule_list(request: HttpRequest) -> HttpResponse:
    table = paged_table(request, ScheduleTable(schedules.listed()))
    return render(request, "archives/list.html", {"table": table})


@requires(Role.VIEWER)
def detail(request: HttpRequest, pk: int) -> HttpResponse:
    schedule = get_object_or_404(schedules.listed(), pk=pk)
    checks = list(schedules.checks_of(schedule))
    hidden = () if schedule.kind == "tec" else ("receiver",)
    days = ScheduledDayTable(schedule.days.select_related("run"), exclude=hidden)
    working = any(task.status in ACTIVE for task in checks)
    working |= schedules.runs_of(schedule).filter(status__in=ACTIVE).exists()
    held_back = schedules.held_back(schedule)
    context = {
        "schedule": schedule,
        "simulated": schedule.dataset.simulated,
        "checks": checks,
        "table": paged_table(request, days),
        "held_back": held_back.defer("summary", "inputs").select_related("run")[:_HELD_SHOWN],
        "more_held_back": max(0, held_back.count() - _HELD_SHOWN),
        "busy": working or schedules.due().filter(pk=pk).exists(),
        "unattended": not schedule.paused and not alive().filter(slots=0).exists(),
    }
    return render(request, "archives/detail.html", context)


@requires(Role.OPERATOR)
def create(request: HttpRequest) -> HttpResponse:
    if (kind := request.GET.get("kind", "tec")) not in TRIGGERS:
        raise Http404
    return _form_page(request, Schedule(kind=kind), {"dataset": request.GET.get("dataset")})


@requires(Role.OPERATOR)
def edit(request: HttpRequest, pk: int) -> HttpResponse:
    return _form_page(request, get_object_or_404(Schedule, pk=pk), {})


def _form_page(request: HttpRequest, schedule: Schedule, initial: dict) -> HttpResponse:
    kind, data = KINDS[schedule.kind], posted(request)
    context = {"name": schedule.name, "kinds": [KINDS[name] for name in TRIGGERS], "kind": kind}
    form = RecipeForm(data, instance=schedule, initial=initial, user=request.user, kind=kind)
    settings = settings_form(kind, data, initial=schedule.settings)
    if all([form.is_valid(), settings.is_valid()]):
        try:
            form.require_source()
            return redirect(form.save_with(settings.changed_values()))
        except InputError as error:
            form.add_error(None, sentence(error))
    context |= {"schedule": schedule, "form": form, "settings": settings}
    return render(request, "archives/form.html", context)


@requires(Role.OPERATOR)
@require_POST
def check_now(request: HttpRequest, pk: int) -> HttpResponse:
    schedule = get_object_or_404(Schedule, pk=pk)
    schedules.check_now(schedule)
    return redirect(schedule)


@requires(Role.OPERATOR)
@require_POST
def set_paused(request: HttpRequest, pk: int, paused: bool) -> HttpResponse:
    schedule = get_object_or_404(Schedule, pk=pk)
    schedules.set_paused(schedule, paused)
    return redirect(schedule)


@requires(Role.OPERATOR)
@require_POST
def delete(request: HttpRequest, pk: int) -> HttpResponse:
    schedule = get_object_or_404(Schedule, pk=pk)
    schedules.delete(schedule)
    messages.success(request, f"Deleted {schedule}. Its dataset and runs are kept.")
    return redirect("archives:list")
