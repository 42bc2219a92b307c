"""The lasting identifier of a version of a day, and its citation."""

import re
from contextlib import suppress
from datetime import date
from typing import Any

from processing.errors import InputError
from processing.formats.citation import Citation
from processing.tec.products.citing import cite, version_identifier
from processing.tec.results.summary import DaySummary
from tecweb.publisher.models import Publisher
from tecweb.tec.models import Product
from tecweb.tec.queries import stored
from tecweb.tec.queries.selection import visible_products
from tecweb.tec.services.versions import BEST_FIRST


def citation_of(product: Product, site: str = "") -> Citation:
    summary = stored.summary_of(product)
    path = f"/cite/{version_identifier(summary)}"
    return cite(summary, Publisher.get().citation(path, year_made(product), site))


def year_made(product: Product) -> int:
    """The time of publishing would not last: it changes when a run is published again."""
    return (product.run.finished_at or product.run.created_at).year


def nameless(summary: DaySummary) -> str:
    """The identifier's day and digest, which stay when the receiver is renamed."""
    return "_".join(version_identifier(summary).split("_")[-2:])


def product_identified(user: Any, identifier: str) -> Product | None:
    """Runs that repeat one another share an identifier, which then leads to the best of them."""
    found = re.fullmatch(r".+_((\d{4}-\d\d-\d\d)_[0-9a-f]{12})", identifier)
    try:
        day = date.fromisoformat(found[2] if found else "")
    except ValueError:
        return None
    versions = visible_products(user).filter(date=day).select_related("day", "run", "receiver")
    for product in versions.defer("run__summary").order_by(*BEST_FIRST).iterator(50):
        with suppress(InputError):  # Another version's unreadable summary must not hide this one.
            if found and nameless(stored.summary_of(product)) == found[1]:
                return product
    return None
