"""One multipath map for each receiver, combined over its days."""

from collections.abc import Iterable, Iterator
from contextlib import closing

from processing.shelf import Shelf
from processing.tec.multipath import SkyMap, combine_skies
from processing.tec.multipath.netcdf import sky_to_netcdf
from processing.tec.products.formats import File
from processing.tec.products.names import receiver_stem
from processing.tec.results.summary import DaySummary


def sky_map_files(days: Iterable[tuple[DaySummary, dict[str, SkyMap]]]) -> Iterator[File]:
    with closing(Shelf[dict[str, SkyMap]]()) as shelf:
        for summary, sky in days:
            shelf.put(sky, (summary.receiver, summary.simulated))
        for receiver, simulated in shelf.places:
            sky = combine_skies(shelf.take((receiver, simulated)))
            data = sky_to_netcdf(sky, receiver, simulated=simulated)
            yield f"{receiver_stem(receiver, simulated)}.nc", data
