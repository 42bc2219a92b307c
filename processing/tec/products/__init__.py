"""Every output format. The command, the site and the API take their choices from `PRODUCTS`.

A day's netCDF file is complete, and all others can be rendered from it.
"""

from collections.abc import Callable

from processing.tec.products.cdf import cdf_chunks
from processing.tec.products.csv import csv_chunks
from processing.tec.products.dat import dat_chunks, dat_name
from processing.tec.products.dcb_series import dcb_series_csv
from processing.tec.products.formats import File, Format, RunFiles, RunFormat
from processing.tec.products.names import day_stem
from processing.tec.products.netcdf import from_netcdf, netcdf_chunks, to_netcdf, to_stored
from processing.tec.products.parquet import parquet_chunks
from processing.tec.products.sky_maps import sky_map_files
from processing.tec.products.station_days import bias_sinex_of_day, ionex_of_day
from processing.tec.products.stations import bias_sinex_files, network_tables, networks_of_date
from processing.tec.products.swarm import swarm_chunks, swarm_name
from processing.tec.results.members import member_of
from processing.tec.results.summary import DaySummary

__all__ = [
    "FORMATS",
    "PRODUCTS",
    "RUN_FORMATS",
    "File",
    "Format",
    "RunFiles",
    "RunFormat",
    "from_netcdf",
    "to_netcdf",
    "to_stored",
]


def _ending_in(suffix: str) -> Callable[[DaySummary], str]:
    return lambda summary: day_stem(summary) + suffix


PRODUCTS: dict[str, Format | RunFormat] = {
    "netcdf": Format("netCDF", "application/x-netcdf", _ending_in(".nc"), netcdf_chunks),
    "csv": Format("CSV", "text/csv", _ending_in(".csv"), csv_chunks),
    "parquet": Format(
        "Parquet", "application/vnd.apache.parquet", _ending_in(".parquet"), parquet_chunks
    ),
    "cdf": Format("CDF", "application/x-cdf", _ending_in(".cdf"), cdf_chunks),
    "swarm": Format("CDF, as ESA's Swarm TEC", "application/x-cdf", swarm_name, swarm_chunks),
    "dat": Format("Text table, CHAMP layout", "text/plain", dat_name, dat_chunks),
    "dcb-series": RunFormat(
        "DCB series",
        "text/csv",
        folder="dcb",
        part=lambda day: day.summary,
        files=lambda summaries: [("series.csv", dcb_series_csv(summaries))],
    ),
    "multipath": RunFormat(
        "Multipath map",
        "application/x-netcdf",
        folder="multipath",
        part=lambda day: (day.summary, day.sky),
        files=sky_map_files,
    ),
    "ionex": RunFormat(
        "IONEX, local model",
        "text/plain",
        folder="ionex",
        part=member_of,
        of_date=networks_of_date,
        files=network_tables,
        stations_only=True,
        day_file=ionex_of_day,
    ),
    "bias-sinex": RunFormat(
        "Bias-SINEX",
        "text/plain",
        folder="dcb",
        part=lambda day: day.summary,
        files=lambda summaries: bias_sinex_files(list(summaries)),
        stations_only=True,
        day_file=bias_sinex_of_day,
    ),
}

FORMATS = {name: one for name, one in PRODUCTS.items() if isinstance(one, Format)}
RUN_FORMATS = {name: one for name, one in PRODUCTS.items() if isinstance(one, RunFormat)}
