"""The DCBs of many days as CSV: the rows that the history plots and `/api/v1/dcb` lists."""

from collections.abc import Callable, Mapping
from typing import Any

from processing.tec.products import File
from processing.tec.products.dcb_series import day_rows, series_csv
from tecweb.tec.queries import stored
from tecweb.tec.queries.selection import Products


def dcb_csv(products: Products, keep: Callable[[Mapping[str, Any]], bool]) -> File:
    mark = "_SIMULATED" if products.filter(receiver__simulated=True).exists() else ""
    days = products.select_related("day").order_by("receiver", "date", "run_id").iterator(200)
    rows = (
        row | {"review": product.review_state}
        for product in days
        for row in filter(keep, day_rows(stored.summary_of(product)))
    )
    return f"dcb{mark}.csv", series_csv(rows, ["review"])
