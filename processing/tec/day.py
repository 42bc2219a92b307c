"""The chain for one receiver-day."""

from dataclasses import replace

import numpy as np

from processing.columns import run_starts
from processing.gnss.time import within_day
from processing.settings import as_dict
from processing.tec.arcs.code_jumps import Jump, find_code_jumps
from processing.tec.arcs.splitting import (
    arc_numbers,
    cut_at_breaks,
    drop_short_arcs,
    keep_long_arcs,
    split_arcs,
)
from processing.tec.dcb import DcbInputs, ReceiverDcbs, estimate_receiver_dcb
from processing.tec.dcb.adoption import adopt
from processing.tec.dcb.steps import find_steps
from processing.tec.levelling import level_to_code, without_edges
from processing.tec.links.forming import LinkSources, form_links
from processing.tec.links.inputs import read_inputs
from processing.tec.links.losses import require_links
from processing.tec.links.measurements import satellite_dcb_tecu, satellite_sigma_tecu
from processing.tec.links.tables import Links
from processing.tec.multipath import SkyMap
from processing.tec.multipath.choice import (
    SkyMaps,
    fitting_maps,
    of_main_parts,
    own_maps,
    stored_maps,
)
from processing.tec.plan import DayPlan
from processing.tec.results.bookkeeping import summarise_day
from processing.tec.results.columns import tabulate
from processing.tec.results.derived import with_coordinates
from processing.tec.results.precision import rounded_day
from processing.tec.results.tables import DayResult, calibrate
from processing.tec.settings import TecSettings
from processing.tec.slips import Slips, repair_slips
from processing.tec.station.measures import model_station


def process_day(plan: DayPlan, settings: TecSettings, sky: SkyMaps | None = None) -> DayResult:
    """The day calibrated by its own DCBs, as if it had no history.

    `sky` takes the place of the multipath maps that the settings name.
    """
    result = with_coordinates(rounded_day(_run_chain(plan, settings, sky)))
    return calibrate(result, adopt(result.summary.dcb_days, [], [], settings.dcb))


def map_day(plan: DayPlan, settings: TecSettings) -> dict[str, SkyMap]:
    """Only the day's multipath maps, for a first pass that builds the map of a whole run."""
    links, _, jumps, sources = _find_arcs(plan, settings)
    # Without the adjustment a jump cannot be judged, but it must not bend the map either.
    later = np.searchsorted(sorted(jump.time_s for jump in jumps), links.time_s, side="right")
    links = replace(links, arc=arc_numbers(run_starts(links.arc, later)))
    return of_main_parts(own_maps(links, sources.inputs.observations.setups, settings.multipath))


def _run_chain(plan: DayPlan, settings: TecSettings, sky: SkyMaps | None) -> DayResult:
    if sky is None and settings.multipath.multipath_scope == "stored":
        sky = stored_maps(plan)
    links, slips, jumps, sources = _find_arcs(plan, settings)
    dcb, own_sky, unfit = _estimate(links, plan, sources, sky, settings)
    if settings.arcs.split_at_dcb_steps and (steps := find_steps(dcb, jumps)):
        # Each side of a step has its own multipath map, levels and receiver DCB.
        links = require_links(drop_short_arcs(cut_at_breaks(links, steps), settings.arcs))
        slips = slips.take(~np.isin(slips.time_s, [step.time_s for step in steps]))
        dcb, own_sky, unfit = _estimate(links, plan, sources, sky, settings)
    del links  # With the neighbours' edges it is a second table, and a third of the memory.
    station = model_station(dcb)

    table = tabulate(dcb, station, settings.dcb)
    slips = slips.take(within_day(slips.time_s, dcb.links.day_start_s))
    sources = replace(sources, notes=[*sources.notes, *unfit])
    summary = summarise_day(plan, sources, table, slips, own_sky, dcb, as_dict(settings))
    return DayResult(summary, table, slips, of_main_parts(own_sky), station)


def _find_arcs(
    plan: DayPlan, settings: TecSettings
) -> tuple[Links, Slips, list[Jump], LinkSources]:
    links, sources = form_links(read_inputs(plan), settings.links, settings.dcb.adjusts_satellites)
    links = require_links(split_arcs(links, settings.arcs))
    links, slips = repair_slips(links, settings.slips)
    jumps = find_code_jumps(links) if settings.arcs.split_at_dcb_steps else []
    links, notes = keep_long_arcs(links, settings.arcs)
    return links, slips, jumps, replace(sources, notes=[*sources.notes, *notes])


def _estimate(
    arcs: Links, plan: DayPlan, sources: LinkSources, sky: SkyMaps | None, settings: TecSettings
) -> tuple[ReceiverDcbs, dict[str, SkyMap], list[str]]:
    """The DCBs, the day's own multipath maps, and a warning for each given map that is unfit."""
    inputs = sources.inputs
    own_sky = own_maps(arcs, inputs.observations.setups, settings.multipath)
    applied, unfit = (own_sky, []) if sky is None else fitting_maps(sky, own_sky)
    relative = without_edges(level_to_code(arcs, applied, settings.levelling))
    dcb_inputs = DcbInputs(
        relative,
        satellite_dcb_tecu(relative.links, sources.satellite_dcbs),
        inputs.space_weather,
        inputs.maps,
        satellite_sigma_tecu(relative.links, sources.satellite_dcbs),
        plan.receiver,
    )
    return estimate_receiver_dcb(dcb_inputs, settings.dcb), own_sky, unfit
