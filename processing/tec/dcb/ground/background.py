"""The level of a station's TEC against a background that the station may not bend.

One station cannot tell a bias from an ionosphere that curves alike in all directions. An analysis
centre takes that curvature from its smooth global map, and so do these two methods. With S the
adjusted slant TEC and δ the shift of all receiver DCBs,

    map:          S + δ = V_map / cos z′
    climatology:  S + δ = B · (k + k_n·north + k_e·east) / cos z′ + p·P

The map has no rank defect: whatever error its level has goes into δ. The climatology B gives only
the shape. Its factors k change linearly between nodes two hours apart, and are told from δ by the
change of cos z′. p·P is the plasmasphere, as in `collocation`.
"""

import numpy as np

from processing.columns import Floats
from processing.ionosphere.maps import vertical_tec_tecu
from processing.tec.dcb.ground.adjustment import CommonLevel, adjust_station, self_sufficient
from processing.tec.dcb.ground.priors import BACKGROUND, COLLOCATION, ERRORS
from processing.tec.dcb.ground.sampling import sample_station
from processing.tec.dcb.ground.sky import station_sky
from processing.tec.dcb.method import NoEstimate, ReceiverDay, once_per_day


@once_per_day
def climatology_level(day: ReceiverDay) -> CommonLevel:
    adjustment = self_sufficient(day)
    sky, own = adjustment.sky, adjustment.own_level()
    span_h = max(float(sky.hours.max()), BACKGROUND.spacing_h)
    nodes_h, step_h = np.linspace(0, span_h, round(span_h / BACKGROUND.spacing_h) + 1, retstep=True)
    layer_tecu = sky.climatology_tecu * sky.slant
    by_node = np.maximum(1 - np.abs(sky.hours[:, None] - nodes_h) / step_h, 0)
    by_node *= BACKGROUND.plane_sigma * layer_tecu[:, None]
    north, east = sky.north_deg[:, None] / 10, sky.east_deg[:, None] / 10
    design = np.column_stack([-np.ones(len(sky)), by_node, by_node * north, by_node * east])
    weighted = design.T / (BACKGROUND.misfit_share * adjustment.field_tecu[sky.block]) ** 2
    left_tecu = adjustment.slant_tecu(sky) - layer_tecu
    left_tecu -= COLLOCATION.plasmasphere_share * sky.plasmasphere_tecu
    prior_weight = np.diag(np.append(0, np.ones(design.shape[1] - 1)))
    shift_tecu = float(np.linalg.solve(weighted @ design + prior_weight, weighted @ left_tecu)[0])
    # A wrong shape shows as a distance from the collocation, which follows the data's own.
    return CommonLevel(shift_tecu, float(np.hypot(own.sigma_tecu, shift_tecu / 2)), "climatology")


@once_per_day
def mapped_tecu(day: ReceiverDay) -> Floats:
    """The map's vertical TEC for each ray of the station's sky; NaN where it has none."""
    rows, maps = station_sky(day).row, day.inputs.maps
    if maps is None:
        return np.full(len(rows), np.nan)
    return vertical_tec_tecu(maps, *(column[rows] for column in sample_station(day).rays.place))


@once_per_day
def map_level(day: ReceiverDay) -> CommonLevel:
    """With the weights sin² of the elevation."""
    covered = np.isfinite(mapped_tecu(day))
    if not covered.any():
        raise NoEstimate
    adjustment, vertical_tecu = adjust_station(day), mapped_tecu(day)[covered]
    sky = adjustment.sky.take(covered)
    weight = np.sin(np.radians(sample_station(day).rays.elevation_deg[sky.row])) ** 2
    weight = weight / weight.sum()
    missing_tecu = vertical_tecu * sky.slant - adjustment.slant_tecu(sky)
    shift_tecu = float(weight @ missing_tecu)
    # The rays of an arc err together, so the scatter of whole arcs gives the uncertainty.
    by_arc_tecu = np.bincount(sky.arc, weight * (missing_tecu - shift_tecu))
    level_tecu = np.hypot(ERRORS.map_tecu, ERRORS.map_share * vertical_tecu.mean())
    level_tecu *= adjustment.short_span_factor / covered.mean() ** ERRORS.short_span_power
    return CommonLevel(shift_tecu, float(np.hypot(np.linalg.norm(by_arc_tecu), level_tecu)), "map")
