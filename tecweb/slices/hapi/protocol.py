"""HAPI's statuses, times and streams."""

import json
import re
from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta
from typing import Any

import numpy as np

from tecweb.slices.columns import Table
from tecweb.slices.files import csv_rows, iso_times

Json = dict[str, Any]

VERSION = "3.2"
MEDIA_TYPES = {"csv": "text/csv", "binary": "application/octet-stream"}
TIME_LENGTH = 27  # To the microsecond.

# Section 4.2.
_MESSAGES = {
    1200: "OK",
    1201: "OK - no data for time range",
    1400: "Bad request - user input error",
    1401: "Bad request - unknown API parameter name",
    1402: "Bad request - syntax error in start time",
    1403: "Bad request - syntax error in stop time",
    1404: "Bad request - start equal to or after stop",
    1405: "Bad request - time outside valid range",
    1406: "Bad request - unknown dataset id",
    1407: "Bad request - unknown dataset parameter",
    1408: "Bad request - too much time or data requested",
    1409: "Bad request - unsupported output format",
    1410: "Bad request - unsupported include value",
    1411: "Bad request - out-of-order or duplicate parameters",
    1412: "Bad request - unsupported resolve_references value",
    1413: "Bad request - unsupported depth value",
    1500: "Internal server error",
}
_TIME = re.compile(
    r"(\d{4})(?:-(?:(\d{3})|(\d\d)(?:-(\d\d))?))?"
    r"(?:T(\d\d)(?::(\d\d)(?::(\d\d)(?:\.(\d{0,30}))?)?)?)?Z?",
    re.ASCII,
)


class HapiError(Exception):
    def __init__(self, code: int, advice: str, http_status: int | None = None) -> None:
        super().__init__(advice)
        self.code = code
        self.http_status = http_status or {1406: 404, 1407: 404, 1500: 500}.get(code, 400)


def head(code: int = 1200, advice: str = "") -> Json:
    message = _MESSAGES[code] + f": {advice}" * bool(advice)
    return {"HAPI": VERSION, "status": {"code": code, "message": message}}


def reason_phrase(http_phrase: str, code: int) -> str:
    return f"{http_phrase}; HAPI {code} {_MESSAGES[code]}"


def parse_time(text: str) -> np.datetime64:
    """Section 3.7.6.1. Rounded up to the microsecond, which keeps both ends of a range exact."""
    if not (found := _TIME.fullmatch(text)):
        raise ValueError(text)
    year, ordinal, month, day, hour, minute, second = (
        None if part is None else int(part) for part in found.groups()[:7]
    )
    moment = datetime(year or 0, 1 if month is None else month, 1 if day is None else day)
    digits = (found[8] or "").ljust(6, "0")
    microseconds = int(digits[:6]) + bool(digits[6:].strip("0"))
    clock = hour or 0, minute or 0, second or 0
    is_leap = clock == (23, 59, 60)
    is_midnight = clock == (24, 0, 0) and not microseconds
    if not (is_leap or is_midnight):
        moment.replace(hour=clock[0], minute=clock[1], second=clock[2])
    if hour is not None and day is None and ordinal is None:
        raise ValueError(text)
    if ordinal is not None:
        moment += timedelta(ordinal - 1)
        if moment.year != year:
            raise ValueError(text)
    seconds = 3600 * clock[0] + 60 * clock[1] + clock[2]
    return np.datetime64(moment, "us") + np.timedelta64(seconds * 10**6 + microseconds, "us")


def header_bytes(header: Json) -> bytes:
    return "".join(f"#{line}\n" for line in json.dumps(header, indent=1).splitlines()).encode()


def records(tables: Iterator[Table], parameters: Sequence[Json], form: str) -> Iterator[bytes]:
    for table in tables:
        chosen = {one["name"]: table[one["name"]] for one in parameters}
        chosen["Time"] = iso_times(table["Time"], "us", "Z")
        yield csv_rows(chosen, missing=b"NaN") if form == "csv" else _binary(chosen, parameters)


def _binary(table: Table, parameters: Sequence[Json]) -> bytes:
    """Section 3.7.4.2."""
    kinds = {"double": "<f8", "integer": "<i4"}
    layout = [
        (one["name"], kinds.get(one["type"]) or f"S{one['length']}", tuple(one.get("size", ())))
        for one in parameters
    ]
    rows = np.empty(len(table["Time"]), layout)
    for name, values in table.items():
        rows[name] = values
    return rows.tobytes()
