"""Which stored receiver a file belongs to. Names must hold across datasets and years."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import product

from django.db.models import Q

from processing.formats.contents import FileSummary
from processing.formats.file_summary import summary_from_json
from processing.formats.identity import are_distinct, other_name
from processing.formats.receivers import are_apart
from processing.gnss.time import day_of
from tecweb.datasets.models import WITH_POSITION, Dataset, FormerName, Receiver, StoredFile

MOST_COMPARED = 30


def find_receiver(
    name: str, simulated: bool, position_m: Sequence[float] | None = None
) -> Receiver | None:
    """The receiver that has this name, or that once had it and was not somewhere else."""
    own = Receiver.objects.filter(simulated=simulated)
    if receiver := own.filter(name=name).first():
        return receiver
    former = own.filter(former_names__name=name).first()
    places_m = positions_m(former) if former and position_m else []
    elsewhere = places_m and all(are_apart(position_m, place_m) for place_m in places_m)
    return None if elsewhere else former


def positions_m(receiver: Receiver) -> list[list[float]]:
    """Those that the headers of its files give, each once."""
    files = receiver.files.filter(WITH_POSITION).order_by()
    return list(files.values_list("summary__position_m", flat=True).distinct())


def distance_m(one: Receiver, other: Receiver) -> float | None:
    """Between the nearest of their positions, if both have any."""
    own_m, theirs_m = positions_m(one), positions_m(other)
    return min((math.dist(*pair) for pair in product(own_m, theirs_m)), default=None)


def current_names(name: str) -> list[str]:
    """This name, and those of the receivers that once had it."""
    former = FormerName.objects.filter(name__iexact=name.strip())
    return [name, *former.values_list("receiver__name", flat=True)]


def name_for(summary: FileSummary, dataset: Dataset | None = None) -> str:
    """The name of the receiver that these observations fit, or else a name for a new one."""
    holder = find_receiver(summary.receiver, summary.simulated, summary.position_m)
    if summary.named:
        return holder.name if holder else summary.receiver
    alike = StoredFile.objects.filter(own_name=summary.receiver, simulated=summary.simulated)
    candidates = Q(pk__in=alike.values("receiver")) | Q(pk=holder.pk if holder else None)
    fitting = []
    for receiver in Receiver.objects.filter(candidates):
        others = _nearest_summaries(receiver, summary, dataset)
        if not any(are_distinct(summary, other) for other in others):
            fitting.append((_unlikeness(summary, others), receiver != holder, receiver.name))
    if fitting:
        return min(fitting)[-1]
    # A former name stays with a receiver whose files bear it. Any other was a mistake.
    if holder is None and not alike.filter(receiver__former_names__name=summary.receiver).exists():
        return summary.receiver
    taken = Receiver.objects.filter(simulated=summary.simulated)
    names = taken.values_list("name", "former_names__name")
    return other_name(summary, {name for pair in names for name in pair})


def _nearest_summaries(
    receiver: Receiver, summary: FileSummary, dataset: Dataset | None
) -> list[FileSummary]:
    """Of the receiver's files on the same days or else next to them, and of one with a position."""
    files = receiver.files.exclude(own_name=None)
    first, last = day_of(summary.start_s or 0), day_of(summary.end_s or 0)
    near = (
        list(files.filter(start__lte=last, end__gte=first)[:MOST_COMPARED])
        or list(files.filter(start__lte=first).order_by("-start")[:1])
        or list(files[:1])
    )
    if summary.position_m and not any(file.summary.get("position_m") for file in near):
        near += files.filter(WITH_POSITION)[:1]
    found = []
    for file in near:
        other = summary_from_json(file.summary)
        # Each simulation invents its own satellites, so the codes of two say nothing of a place.
        if summary.simulated and not (dataset and dataset.files.filter(pk=file.pk).exists()):
            other = replace(other, probes=())
        found.append(other)
    return found


def _unlikeness(summary: FileSummary, others: list[FileSummary]) -> tuple[bool, bool, float]:
    """To choose among several receivers that a file does not contradict."""
    here_m = summary.position_m
    distances_m = [math.dist(here_m, o.position_m) for o in others if here_m and o.position_m]
    return (
        all(other.marker != summary.marker for other in others),
        all(other.hardware != summary.hardware for other in others),
        min(distances_m, default=math.inf),
    )
