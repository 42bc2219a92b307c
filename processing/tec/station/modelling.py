"""The chain's step after the DCB: a station's local models, and the measures made with them."""

from dataclasses import replace

import numpy as np

from processing.tec.dcb import ReceiverDcbs
from processing.tec.dcb.ground.adjustment import adjust_station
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
    fit, rays = station_fit(dcb.day), sample_station(dcb.day).sparse_rays
    phase = smooth = fit.phase_normals().solve(fit.blank)
    if not spans(rays.satellite, rays.time_s, STATION.shortest_phase_span_s):
        phase = smooth.solved(smooth.coefficients_tecu * np.nan)
    if not dcb.solutions:
        return Models(phase, phase, smooth)
    # No wrong satellite DCB or rejected arc bends the model, even where the links keep them.
    adjustment, (key, solution) = adjust_station(dcb.day), next(iter(dcb.solutions.items()))
    shift_tecu = solution.tecu - adjustment.levels.receiver_tecu[adjustment.parts.index(key)]
    levelled = fit.normals(fit.rays.biased_tecu + shift_tecu).solve(fit.blank)
    return Models(levelled, phase, smooth)
