"""The files made of a day. The netCDF one is complete; the others are rendered from it."""

from collections.abc import Callable
from dataclasses import dataclass

from processing.tec.products.cdf import to_cdf
from processing.tec.products.csv import to_csv
from processing.tec.products.dat import dat_name, to_dat
from processing.tec.products.names import day_stem
from processing.tec.products.netcdf import from_netcdf, to_netcdf
from processing.tec.results.summary import DaySummary
from processing.tec.results.tables import DayResult

__all__ = ["FORMATS", "Format", "from_netcdf", "to_netcdf"]


@dataclass(frozen=True)
class Format:
    title: str
    media_type: str
    file_name: Callable[[DaySummary], str]
    render: Callable[[DayResult], bytes]


def _ending_in(suffix: str) -> Callable[[DaySummary], str]:
    return lambda summary: day_stem(summary) + suffix


FORMATS = {
    "netcdf": Format("netCDF", "application/x-netcdf", _ending_in(".nc"), to_netcdf),
    "csv": Format("CSV", "text/csv", _ending_in(".csv"), to_csv),
    "cdf": Format("CDF, Swarm layout", "application/x-cdf", _ending_in(".cdf"), to_cdf),
    "dat": Format("Text table, CHAMP layout", "text/plain", dat_name, to_dat),
}
