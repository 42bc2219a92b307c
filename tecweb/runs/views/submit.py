"""The form for a new run, and its preview of what the chosen days lack."""

from dataclasses import replace
from typing import Any

from django.http import Http404, HttpRequest, HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.http import require_POST

from processing.errors import InputError, SettingError
from tecweb.accounts.access import Role, requires
from tecweb.accounts.repeats import once
from tecweb.datasets import upgrade
from tecweb.datasets.models import Dataset
from tecweb.datasets.shortfalls import shortfalls
from tecweb.runs import readiness, services
from tecweb.runs.forms import DatasetChoice, RunForm
from tecweb.runs.kinds import KINDS, RunKind
from tecweb.runs.models import Run
from tecweb.web.forms import posted
from tecweb.web.text import sentence
from tecweb.web.writing import slow

KEPT = ("title", "first", "last")  # When a preset or another kind is chosen.


def _kind(name: str) -> RunKind:
    if name not in KINDS:
        raise Http404
    return KINDS[name]


def _likely_kind(dataset: Dataset) -> str:
    """Files without any observations are there for their clocks."""
    only_orbits = dataset.files.exists() and not dataset.files.exclude(receiver=None).exists()
    return "clocks" if only_orbits else "tec"


@requires(Role.OPERATOR)
@slow
def create(request: HttpRequest) -> HttpResponseBase:
    choice = DatasetChoice(request.GET if "dataset" in request.GET else None)
    if not choice.is_valid():
        context = {"form": choice, "any_dataset": Dataset.objects.exists()}
        return render(request, "runs/choose_dataset.html", context)
    dataset = choice.cleaned_data["dataset"]
    kind = _kind(request.GET.get("kind") or _likely_kind(dataset))
    return _form_page(request, dataset, kind, {})


@requires(Role.OPERATOR)
@slow
def again(request: HttpRequest, pk: int) -> HttpResponseBase:
    run = get_object_or_404(Run, pk=pk)
    initial = {"title": run.title, "first": run.first, "last": run.last, **run.given}
    return _form_page(request, run.dataset, _kind(run.kind), initial, run)


def _form_page(
    request: HttpRequest, dataset: Dataset, kind: RunKind, initial: dict, earlier: Run | None = None
) -> HttpResponseBase:
    if preset := kind.presets.get(request.GET.get("preset", "")):
        initial |= preset.values
    initial |= {name: request.GET[name] for name in KEPT if name in request.GET}
    form = RunForm(kind.settings_class, posted(request), initial=initial)
    if form.is_valid():
        try:
            _require_a_day(_outlook(form, dataset, kind))
            arguments = _arguments(form, dataset, kind)
            plan = services.plan_run(*arguments, request.user, title=form.cleaned_data["title"])
            return once(request, lambda: redirect(services.queue_run(plan)))
        except InputError as error:
            _show_error(form, error)
    context = {
        "form": form,
        "dataset": dataset,
        "simulated": dataset.simulated,
        "kind": kind,
        "kinds": KINDS.values(),
        "earlier": earlier,
        "open_advanced": form.has_advanced_errors() or (earlier and earlier.given),
    }
    return render(request, "runs/form.html", context)


def _arguments(form: RunForm, dataset: Dataset, kind: RunKind) -> tuple[Any, Any, Any, Any, Any]:
    given = form.cleaned_data
    return dataset, kind.name, form.changed_values(), given["first"], given["last"]


def _outlook(form: RunForm, dataset: Dataset, kind: RunKind) -> dict[str, Any]:
    """What the run would do, as the preview shows it."""
    run, days = services.preview(*_arguments(form, dataset, kind))
    contradictions = readiness.contradictions(run, days)
    if not form.cleaned_data["overrule"]:
        days = [
            replace(day, missing=[*day.missing, cause])
            if (cause := contradictions.get(day.receiver))
            else day
            for day in days
        ]
    return {
        "days": days,
        "ready": sum(not day.missing for day in days),
        "first": min((day.day for day in days), default=None),
        "last": max((day.day for day in days), default=None),
        "receivers": sorted({day.receiver for day in days} - {""}),
        "shortfalls": shortfalls(days),
        "contradicted": bool(contradictions),
    }


def _require_a_day(outlook: dict[str, Any]) -> None:
    if outlook["days"] and not outlook["ready"]:
        raise InputError(f"no day can run: {outlook['shortfalls'][0].text}")


def _show_error(form: RunForm, error: InputError) -> None:
    known = isinstance(error, SettingError) and error.name in form.fields
    form.add_error(error.name if known else None, sentence(error.cause))  # type: ignore[attr-defined]


@requires(Role.OPERATOR)
@require_POST
@slow
def preview(request: HttpRequest, dataset_pk: int, kind: str) -> HttpResponse:
    dataset, run_kind = get_object_or_404(Dataset, pk=dataset_pk), _kind(kind)
    form = RunForm(run_kind.settings_class, request.POST)
    context: dict[str, Any] = {
        "form": form,
        "dataset": dataset,
        "outdated": upgrade.outdated().filter(datasets=dataset).count(),
    }
    if form.is_valid():
        try:
            context |= _outlook(form, dataset, run_kind)
        except InputError as error:
            _show_error(form, error)
    return render(request, "runs/preview.html", context)
