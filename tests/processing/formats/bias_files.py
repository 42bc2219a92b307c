"""Biases in the two older formats, which tecweb reads and never writes."""

from collections.abc import Sequence

import numpy as np

from processing.formats import ionex
from processing.formats.bias_rows import LEGACY_CODES, BiasRow, to_rows
from processing.gnss.samples import Biases
from processing.gnss.signals import satellite_name
from processing.gnss.time import calendar_s, day_of


def dcb_table(biases: Biases, comments: Sequence[str] = ()) -> bytes:
    """A table for each pair of legacy codes. All rows must share one span of whole days."""
    start_s, end_s = float(biases.start_s.min()), float(biases.end_s.max())
    tables: dict[str, list[str]] = {}
    for row in to_rows(biases):
        if (pair := legacy_name(row)) is None:
            raise ValueError(f"a DCB table cannot hold {row.first}-{row.second}")
        name = satellite_name(row.satellite)
        tables.setdefault(pair, []).append(
            f"{name[0] if row.station else name:6}{row.station[:16]:16}"
            f"{row.value_ns:13.3f}{np.nan_to_num(row.sigma_ns):12.3f}"
        )
    text = [_title(start_s, end_s), "-" * 80, *comments, ""]
    for pair, records in tables.items():
        text += [
            f"DIFFERENTIAL ({pair}) CODE BIASES FOR SATELLITES AND RECEIVERS:",
            "",
            "PRN / STATION NAME        VALUE (NS)  RMS (NS)",
            "***   ****************    *****.***   *****.***",
            *records,
            "",
        ]
    return "\n".join([*text, ""]).encode("ascii", "replace")


def _title(start_s: float, end_s: float) -> str:
    first, last = day_of(start_s), day_of(end_s - 1)
    if first.day == 1 and end_s == calendar_s(first.year, first.month + 1, 1):
        return f"MONTHLY DCB SOLUTION, YEAR {first.year}, MONTH {first.month:02d}"
    return f"{(last - first).days + 1}-DAY DCB SOLUTION, ENDING DAY {last:%j, %Y}"


def ionex_with_biases(maps, biases, comments=()):
    """Only P1−P2 and P1−C1 have a place in the format."""
    end = _line("", "END OF HEADER")
    text = ionex.write(maps, comments).decode()
    return text.replace(end, "\n".join([*_bias_lines(biases), end])).encode()


def _line(content, label):
    return f"{content:60}{label:20}"


def _bias_lines(biases: Biases) -> list[str]:
    text = []
    for pair, title in ("P1-P2", "DIFFERENTIAL CODE BIASES"), ("P1-C1", "CODE BIASES [P1-C1]"):
        records = [_bias_line(row) for row in to_rows(biases) if legacy_name(row) == pair]
        if records:
            text += [_line(title, "START OF AUX DATA"), *records, _line(title, "END OF AUX DATA")]
    return text


def _bias_line(row: BiasRow) -> str:
    name, values = (
        satellite_name(row.satellite),
        f"{row.value_ns:10.3f}{np.nan_to_num(row.sigma_ns):10.3f}",
    )
    if row.station:
        return _line(f"   {name[0]}  {row.station[:4]:_<4}{'':16}{values}", "STATION / BIAS / RMS")
    return _line(f"   {name}{values}", "PRN / BIAS / RMS")


def legacy_name(row: BiasRow) -> str | None:
    """`P1-P2` or the like, if the row's pair has such a name."""
    names = {code: name for name, code in LEGACY_CODES.get(chr(row.satellite // 100), {}).items()}
    known = row.first in names and row.second in names
    return f"{names[row.first]}-{names[row.second]}" if known else None
