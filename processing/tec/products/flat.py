"""The links as a flat table, with real times and names, for Parquet, pandas and xarray."""

from collections.abc import Iterable, Iterator, Mapping

import numpy as np

from processing.gnss.signals import pair_names, satellite_names
from processing.gnss.time import to_datetime64, to_utc_s
from processing.tec.results.tables import COLUMNS, DayResult

Table = Mapping[str, np.ndarray]

_VECTORS = {
    name: [name.replace("position", axis) for axis in "xyz"]
    for name in COLUMNS
    if name.endswith("_position_m")
}
_NAMED = {"satellite": satellite_names, "signal_pair": pair_names}
_DESCRIPTIONS = {
    "receiver": {"long_name": "receiver"},
    "simulated": {"long_name": "whether the link is simulated"},
    "caution": {"long_name": "whether the link's day is doubtful, bad or rejected"},
    "time": {"long_name": "UTC"},
    "gps_time": {"long_name": "GPS time"},
    "satellite": {"long_name": "GNSS satellite"},
    "signal_pair": {"long_name": "the link's two codes"},
} | {
    part: {"long_name": f"{COLUMNS[name]['long_name']}, {axis}", "units": "m"}
    for name, parts in _VECTORS.items()
    for axis, part in zip("xyz", parts, strict=True)
}


def day_table(result: DayResult) -> dict[str, np.ndarray]:
    return dict(day_columns(result, slice(None)))


def day_columns(result: DayResult, rows: slice) -> Iterator[tuple[str, np.ndarray]]:
    """Each row says whose it is and whether it is simulated, since days get stacked."""
    links, summary = result.links, result.summary
    count = len(range(len(links))[rows])
    yield "receiver", np.full(count, summary.receiver)
    yield from flattened(links.time_s[rows], {}).items()
    for name in COLUMNS:
        if name != "time_s" and (values := getattr(links, name)) is not None:
            yield from _flat(name, values[rows])
    yield "simulated", np.full(count, summary.simulated)


def flattened(time_s: np.ndarray, columns: Table) -> dict[str, np.ndarray]:
    """`time` is UTC, and a position becomes three columns such as `receiver_x_m`."""
    table = {"time": to_datetime64(to_utc_s(time_s)), "gps_time": to_datetime64(time_s)}
    return table | dict(flat for column in columns.items() for flat in _flat(*column))


def _flat(name: str, values: np.ndarray) -> Iterable[tuple[str, np.ndarray]]:
    if name in _VECTORS:
        return zip(_VECTORS[name], values.T, strict=True)
    return [(name, _NAMED[name](values) if name in _NAMED else values)]


def description(name: str) -> dict[str, str]:
    """A column's `long_name` and `units`, as far as it has them."""
    if name in _DESCRIPTIONS or name not in COLUMNS:
        return dict(_DESCRIPTIONS.get(name, {}))
    described = {key: COLUMNS[name][key] for key in ("long_name", "units")}
    if "flag_masks" in (more := COLUMNS[name]["attributes"]):
        masks = " ".join(map(str, more["flag_masks"]))
        described |= {"flag_masks": masks, "flag_meanings": more["flag_meanings"]}
    return described
