"""One multipath map for each receiver, combined over its days."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

from processing.shelf import Shelf
from processing.tec.multipath import SkyMap, combine_skies
from processing.tec.multipath.netcdf import sky_to_netcdf
from processing.tec.products.formats import File
from processing.tec.products.names import receiver_stem
from processing.tec.results.summary import DaySummary


def sky_map_files(days: Iterable[tuple[DaySummary, dict[str, SkyMap]]]) -> Iterator[File]:
    by_receiver: dict[tuple[str, bool], Shelf[dict[str, SkyMap]]] = defaultdict(Shelf)
    for summary, sky in days:
        by_receiver[summary.receiver, summary.simulated].put(sky)
    for (receiver, simulated), skies in by_receiver.items():
        data = sky_to_netcdf(combine_skies(skies.drain()), receiver, simulated=simulated)
        yield f"{receiver_stem(receiver, simulated)}.nc", data
