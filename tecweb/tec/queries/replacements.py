"""Which public versions a run would replace, and which of its days are clearly worse."""

from collections.abc import Iterator
from math import inf

from django.db.models import Exists, F, OuterRef, Q, Subquery

from processing.gnss.signals import SYSTEM_NAMES
from tecweb.runs.kinds import Replacement
from tecweb.runs.models import Run
from tecweb.tec.models import Product, Review
from tecweb.tec.queries.selection import for_lists
from tecweb.tec.standing import PUBLIC, Assessment, ReviewState

# Shares of what the current version has. A higher elevation limit alone may cost many links.
FEWER_HOURS, FEWER_LINKS = 0.8, 0.5
# A standard error is clearly larger when it exceeds the current one by both of these.
WIDER_FACTOR, WIDER_TECU = 2.0, 1.0


def replacements(run: Run) -> list[Replacement]:
    own = Product.objects.filter(run=run).order_by("receiver__name", "date")
    same_day = own.filter(receiver=OuterRef("receiver"), date=OuterRef("date"))
    others = Product.objects.filter(PUBLIC, Exists(same_day), leading=True)
    current = {(one.receiver_id, one.date): one for one in for_lists(others)}
    # A flag decides nothing, so only an acceptance answers a rejection that still stands.
    verdicts = Review.objects.filter(
        Q(state=ReviewState.ACCEPTED)
        | Q(state=ReviewState.REJECTED, product__review_state=ReviewState.REJECTED),
        product__receiver=OuterRef("receiver"),
        product__date=OuterRef("date"),
    )
    rows = for_lists(own).annotate(
        warnings=F("day__summary__warnings"),
        last_verdict=Subquery(verdicts.order_by("-created_at").values("state")[:1]),
    )
    return [
        _replacement(new, current.get((new.receiver_id, new.date)), new.last_verdict)
        for new in rows
    ]


def _replacement(new: Product, current: Product | None, last_verdict: str | None) -> Replacement:
    """`last_verdict` is the latest acceptance or rejection of any version of the day."""
    day = (new.day_id, new.receiver.name, new.date, new)
    if current == new:
        return Replacement(*day)
    if current and current.content == new.content != "":
        return Replacement(*day, current, identical=True)
    worse = list(why_worse(new, current))
    replaces_rejected = current is not None and current.standing.rejected
    rejected = replaces_rejected or last_verdict == ReviewState.REJECTED
    if rejected and new.review_state == ReviewState.UNREVIEWED:
        worse.append("Another version of the day was rejected, so it waits for a reviewer.")
    bad = new.assessment == Assessment.BAD and new.review_state != ReviewState.ACCEPTED
    unrivalled = current is None or replaces_rejected
    doubts = ["It is assessed as bad."] if bad and unrivalled else []
    return Replacement(*day, current, worse, doubts=doubts)


def why_worse(new: Product, current: Product | None) -> Iterator[str]:
    """Nothing but a rejected version is worse than no version, or than a rejected one."""
    if new.review_state == ReviewState.REJECTED:
        yield "A reviewer has rejected it."
    if current is None or current.review_state == ReviewState.REJECTED:
        return
    yield from _less_data(new, current)
    if new.assessment == Assessment.BAD != current.assessment:
        yield f"It is assessed as bad, and the current version as {current.assessment}."
    yield from _worse_dcbs(new, current)


def _less_data(new: Product, current: Product) -> Iterator[str]:
    """Where hours were only estimated, the links tell whether a short day has lost any."""
    counted = not any(one.hours is None or one.hours_estimated for one in (new, current))
    short = (new.hours or 0.0) < FEWER_HOURS * ((current.hours or 0.0) if counted else 24)
    if short and counted:
        yield f"It covers {new.hours_text}, and the current version {current.hours_text}."
    elif new.links < (FEWER_HOURS if short else FEWER_LINKS) * current.links:
        yield f"It has {new.links:,} links, and the current version {current.links:,}."


def _worse_dcbs(new: Product, current: Product) -> Iterator[str]:
    """Errors are compared within one software version: a later one may just be more honest."""
    comparable = new.run.software_version == current.run.software_version
    # Of several signal pairs, a system's chosen one comes first.
    own, theirs = ({dcb.system: dcb for dcb in one.adopted_dcbs[::-1]} for one in (new, current))
    for before in reversed(theirs.values()):
        name, now = SYSTEM_NAMES[before.system], own.get(before.system)
        if now is None:
            yield f"It has no absolute TEC of {name}, which the current version has."
            continue
        sigma, new_sigma = before.sigma_tecu or inf, now.sigma_tecu or 0.0
        if comparable and new_sigma > max(WIDER_FACTOR * sigma, sigma + WIDER_TECU):
            yield (
                f"Its {name} DCB is uncertain by {new_sigma:.1f} TECU, "
                f"and the current one by {sigma:.1f}."
            )
