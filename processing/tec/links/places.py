"""A wrong position in one file's header must not make a second receiver of it."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

from processing.errors import InputError
from processing.formats.catalog import Entry
from processing.formats.contents import FileSummary, Role
from processing.formats.receivers import are_apart
from processing.tec.links.inputs import code_position_m
from processing.tec.plan import plan_days

Place = tuple[float, float, float]


def with_true_places(entries: Sequence[Entry]) -> list[Entry]:
    """Where the headers of one name give several places, the codes say which each file is at.

    Only then are files read, and of each place only the first unless that one is wrong.
    """
    by_name: dict[str, dict[Place, list[Entry]]] = defaultdict(dict)
    others = [entry for entry in entries if Role.OBSERVATIONS not in entry.summary.roles]
    for entry in sorted(entries, key=lambda entry: entry.sha256):
        summary = entry.summary
        fixed = Role.OBSERVATIONS in summary.roles and not (summary.spaceborne or summary.named)
        if fixed and (own := summary.position_m):
            places = by_name[summary.receiver]
            near = next((place for place in places if not are_apart(place, own)), own)
            places.setdefault(near, []).append(entry)
    moved: dict[str, FileSummary] = {}
    for places in (places for places in by_name.values() if len(places) > 1):
        for claimed, files in places.items():
            for entry in files:
                found = _place_of(entry, others, list(places))
                if found == claimed and not moved.keys() & {one.sha256 for one in files}:
                    break
                if found and found != claimed:
                    moved[entry.sha256] = replace(entry.summary, position_m=found)
    return [replace(e, summary=moved[e.sha256]) if e.sha256 in moved else e for e in entries]


def _place_of(entry: Entry, others: Sequence[Entry], places: Sequence[Place]) -> Place | None:
    """None without orbits. A file that cannot be read is reported when its day is processed."""
    plan = next((plan for plan in plan_days([entry, *others]) if not plan.missing), None)
    try:
        position_m = code_position_m(plan) if plan else None
    except InputError:
        return None
    near = (place for place in places if position_m and not are_apart(place, position_m))
    return next(near, None)
