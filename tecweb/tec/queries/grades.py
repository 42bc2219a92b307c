"""How the days of a run stand, for its page."""

from typing import Any

from django.db.models import Case, Count, F, When

from tecweb.tec.queries.selection import Products, for_lists
from tecweb.tec.standing import GRADES

_ROWS = 6


def overview(products: Products) -> dict[str, Any]:
    """The count of each grade, and the worst days. Good days are listed only if all days fit."""
    counts = products.aggregate(**{word: Count("pk", filter=q) for word, q in GRADES.items()})
    rank = Case(*(When(condition, then=n) for n, condition in enumerate(GRADES.values())))
    worst_first = products.order_by(rank.desc(), "receiver__name", "date")
    if sum(counts.values()) > _ROWS:
        worst_first = worst_first.exclude(GRADES["good"])
    return {
        "assessments": {word: count for word, count in counts.items() if count},
        "assessed": for_lists(worst_first).annotate(warnings=F("day__summary__warnings"))[:_ROWS],
    }
