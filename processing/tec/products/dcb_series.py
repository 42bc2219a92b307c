"""Receiver DCBs over many days as CSV: one row per receiver, day, system and method."""

from collections.abc import Iterable

from processing.formats.spreadsheet import as_text, csv_bytes
from processing.tec.results.summary import DaySummary

_COLUMNS = (
    *("receiver", "date", "system", "signals", "method", "adopted", "tecu", "ns", "sigma_tecu"),
    *("quality", "raw_tecu", "raw_ns", "origin", "negative_links", "local_time_h", "f107_sfu"),
    "simulated",
)


def dcb_series_csv(summaries: Iterable[DaySummary]) -> bytes:
    rows: list[Iterable[object]] = [_COLUMNS]
    for summary in summaries:
        day = {
            "receiver": summary.receiver,
            "date": summary.day,
            "local_time_h": summary.local_time_h,
            "f107_sfu": summary.f107_sfu,
            "simulated": summary.simulated,
        }
        for row in summary.dcb_rows():
            negative = {"negative_links": summary.negative_links} if row["adopted"] else {}
            cells = day | row | negative
            rows.append([_cell(cells.get(name)) for name in _COLUMNS])
    return csv_bytes(rows)


def _cell(value: object) -> object:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, str):
        return as_text(value)
    return round(value, 4) if isinstance(value, float) else value
