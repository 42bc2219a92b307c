"""The files of a network's day, and those of a whole run."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import count
from typing import Any

import numpy as np

from processing.baselines.day import NetworkDay
from processing.columns import run_starts
from processing.formats import sinex
from processing.formats.contents import SIMULATED_MARK
from processing.formats.spreadsheet import as_text, csv_bytes
from processing.gnss.samples import Coordinates
from processing.gnss.signals import satellite_name, satellite_names
from processing.gnss.time import iso, to_datetime64

SINEX_FILE, RESIDUALS_FILE, AMBIGUITIES_FILE = "coordinates.snx", "residuals.csv", "ambiguities.csv"
_VECTOR = "dx_m dy_m dz_m length_m"
_LOCAL_SIGMAS = "sigma_north_m sigma_east_m sigma_up_m"
_SIGMAS = f"sigma_x_m sigma_y_m sigma_z_m {_LOCAL_SIGMAS}"
# The key in the run's summary that each table holds, and its columns. They are named here because
# PostgreSQL does not keep the order of a stored summary's keys.
_RUN_TABLES = {
    "baselines.csv": (
        "baselines",
        f"from to date solution combination ionosphere {_VECTOR} north_m east_m up_m {_SIGMAS} "
        "sigma_length_m ambiguities ambiguities_fixed start end satellites slips residual_rms_m "
        "zenith_delay_m",
    ),
    "coordinates.csv": (
        "stations",
        f"station date fixed x_m y_m z_m latitude_deg longitude_deg height_m {_SIGMAS}",
    ),
    "scale.csv": (
        "study",
        "date method vtec_tecu combination ionosphere scale_ppm sigma_ppm rms_m predicted_ppm "
        "removed_percent",
    ),
    "repeatability.csv": (
        "repeatability",
        f"from to days {_VECTOR} scatter_north_m scatter_east_m scatter_up_m {_LOCAL_SIGMAS}",
    ),
}


def day_files(network: NetworkDay) -> dict[str, bytes]:
    return {
        SINEX_FILE: _sinex(network),
        RESIDUALS_FILE: csv_bytes(_residuals(network)),
        AMBIGUITIES_FILE: csv_bytes(_ambiguities(network)),
    }


def run_files(combined: Mapping[str, Any], simulated: bool) -> dict[str, bytes]:
    """From `summary.combine_days`. A table without rows makes no file."""
    return {
        name: _table(combined[key], columns.split(), simulated)
        for name, (key, columns) in _RUN_TABLES.items()
        if combined[key]
    }


def _table(rows: Sequence[Mapping[str, Any]], names: Sequence[str], simulated: bool) -> bytes:
    def cell(value: Any) -> Any:
        if isinstance(value, float):
            return np.format_float_positional(value, 10, trim="0")
        return as_text(value) if isinstance(value, str) else value

    body = ([*(cell(row[name]) for name in names), simulated] for row in rows)
    return csv_bytes([[*names, "simulated"], *body])


def _sinex(network: NetworkDay) -> bytes:
    names, positions_m, covariance_m2 = network.coordinates()
    stations = []
    for name, code, position_m in zip(names, _site_codes(names), positions_m, strict=True):
        lines = [b.line.rows.time_s for b in network.baselines if name in b.line.names]
        first_s, last_s = min(own.min() for own in lines), max(own.max() for own in lines)
        middle_s = (first_s + last_s) / 2
        stations.append(Coordinates(code, middle_s, position_m, None, first_s, last_s, name))
    datum = f"{names[0]} is held fixed; its position is from: {network.datum.source}"
    return sinex.write(stations, covariance_m2, [SIMULATED_MARK] * network.simulated + [datum])


def _site_codes(names: Sequence[str]) -> list[str]:
    """Four characters each, and all different. A name of that length keeps itself."""
    codes: list[str] = []
    for name in names:
        code = name.replace(" ", "_")[:4].ljust(4, "_")
        taken = {*codes, *names} - {name}
        others = (code[: 4 - len(str(n))] + str(n) for n in count(2))
        codes.append(code if code not in taken else next(c for c in others if c not in taken))
    return codes


def _residuals(network: NetworkDay) -> Iterator[Sequence[object]]:
    yield "from", "to", "gps_time", "satellite", "arc", "elevation_deg", "residual_mm"
    for baseline in network.baselines:
        rows = baseline.line.rows
        start, end = map(as_text, baseline.line.names)
        columns = (
            np.datetime_as_string(to_datetime64(np.round(rows.time_s, 1)), "ms"),
            satellite_names(rows.satellite),
            rows.arc,
            np.degrees(np.arcsin(np.minimum(rows.local[:, 1, 2], 1))).round(1),
            (1e3 * baseline.adjustment.residual_m).round(1),
        )
        yield from ((start, end, *row) for row in zip(*(c.tolist() for c in columns), strict=True))


def _ambiguities(network: NetworkDay) -> Iterator[Sequence[object]]:
    yield "from", "to", "arc", "satellite", "start", "end", "state"
    for baseline in network.baselines:
        rows, fixed = baseline.line.rows, baseline.adjustment.fix.fixed
        wide = baseline.resolution.wide.fixed & rows.dual
        satellite = rows.satellite[run_starts(rows.arc)]
        for arc, span_s in enumerate(zip(*baseline.design.arc_span_s, strict=True)):
            state = "fixed" if fixed[arc] else "wide lane" if wide[arc] else "float"
            head = *map(as_text, baseline.line.names), arc, satellite_name(satellite[arc])
            yield *head, *(iso(round(time_s)) for time_s in span_s), state
