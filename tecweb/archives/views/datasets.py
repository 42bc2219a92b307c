"""Filling one dataset, from the archives or from a folder on the server."""

from typing import Any

from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.http import require_POST
from django_htmx.http import trigger_client_event

from processing.errors import InputError
from tecweb.accounts.access import Role, requires
from tecweb.archives.fetching.report import by_title
from tecweb.archives.forms import FetchForm, FolderForm
from tecweb.archives.services import fetches, folders
from tecweb.datasets.models import Dataset
from tecweb.runs.jobs import cancel_job
from tecweb.runs.models import ACTIVE
from tecweb.web.forms import cleaned, posted
from tecweb.web.text import sentence


@requires(Role.OPERATOR)
def fetch(request: HttpRequest, pk: int) -> HttpResponse:
    dataset = get_object_or_404(Dataset, pk=pk)
    form = FetchForm(posted(request))
    context: dict[str, Any] = {"dataset": dataset, "simulated": dataset.simulated, "form": form}
    try:
        if form.is_valid():
            fetches.start_fetch(dataset, form.request())
            return redirect(dataset)
    except InputError as error:
        form.add_error(None, sentence(error))
    try:
        lacks = fetches.lacks(dataset)
        context["lacking"] = by_title(need for need, grade in lacks if not grade)
        context["improvable"] = by_title(need for need, grade in lacks if grade)
        fetches.require_sources(dataset)
    except InputError as error:
        context["obstacle"] = str(error)
    return render(request, "archives/fetch.html", context)


@requires(Role.VIEWER)
def fetch_progress(request: HttpRequest, pk: int) -> HttpResponse:
    dataset = get_object_or_404(Dataset, pk=pk)
    response = render(request, "archives/dataset_panel.html", {"dataset": dataset})
    if (task := fetches.latest_fetch(dataset)) and task.status not in ACTIVE:
        trigger_client_event(response, "uploaded")  # The page then draws its calendar again.
    return response


@requires(Role.OPERATOR)
@require_POST
def cancel_fetch(request: HttpRequest, pk: int) -> HttpResponse:
    dataset = get_object_or_404(Dataset, pk=pk)
    if task := fetches.latest_fetch(dataset):
        cancel_job(task)
    return redirect(dataset)


@requires(Role.ADMINISTRATOR)
@require_POST
def register_folder(request: HttpRequest, pk: int) -> HttpResponse:
    dataset = get_object_or_404(Dataset, pk=pk)
    try:
        folders.register_folder(dataset, cleaned(FolderForm(request.POST))["folder"])
    except InputError as error:
        messages.error(request, sentence(error))
    return redirect(dataset)
