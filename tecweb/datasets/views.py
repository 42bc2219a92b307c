from django.contrib import messages
from django.core.paginator import Paginator
from django.http import HttpRequest, HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.http import require_POST

from processing.errors import InputError
from processing.formats.unpack import MAX_BYTES
from tecweb.accounts.access import Role, has_role, requires
from tecweb.datasets import calendar, forms, queries, receivers, services, uploads
from tecweb.datasets.blobs import DamagedFileError
from tecweb.datasets.filters import DatasetFilterForm, FileFilterForm
from tecweb.datasets.models import Dataset, Receiver, StoredFile
from tecweb.datasets.sending import stored_file
from tecweb.datasets.shortfalls import shortfalls
from tecweb.datasets.tables import DatasetTable, FileTable
from tecweb.web.forms import cleaned, posted
from tecweb.web.lists import ROWS_PER_PAGE, paged_table
from tecweb.web.text import sentence
from tecweb.web.writing import slow

MONTHS_PER_PAGE = 3


@requires(Role.VIEWER)
def dataset_list(request: HttpRequest) -> HttpResponse:
    form = DatasetFilterForm(request.GET, request)
    found = form.select(queries.datasets().prefetch_related("created_by"))
    table = paged_table(request, DatasetTable(found))
    return render(request, "datasets/list.html", {"form": form, "table": table})


@requires(Role.OPERATOR)
def create(request: HttpRequest) -> HttpResponse:
    form = forms.DatasetForm(posted(request))
    if form.is_valid():
        return redirect(services.create_dataset(user=request.user, **form.cleaned_data))
    return render(request, "datasets/form.html", {"form": form})


@requires(Role.OPERATOR)
def edit(request: HttpRequest, pk: int) -> HttpResponse:
    form = forms.DatasetForm(posted(request), instance=get_object_or_404(Dataset, pk=pk))
    if form.is_valid():
        return redirect(form.save())
    context = {"form": form, "dataset": Dataset.objects.get(pk=pk)}
    return render(request, "datasets/form.html", context)


@requires(Role.OPERATOR)
@require_POST
def delete(request: HttpRequest, pk: int) -> HttpResponse:
    dataset = get_object_or_404(Dataset, pk=pk)
    try:
        services.delete_dataset(dataset)
    except InputError as error:
        messages.error(request, f"{error}.")
        return redirect("datasets:detail", pk)
    messages.success(request, f"Deleted {dataset}.")
    return redirect("datasets:list")


@requires(Role.OPERATOR)
@require_POST
def delete_receiver(request: HttpRequest, pk: int) -> HttpResponse:
    receiver = get_object_or_404(Receiver, pk=pk)
    try:
        receivers.delete_receiver(receiver)
    except InputError as error:
        messages.error(request, f"{error}.")
        return redirect("runs:receiver", pk)
    messages.success(request, f"Deleted {receiver}.")
    return redirect("runs:receivers")


def _page(request: HttpRequest, dataset: Dataset, tab: str, context: dict) -> HttpResponse:
    context |= {"dataset": dataset, "simulated": dataset.simulated, "tab": tab}
    context |= {"table_settings": forms.TableSettingsForm(), "max_bytes": MAX_BYTES}
    return render(request, f"datasets/{tab}.html", context)


@requires(Role.VIEWER)
def detail(request: HttpRequest, pk: int) -> HttpResponse:
    dataset = get_object_or_404(queries.datasets(), pk=pk)
    page = Paginator(calendar.months_of(dataset), MONTHS_PER_PAGE).get_page(request.GET.get("page"))
    months = [(day, calendar.calendar(dataset, day, calendar.last_of_month(day))) for day in page]
    context = {
        "page": page,
        "months": months,
        "shortfalls": shortfalls(plan for _, month in months for plan in month.plans),
        "rejected": dataset.unused_files.filter(outcome="rejected"),
    }
    return _page(request, dataset, "detail", context)


@requires(Role.VIEWER)
def files(request: HttpRequest, pk: int) -> HttpResponse:
    dataset = get_object_or_404(queries.datasets(), pk=pk)
    form = FileFilterForm(request.GET, request)
    found = form.select(dataset.files.select_related("receiver"))
    hidden = () if has_role(request.user, Role.OPERATOR) else ("remove",)
    table = paged_table(request, FileTable(found, exclude=hidden))
    unused = Paginator(dataset.unused_files.all(), ROWS_PER_PAGE)
    context = {
        "form": form,
        "table": table,
        "observations": found.exclude(receiver=None).count(),
        "name_form": forms.NameForm(),
        "unused": unused.get_page(request.GET.get("unused")),
    }
    return _page(request, dataset, "files", context)


@requires(Role.OPERATOR)
@require_POST
@slow
def upload(request: HttpRequest, pk: int) -> HttpResponse:
    """Without JavaScript. With it, the page sends each file to the API and shows its progress."""
    dataset = get_object_or_404(Dataset, pk=pk)
    try:
        options = cleaned(forms.TableSettingsForm(request.POST))
    except InputError as error:
        messages.error(request, sentence(error))
        return redirect(dataset)
    for file in request.FILES.getlist("files"):
        try:
            uploads.receive(dataset, file, options)
        except InputError as error:
            messages.error(request, sentence(error))
    return redirect(dataset)


@requires(Role.OPERATOR)
@require_POST
def name_files(request: HttpRequest, pk: int) -> HttpResponse:
    """Of the files that the list's filter shows."""
    dataset = get_object_or_404(Dataset, pk=pk)
    form = FileFilterForm(request.GET, request)
    try:
        cleaned(form)
        found = form.select(dataset.files.all())
        receiver = receivers.name_files(found, cleaned(forms.NameForm(request.POST))["name"])
        messages.success(request, f"In runs from now on, these are observations of {receiver}.")
    except InputError as error:
        messages.error(request, sentence(error))
    return redirect("datasets:files", pk)


@requires(Role.OPERATOR)
@require_POST
def remove_file(request: HttpRequest, pk: int, file_pk: int) -> HttpResponse:
    dataset = get_object_or_404(Dataset, pk=pk)
    stored = get_object_or_404(dataset.files, pk=file_pk)
    dataset.files.remove(stored)
    messages.success(request, f"Removed {stored}. Earlier runs keep their inputs.")
    return redirect("datasets:files", pk)


@requires(Role.OPERATOR)
@require_POST
def clear_unused(request: HttpRequest, pk: int) -> HttpResponse:
    get_object_or_404(Dataset, pk=pk).unused_files.all().delete()
    return redirect("datasets:files", pk)


def raw_file(pk: int) -> HttpResponseBase:
    stored = get_object_or_404(StoredFile, pk=pk)
    try:
        return stored_file(str(stored.file), "application/octet-stream", stored.name)
    except DamagedFileError as error:
        raise DamagedFileError(stored.loss, advice=stored.loss) from error


@requires(Role.VIEWER)
def download(request: HttpRequest, pk: int) -> HttpResponseBase:
    return raw_file(pk)
