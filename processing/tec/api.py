"""TEC for a script or a notebook: `process` and `open_product`."""

import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from importlib import import_module
from os import PathLike
from pathlib import Path
from typing import Any, SupportsIndex, overload

import numpy as np

from processing.errors import InputError
from processing.formats import netcdf
from processing.formats.catalog import ReadOptions, scan
from processing.formats.citation import Citation
from processing.formats.identity import rename_receivers
from processing.gnss.time import parse_day
from processing.settings import build, describe
from processing.tec.batch import FailedDay, process_days
from processing.tec.links.places import with_true_places
from processing.tec.plan import require_days
from processing.tec.products import FORMATS, from_netcdf, reading
from processing.tec.products.attributes import day_attributes
from processing.tec.products.citing import cite
from processing.tec.products.flat import Table, day_table, description
from processing.tec.products.tables import read_table
from processing.tec.results.tables import DayResult
from processing.tec.settings import TecSettings
from processing.tec.settings.presets import preset_values

AnyPath = str | PathLike[str]

_COORDINATES = ("receiver", "time", "satellite", "latitude_deg", "longitude_deg")


@dataclass(frozen=True, eq=False, repr=False)
class Product:
    """Links as arrays by column name, with the attributes of their file."""

    columns: Table
    attributes: Mapping[str, Any]

    def __repr__(self) -> str:
        links = len(next(iter(self.columns.values()), ()))
        return f"<{self.attributes.get('title', 'Total electron content')}: {links:,} links>"

    def to_pandas(self) -> Any:
        """A DataFrame with a row for each link."""
        frame = _optional("pandas").DataFrame(dict(self.columns))
        if "time" in frame:
            frame["time"] = frame["time"].dt.tz_localize("UTC")
        frame.attrs = self._plain_attributes()
        return frame

    def to_xarray(self) -> Any:
        """A Dataset along the dimension `link`, with units."""
        variables = {
            name: (("link", "axis")[: values.ndim], values.copy(), description(name))
            for name, values in self.columns.items()
        }
        dataset = _optional("xarray").Dataset(variables, attrs=self._plain_attributes())
        return dataset.set_coords([name for name in _COORDINATES if name in variables])

    def _plain_attributes(self) -> dict[str, Any]:
        """pandas saves them as JSON. With the summary, a saved table would pass for a whole day."""
        return {
            name: np.asarray(value).tolist()
            for name, value in self.attributes.items()
            if name != "summary_json"
        }


@dataclass(frozen=True, eq=False, repr=False)
class Day(Product):
    """One receiver's whole day."""

    _result: DayResult = field(kw_only=True)

    @property
    def summary(self) -> dict[str, Any]:
        """The day's entry in `summary.json`."""
        return self._result.summary.report()

    @property
    def citation(self) -> Citation:
        return cite(self._result.summary, self._result.citation)

    def save(self, folder: AnyPath, format: str = "netcdf") -> Path:
        """Write the file that `tecweb tec --format` would."""
        if format not in FORMATS:
            raise InputError(f"there is no format {format!r} of a day, only {', '.join(FORMATS)}")
        name, data = FORMATS[format].day_file(self._result.summary, lambda: self._result)
        Path(folder).mkdir(parents=True, exist_ok=True)
        (path := Path(folder, name)).write_bytes(data)
        return path


class Days(list[Product]):
    """A list of days or other products, which converts as one table. So do its slices and sums."""

    failed: Sequence[FailedDay] = ()

    @overload
    def __getitem__(self, index: SupportsIndex) -> Product: ...
    @overload
    def __getitem__(self, index: slice) -> "Days": ...
    def __getitem__(self, index: SupportsIndex | slice) -> "Product | Days":
        found = super().__getitem__(index)
        return Days(found) if isinstance(found, list) else found

    def __add__(self, other: list[Product]) -> "Days":  # type: ignore[override]
        return Days([*self, *other])

    def copy(self) -> "Days":
        return Days(self)

    def to_pandas(self) -> Any:
        return self._stacked().to_pandas()

    def to_xarray(self) -> Any:
        return self._stacked().to_xarray()

    def _stacked(self) -> Product:
        """A column that some lack is unknown there. Attributes stay where all agree."""
        tables = [one.columns for one in self]
        examples = {name: values for table in tables for name, values in table.items()}
        columns = {
            name: np.concatenate(
                [table[name] if name in table else _unknown(example, table) for table in tables]
            )
            for name, example in examples.items()
        }
        attributes = {
            name: value
            for name, value in (self[0].attributes if self else {}).items()
            if all(np.array_equal(one.attributes.get(name, ()), value) for one in self)
        }
        if citations := [
            one.attributes["citation"] for one in self if "citation" in one.attributes
        ]:
            attributes["citation"] = "\n".join(citations)
        return Product(columns, attributes)


def process(
    paths: AnyPath | Iterable[AnyPath],
    *,
    preset: str | None = None,
    first: date | str | None = None,
    last: date | str | None = None,
    hardware_changes: Iterable[date | str] = (),
    receiver_names: Sequence[str] = (),
    citation: Citation | None = None,
    jobs: int = 1,
    **settings: object,
) -> Days:
    """Calibrated TEC from files, folders and archives, as `tecweb tec` computes it.

    Any further keyword is a setting. A file or a day of no use gives a warning, and so does a day
    that is not assessed as good. If no day succeeds, that is an `InputError`. `jobs` is the number
    of processes that share the days.
    """
    given = {**preset_values(preset), **settings}
    of_reading = {s.name: given.pop(s.name) for s in describe(ReadOptions) if s.name in given}
    checked, changes = build(TecSettings, given), [*map(_date, hardware_changes)]
    span = [_date(day) if day else None for day in (first, last)]
    inputs = [*map(_existing, [paths] if isinstance(paths, str | PathLike) else paths)]
    catalog = scan(inputs, build(ReadOptions, of_reading))
    for error in catalog.rejected:
        warnings.warn(str(error), stacklevel=2)
    names = [receiver_names] if isinstance(receiver_names, str) else receiver_names
    plans = require_days(rename_receivers(with_true_places(catalog.entries), names), *span)

    days, failed = Days(), []
    for outcome in process_days(plans, checked, changes, jobs=jobs):
        if isinstance(outcome, FailedDay):
            failed.append(outcome)
            continue
        days.append(_day(replace(outcome, citation=citation or Citation())))
        if reasons := (summary := outcome.summary).reasons:
            verdict = f"{summary.receiver} {summary.day} is {summary.assessment}."
            warnings.warn(" ".join([verdict, *reasons]), stacklevel=2)
    causes = [f"{one.receiver} {one.day} failed: {one.cause}" for one in failed]
    if not days:
        raise InputError(causes[0])
    for cause in causes:
        warnings.warn(cause, stacklevel=2)
    days.failed = failed
    return days


def open_product(path: AnyPath) -> Product:
    """A product in netCDF, Parquet, CSV or CDF, perhaps compressed. A day's netCDF is a `Day`."""
    file = _existing(path)
    if file.is_dir():
        raise InputError("is a folder; Days(map(open_product, files)) opens many files", str(file))
    name, data = reading.unpacked(file.name, file.read_bytes())
    if reading.format_of(data) == "netcdf":
        with netcdf.opened(data, name) as dataset:
            if "summary_json" in dataset.ncattrs():
                return _day(from_netcdf(data, name))
    return Product(*read_table(name, data))


def _day(result: DayResult) -> Day:
    return Day(day_table(result), day_attributes(result), _result=result)


def _date(day: date | str) -> date:
    return date(day.year, day.month, day.day) if isinstance(day, date) else parse_day(day)


def _existing(path: AnyPath) -> Path:
    if not (found := Path(path).expanduser()).exists():
        raise InputError("no such file or folder", str(path))
    return found


def _unknown(example: np.ndarray, table: Table) -> np.ndarray:
    blanks = {"U": np.str_(""), "M": np.datetime64("NaT", "us")}
    count = len(next(iter(table.values())))
    return np.full((count, *example.shape[1:]), blanks.get(example.dtype.kind, np.float32("nan")))


def _optional(package: str) -> Any:
    try:
        return import_module(package)
    except ModuleNotFoundError as error:
        advice = f"to_{package}() needs {package}: pip install {package}"
        raise ModuleNotFoundError(f"{advice}. `columns` works without it.", name=package) from error
