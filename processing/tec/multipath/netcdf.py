"""Multipath maps as netCDF: one group per system, in a file of their own or in a day's."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from processing import __version__
from processing.errors import InputError
from processing.formats import netcdf
from processing.formats.contents import SIMULATED_MARK
from processing.tec.multipath.sky import ARRAYS, SHAPE, SkyMap

TITLE = "tecweb multipath map"
FORMAT_VERSION = 1

_AXES = {
    "elevation": "elevation over the antenna's horizon",
    "azimuth": "azimuth, clockwise from the forward axis, or from north on the ground",
}
_VARIABLES = {
    "code1_m": ("m", "multipath of the first code, to be subtracted from it"),
    "code2_m": ("m", "multipath of the second code, to be subtracted from it"),
    "count": ("1", "links in the cell"),
    "weight": ("1", "sum of the links' weights"),
    "mean1_m": ("m", "unsmoothed mean of MP1"),
    "mean2_m": ("m", "unsmoothed mean of MP2"),
}


def write_sky(parent: Any, sky: Mapping[str, SkyMap]) -> None:
    """Add the maps to an open dataset or group."""
    for system, sky_map in sky.items():
        group = parent.createGroup(system)
        group.setncatts({k: v for k, v in sky_map.figures().items() if v not in (None, "")})
        for (axis, meaning), size in zip(_AXES.items(), SHAPE, strict=True):
            group.createDimension(axis, size)
            variable = group.createVariable(axis, "f4", (axis,))
            variable.setncatts({"units": "degree", "long_name": meaning})
            variable[:] = np.arange(size)
        for name, values in sky_map.arrays().items():
            variable = group.createVariable(
                name, values.dtype, tuple(_AXES), compression="zlib", complevel=1, shuffle=False
            )
            variable.setncatts(dict(zip(("units", "long_name"), _VARIABLES[name], strict=True)))
            variable[:] = values


def read_sky(parent: Any) -> dict[str, SkyMap]:
    """The maps that `write_sky` put into a dataset or group."""
    sky = {}
    for system, group in parent.groups.items():
        figures = {name: np.asarray(group.getncattr(name)).item() for name in group.ncattrs()}
        sky[system] = SkyMap.restore(figures, {name: np.asarray(group[name][:]) for name in ARRAYS})
    return sky


def sky_to_netcdf(
    sky: Mapping[str, SkyMap],
    receiver: str,
    attributes: Mapping[str, Any] | None = None,
    simulated: bool = False,
) -> bytes:
    def fill(dataset: Any) -> None:
        dataset.setncatts(
            {
                "title": TITLE,
                "Conventions": "CF-1.8",
                "format_version": FORMAT_VERSION,
                "source": f"tecweb {__version__}",
                "receiver": receiver,
                "simulated": str(simulated).lower(),
                **({"comment": SIMULATED_MARK} if simulated else {}),
                **(attributes or {}),
            }
        )
        write_sky(dataset, sky)

    return netcdf.write(fill)


def sky_from_netcdf(data: bytes, name: str = "") -> dict[str, SkyMap]:
    with netcdf.opened(data, name) as dataset:
        _check_header(dataset, name)
        try:
            sky = read_sky(dataset)
        except (KeyError, IndexError, RuntimeError, OSError) as error:
            raise InputError(f"the multipath map is damaged ({error})", name) from error
    arrays = [values for sky_map in sky.values() for values in sky_map.arrays().values()]
    if not all(values.shape == SHAPE and np.isfinite(values).all() for values in arrays):
        raise InputError("the multipath map has missing values or another grid", name)
    return sky


def sky_receiver(data: bytes, name: str = "") -> str:
    """The receiver whose antenna a stored map describes."""
    with netcdf.opened(data, name) as dataset:
        _check_header(dataset, name)
        return str(getattr(dataset, "receiver", ""))


def _check_header(dataset: Any, name: str) -> None:
    if getattr(dataset, "title", None) != TITLE:
        raise InputError("not a multipath map of tecweb", name)
    version = getattr(dataset, "format_version", None)
    if version != FORMAT_VERSION:
        cause = f"the multipath map has format {version}; this tecweb reads format {FORMAT_VERSION}"
        raise InputError(cause, name)
