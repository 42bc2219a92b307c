"""The chain's step after the DCB: a station's local models, and the measures made with them."""

import numpy as np

from processing.columns import Floats, Ints, group_mean, group_median, run_starts
from processing.gnss.samples import TecMaps
from processing.gnss.time import DAY_S
from processing.ionosphere import stochastic
from processing.ionosphere.local_model import LocalModel
from processing.ionosphere.maps import vertical_tec_tecu
from processing.ionosphere.stochastic import MINUTE_S, Changes
from processing.tec.dcb import ReceiverDcbs
from processing.tec.dcb.rays import Rays
from processing.tec.dcb.station import SHORTEST_PHASE_SPAN_S, StationFit, spans
from processing.tec.dcb.taylor import solve_model
from processing.tec.links.thinning import on_whole_steps
from processing.tec.station.tables import Correlation, SatelliteMeasures, StationDay, Zenith

_ZENITH_STEP_S = 300.0


def model_station(dcb: ReceiverDcbs) -> StationDay | None:
    """With the day's own chosen DCBs. None in orbit, and on a day of too few epochs."""
    fit = dcb.fits[0]
    if not isinstance(fit, StationFit) or fit.taylor is None:
        return None
    taylor = fit.taylor
    # Short arcs do not tell the level of the phases' model, but its residuals need no level.
    phase = smooth = solve_model(taylor.blank, taylor.phase_normals())
    if not spans(taylor.rays, SHORTEST_PHASE_SPAN_S):
        phase = smooth.solved(smooth.coefficients_tecu * np.nan)
    levelled, absolute_tecu = phase, np.full(len(fit.rays), np.nan)
    if chosen := next(filter(None, (one.biases for one in dcb.outcomes.values())), None):
        # No wrong satellite DCB or rejected arc bends the model, even where the links keep them.
        shift_tecu = float(chosen.receiver_tecu[0] - fit.biases.receiver_tecu[0])
        levelled = solve_model(taylor.blank, taylor.calibrated_normals(shift_tecu))
        absolute_tecu = chosen.slant_tecu(fit.rays)
        for outcome in dcb.outcomes.values():
            if not outcome.biases:
                absolute_tecu[outcome.own[fit.rays.arc]] = np.nan

    rays, step_s, roti_window_s = fit.rays, fit.step_s, 60 * fit.settings.ground.roti_window
    model_tecu = levelled.vertical_tecu(*rays.place)
    rot = stochastic.rate_tecu_min(rays.arc, rays.time_s, rays.levelled_tecu, step_s)
    roti = stochastic.roti_tecu_min(rays.arc, rays.time_s, rot, step_s, roti_window_s)
    satellite = np.cumsum(run_starts(rays.satellite)) - 1
    count = int(satellite[-1]) + 1

    minute_s = step_s * np.ceil(MINUTE_S / step_s - 1e-6)
    rows = on_whole_steps(rays.arc, rays.time_s, minute_s, step_s)
    minutes, group = rays.take(rows), satellite[rows]
    residual_tecu = _phase_residual_tecu(minutes, smooth)
    rate = stochastic.rate_tecu_min(minutes.arc, minutes.time_s, residual_tecu, minute_s)
    minute = np.round(minutes.time_s / MINUTE_S).astype(np.int32)
    changes = Changes(minutes.satellite, minute, rate.astype(np.float32)).take(np.isfinite(rate))
    products = stochastic.lagged_products(
        group, count, minutes.arc, minutes.time_s, residual_tecu, minute_s
    )
    first_zero_s = [
        stochastic.first_zero_s(*stochastic.autocorrelation(own, minute_s))
        for own in products.swapaxes(0, 1)
    ]
    satellites = SatelliteMeasures(
        rays.satellite[run_starts(satellite)],
        np.sqrt(_means(group, rate**2, count)),
        np.array(first_zero_s),
        _means(satellite, absolute_tecu * rays.vertical_factor - model_tecu, count),
    )
    per_link = {
        "pierce_latitude_deg": rays.latitude_deg,
        "pierce_longitude_deg": rays.longitude_deg,
        "model_vtec_tecu": np.maximum(model_tecu, 0),  # A series overshoots at the sky's edge.
        "rot_tecu_min": rot,
        "roti_tecu_min": roti,
    }
    zenith = _zenith(minutes.time_s, rate, roti[rows], levelled, phase, dcb.inputs.maps)
    correlation = Correlation(*stochastic.autocorrelation(products.sum(axis=1), minute_s))
    per_link = _spread_columns(per_link, fit.rows, dcb.links.time_s)
    return StationDay(levelled, phase, zenith, changes, correlation, satellites, per_link)


def _spread_columns(columns: dict[str, Floats], rows: Ints, time_s: Floats) -> dict[str, Floats]:
    """From the sampled `rows` to all links. Rates hold for their step; the rest is interpolated."""
    if len(rows) == len(time_s):
        return columns
    repeats = np.diff(rows, append=len(time_s))
    since_s = (time_s - np.repeat(time_s[rows], repeats)).astype(np.float32)
    spread = {}
    for name, values in columns.items():
        spread[name] = np.repeat(values.astype(np.float32), repeats)
        if not name.endswith("_min"):
            change = np.diff(values, append=values[-1])
            if name == "pierce_longitude_deg":
                change = (change + 180) % 360 - 180
            slope = change / np.maximum(np.diff(time_s[rows], append=np.inf), 1e-3)
            spread[name] += since_s * np.repeat(slope.astype(np.float32), repeats)
    longitude_deg = spread["pierce_longitude_deg"]
    beyond = np.abs(longitude_deg) > 180
    longitude_deg[beyond] -= 360 * np.sign(longitude_deg[beyond])
    return spread


def _phase_residual_tecu(rays: Rays, model: LocalModel) -> Floats:
    """Reduced to the zenith, after the model and each arc's constant."""
    slant_tecu = rays.levelled_tecu - model.vertical_tecu(*rays.place) / rays.vertical_factor
    constant_tecu = group_mean(rays.arc, slant_tecu, rays.vertical_factor**2)
    return (slant_tecu - constant_tecu[rays.arc]) * rays.vertical_factor


def _zenith(
    time_s: Floats,
    rate: Floats,
    roti: Floats,
    levelled: LocalModel,
    phase: LocalModel,
    maps: TecMaps | None,
) -> Zenith:
    start_s, centre_deg = levelled.origin_s[0], levelled.centre_deg
    epochs_s = start_s + np.arange(0, DAY_S + 1, _ZENITH_STEP_S)
    epoch, count = np.round((time_s - start_s) / _ZENITH_STEP_S).astype(int), len(epochs_s)
    seen = np.where(np.bincount(epoch, minlength=count), 1, np.nan)
    latitude_deg, longitude_deg = np.full((count, 2), centre_deg).T
    place = epochs_s, latitude_deg, longitude_deg
    median_roti = np.full(count, np.nan)
    if (known := np.isfinite(roti)).any():
        medians = group_median(epoch[known], roti[known])
        median_roti[: len(medians)] = medians
    return Zenith(
        time_s=epochs_s,
        model_tecu=seen * np.maximum(levelled.vertical_tecu(*place), 0),
        phase_tecu=seen * np.maximum(phase.vertical_tecu(*place), 0),
        map_tecu=vertical_tec_tecu(maps, *place) if maps else np.full(count, np.nan),
        change_tecu_min=np.sqrt(_means(epoch, rate**2, count)),
        roti_tecu_min=median_roti,
    )


def _means(group: Ints, values: Floats, count: int) -> Floats:
    """Of the groups 0..count−1, over the values that are not NaN."""
    known = np.isfinite(values)
    total = np.bincount(group[known], values[known], count)
    number = np.bincount(group[known], minlength=count)
    return total / np.where(number, number, np.nan)
