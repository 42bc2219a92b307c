"""A slice as CSV, Parquet or netCDF, written part by part."""

import io
from collections.abc import Callable, Iterator
from datetime import date
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from processing.formats import netcdf
from processing.formats.spreadsheet import as_text
from processing.formats.streams import PAUSE, Chunks
from processing.tec.products import FORMATS, provenance
from processing.tec.products.flat import description
from processing.tec.products.parquet import arrow_table, parquet_writer
from processing.tec.products.text_columns import decimals, join, words
from processing.tec.results.tables import COLUMNS
from tecweb.slices.columns import Table, decimal_places
from tecweb.slices.slicing import Slice
from tecweb.tec.standing import GRADES

# Its open quote stops a CSV reader, even where a proxy hides that the transfer broke off.
BROKEN_OFF = b'"ERROR: the server could not finish this file, which is incomplete\n'
_COORDINATES = ("time", "latitude_deg", "longitude_deg")
_TEXT_BYTES = {"satellite": 3, "signal_pair": 7, "caution": 8}
_CHUNK_ROWS = 16_384


def attributes(chosen: Slice) -> dict[str, Any]:
    citation, layout = chosen.citation(), chosen.query.file_layout()
    about: dict[str, Any] = {
        "title": citation.title,
        "summary": "Calibrated total electron content along the rays that `query` selects "
        "from the versions of days in `versions`. latitude_deg is geocentric.",
        "keywords": "ionosphere, plasmasphere, total electron content, TEC, ROTI, GNSS",
        "source": citation.software,
        "comment": f"{provenance.SIMULATED} " * chosen.simulated + provenance.EQUATION,
        "slice_format_version": np.int32(layout),
        "query": chosen.lasting_query,
        "versions": "\n".join(chosen.provenance.versions),
        **citation.attributes(),
    }
    if layout > 1 and (doubts := chosen.provenance.doubts):
        about["caution"] = max(chosen.cautions.values(), key=list(GRADES).index)
        about["caution_reasons"] = "\n".join(doubts)
        about["comment"] += f" Doubtful, bad or rejected: {len(doubts)} of {len(chosen.days)} days."
    return about


def _csv(chosen: Slice) -> Iterator[bytes]:
    for number, table in enumerate(chosen.tables()):
        header = b"" if number else f"{','.join(table)}\n".encode()
        if not len(table["time"]):
            yield header
            continue
        name = as_text(str(table["receiver"][0]))
        if set(name) & set(',"\r\n'):
            name = '"' + name.replace('"', '""') + '"'
        table["receiver"] = np.full(len(table["time"]), name.encode())
        fraction = (table["gps_time"] != table["gps_time"].astype("M8[s]")).any()
        for key, zone in (("time", "Z"), ("gps_time", "")):
            table[key] = iso_times(table[key], "us" if fraction else "s", zone)
        yield header + csv_rows(table)


def iso_times(times: np.ndarray, unit: Any, zone: str) -> np.ndarray:
    epochs, epoch = np.unique(times, return_inverse=True)
    text = np.char.add(np.datetime_as_string(epochs, unit), zone)
    return text.astype(f"S{(26 if unit == 'us' else 19) + len(zone)}")[epoch]


def csv_rows(table: Table, missing: bytes = b"") -> bytes:
    """An array in a row takes a field for each element."""

    def fields(name: str, values: np.ndarray) -> list[np.ndarray]:
        if values.dtype.kind in "SU":
            return [words(values)]
        places = decimal_places(name) if values.dtype.kind == "f" else 0
        return [decimals(one, places, missing=missing) for one in np.atleast_2d(values.T)]

    return join([text for name, values in table.items() for text in fields(name, values)], b",")


class _Sink(io.BytesIO):
    """Holds what was written until it is taken. The Parquet writer counts its own offsets."""

    def take(self) -> bytes:
        data = self.getvalue()
        self.seek(0)
        self.truncate()
        return data


def _parquet(chosen: Slice) -> Iterator[bytes]:
    about, sink = attributes(chosen), _Sink()
    tables = (arrow_table(table.items(), about) for table in chosen.tables())
    first = next(tables)
    with parquet_writer(sink, first.schema) as writer:
        for table in chain([first], tables):
            writer.write_table(table)
            yield sink.take()
    yield sink.take()


def _netcdf(chosen: Slice) -> Iterator[bytes]:
    about = {"Conventions": "CF-1.9, ACDD-1.3", "featureType": "point"} | attributes(chosen)
    width = max(len(name.encode()) for name in chosen.receivers)

    def fill(dataset: Any) -> Chunks:
        ends = []
        for table in chosen.tables():
            ends += [table["time"].min(), table["time"].max()] if len(table["time"]) else []
            with netcdf.LOCK:
                _append(dataset, table, width, chosen.days[0].date)
            yield PAUSE
        if ends:
            about.update(time_coverage_start=f"{min(ends)}Z", time_coverage_end=f"{max(ends)}Z")
        with netcdf.LOCK:
            dataset.setncatts(about)

    return netcdf.stream(fill)


def _append(dataset: Any, table: Table, name_bytes: int, origin: date) -> None:
    if not dataset.dimensions:
        dataset.createDimension("link", None)
    first = len(dataset.dimensions["link"])
    for name, values in table.items():
        more = _cf_attributes(name, table, origin)
        if values.dtype.kind == "M":
            values = (values - np.datetime64(origin, "us")) / np.timedelta64(1, "s")
        elif values.dtype.kind == "b":
            values = values.astype(np.int8)
        elif values.dtype.kind == "U":
            width = _TEXT_BYTES.get(name, name_bytes)
            distinct, index = np.unique(values, return_inverse=True)
            encoded = np.array([text.encode() for text in distinct], f"S{width}")
            values = encoded[index].view("S1").reshape(-1, width)
        if name not in dataset.variables:
            _create(dataset, name, values).setncatts(more)
        dataset[name][first : first + len(values)] = values


def _create(dataset: Any, name: str, values: np.ndarray) -> Any:
    text = [dataset.createDimension(f"{name}_length", size).name for size in values.shape[1:]]
    variable = dataset.createVariable(
        name,
        values.dtype,
        ("link", *text),
        compression="zlib",
        complevel=1,
        chunksizes=(_CHUNK_ROWS, *values.shape[1:]),
        fill_value=np.nan if values.dtype == np.float32 else None,
    )
    # By default each variable would keep many megabytes of what is written once and never read.
    variable.set_var_chunk_cache(size=2 * _CHUNK_ROWS * 8)
    variable.set_auto_chartostring(False)
    return variable


def _cf_attributes(name: str, table: Table, origin: date) -> dict[str, Any]:
    found: dict[str, Any] = description(name)
    if name in COLUMNS:
        found |= COLUMNS[name]["attributes"]
    found.pop("ancillary_variables", None)  # They may not have been asked for.
    if name not in _COORDINATES:
        found["coordinates"] = " ".join(one for one in _COORDINATES if one in table)
    by_kind = {
        "M": {"units": f"seconds since {origin} 00:00:00", "calendar": "standard"},
        "U": {"_Encoding": "utf-8"},
        "b": {"long_name": "1 for a simulated receiver", "dtype": "bool"},
    }
    return (
        found
        | by_kind.get(table[name].dtype.kind, {})
        | ({"standard_name": name} if name == "time" else {})
    )


class SliceFormat(NamedTuple):
    suffix: str
    chunks: Callable[[Slice], Iterator[bytes]]
    last_words: bytes = b""  # The other formats cannot be opened without their end.


SLICE_FORMATS = {
    "csv": SliceFormat(".csv", _csv, BROKEN_OFF),
    "netcdf": SliceFormat(".nc", _netcdf),
    "parquet": SliceFormat(".parquet", _parquet),
}
TITLES = {name: FORMATS[name].title for name in SLICE_FORMATS}
