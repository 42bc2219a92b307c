"""Receiver DCBs over many days as CSV: one row per receiver, day, pair, segment and method."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from processing.formats.spreadsheet import as_text, csv_bytes
from processing.tec.results.summary import DaySummary

_COLUMNS = (
    *("receiver", "date", "system", "signals", "method", "adopted", "tecu", "ns", "sigma_tecu"),
    *("quality", "raw_tecu", "raw_ns", "origin", "negative_links", "local_time_h", "f107_sfu"),
    *("simulated", "datum", "assessment", "hours_covered", "segment", "start", "end", "source"),
)


def dcb_series_csv(summaries: Iterable[DaySummary]) -> bytes:
    return series_csv(row for summary in summaries for row in day_rows(summary))


def day_rows(summary: DaySummary) -> Iterator[dict[str, Any]]:
    """The day's estimates, and then the values that its input files publish."""
    day = {
        "receiver": summary.receiver,
        "date": summary.day,
        "local_time_h": summary.local_time_h,
        "f107_sfu": summary.f107_sfu,
        "simulated": summary.simulated,
        "assessment": summary.assessment,
        "hours_covered": summary.hours_covered,
    }
    for row in summary.dcb_rows(all_segments=True):
        negative = {"negative_links": summary.negative_links} if row["adopted"] else {}
        yield day | row | negative | vars(summary.segment_of(row["segment"]))
    for key, pair in summary.by_pair().items():
        about = {"system": key[0], "signals": pair.signals, "method": "published", "adopted": False}
        for source, ns in pair.published_ns.items():
            values = {"tecu": ns * pair.tecu_per_ns, "ns": ns, "datum": "published"}
            yield day | about | values | {"source": source}


def series_csv(rows: Iterable[Mapping[str, Any]], more_columns: Iterable[str] = ()) -> bytes:
    names = (*_COLUMNS, *more_columns)
    return csv_bytes([names, *([_cell(row.get(name)) for name in names] for row in rows)])


def _cell(value: object) -> object:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, str):
        return as_text(value)
    return round(value, 4) if isinstance(value, float) else value
