"""Fetch into a dataset, as a background job."""

from collections.abc import Iterator, Sequence
from datetime import date
from functools import partial

from processing.errors import InputError
from processing.formats.catalog import Entry
from tecweb.archives.fetching.fetcher import Fetcher, Progress, worth_asking
from tecweb.archives.fetching.needs import Holdings, Need, Request, observation_needs, product_needs
from tecweb.archives.fetching.sources import Sources, load_sources
from tecweb.datasets.models import Dataset
from tecweb.datasets.queries import entries_for, own_entries
from tecweb.datasets.services import add_upload
from tecweb.runs.jobs import enqueue_job, latest_job
from tecweb.runs.models import ACTIVE, Task

JOB = "fetch"


def _sources_for(dataset: Dataset) -> Sources:
    return load_sources(simulated=dataset.simulated)


def lacks(dataset: Dataset) -> list[tuple[Need, str | None]]:
    """What the dataset's days lack or have in a lesser grade, with the grade at hand."""
    holdings, sources = Holdings(_usable_entries(dataset, Request())), _sources_for(dataset)
    needs = (need for need in product_needs(Request(), own_entries(dataset)) if not need.edge)
    asked = ((need, *worth_asking(need, holdings, sources)) for need in needs)
    return [(need, grade) for need, grade, choices in asked if grade is None or choices]


def start_fetch(dataset: Dataset, request: Request) -> Task:
    request.check()
    require_sources(dataset)
    if not observation_needs(request) and not product_needs(request, own_entries(dataset)):
        raise InputError("there is no day to fetch for; name receivers or products, and their days")
    if (latest := latest_fetch(dataset)) and latest.status in ACTIVE:
        raise InputError("a fetch for this dataset is under way; wait for it or cancel it")
    arguments = {
        "dataset": dataset.pk,
        "days": [day and day.isoformat() for day in (request.first, request.last)],
        "receivers": request.receivers,
        "products": request.products,
    }
    return enqueue_job(JOB, arguments, str(dataset.pk))


def require_sources(dataset: Dataset) -> None:
    if not load_sources().items:
        raise InputError("no archives are configured; TECWEB_SOURCES names the file of them")
    if not _sources_for(dataset).items:
        raise InputError("this dataset is simulated, so the public archives hold nothing for it")


def latest_fetch(dataset: Dataset) -> Task | None:
    return latest_job(JOB, str(dataset.pk))


def fetch_dataset(task: Task) -> str:
    given = task.arguments
    dataset = Dataset.objects.filter(pk=given["dataset"]).first()
    if dataset is None:
        raise InputError("the dataset has been deleted")
    first, last = (day and date.fromisoformat(day) for day in given["days"])
    request = Request(first, last, tuple(given["receivers"]), tuple(given["products"]))
    with fetcher_for(dataset, _usable_entries(dataset, request)) as fetcher:
        fetcher.fetch(request, own_entries(dataset), progress_of(task))
    return "\n".join(fetcher.report.lines())


def _usable_entries(dataset: Dataset, request: Request) -> list[Entry]:
    """A TEC run can use other datasets' orbits and biases; a clock run fits only its own files."""
    observed = request.receivers or dataset.files.exclude(receiver=None).exists()
    if observed and not request.products:
        last = request.last or (request.first if request.receivers else None)
        return entries_for(dataset, request.first, last)
    return own_entries(dataset)


def fetcher_for(dataset: Dataset, held: Sequence[Entry]) -> Fetcher:
    return Fetcher(_sources_for(dataset), held, partial(_add, dataset))


def _add(dataset: Dataset, entry: Entry) -> Entry:
    outcome = add_upload(dataset, entry.name, entry.fetch()).outcomes[0]
    if (new := outcome.file) is None:
        raise InputError(outcome.message)
    if new.start and new.end:
        # A file that has grown, such as the index file, takes the place of its old self.
        within = dataset.files.filter(start__gte=new.start, end__lte=new.end)
        dataset.files.remove(*within.filter(name=new.name).exclude(pk=new.pk))
    return new.entry()


def progress_of(task: Task) -> Progress:
    def progress(needs: Sequence[Need]) -> Iterator[Need]:
        for done, need in enumerate(needs):
            steps = {"done": done, "total": len(needs)}
            task.held().update(message=f"Looking for {need}.", arguments=task.arguments | steps)
            yield need

    return progress
