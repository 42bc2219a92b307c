"""Make, rename, merge and delete receivers.

A former name leads to its receiver until it is forgotten, or another receiver takes it over.
"""

from collections.abc import Iterable, Sequence

from django.db.models import ProtectedError, Q, QuerySet

from processing.errors import InputError
from processing.formats.receivers import checked_name
from processing.gnss.missions import mission_of
from tecweb.datasets import signals
from tecweb.datasets.identity import distance_m, find_receiver, positions_m
from tecweb.datasets.models import FormerName, Receiver, StoredFile
from tecweb.web.text import printable
from tecweb.web.writing import writing

MOST_RUNS_NAMED = 5
FAR_M = 10_000.0  # No station moves so far and stays the same one.


def receiver_named(
    name: str, simulated: bool, spaceborne: bool = False, position_m: Sequence[float] | None = None
) -> Receiver:
    """Find or make a receiver. Once anything shows that it flies, it stays spaceborne."""
    name = printable(name, 100)
    receiver = find_receiver(name, simulated, position_m)
    if receiver is None:
        receiver = Receiver.objects.create(name=name, simulated=simulated)
        _take_name_over(receiver)
    if (spaceborne or mission_of(name)[0]) and not receiver.spaceborne:
        receiver.spaceborne = True
        receiver.save(update_fields=["spaceborne"])
    return receiver


def _take_name_over(receiver: Receiver) -> None:
    """A name leads to one receiver only."""
    same = FormerName.objects.filter(name=receiver.name, receiver__simulated=receiver.simulated)
    # A name that comes back into use may still stand for the id of a receiver that was merged.
    same.exclude(receiver=receiver, former_id__isnull=False).delete()


def forget_name(receiver: Receiver, name: str) -> None:
    if name not in receiver.other_names:
        raise InputError(f"{printable(name, 100)!r} is not a former name of {receiver}")
    receiver.former_names.filter(name=name).delete()


@writing()
def rename(
    receiver: Receiver, text: str, merge: bool = False, however_far: bool = False
) -> Receiver:
    """Give a receiver a user's name or, with `merge`, join it to the one that has that name.

    Without `merge`, a name that another receiver only used to have is taken over.
    """
    name = checked_name(text)
    target = find_receiver(name, receiver.simulated, next(iter(positions_m(receiver)), None))
    if target == receiver or (target and target.name != name and not merge):
        target = None
    name = target.name if target else name
    if name == receiver.name:
        return receiver
    _check_same_sort(receiver, target, name)
    if mission_of(receiver.name)[0] and mission_of(name)[0]:
        raise InputError(
            f"every later file of {receiver} would count as one of {name}; "
            "name the files that are mislabelled on their dataset's Files tab instead"
        )
    if target:
        _check_merge(receiver, target, merge, however_far)
    return move(receiver, name, by_user=True)


def _check_merge(receiver: Receiver, target: Receiver, merge: bool, however_far: bool) -> None:
    apart_m = distance_m(receiver, target)
    where = "" if apart_m is None else f", {distance_text(apart_m)} away"
    if not merge:
        raise InputError(f"there is a receiver {target} already{where}; choose merge to join them")
    if (apart_m or 0) > FAR_M and not however_far:
        raise InputError(f"{target} is another station{where}; to merge them, add however_far")


def distance_text(length_m: float) -> str:
    return f"{length_m:,.0f} m" if length_m < FAR_M else f"{length_m / 1000:,.0f} km"


@writing()
def move(receiver: Receiver, name: str, by_user: bool) -> Receiver:
    """Put a receiver, with everything that refers to it, under a name that another may have."""
    own = Receiver.objects.filter(simulated=receiver.simulated)
    if not (current := own.filter(pk=receiver.pk).first()):
        raise InputError(f"{receiver} has been merged or deleted meanwhile")
    receiver, former = current, current.name
    target = own.filter(name=name).first() or receiver
    signals.receiver_renaming.send(Receiver, receiver=receiver, name=name, by_user=by_user)
    labelled = Q(receiver=None, simulated=receiver.simulated, summary__receiver=former)
    _relabel(StoredFile.objects.filter(Q(receiver=receiver) | labelled), name, by_user)
    former_id = None
    if target != receiver:
        former_id = receiver.pk
        for relation in Receiver._meta.related_objects:
            rows, field = relation.related_model._base_manager, relation.field.name
            rows.filter(**{field: receiver}).update(**{field: target})
        receiver.delete()
    target.name = name
    target.spaceborne |= receiver.spaceborne or bool(mission_of(name)[0])
    target.save()
    _take_name_over(target)
    FormerName.objects.create(receiver=target, name=former, former_id=former_id)
    if former_id:
        signals.receivers_merged.send(Receiver, receiver=target)
    return target


@writing()
def name_files(files: QuerySet[StoredFile], text: str) -> Receiver:
    """Make these observations those of a receiver, in all datasets. Earlier runs do not change."""
    name, chosen = checked_name(text), list(files.exclude(receiver=None).select_related("receiver"))
    if not chosen:
        raise InputError("none of these files holds observations")
    before = {file.receiver for file in chosen if file.receiver}
    flies = any(receiver.spaceborne for receiver in before)
    if flies and any(receiver.is_on_the_ground() for receiver in before):
        raise InputError("these files are of both a satellite and a station")
    position_m = next(filter(None, (file.summary.get("position_m") for file in chosen)), None)
    for receiver in before:
        _check_same_sort(receiver, find_receiver(name, receiver.simulated, position_m), name)
    target = receiver_named(name, chosen[0].simulated, flies, position_m)
    _relabel(chosen, target.name, named=True)
    # Under the new name as their own, they draw no later file with their marker after them.
    rows = StoredFile.objects.filter(pk__in=[file.pk for file in chosen])
    rows.update(receiver=target)
    rows.exclude(own_name=None).update(own_name=target.name)
    forget_unused(before)
    return target


def _check_same_sort(receiver: Receiver, target: Receiver | None, name: str) -> None:
    if receiver.spaceborne and target and target.is_on_the_ground():
        raise InputError(f"{target} is a ground station, and {receiver} is in orbit")
    if (mission_of(name)[0] or (target and target.spaceborne)) and receiver.is_on_the_ground():
        raise InputError(f"{name} is in orbit, and {receiver} is a ground station")


def _relabel(files: Iterable[StoredFile], name: str, named: bool) -> None:
    files = list(files)
    for file in files:
        file.summary |= {"receiver": name} | ({"named": True} if named else {})
    StoredFile.objects.bulk_update(files, ["summary"], batch_size=100)


def runs_in_the_way(run_ids: Iterable[int]) -> str:
    ids = sorted(set(run_ids))
    more = f" and {len(ids) - MOST_RUNS_NAMED} more" if len(ids) > MOST_RUNS_NAMED else ""
    return f"run{'s' * (len(ids) > 1)} {', '.join(map(str, ids[:MOST_RUNS_NAMED]))}{more}"


@writing()
def delete_receiver(receiver: Receiver) -> None:
    """With its observations, which leave their datasets."""
    if runs := receiver.files.exclude(runs=None).values_list("runs", flat=True):
        raise InputError(f"{receiver} cannot be deleted before {runs_in_the_way(runs)}")
    try:
        receiver.files.all().delete()
        receiver.delete()
    except ProtectedError:
        raise InputError(f"{receiver} cannot be deleted before the runs of its days") from None


def forget_unused(receivers: Iterable[Receiver]) -> None:
    """Delete those to which nothing refers any more, but for former names."""
    for receiver in receivers:
        unused = Receiver.objects.filter(pk=receiver.pk)
        for relation in Receiver._meta.related_objects:
            if relation.related_model is not FormerName:
                unused = unused.filter(**{relation.name: None})
        unused.delete()
