"""The chain's step after the DCB: a station's local models, and the measures made with them."""

from dataclasses import replace

import numpy as np

from processing.tec.dcb import ReceiverDcbs
from processing.tec.dcb.ground.priors import STATION
from processing.tec.dcb.ground.sampling import sample_station, spans
from processing.tec.dcb.ground.taylor import station_fit
from processing.tec.station.measures import Models, describe_day, spread_columns
from processing.tec.station.tables import StationDay


def model_station(dcb: ReceiverDcbs) -> StationDay | None:
    """With the day's own chosen DCBs. None in orbit, and on a day of too few epochs."""
    day = dcb.day
    if day.links.track.spaceborne or not len((sample := sample_station(day)).sparse_rays):
        return None
    station = describe_day(
        sample.rays,
        sample.step_s,
        sample.rays.absolute_tecu(dcb.solutions),
        _models(dcb),
        day.inputs.maps,
        60 * day.settings.ground.roti_window,
    )
    per_link = spread_columns(station.link_columns(), sample.rows, day.links.time_s)
    return replace(station, per_link=per_link)


def _models(dcb: ReceiverDcbs) -> Models:
    fit = station_fit(dcb.day)
    phase = smooth = fit.phase_normals().solve(fit.blank)
    if not spans(fit.rays, STATION.shortest_phase_span_s):
        phase = smooth.solved(smooth.coefficients_tecu * np.nan)
    if not dcb.solutions:
        return Models(phase, phase, smooth)
    levelled = fit.normals(fit.rays.absolute_tecu(dcb.solutions)).solve(fit.blank)
    return Models(levelled, phase, smooth)
