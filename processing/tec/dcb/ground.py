"""A ground station's day: its receiver DCBs by every method, and its local ionosphere."""

from dataclasses import replace

import numpy as np

from processing.columns import Floats, Ints, group_mean
from processing.gnss.samples import TecMaps
from processing.gnss.signals import SYSTEM_NAMES, in_system
from processing.tec.dcb.estimate import DcbInputs, Estimate
from processing.tec.dcb.ground_collocation import biases_by_collocation
from processing.tec.dcb.ground_map import biases_against_map
from processing.tec.dcb.ground_rays import (
    ReceiverBias,
    Site,
    StationRays,
    bias_groups,
    layer_of,
    pierce_points_deg,
    receiver_dcb_tecu,
    rows_every,
    sample_rows,
    sample_step_s,
)
from processing.tec.dcb.ground_settings import GROUND_METHODS, GroundSettings
from processing.tec.dcb.ground_taylor import TaylorFit, blank_model, fit_step_s
from processing.tec.dcb.negatives import quality_index, quality_limits_tecu
from processing.tec.links import Links
from processing.tec.station import StationDay
from processing.tec.station_measures import describe_day, spread_columns

_SHORTEST_SPAN_S = 600.0
_FEWEST_SATELLITES = 3
_UNCERTAIN_NS = 3.0

BiasesByMethod = dict[str, dict[str, ReceiverBias]]


def layer_factor(links: Links, settings: GroundSettings) -> Floats:
    """Vertical TEC = slant TEC × this."""
    return layer_of(settings).vertical_factor(links.elevation_deg)


def estimate_station(
    inputs: DcbInputs, settings: GroundSettings, method: str = GROUND_METHODS[0]
) -> tuple[list[Estimate], StationDay | None, list[str]]:
    """The estimates (the default method first), the day's model with `method`'s DCBs, and notes."""
    links = inputs.relative.links
    rows, step_s = sample_rows(links), sample_step_s(links)
    rays = _gather(inputs, rows, settings)
    sparse = rays.take(rows_every(rays.arc, rays.time_s, fit_step_s(rays.time_s, step_s), step_s))
    if not len(sparse):
        return [], None, ["There are too few epochs for an ionosphere model."]
    site = Site(links.track.position_m[0], layer_of(settings).height_m)
    taylor = TaylorFit(sparse, blank_model(site.centre_deg, links.day_start_s, settings))
    biases, notes = _receiver_biases(taylor, site, inputs.maps)

    adopted = biases.get(method, {})
    phase_model = taylor.phase_normals().solve(taylor.blank)
    model = taylor.normals(_absolute_tecu(sparse, adopted)).solve(taylor.blank)
    station = describe_day(
        rays,
        step_s,
        _absolute_tecu(rays, adopted),
        (model, phase_model),
        inputs.maps,
        60 * settings.roti_window,
    )
    station = replace(station, per_link=spread_columns(station.link_columns(), rows, links.time_s))
    estimates = _estimates(biases, rays, links, step_s)
    notes += [
        f"The {SYSTEM_NAMES[one.system]} DCB is uncertain by {one.sigma_tecu:.0f} TECU: the "
        "observations are too short or too disturbed to tell it from the ionosphere."
        for one in estimates
        if one.method == method
        and one.sigma_tecu > _UNCERTAIN_NS * links.signals[one.system].tecu_per_ns
    ]
    return estimates, station, notes


def _gather(inputs: DcbInputs, rows: Ints, settings: GroundSettings) -> StationRays:
    relative, links, layer = inputs.relative, inputs.relative.links, layer_of(settings)
    satellite_tecu = inputs.satellite_dcb_tecu[rows]
    latitude_deg, longitude_deg = pierce_points_deg(links, rows, layer)
    return StationRays(
        satellite=links.satellite[rows],
        arc=links.arc[rows],
        time_s=links.time_s[rows],
        latitude_deg=latitude_deg,
        longitude_deg=longitude_deg,
        elevation_deg=links.elevation_deg[rows],
        vertical_factor=layer.vertical_factor(links.elevation_deg[rows]),
        tec_tecu=relative.tec_tecu[rows] + np.nan_to_num(satellite_tecu),
        sigma_tecu=relative.sigma_tecu[rows],
        has_bias=np.isfinite(satellite_tecu),
        group=bias_groups(links.satellite[rows], links.frequency1_hz[rows]),
        satellite_position_m=links.satellite_position_m.take(rows, axis=0),
    )


def _receiver_biases(
    taylor: TaylorFit, site: Site, maps: TecMaps | None
) -> tuple[BiasesByMethod, list[str]]:
    rays = taylor.rays.take(taylor.rays.has_bias)
    if not len(rays):
        return {}, ["Without satellite biases the ionosphere model rests on the phases alone."]
    biases: BiasesByMethod = {}
    notes = []
    satellites = len(np.unique(rays.satellite))
    if np.ptp(rays.time_s) < _SHORTEST_SPAN_S or satellites < _FEWEST_SATELLITES:
        notes.append(
            f"A receiver DCB needs {_FEWEST_SATELLITES} satellites with biases and "
            f"{_SHORTEST_SPAN_S / 60:.0f} minutes of observations, or an IONEX map."
        )
    else:
        series = taylor.receiver_biases()
        field = biases_by_collocation(
            rays, site, _absolute_tecu(rays, series) * rays.vertical_factor
        )
        combined = {system: _combine(field[system], series[system]) for system in field}
        biases = {"combined": combined, "collocation": field, "taylor": series}
    if maps is not None:
        biases["map"] = biases_against_map(rays, maps)
        if not biases["map"]:
            notes.append("The IONEX maps do not cover the station's place and time.")
    return biases, notes


def _combine(field: ReceiverBias, series: ReceiverBias) -> ReceiverBias:
    """The two methods assume different ionospheres, so their errors partly cancel.

    They share the data, though, so the mean claims no more certainty than the better of them.
    """
    share = field.sigma_tecu**2 / (field.sigma_tecu**2 + series.sigma_tecu**2)
    return ReceiverBias(
        field.tecu + share * (series.tecu - field.tecu),
        min(field.sigma_tecu, series.sigma_tecu),
        field.offsets_tecu,
    )


def _absolute_tecu(rays: StationRays, biases: dict[str, ReceiverBias]) -> Floats:
    absolute_tecu = rays.tec_tecu + receiver_dcb_tecu(biases, rays.satellite)
    return np.where(rays.has_bias, absolute_tecu, np.nan)


def _estimates(
    biases: BiasesByMethod, rays: StationRays, links: Links, step_s: float
) -> list[Estimate]:
    estimates = []
    for system, pair in links.signals.items():
        own = np.flatnonzero(in_system(rays.satellite, system) & rays.has_bias)
        satellite, biased_tecu, factor = (
            rays.satellite[own],
            rays.tec_tecu[own],
            rays.vertical_factor[own],
        )
        hour = ((rays.time_s[own] - links.day_start_s) / 3600).astype(int)
        for method, by_system in biases.items():
            if bias := by_system.get(system):
                absolute_tecu = biased_tecu + receiver_dcb_tecu(by_system, satellite)
                # Hour by hour, since a system may have more satellites in view by day or by night.
                mean_tecu = float(np.nanmean(group_mean(hour, absolute_tecu * factor)))
                estimate = Estimate(
                    system=system,
                    signals=pair.name,
                    method=method,
                    tecu=bias.tecu,
                    ns=bias.tecu / pair.tecu_per_ns,
                    sigma_tecu=bias.sigma_tecu,
                    quality=quality_index(0.0, quality_limits_tecu(absolute_tecu, step_s)),
                    details={"mean_vtec_tecu": mean_tecu},
                    satellite_offsets_tecu=bias.offsets_tecu,
                )
                estimates.append(estimate)
    return estimates
