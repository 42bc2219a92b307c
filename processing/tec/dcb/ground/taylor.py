"""A station's receiver DCBs, solved together with its local model; see `taylor_fit`.

The other methods start from this fit too, since it finds the arcs that stray.
"""

from processing.tec.dcb.ground.priors import STATION
from processing.tec.dcb.ground.sampling import sample_station, solution_for, spans
from processing.tec.dcb.ground.taylor_fit import TaylorFit, blank_model, fit_without_strays
from processing.tec.dcb.method import NoEstimate, ReceiverDay, Solution, once_per_day
from processing.tec.dcb.rays import Rays


def solve_taylor(day: ReceiverDay, system: str) -> Solution:
    return solution_for(day, system, taylor_solutions(day))


@once_per_day
def taylor_solutions(day: ReceiverDay) -> dict[str, Solution]:
    if not spans(trusted_rays(day), STATION.shortest_span_s):
        raise NoEstimate
    return station_fit(day).receiver_dcbs()


@once_per_day
def station_fit(day: ReceiverDay) -> TaylorFit:
    sample = sample_station(day)
    if not len(sample.sparse_rays):
        raise NoEstimate
    blank = blank_model(sample.site.centre_deg, day.links.day_start_s, day.settings.ground)
    return fit_without_strays(sample.sparse_rays, blank)


@once_per_day
def trusted_rays(day: ReceiverDay) -> Rays:
    """The sparse rays that have a satellite DCB and do not stray."""
    rays = station_fit(day).rays
    return rays.take(rays.has_satellite_dcb)
