"""From a query to its slice. A cited one is found even if its receivers' names have passed on."""

from itertools import combinations, islice
from typing import Any

from processing.errors import InputError
from tecweb.runs.receiver_names import label, receivers_named
from tecweb.slices.query import SliceQuery, id_ranges
from tecweb.slices.slicing import Day, Slice, days_of, loaded, slice_identifier, within
from tecweb.tec.downloads.limits import MOST_DAYS, require_within_limit
from tecweb.tec.queries import stored
from tecweb.tec.queries.citations import nameless

_MOST_TRIES = 1000


def slice_for(user: Any, query: SliceQuery) -> Slice:
    query.require_possible()
    try:
        return _as_asked(user, query)
    except InputError:
        if query.identifier and query.ids and (names := _present_names(user, query)):
            return _as_asked(user, query.model_copy(update={"receiver": names}))
        raise


def _days(user: Any, query: SliceQuery) -> list[Day]:
    chosen = query.model_copy(update={"version": query.version or (query.ids and "all")})
    days, ranges = days_of(within(chosen.products(user), query)), id_ranges(query.ids)
    return [day for day in days if day.is_in(ranges)] if ranges else days


def _as_asked(user: Any, query: SliceQuery) -> Slice:
    if not (days := _days(user, query)):
        raise InputError("no product matches")
    if len({(day.receiver, day.simulated, day.date) for day in days}) < len(days):
        raise InputError("a slice takes one version of each day; choose a run, or leading versions")
    require_within_limit([day.links for day in days])
    found = Slice(query, days)
    if query.identifier and query.identifier != found.provenance.identifier:
        raise InputError(
            f"this is not {query.identifier}: the address has been changed, "
            "or some of its days have been withdrawn"
        )
    return found


def _present_names(user: Any, query: SliceQuery) -> list[str]:
    """The receivers whose days give the identifier.

    A range of ids ends in the slice's own products, but may run over other receivers' between.
    """
    days = _days(user, query.model_copy(update={"receiver": []})) if query.receiver else []
    ends = {pk for both in id_ranges(query.ids) for pk in both}
    digests: dict[str, list[str]] = {}
    certain = set()
    for product in loaded(days if len(days) <= MOST_DAYS else []):
        name = label(product.receiver)
        digests.setdefault(name, []).append(nameless(stored.summary_of(product)))
        if product.pk in ends:
            certain.add(name)
    named = {*map(label, receivers_named(query.receiver))}
    likely_first = sorted(digests.keys() - certain, key=lambda name: (name not in named, name))
    missing = max(len(query.receiver) - len(certain), 0)
    for others in islice(combinations(likely_first, missing), _MOST_TRIES):
        names = sorted([*certain, *others])
        if query.identifier == slice_identifier((d for n in names for d in digests[n]), query):
            return names
    return []
