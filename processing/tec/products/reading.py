"""The links of a TEC product, whoever wrote it: our netCDF, Parquet, CSV and CDF, and ESA's CDF."""

import csv
import io
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from processing.columns import Columns, Floats, Ints
from processing.errors import InputError
from processing.formats import unpack
from processing.formats.kinds import is_netcdf
from processing.formats.text import normalise
from processing.gnss.signals import satellite_code
from processing.gnss.time import GPS_EPOCH, to_gps_s
from processing.tec.products.cdf import GPS_EPOCH_MS
from processing.tec.products.netcdf import from_netcdf
from processing.tec.products.parquet import PARQUET_MAGIC, from_parquet

KNOWN = "tecweb's netCDF, Parquet, CSV or CDF, or ESA's Swarm TEC as CDF"

_CDF_MAGIC = (b"\xcd\xf3\x00\x01", b"\xcd\xf2\x60\x02")
_CDF_FILL = 1e30  # Unknown values are NaN, or -1e31 by the ISTP convention.
_CDF_NEEDS = ("Timestamp", "PRN", "Absolute_STEC")
_CSV_NEEDS = ("gps_time", "satellite", "elevation_deg", "stec_tecu")
_ROWS_PER_BATCH = 100_000
# The columns of numbers, and their names in a CDF file.
IN_CDF = {
    "elevation_deg": "Elevation_Angle",
    "latitude_deg": "Latitude",
    "longitude_deg": "Longitude",
    "stec_tecu": "Absolute_STEC",
    "vtec_tecu": "Absolute_VTEC",
    "stec_sigma_tecu": "Absolute_STEC_Error",
}


@dataclass(frozen=True, eq=False)
class ProductLinks(Columns):
    """In the file's order, and in GPS time. What a file lacks is NaN."""

    time_s: Floats
    satellite: Ints
    elevation_deg: Floats
    latitude_deg: Floats
    longitude_deg: Floats
    stec_tecu: Floats
    vtec_tecu: Floats
    stec_sigma_tecu: Floats
    name: str
    notes: tuple[str, ...] = ()


def read_product(name: str, data: bytes) -> ProductLinks:
    name, data = unpacked(name, data)
    if not (reader := _reader(data)):
        raise InputError(f"not a TEC product that can be compared ({KNOWN})", name)
    links = reader(name, data)
    if not len(links):
        raise InputError("holds no links", name)
    return links


def unpacked(name: str, data: bytes) -> tuple[str, bytes]:
    """The file may be compressed, or an archive that holds one product, as ESA's do."""
    source = unpack.decompress(name, data)
    if source.warnings:
        raise InputError(source.warnings[0])
    data = bytes(source.data)
    if unpack.archive_of(data):
        members = ((member, read()) for member, read in unpack.members(name, io.BytesIO(data)))
        products = [(member, content) for member, content in members if _reader(content)]
        if len(products) != 1:
            raise InputError(f"holds {len(products)} TEC products, and one is needed", name)
        [(name, data)] = products
    return name, data


def format_of(data: bytes) -> str:
    """The name of a product's format; empty for anything else."""
    if is_netcdf(data):
        return "netcdf"
    if data.startswith(_CDF_MAGIC):
        return "cdf"
    if data.startswith(PARQUET_MAGIC):
        return "parquet"
    heading = normalise(data[:4000]).partition(b"\n")[0]
    return "csv" if re.search(rb"(?i)gps_time|stec_tecu", heading) else ""


def _reader(data: bytes) -> Callable[[str, bytes], ProductLinks] | None:
    readers = {"netcdf": _read_netcdf, "cdf": _read_cdf, "parquet": _read_parquet, "csv": _read_csv}
    return readers.get(format_of(data))


def _read_parquet(name: str, data: bytes) -> ProductLinks:
    table, _ = from_parquet(name, data)
    if missing := [column for column in _CSV_NEEDS if column not in table]:
        raise InputError(f"no column {', '.join(missing)}", name)
    try:
        time_s = (table["gps_time"] - np.datetime64(GPS_EPOCH, "us")) / np.timedelta64(1, "s")
        names, rows = np.unique(table["satellite"], return_inverse=True)
        satellite, unknown = _satellites(names.tolist())[rows], np.full(len(rows), np.nan)
        numbers: dict[str, Any] = {key: table.get(key, unknown).astype(float) for key in IN_CDF}
    except (TypeError, ValueError):
        raise InputError("its columns are not of the types that tecweb writes", name) from None
    return ProductLinks(time_s, satellite, name=name, **numbers)


def _read_netcdf(name: str, data: bytes) -> ProductLinks:
    links = from_netcdf(data, name).links
    numbers: dict[str, Any] = {column: getattr(links, column).astype(float) for column in IN_CDF}
    return ProductLinks(links.time_s, links.satellite.astype(int), name=name, **numbers)


def _read_cdf(name: str, data: bytes) -> ProductLinks:
    found, _ = cdf_contents(name, data, {"System", "DCB_Error", *IN_CDF.values()})
    notes = []
    if "Absolute_STEC_Error" not in found and "DCB_Error" in found:
        found["Absolute_STEC_Error"] = found["DCB_Error"]
        notes.append(f"{name} states only the error of its receiver DCB; it serves for each link.")
    time_s, satellite = cdf_links(name, found)
    numbers: dict[str, Any] = {
        ours: cdf_column(name, found, theirs) for ours, theirs in IN_CDF.items()
    }
    return ProductLinks(time_s, satellite, name=name, notes=tuple(notes), **numbers)


def cdf_links(name: str, found: dict[str, Floats]) -> tuple[Floats, Ints]:
    """Each record's GPS time and satellite."""
    time_s = to_gps_s((found["Timestamp"] - GPS_EPOCH_MS) / 1000, "UTC")
    system = cdf_column(name, found, "System", ord("G"))
    return time_s, (system * 100 + cdf_column(name, found, "PRN")).astype(int)


def cdf_column(
    name: str, found: dict[str, Floats], variable: str, otherwise: float = np.nan
) -> Floats:
    """A value for each record, also where the file has one for all."""
    values, count = found.get(variable, np.array([otherwise])), len(found["Timestamp"])
    if len(values) != count and (len(values) != 1 or variable in _CDF_NEEDS):
        raise InputError(f"{variable} has {len(values)} records, and Timestamp {count}", name)
    return np.broadcast_to(np.where(np.abs(values) < _CDF_FILL, values, np.nan), count)


def cdf_contents(
    name: str, data: bytes, wanted: set[str]
) -> tuple[dict[str, Floats], dict[str, str]]:
    """Those of the wanted variables that the file has, and its attributes."""
    from cdflib import CDF

    wanted = {*wanted, *_CDF_NEEDS}
    with TemporaryDirectory() as folder:
        path = Path(folder) / "product.cdf"
        path.write_bytes(data)
        try:
            cdf = CDF(path)
            info = cdf.cdf_info()
            attributes = {key: "\n".join(map(str, v)) for key, v in cdf.globalattsget().items()}
            held = {v: cdf.varinq(v) for v in wanted & {*info.zVariables, *info.rVariables}}
            found = {
                variable: np.ravel(cdf.varget(variable) if about.Last_Rec >= 0 else []).astype(
                    float
                )
                for variable, about in held.items()
            }
        except Exception as error:  # cdflib checks little, and fails wherever the damage lies.
            raise InputError(f"a damaged CDF file ({error})", name) from None
    if "Timestamp" in held and (kind := held["Timestamp"].Data_Type_Description) != "CDF_EPOCH":
        raise InputError(f"Timestamp is {kind}, and not CDF_EPOCH as in Swarm's TEC", name)
    if missing := [variable for variable in _CDF_NEEDS if variable not in found]:
        raise InputError(f"not a TEC product: it has no {', '.join(missing)}", name)
    return found, attributes


def _read_csv(name: str, data: bytes) -> ProductLinks:
    text = normalise(data).decode(errors="replace")
    separator = max(",;\t", key=text[: text.find("\n")].count)  # A spreadsheet may have saved it.
    rows = csv.reader(io.StringIO(text), delimiter=separator)
    header = [heading.strip().lower() for heading in next(rows)]
    if missing := [column for column in _CSV_NEEDS if column not in header]:
        raise InputError(f"no column {', '.join(missing)}", name, 1)
    numbered = ((rows.line_num, row) for row in rows if "".join(row).strip())
    try:
        batches = iter(lambda: list(islice(numbered, _ROWS_PER_BATCH)), [])
        parts = [_csv_batch(name, header, batch) for batch in batches]
    except csv.Error as error:
        raise InputError(str(error), name, rows.line_num) from None
    if not parts:
        raise InputError("holds no links", name)
    return ProductLinks.concatenate(parts)


def _csv_batch(name: str, header: list[str], batch: list[tuple[int, list[str]]]) -> ProductLinks:
    for line, row in batch:
        if len(row) != len(header):
            raise InputError(f"{len(row)} fields under {len(header)} headings", name, line)

    def column(heading: str, parse: Callable[[Sequence[str]], np.ndarray]) -> np.ndarray:
        if heading not in header:
            return np.full(len(batch), np.nan)
        index = header.index(heading)
        try:
            return parse([row[index].strip() for _, row in batch])
        except ValueError:
            line, cell = next((n, r[index]) for n, r in batch if not _parses(parse, r[index]))
            raise InputError(f"{cell!r} is no {heading}", name, line) from None

    numbers: dict[str, Any] = {heading: column(heading, _numbers) for heading in IN_CDF}
    time_s, satellite = column("gps_time", _times_s), column("satellite", _satellites)
    return ProductLinks(time_s, satellite, name=name, **numbers)


def _parses(parse: Callable[[Sequence[str]], np.ndarray], cell: str) -> bool:
    try:
        parse([cell.strip()])
    except ValueError:
        return False
    return True


def _numbers(cells: Sequence[str]) -> Floats:
    values = np.array([cell or "nan" for cell in cells], float)
    if np.isinf(values).any():
        raise ValueError
    return values


def _times_s(cells: Sequence[str]) -> Floats:
    if not all(re.fullmatch(r"\d{4}-\d\d-\d\d[T ][\d:.]{8,}", cell) for cell in set(cells)):
        raise ValueError
    since = np.array(cells, "datetime64[us]") - np.datetime64(GPS_EPOCH, "us")
    return since / np.timedelta64(1, "s")


def _satellites(cells: Sequence[str]) -> Ints:
    if not all(re.fullmatch(r"[A-Z][0-9]{2}", cell) for cell in set(cells)):
        raise ValueError
    return np.array([satellite_code(cell) for cell in cells])
