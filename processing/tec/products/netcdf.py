"""A whole day as netCDF-4 under the CF conventions. The same day gives the same bytes."""

import json
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from processing.errors import InputError
from processing.formats import netcdf
from processing.formats.chunks import Column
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
_CHUNK_LINKS = 1 << 18
_FEWEST_TO_DEFLATE = 2000  # A deflated variable has an index of some kB.
_FEW_VALUES = {"strength1_dbhz", "strength2_dbhz"}  # Receivers give them in coarse steps.
_BY_EPOCH = {
    *("time", "gps_time", "latitude_deg", "longitude_deg", "receiver_position_m"),
    *("geodetic_latitude_deg", "qd_latitude_deg", "magnetic_local_time_h", "local_time_h"),
}
_COORDINATES = ("time", "latitude_deg", "longitude_deg")


def to_netcdf(result: DayResult) -> bytes:
    def fill(dataset: Any) -> list[Column]:
        dataset.setncatts(_CONVENTIONS | day_attributes(result))
        columns = _define_links(dataset, result)
        _write_arrays(dataset.createGroup("slips"), result.slips.columns())
        write_sky(dataset.createGroup("multipath"), result.sky)
        if result.station:
            _write_arrays(dataset.createGroup("station"), result.station.arrays())
        return columns

    return netcdf.write(fill)


def to_stored(result: DayResult) -> bytes:
    """As `to_netcdf`, less the columns that `from_netcdf` derives."""
    return to_netcdf(without_coordinates(result))


def from_netcdf(data: bytes, name: str = "") -> DayResult:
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
        links, stated = _read_links(dataset, summary), stated_in(dataset.__dict__, summary)
    return with_coordinates(DayResult(summary, links, Slips(**slips), sky, station, stated))


def _define_links(dataset: Any, result: DayResult) -> list[Column]:
    links, day = result.links, result.summary.day
    columns, rows = [], math.ceil(len(links) / (len(links) // _CHUNK_LINKS + 1)) or 1
    for dimension, size in (("link", len(links)), ("axis", 3), ("name_length", 3)):
        dataset.createDimension(dimension, size)

    def add(name: str, values: np.ndarray, attributes: Mapping[str, Any], **more: Any) -> None:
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
        )
        columns.append(Column(name, values, rows, name in _BY_EPOCH, name not in _FEW_VALUES))
        located = {} if name in _COORDINATES else {"coordinates": " ".join(_COORDINATES)}
        variable.setncatts({**attributes, **located, **more})

    since = {"units": f"seconds since {day} 00:00:00", "calendar": "standard"}
    utc = {"standard_name": "time", "long_name": "UTC"}
    add("time", to_utc_s(links.time_s) - day_start_s(day), since | utc)
    add("gps_time", links.time_s - day_start_s(day), since | {"long_name": "GPS time"})
    letter, number = np.divmod(links.satellite, 100)
    characters = [letter, number // 10 + ord("0"), number % 10 + ord("0")]
    names = np.stack(characters, axis=1).astype(np.uint8).view("S1")
    add("satellite", names, {"long_name": "GNSS satellite", "_Encoding": "ascii"})
    for name, values in links.columns().items():
        if name not in ("time_s", "satellite"):
            described = {key: COLUMNS[name][key] for key in ("long_name", "units")}
            add(name, values, described, **COLUMNS[name]["attributes"])
    return columns


def _read_links(dataset: Any, summary: DaySummary) -> TecLinks:
    dataset.set_auto_chartostring(False)
    columns = {name: dataset[name][:] for name in COLUMNS if name in dataset.variables}
    letter, tens, ones = columns["satellite"].view(np.uint8).astype(int).T
    columns["satellite"] = letter * 100 + (tens - ord("0")) * 10 + ones - ord("0")
    columns["time_s"] = dataset["gps_time"][:] + day_start_s(summary.day)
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
