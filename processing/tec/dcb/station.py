"""A station's adjustment of all systems, and the methods that set its common level.

One station cannot tell a bias from an ionosphere that curves alike in all directions, so the
methods differ only in the level that all arcs share. An analysis centre takes that curvature from
its smooth global map, and so do two of them. With S the adjustment's slant TEC and δ the shift of
all receiver DCBs,

    map:          S + δ = V_map / cos z′
    climatology:  S + δ = B · (k + k_n·north + k_e·east) / cos z′ + p·P

The map has no rank defect: whatever error its level has goes into δ. The climatology B gives only
the shape. Its factors k change linearly between nodes, and are told from δ by the change of cos z′.
p·P is the plasmasphere, as in `ground_plasma`.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from math import hypot

import numpy as np

from processing.columns import Floats, Ints, Mask, distinct, group_mean
from processing.estimation import Normals, Parameter, numbered
from processing.estimation.bases import hat_functions
from processing.ionosphere.local_model import LocalModel
from processing.ionosphere.maps import vertical_tec_tecu
from processing.tec.dcb import ground_plasma
from processing.tec.dcb.biases import (
    BiasAdjustment,
    Biases,
    ReceiverArcs,
    adjust_biases,
    as_published,
)
from processing.tec.dcb.ground_plasma import GroundPlasma, centre_deg, describe_plasma, ties
from processing.tec.dcb.negatives import keep_positive, withhold_impossible
from processing.tec.dcb.rays import Arcs, DcbInputs, NoEstimate, Rays, gather_rays
from processing.tec.dcb.settings import DcbSettings
from processing.tec.dcb.taylor import TaylorFit, blank_model
from processing.tec.links.tables import Flag
from processing.tec.links.thinning import STATION_STEP_S, fit_rows, spanning_arcs, whole_intervals_s

_FEWEST_SATELLITES, _SHORTEST_SPAN_S = 3, 600.0
SHORTEST_PHASE_SPAN_S = 3600.0  # The phases tell a level only as satellites rise and set.
_ROUGHEST_TRUSTED = 3.0  # A rougher arc with negative TEC has missed slips.
_GOOD_DCB_SIGMA_TECU = 0.8  # Between a centre's satellite DCBs and broadcast ones.

# The error of the level that no residual shows: a least amount, and shares of the mean vertical
# TEC, of its change over 10°, and of a filled plasmasphere.
_UNSEEN_TECU, _UNSEEN_SHARES = 0.9, (0.05, 0.2, 0.3)
_SHORT_SPAN_POWER = 0.25  # Over a day, the errors of different hours partly cancel.

_NODE_SPACING_H = 2.0  # As in a global map.
_PLANE_SIGMA = 4.0  # Of k, and of its change over 10°, against rays with the smooth field's σ.
_CLIMATOLOGY_WEIGHT = 0.25  # Virtual stations and the halves of real days both ask for 0 to 0.25.
_MAP_ERROR_TECU, _MAP_ERROR_SHARE = 1.0, 0.03  # By about this the centres' maps differ in level.
_LEAST_MAPPED_SHARE = 0.5  # Of the rays, for a map to be adopted.


@dataclass(frozen=True, eq=False)
class StationFit:
    """What all methods on the ground, and the station's local model, start from."""

    inputs: DcbInputs
    settings: DcbSettings
    step_s: float  # Faster data are thinned to it.
    rows: Ints  # Of the day's links, one for each of `rays`.
    rays: Rays
    plasma: GroundPlasma
    field_tecu: Floats  # The σ of the smooth field, for each of the plasma's rays.
    map_tecu: Floats | None  # Vertical, for the same rays; NaN where the maps have none.
    arcs: Arcs
    adjustment: BiasAdjustment
    biases: Biases
    unseen_tecu: float  # For a whole day.
    short_span_factor: float
    taylor: TaylorFit | None  # A day of a few epochs has none.

    @property
    def drift_sigma_tecu(self) -> float:
        """Of the level between two parts of the day, which share most of what is unseen."""
        return self.unseen_tecu / 2**0.5

    @property
    def notes(self) -> list[str]:
        return list(_what_is_lacking(self))

    @property
    def mapped_share(self) -> float:
        return 0.0 if self.map_tecu is None else float(np.isfinite(self.map_tecu).mean())


def fit_station(inputs: DcbInputs, arcs: Arcs, settings: DcbSettings) -> StationFit:
    links = inputs.relative.links
    step_s = whole_intervals_s(STATION_STEP_S, links.interval_s)
    rows = spanning_arcs(links.arc, links.time_s, step_s)
    rays = gather_rays(inputs.relative, rows, arcs, settings)
    even_rows = fit_rows(rays.arc, rays.time_s, step_s)
    plasma = describe_plasma(rays, even_rows, settings.ground.layer.height_m)
    normals, field_tecu = plasma.normals(arcs)
    adjustment = adjust_biases([ReceiverArcs(arcs, normals + ties(rays, arcs))])
    biases = adjustment.biases(0)

    blank = blank_model(centre_deg(links.track.position_m[0]), links.day_start_s, settings.ground)
    place = (column[plasma.row] for column in rays.place)
    hours = len(distinct(np.round(rays.time_s / step_s))) * step_s / 3600
    return StationFit(
        inputs=inputs,
        settings=settings,
        step_s=step_s,
        rows=rows,
        rays=rays,
        plasma=plasma,
        field_tecu=field_tecu[plasma.block],
        map_tecu=vertical_tec_tecu(inputs.maps, *place) if inputs.maps else None,
        arcs=arcs,
        adjustment=adjustment,
        biases=biases,
        unseen_tecu=_unseen_tecu(plasma, field_tecu[plasma.block], biases),
        short_span_factor=max(24 / hours, 1) ** _SHORT_SPAN_POWER,
        taylor=_taylor_fit(rays.take(even_rows), biases, blank) if len(even_rows) else None,
    )


def combined(fit: StationFit) -> Biases:
    """The default: a map's level if there is a map, and otherwise the station's own."""
    if not _adopts_map(fit):
        return with_level(fit, *_level_without_map(fit), "climatology", raised=True)
    return from_map(fit, raised=True)


def collocation(fit: StationFit) -> Biases:
    return with_level(fit, 0.0, _own_sigma_tecu(fit), "climatology")


def taylor(fit: StationFit) -> Biases:
    own_sigma_tecu = _own_sigma_tecu(fit)
    if fit.taylor is None:
        raise NoEstimate
    [(shift_tecu, sigma_tecu)] = fit.taylor.dcb_changes().values()
    return with_level(fit, shift_tecu, max(sigma_tecu, own_sigma_tecu), "")


def from_map(fit: StationFit, raised: bool = False) -> Biases:
    """A map is a claim too: what the station's own level cannot explain counts as its error."""
    shift_tecu, sigma_tecu = _map_level(fit)
    conflict_tecu = _map_conflict_tecu(fit, shift_tecu)
    biases = with_level(fit, shift_tecu, max(sigma_tecu, abs(conflict_tecu)), "map", raised)
    if abs(conflict_tecu) <= sigma_tecu:
        return biases
    note = (
        f"The IONEX map puts slant TEC at least {abs(conflict_tecu):.1f} TECU "
        f"{'higher' if conflict_tecu > 0 else 'lower'} than the station's own observations "
        "allow. Check the map, or set use_ionex_map=false."
    )
    details = {**biases.details, "map_conflict_tecu": conflict_tecu}
    return replace(biases, details=details, notes=(*biases.notes, note))


def climatology(fit: StationFit) -> Biases:
    """A wrong shape shows as a distance from the collocation, which follows the data's own."""
    sigma_tecu, shift_tecu = _own_sigma_tecu(fit), _climatology_shift_tecu(fit)
    return with_level(fit, shift_tecu, hypot(sigma_tecu, shift_tecu / 2), "climatology")


def _what_is_lacking(fit: StationFit) -> Iterator[str]:
    if fit.taylor is None:
        yield "There are too few epochs for an ionosphere model."
    elif fit.biases.own_datum.all() and not fit.settings.adjusts_satellites:
        yield "Without satellite biases the ionosphere model rests on the phases alone."
    elif not _tells_its_level(fit):
        yield (
            f"A station's own receiver DCB needs {_FEWEST_SATELLITES} satellites and "
            f"{_SHORTEST_SPAN_S / 60:.0f} minutes of observations, or "
            f"{SHORTEST_PHASE_SPAN_S / 60:.0f} minutes without satellite biases. "
            "Otherwise it takes an IONEX map."
        )
    if fit.map_tecu is not None and not fit.mapped_share:
        yield "The IONEX maps do not cover the station's place and time."
    elif fit.map_tecu is not None and fit.settings.ground.use_ionex_map and not _adopts_map(fit):
        share = f"{fit.mapped_share:.0%} of the rays"
        yield f"The IONEX maps cover only {share}, too few to set their level."


def spans(rays: Rays, span_s: float, rows: Mask | slice = slice(None)) -> bool:
    """Whether enough satellites are seen, over at least so long a time."""
    enough = len(distinct(rays.satellite[rows])) >= _FEWEST_SATELLITES
    return enough and float(np.ptp(rays.time_s[rows])) >= span_s


def with_level(
    fit: StationFit, shift_tecu: float, sigma_tecu: float, background: str, raised: bool = False
) -> Biases:
    """A method's result, from the level that it found. Only the default is `raised` if too low."""
    biases = replace(fit.biases.at_level(shift_tecu, sigma_tecu), background=background)
    rough = group_mean(fit.plasma.arc, fit.plasma.roughness) > _ROUGHEST_TRUSTED
    biases = withhold_impossible(biases, rough)
    biases = keep_positive(biases) if raised else biases
    return _with_code_levels(biases) if fit.settings.adjusts_satellites else as_published(biases)


def _with_code_levels(biases: Biases) -> Biases:
    """One station's model is too rough to improve on a code level that fits, so that level stays.

    The correction then counts as an error. Without a good satellite DCB the phases set the level in
    any case, and then do so arc by arc.
    """
    arcs, shift_tecu = biases.arcs, biases.level_shift_tecu
    stays = np.isfinite(arcs.published_tecu) & (arcs.published_sigma_tecu <= _GOOD_DCB_SIGMA_TECU)
    negative = arcs.lowest_tecu + biases.offset_tecu < shift_tecu  # With the code's level.
    biases = biases.flagging(negative & (shift_tecu > 0), Flag.RELEVELLED)
    stays &= ~biases.flagged(Flag.RELEVELLED)
    return replace(
        biases,
        level_shift_tecu=np.where(stays, 0.0, shift_tecu),
        level_sigma_tecu=np.where(stays, arcs.level_sigma_tecu, biases.level_sigma_tecu),
        arc_sigma_tecu=np.hypot(biases.arc_sigma_tecu, stays * shift_tecu),
    )


def _tells_its_level(fit: StationFit) -> bool:
    published = np.isfinite(fit.biases.arcs.published_tecu)[fit.rays.arc]
    return spans(fit.rays, SHORTEST_PHASE_SPAN_S) or spans(fit.rays, _SHORTEST_SPAN_S, published)


def _own_sigma_tecu(fit: StationFit) -> float:
    if not _tells_its_level(fit):
        raise NoEstimate
    return hypot(fit.biases.common_sigma_tecu, fit.unseen_tecu * fit.short_span_factor)


def _slant_tecu(plasma: GroundPlasma, biases: Biases) -> tuple[GroundPlasma, Mask, Floats]:
    """The rays that are not withheld, which those are, and their adjusted TEC."""
    slant_tecu = plasma.levelled_tecu + biases.offset_tecu[plasma.arc]
    known = np.isfinite(slant_tecu)
    return plasma.take(known), known, slant_tecu[known]


def _unseen_tecu(plasma: GroundPlasma, field_tecu: Floats, biases: Biases) -> float:
    plasma, known, slant_tecu = _slant_tecu(plasma, biases)
    # Disturbed hours have less of a part in the level, and so in its error.
    weight = 1 / (field_tecu[known] * plasma.roughness)
    weight, vertical_tecu = weight / weight.sum(), slant_tecu / plasma.mapping
    half_hour = (2 * plasma.hours).astype(int)
    change_tecu, north_deg, east_deg = (
        values - group_mean(half_hour, values)[half_hour]
        for values in (vertical_tecu, plasma.north_deg, plasma.east_deg)
    )
    spread_deg2 = max(weight @ (north_deg**2 + east_deg**2) / 2, 1)
    gradient_tecu = 10 * np.sqrt(weight @ change_tecu**2 / spread_deg2)
    sizes_tecu = max(weight @ vertical_tecu, 0), gradient_tecu, plasma.plasmasphere_tecu.mean()
    return hypot(_UNSEEN_TECU, *np.multiply(_UNSEEN_SHARES, sizes_tecu))


def _taylor_fit(rays: Rays, biases: Biases, blank: LocalModel) -> TaylorFit:
    """Arcs keep their code's level unless it is rejected, so that this checks the collocation."""
    offset_tecu = biases.offset_tecu - biases.level_shift_tecu * ~biases.flagged(Flag.RELEVELLED)
    slant_tecu = rays.levelled_tecu + np.nan_to_num(offset_tecu)[rays.arc]
    calibrated = np.isfinite(offset_tecu)[rays.arc]
    return TaylorFit(replace(rays, levelled_tecu=slant_tecu), calibrated, blank)


def _climatology_shift_tecu(fit: StationFit) -> float:
    plasma, known, slant_tecu = _slant_tecu(fit.plasma, fit.biases)
    span_h = max(float(plasma.hours.max()), _NODE_SPACING_H)
    nodes_h = np.linspace(0, span_h, round(span_h / _NODE_SPACING_H) + 1)
    layer_tecu = plasma.climatology_tecu * plasma.mapping
    by_node = hat_functions(plasma.hours, nodes_h) * layer_tecu[:, None]
    north, east = plasma.north_deg[:, None] / 10, plasma.east_deg[:, None] / 10
    design = np.column_stack([-np.ones(len(plasma)), by_node, by_node * north, by_node * east])
    shift, planes = Parameter("shift"), numbered("plane", 3 * len(nodes_h))
    plasmasphere_tecu = ground_plasma.PLASMASPHERE_SHARE * plasma.plasmasphere_tecu
    weight = fit.field_tecu[known] ** -2
    rays = Normals.of([shift, *planes], design, slant_tecu - layer_tecu - plasmasphere_tecu, weight)
    return (rays + Normals.prior(planes, _PLANE_SIGMA)).solve().values_of([shift]).item()


def _level_without_map(fit: StationFit) -> tuple[float, float]:
    """A weighted mean of `collocation` and the stiffer `climatology`, whose errors partly cancel.

    They share the data, so the mean claims no more certainty than the first. A stiff model suffers
    more from storms and short spans. Its weight falls so as to give the least variance if its
    random error is twice the other's.
    """
    sigma_tecu, apart_tecu = _own_sigma_tecu(fit), _climatology_shift_tecu(fit)
    weight = _CLIMATOLOGY_WEIGHT / (1 + 1.5 * (fit.biases.common_sigma_tecu / fit.unseen_tecu) ** 2)
    return weight * apart_tecu, sigma_tecu


def _adopts_map(fit: StationFit) -> bool:
    return fit.settings.ground.use_ionex_map and fit.mapped_share >= _LEAST_MAPPED_SHARE


def _map_level(fit: StationFit) -> tuple[float, float]:
    """With the weights sin² of the elevation."""
    if fit.map_tecu is None:
        raise NoEstimate
    plasma, known, slant_tecu = _slant_tecu(fit.plasma, fit.biases)
    missing_tecu = fit.map_tecu[known] * plasma.mapping - slant_tecu
    if not (covered := np.isfinite(missing_tecu)).any():
        raise NoEstimate
    weight = np.sin(np.radians(fit.rays.elevation_deg[plasma.row[covered]])) ** 2
    weight, missing_tecu = weight / weight.sum(), missing_tecu[covered]
    shift_tecu = float(weight @ missing_tecu)
    # The rays of an arc err together, so the scatter of whole arcs gives the uncertainty.
    by_arc_tecu = np.bincount(plasma.arc[covered], weight * (missing_tecu - shift_tecu))
    level_tecu = hypot(_MAP_ERROR_TECU, _MAP_ERROR_SHARE * np.nanmean(fit.map_tecu))
    level_tecu *= fit.short_span_factor / fit.mapped_share**_SHORT_SPAN_POWER
    return shift_tecu, hypot(level_tecu, *by_arc_tecu)


def _map_conflict_tecu(fit: StationFit, map_shift_tecu: float) -> float:
    """How far the map's level lies beyond two sigmas of the station's own, if at all."""
    if not _tells_its_level(fit):
        return 0.0
    shift_tecu, sigma_tecu = _level_without_map(fit)
    apart_tecu = map_shift_tecu - shift_tecu
    return float(np.sign(apart_tecu) * max(abs(apart_tecu) - 2 * sigma_tecu, 0))
