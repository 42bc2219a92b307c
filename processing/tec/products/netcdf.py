"""A whole day as netCDF-4 under the CF conventions. The same day gives the same bytes."""

import json
import math
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from processing.errors import InputError
from processing.formats import netcdf
from processing.formats.streams import PAUSE, Chunks
from processing.gnss.time import day_start_s, to_utc_s
from processing.tec.multipath.netcdf import read_sky, write_sky
from processing.tec.products import provenance
from processing.tec.products.attributes import day_attributes
from processing.tec.products.citing import stated_in
from processing.tec.results.derived import with_coordinates, without_coordinates
from processing.tec.results.summary import DaySummary
from processing.tec.results.tables import COLUMNS, DayResult, TecLinks
from processing.tec.slips import Slips
from processing.tec.station.tables import StationDay

_CONVENTIONS = {"Conventions": "CF-1.9, ACDD-1.3", "featureType": "point"}
_CHUNK_LINKS = 1 << 16
_NO_CACHE = 1  # In bytes. By default HDF5 keeps a second copy of the day, and 0 means the default.
_FEWEST_TO_DEFLATE = 2000  # A deflated variable has an index of some kB.
_FEW_VALUES = {"strength1_dbhz", "strength2_dbhz"}  # Receivers give them in coarse steps.
_COORDINATES = ("time", "latitude_deg", "longitude_deg")


def netcdf_chunks(result: DayResult) -> Chunks:
    def fill(dataset: Any) -> Chunks:
        attributes, count = _CONVENTIONS | day_attributes(result), len(result.links)
        with netcdf.LOCK:
            dataset.setncatts(attributes)
            for dimension, size in (("link", count), ("axis", 3), ("name_length", 3)):
                dataset.createDimension(dimension, size)
        rows = math.ceil(count / (count // _CHUNK_LINKS + 1)) or 1
        with netcdf.LOCK:
            # All at once, since netCDF flushes at each switch from defining to writing.
            waiting = [
                (_link_variable(dataset, name, values, rows, described), values)
                for name, values, described in _link_variables(result)
            ]
        while waiting:
            variable, values = waiting.pop(0)  # A column on disk leaves memory once it is written.
            for first in range(0, count, rows):
                with netcdf.LOCK:
                    variable[first : first + rows] = values[first : first + rows]
                yield PAUSE
        with netcdf.LOCK:
            _write_arrays(dataset.createGroup("slips"), result.slips.columns())
            write_sky(dataset.createGroup("multipath"), result.sky)
            if result.station:
                _write_arrays(dataset.createGroup("station"), result.station.arrays())

    return netcdf.stream(fill)


def to_netcdf(result: DayResult) -> bytes:
    return b"".join(netcdf_chunks(result))


def to_stored(result: DayResult) -> bytes:
    """As `to_netcdf`, less the columns that `from_netcdf` derives."""
    return to_netcdf(without_coordinates(result))


def from_netcdf(data: bytes, name: str = "") -> DayResult:
    return with_coordinates(read_stored(data, name))


def read_stored(data: bytes | Path, name: str = "", rows: slice = slice(None)) -> DayResult:
    """The day with some `rows` of its links, and only the columns that the file has."""
    with netcdf.opened(data, name) as dataset:
        version = getattr(dataset, "format_version", None)
        if "summary_json" not in dataset.ncattrs():
            raise InputError("not a TEC product of tecweb", name)
        if version not in (1, provenance.FORMAT_VERSION):
            raise InputError(f"format version {version} needs a newer tecweb", name)
        summary = DaySummary.from_json(json.loads(dataset.summary_json))
        slips = _read_arrays(dataset["slips"])
        station = None
        if "station" in dataset.groups:
            station = StationDay.from_arrays(_read_arrays(dataset["station"]))
        sky = read_sky(dataset["multipath"])
        links, stated = _read_links(dataset, summary, rows), stated_in(dataset.__dict__, summary)
    return DayResult(summary, links, Slips(**slips), sky, station, stated)


def _link_variables(result: DayResult) -> Iterator[tuple[str, np.ndarray, dict[str, Any]]]:
    links, day = result.links, result.summary.day
    since = {"units": f"seconds since {day} 00:00:00", "calendar": "standard"}
    utc = {"standard_name": "time", "long_name": "UTC"}
    yield "time", to_utc_s(links.time_s) - day_start_s(day), since | utc
    yield "gps_time", links.time_s - day_start_s(day), since | {"long_name": "GPS time"}
    letter, number = np.divmod(links.satellite, 100)
    characters = [letter, number // 10 + ord("0"), number % 10 + ord("0")]
    names = np.stack(characters, axis=1).astype(np.uint8).view("S1")
    yield "satellite", names, {"long_name": "GNSS satellite", "_Encoding": "ascii"}
    for name, column in COLUMNS.items():
        if name not in ("time_s", "satellite") and (values := getattr(links, name)) is not None:
            described = {key: column[key] for key in ("long_name", "units")}
            yield name, values, described | column["attributes"]


def _link_variable(
    dataset: Any, name: str, values: np.ndarray, rows: int, described: dict[str, Any]
) -> Any:
    second = ("name_length" if values.dtype.kind == "S" else "axis",)[: values.ndim - 1]
    variable = dataset.createVariable(
        name,
        values.dtype,
        ("link", *second),
        compression="zlib",
        shuffle=name not in _FEW_VALUES,
        chunksizes=(rows, *[1] * len(second)),
        complevel=1,
        fill_value=np.nan if values.dtype == np.float32 else None,
        chunk_cache=_NO_CACHE,
    )
    located = {} if name in _COORDINATES else {"coordinates": " ".join(_COORDINATES)}
    variable.setncatts(described | located)
    return variable


def _read_links(dataset: Any, summary: DaySummary, rows: slice) -> TecLinks:
    dataset.set_auto_chartostring(False)
    for variable in dataset.variables.values():
        variable.set_var_chunk_cache(_NO_CACHE)
    columns = {name: dataset[name][rows] for name in COLUMNS if name in dataset.variables}
    letter, tens, ones = columns["satellite"].view(np.uint8).astype(int).T
    columns["satellite"] = letter * 100 + (tens - ord("0")) * 10 + ones - ord("0")
    columns["time_s"] = dataset["gps_time"][rows] + day_start_s(summary.day)
    return TecLinks.of(columns)


def _write_arrays(group: Any, arrays: Mapping[str, np.ndarray]) -> None:
    for name, values in arrays.items():
        values = np.asarray(values)
        dimensions = [f"n{size}" for size in values.shape]
        for dimension, size in zip(dimensions, values.shape, strict=True):
            if dimension not in group.dimensions:
                group.createDimension(dimension, size)
        is_mask = values.dtype == bool
        variable = group.createVariable(
            name,
            "i1" if is_mask else values.dtype,
            dimensions,
            compression="zlib" if values.size > _FEWEST_TO_DEFLATE else None,
            complevel=1,
        )
        if is_mask:
            variable.setncattr("dtype", "bool")  # As xarray marks it.
        variable[...] = values


def _read_arrays(group: Any) -> dict[str, np.ndarray]:
    return {
        name: np.asarray(variable[...], bool if "dtype" in variable.ncattrs() else None)
        for name, variable in group.variables.items()
    }
