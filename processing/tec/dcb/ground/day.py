"""A ground station's day: its receiver DCBs by every method, and its local ionosphere."""

from dataclasses import replace

import numpy as np

from processing.columns import Floats, Ints, group_mean, run_starts
from processing.gnss.samples import TecMaps
from processing.gnss.signals import SYSTEM_NAMES, in_system, satellite_name, satellite_names
from processing.tec.dcb.estimate import DcbInputs, Estimate
from processing.tec.dcb.ground.collocation import biases_by_collocation
from processing.tec.dcb.ground.ionex_map import biases_against_map
from processing.tec.dcb.ground.rays import (
    ReceiverBias,
    Site,
    StationRays,
    absolute_tecu,
    bias_groups,
    layer_of,
    pierce_points_deg,
    rows_every,
    sample_rows,
    sample_step_s,
)
from processing.tec.dcb.ground.settings import GROUND_METHODS, GroundSettings
from processing.tec.dcb.ground.taylor import TaylorFit, blank_model, fit_step_s, fit_without_strays
from processing.tec.dcb.negatives import quality_index, quality_limits_tecu
from processing.tec.links.tables import Links
from processing.tec.station.measures import Models, describe_day, spread_columns
from processing.tec.station.tables import StationDay

_SHORTEST_SPAN_S = 600.0
_FEWEST_SATELLITES = 3
_SHORTEST_PHASE_SPAN_S = 3600.0  # Phases tell the level only while satellites rise and set.
_UNCERTAIN_TECU = 8.0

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
    taylor = fit_without_strays(sparse, blank_model(site.centre_deg, links.day_start_s, settings))
    biases, notes = _receiver_biases(taylor, site, inputs.maps)
    estimates = _estimates(biases, rays, links, step_s)
    notes += _doubts([one for one in estimates if one.method == method], sparse, taylor.rays)

    adopted = biases.get(method, {})
    phase_model = smooth = taylor.phase_normals().solve(taylor.blank)
    if not _enough(sparse, _SHORTEST_PHASE_SPAN_S):
        phase_model = smooth.solved(smooth.coefficients_tecu * np.nan)
    model = phase_model
    if adopted:
        model = taylor.normals(absolute_tecu(taylor.rays, adopted)).solve(taylor.blank)
    station = describe_day(
        rays,
        step_s,
        absolute_tecu(rays, adopted),
        Models(model, phase_model, smooth),
        inputs.maps,
        60 * settings.roti_window,
    )
    station = replace(station, per_link=spread_columns(station.link_columns(), rows, links.time_s))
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
    if not _enough(rays, _SHORTEST_SPAN_S):
        notes.append(
            f"A receiver DCB needs {_FEWEST_SATELLITES} satellites with biases and "
            f"{_SHORTEST_SPAN_S / 60:.0f} minutes of observations, or an IONEX map."
        )
    else:
        series = taylor.receiver_biases()
        field = biases_by_collocation(
            rays, site, absolute_tecu(rays, series) * rays.vertical_factor
        )
        combined = {system: _combine(field[system], series[system]) for system in field}
        biases = {"combined": combined, "collocation": field, "taylor": series}
    if maps is not None:
        biases["map"] = biases_against_map(rays, maps)
        if not biases["map"]:
            notes.append("The IONEX maps do not cover the station's place and time.")
    return biases, notes


def _enough(rays: StationRays, span_s: float) -> bool:
    satellites = len(np.unique(rays.satellite))
    return satellites >= _FEWEST_SATELLITES and float(np.ptp(rays.time_s)) >= span_s


def _doubts(adopted: list[Estimate], given: StationRays, used: StationRays) -> list[str]:
    notes = [
        f"The {SYSTEM_NAMES[one.system]} DCB is uncertain by {one.sigma_tecu:.0f} TECU: the "
        "observations are too short or too disturbed to tell it from the ionosphere."
        for one in adopted
        if one.sigma_tecu > _UNCERTAIN_TECU
    ]
    # A satellite whose every arc strays has a wrong bias; single arcs are just badly levelled.
    strays = np.setdiff1d(given.satellite[given.has_bias], used.satellite[used.has_bias])
    if len(strays):
        notes.append(
            f"The TEC of {', '.join(satellite_names(strays))} is far from that of the other "
            "satellites, so it has no part in the receiver DCB. Its satellite bias may be wrong."
        )
    return notes


def _combine(field: ReceiverBias, series: ReceiverBias) -> ReceiverBias:
    """The two methods assume different ionospheres, so their errors partly cancel.

    They share the data, though, so the mean claims no more certainty than the better of them.
    """
    share = field.sigma_tecu**2 / (field.sigma_tecu**2 + series.sigma_tecu**2)
    return ReceiverBias(
        field.tecu + share * (series.tecu - field.tecu),
        min(field.sigma_tecu, series.sigma_tecu),
        field.steps_tecu,
    )


def _estimates(
    biases: BiasesByMethod, rays: StationRays, links: Links, step_s: float
) -> list[Estimate]:
    estimates = []
    for system, pair in links.signals.items():
        own = rays.take(in_system(rays.satellite, system) & rays.has_bias)
        first = run_starts(own.satellite)
        hour = ((own.time_s - links.day_start_s) / 3600).astype(int)
        for method, by_system in biases.items():
            if not (bias := by_system.get(system)):
                continue
            slant_tecu = absolute_tecu(own, by_system)
            # Hour by hour, since a system may have more satellites in view by day or by night.
            mean_tecu = float(np.nanmean(group_mean(hour, slant_tecu * own.vertical_factor)))
            names = map(satellite_name, own.satellite[first])
            offsets = zip(names, bias.offset_tecu(own.group[first]).tolist(), strict=True)
            estimates.append(
                Estimate(
                    system=system,
                    signals=pair.name,
                    method=method,
                    tecu=bias.tecu,
                    ns=bias.tecu / pair.tecu_per_ns,
                    sigma_tecu=bias.sigma_tecu,
                    quality=quality_index(0.0, quality_limits_tecu(slant_tecu, step_s)),
                    details={"mean_vtec_tecu": mean_tecu},
                    satellite_offsets_tecu=dict(offsets) if bias.steps_tecu else {},
                )
            )
    return estimates
