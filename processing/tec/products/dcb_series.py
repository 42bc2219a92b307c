"""Receiver DCBs over many days as CSV: one row per receiver, day, pair, segment and method."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

from processing.formats.spreadsheet import as_text, csv_bytes
from processing.tec.results.summary import DaySummary

_COLUMNS = (
    *("receiver", "date", "system", "signals", "method", "adopted", "tecu", "ns", "sigma_tecu"),
    *("quality", "raw_tecu", "raw_ns", "origin", "negative_links", "local_time_h", "f107_sfu"),
    *("simulated", "datum", "assessment", "hours_covered", "segment", "start", "end"),
)


def dcb_series_csv(
    summaries: Iterable[DaySummary],
    extra: Mapping[str, Iterable[object]] | None = None,
    keep: Callable[[Mapping[str, Any]], bool] | None = None,
) -> bytes:
    """`extra` holds further columns, with one value for each summary; `keep` selects rows."""
    extra = extra or {}
    rows: list[Iterable[object]] = [(*_COLUMNS, *extra)]
    for summary, *more in zip(summaries, *extra.values(), strict=True):
        day = {
            "receiver": summary.receiver,
            "date": summary.day,
            "local_time_h": summary.local_time_h,
            "f107_sfu": summary.f107_sfu,
            "simulated": summary.simulated,
            "assessment": summary.assessment,
            "hours_covered": summary.hours_covered,
        }
        for row in filter(keep, summary.dcb_rows(all_segments=True)):
            negative = {"negative_links": summary.negative_links} if row["adopted"] else {}
            cells = day | row | negative | vars(summary.segment_of(row["segment"]))
            rows.append([_cell(value) for value in (*map(cells.get, _COLUMNS), *more)])
    return csv_bytes(rows)


def _cell(value: object) -> object:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, str):
        return as_text(value)
    return round(value, 4) if isinstance(value, float) else value
