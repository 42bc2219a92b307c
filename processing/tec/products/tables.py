"""A product that is not a whole day, read into the names and types of a day's flat table."""

import re
from typing import Any

import numpy as np

from processing.errors import InputError
from processing.formats import netcdf
from processing.formats.text import normalise
from processing.gnss.time import GPS_EPOCH
from processing.tec.products import reading
from processing.tec.products.cdf import CITED, LATER_VARIABLES
from processing.tec.products.flat import flattened
from processing.tec.products.parquet import from_parquet, numpy_table
from processing.tec.results.tables import COLUMNS

Read = tuple[dict[str, np.ndarray], dict[str, Any]]

_IN_CDF = {
    **reading.IN_CDF,
    "relative_stec_tecu": "Relative_STEC",
    "receiver_dcb_tecu": "DCB",
    "satellite_dcb_tecu": "Satellite_DCB",
    "flags": "Flags",
    **{column: variable for variable, (column, _, _) in LATER_VARIABLES.items()},
}


def read_table(name: str, data: bytes) -> Read:
    """The columns and the attributes."""
    readers = {"netcdf": _netcdf, "parquet": from_parquet, "cdf": _cdf, "csv": _csv}
    reader = readers.get(reading.format_of(data))
    table, attributes = reader(name, data) if reader else ({}, {})
    if not table.keys() & COLUMNS.keys():
        raise InputError(f"not a TEC product ({reading.KNOWN})", name)
    return table, attributes


def _netcdf(name: str, data: bytes) -> Read:
    from netCDF4 import chartostring

    table = {}
    with netcdf.opened(data, name) as dataset:
        for key, variable in dataset.variables.items():
            if variable.dimensions[:1] != ("link",):
                continue
            values, units = variable[:], getattr(variable, "units", "")
            if units.startswith("seconds since "):
                origin = np.datetime64(units.removeprefix("seconds since ").removesuffix("Z"), "us")
                values = origin + np.round(values * 1e6).astype("m8[us]")
            table[key] = chartostring(values) if values.dtype.kind == "S" else values
        return table, dict(dataset.__dict__)


def _cdf(name: str, data: bytes) -> Read:
    found, attributes = reading.cdf_contents(name, data, {"System", *_IN_CDF.values()})
    if not attributes.get("CREATOR", "").startswith("tecweb"):
        found.pop("DCB", None)  # Another maker's sign may differ.
    time_s, satellite = reading.cdf_links(name, found)
    columns = {
        ours: reading.cdf_column(name, found, theirs).astype(COLUMNS[ours]["dtype"])
        for ours, theirs in _IN_CDF.items()
        if theirs in found
    }
    renamed = {CITED.get(key, key.lower()): value for key, value in attributes.items()}
    return flattened(time_s, {"satellite": satellite, **columns}), renamed


def _csv(name: str, data: bytes) -> Read:
    import pyarrow as pa
    from pyarrow import csv

    # Without stated types, a column of empty fields would not read as numbers.
    types = {key: pa.float64() for key, column in COLUMNS.items() if column["dtype"][0] == "f"}
    types |= {"gps_time": pa.timestamp("us"), "simulated": pa.bool_()}
    types |= dict.fromkeys(("receiver", "caution"), pa.string())
    types |= {
        key: pa.from_numpy_dtype(COLUMNS[key]["dtype"]) for key in ("arc", "flags", "segment")
    }
    text = normalise(data)
    if not data.rstrip(b"\0").endswith((b"\n", b"\r")):
        cause = "the last row has no line end, so it may be cut short"
        raise InputError(cause, name, len(text.splitlines()))
    # A spreadsheet may have saved it.
    heading, _, rows = text.partition(b"\n")
    separator = chr(max(b",;\t", key=heading.count))
    names = [word.strip('" ').lower() for word in heading.decode(errors="replace").split(separator)]
    rows = re.sub(rb"\n[ ,;\t]+(?=\n)", b"\n", b"\n" + rows)
    if b" " in rows:
        rows = re.sub(rb" *([,;\t]) *", rb"\1", rows)
    try:
        arrow = csv.read_csv(
            pa.BufferReader(rows),
            # Without threads, its messages name the row.
            csv.ReadOptions(use_threads=False, column_names=names, skip_rows=1),
            csv.ParseOptions(delimiter=separator),
            csv.ConvertOptions(column_types=types, include_columns=[*filter(None, names)]),
        )
    except pa.ArrowException as error:
        raise InputError(f"not CSV as tecweb writes it ({error})", name) from None
    table = numpy_table(arrow)
    if "gps_time" not in table or "time" in table:
        return table, {}
    since = table["gps_time"] - np.datetime64(GPS_EPOCH, "us")
    return flattened(since / np.timedelta64(1, "s"), {}) | table, {}
