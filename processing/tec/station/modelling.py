"""The chain's step after the DCB: a station's local models, and the measures made with them."""

from dataclasses import replace

import numpy as np

from processing.tec.dcb import ReceiverDcbs
from processing.tec.dcb.station import SHORTEST_PHASE_SPAN_S, StationFit, spans
from processing.tec.dcb.taylor import solve_model
from processing.tec.station.measures import Models, describe_day, spread_columns
from processing.tec.station.tables import StationDay


def model_station(dcb: ReceiverDcbs) -> StationDay | None:
    """With the day's own chosen DCBs. None in orbit, and on a day of too few epochs."""
    fit = dcb.fits[0]
    if not isinstance(fit, StationFit) or fit.taylor is None:
        return None
    taylor = fit.taylor
    phase = smooth = solve_model(taylor.blank, taylor.phase_normals())
    if not spans(taylor.rays, SHORTEST_PHASE_SPAN_S):
        phase = smooth.solved(smooth.coefficients_tecu * np.nan)
    levelled, slant_tecu = phase, np.full(len(fit.rays), np.nan)
    if chosen := next(filter(None, (one.biases for one in dcb.outcomes.values())), None):
        # No wrong satellite DCB or rejected arc bends the model, even where the links keep them.
        shift_tecu = float(chosen.receiver_tecu[0] - fit.biases.receiver_tecu[0])
        levelled = solve_model(taylor.blank, taylor.calibrated_normals(shift_tecu))
        slant_tecu = chosen.slant_tecu(fit.rays)
        for outcome in dcb.outcomes.values():
            if not outcome.biases:
                slant_tecu[outcome.own[fit.rays.arc]] = np.nan

    models, window_s = Models(levelled, phase, smooth), 60 * fit.settings.ground.roti_window
    station = describe_day(fit.rays, fit.step_s, slant_tecu, models, dcb.inputs.maps, window_s)
    per_link = spread_columns(station.link_columns(), fit.rows, dcb.links.time_s)
    return replace(station, per_link=per_link)
