"""What a file holds, as plain data in which a later release's additions do not hide the rest."""

import csv
import io
import json
import math
import re
import tempfile
import zipfile
from pathlib import Path

import cdflib
import netCDF4
import numpy as np
from pyarrow.parquet import read_table

PROSE = {"Conventions", "comment", "history", "source", "title"}
# A file that is rendered on request names the version that renders it.
VERSION = re.compile(r"(?i)(tecweb)[ /_-]v?\d+\.\d+[.\w]*")


def contents(name, data):
    reader = READERS.get(Path(name).suffix, _lines)
    return reader(data)


def column(values):
    """A long column shrinks to sums that move with any value, and with their order."""
    values = np.asarray(values).ravel()
    if values.dtype.kind not in "biuf":
        return " ".join(map(str, values))
    known = np.isfinite(values)
    numbers = values[known].astype(float)
    first = float(numbers[0]) if len(numbers) else 0.0
    return {
        "size": len(values),
        "first": first,
        "sum": math.fsum(np.abs(numbers - first)),
        "moment": math.fsum((numbers - first) * np.sqrt(1 + np.flatnonzero(known))),
        "blank": int(np.flatnonzero(~known).sum() + (~known).sum()),
    }


def _lines(data):
    """The lines that have figures, by words. Comments may be reworded, but keep their values."""
    lines = VERSION.sub(r"\1", data.decode()).splitlines()
    rows = (
        re.findall(r"-?\d+\.\d+", line) if line.startswith("#") else line.split()
        for line in lines
        if re.search(r"\d", line) and not line.rstrip().endswith("COMMENT")
    )
    return [row for row in rows if row]


def _csv(data):
    lines = [line for line in data.decode("utf-8-sig").splitlines() if not line.startswith("#")]
    names, *rows = csv.reader(lines)
    return {name: cells([row[n] for row in rows]) for n, name in enumerate(names)}


def cells(cells):
    try:
        return column([float(cell or "nan") for cell in cells])
    except ValueError:
        return column(cells)


def _netcdf(data):
    with netCDF4.Dataset("memory", memory=data) as file:
        file.set_auto_mask(False)
        return _group(file)


def _group(group):
    return {
        "attributes": {name: _attribute(name, group.getncattr(name)) for name in group.ncattrs()},
        "variables": {
            name: {"units": getattr(variable, "units", ""), "values": column(variable[...])}
            for name, variable in group.variables.items()
        },
        "groups": {name: _group(inner) for name, inner in group.groups.items()},
    }


def _attribute(name, value):
    if not isinstance(value, str):
        return np.asarray(value).tolist()
    if name in PROSE:
        return {}
    return json.loads(value) if name.endswith("json") else value.split()


def _cdf(data):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "day.cdf")
        path.write_bytes(data)
        file = cdflib.CDF(path)
        return {
            name: {"units": file.varattsget(name).get("UNITS"), "values": column(file.varget(name))}
            for name in file.cdf_info().zVariables
        }


def _parquet(data):
    table = read_table(io.BytesIO(data))
    return {name: column(_numbers_or_text(table[name].to_numpy())) for name in table.column_names}


def _numbers_or_text(values):
    return values.astype("datetime64[us]").astype(np.int64) if values.dtype.kind == "M" else values


def _zip(data):
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        return {name: contents(name, archive.read(name)) for name in archive.namelist()}


READERS = {
    ".csv": _csv,
    ".nc": _netcdf,
    ".cdf": _cdf,
    ".parquet": _parquet,
    ".zip": _zip,
    ".json": json.loads,
}


def outline(value):
    """Names without values, for results that a corrected method may change."""
    if isinstance(value, list):
        merged = {}
        for item in value:
            merged |= outline(item)
        return merged
    if isinstance(value, dict):
        return {key: item if key == "units" else outline(item) for key, item in value.items()}
    return {}
