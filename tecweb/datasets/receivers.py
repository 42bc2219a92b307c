"""Make, rename, merge and delete receivers. A former name keeps leading to its receiver."""

from collections.abc import Iterable

from django.db.models import ProtectedError, Q, QuerySet

from processing.errors import InputError
from processing.formats.receivers import checked_name
from processing.gnss.missions import mission_of
from tecweb.datasets import signals
from tecweb.datasets.identity import find_receiver
from tecweb.datasets.models import FormerName, Receiver, StoredFile
from tecweb.web.text import printable
from tecweb.web.writing import writing

MOST_RUNS_NAMED = 5


def receiver_named(name: str, simulated: bool, spaceborne: bool = False) -> Receiver:
    """Find or make a receiver. Once anything shows that it flies, it stays spaceborne."""
    name = printable(name, 100)
    receiver = find_receiver(name, simulated)
    if receiver is None:
        receiver, _ = Receiver.objects.get_or_create(name=name, simulated=simulated)
    if (spaceborne or mission_of(name)[0]) and not receiver.spaceborne:
        receiver.spaceborne = True
        receiver.save(update_fields=["spaceborne"])
    return receiver


@writing()
def rename(receiver: Receiver, text: str, merge: bool = False) -> Receiver:
    """Give a receiver a user's name or, with `merge`, join it to the one that has that name."""
    name = checked_name(text)
    target = find_receiver(name, receiver.simulated)
    if target and target != receiver:
        name = target.name
    if name == receiver.name:
        return receiver
    _check_same_sort(receiver, target, name)
    if mission_of(receiver.name)[0] and mission_of(name)[0]:
        raise InputError(
            f"every later file of {receiver} would count as one of {name}; "
            "name the files that are mislabelled on their dataset's Files tab instead"
        )
    if target and target != receiver and not merge:
        raise InputError(f"there is a receiver {target} already; choose merge to join the two")
    return move(receiver, name, by_user=True)


@writing()
def move(receiver: Receiver, name: str, by_user: bool) -> Receiver:
    """Put a receiver, with everything that refers to it, under a name that another may have."""
    own = Receiver.objects.filter(simulated=receiver.simulated)
    both = list(own.filter(Q(pk=receiver.pk) | Q(name=name)).order_by("pk"))
    if receiver not in both:
        raise InputError(f"{receiver} has been merged or deleted meanwhile")
    receiver = both.pop(both.index(receiver))
    target, former = next(iter(both), receiver), receiver.name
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
    # A name that comes back into use may still stand for the id of a receiver that was merged.
    target.former_names.filter(name=name, former_id=None).delete()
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
    for receiver in before:
        _check_same_sort(receiver, find_receiver(name, receiver.simulated), name)
    target = receiver_named(name, chosen[0].simulated, flies)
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
