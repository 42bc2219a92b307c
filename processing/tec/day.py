"""The chain for one receiver-day."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from processing.columns import run_starts
from processing.errors import InputError
from processing.formats.catalog import text
from processing.formats.contents import Role
from processing.gnss.measured_biases import with_measured_differences
from processing.gnss.time import within_day
from processing.settings import as_dict
from processing.tec.arcs.shortness import keep_long_arcs
from processing.tec.arcs.splitting import split_arcs
from processing.tec.dcb import ReceiverDcbs, estimate_receiver_dcb, vertical_factor
from processing.tec.dcb.adoption import adopt
from processing.tec.dcb.estimate import DcbInputs
from processing.tec.levelling import level_to_code
from processing.tec.links.forming import LinkSources, form_links
from processing.tec.links.inputs import DayInputs, read_inputs
from processing.tec.links.losses import require_links
from processing.tec.links.measurements import satellite_dcb_tecu, satellite_sigma_tecu
from processing.tec.links.tables import Links, RelativeTec, renumber
from processing.tec.multipath import SkyMap, combine_skies, estimate_multipath
from processing.tec.multipath.netcdf import sky_from_netcdf, sky_receiver
from processing.tec.plan import DayPlan
from processing.tec.results.adjusted import adjusted_links
from processing.tec.results.bookkeeping import summarise_day
from processing.tec.results.derived import with_coordinates
from processing.tec.results.tables import COLUMNS, DayResult, TecLinks, calibrate
from processing.tec.settings import TecSettings
from processing.tec.slips import Slips, repair_slips
from processing.tec.station.modelling import model_station
from processing.tec.station.tables import StationDay

Sky = Mapping[str, SkyMap]


def process_day(plan: DayPlan, settings: TecSettings, sky: Sky | None = None) -> DayResult:
    """The day calibrated by its own DCBs, as if it had no history.

    `sky` takes the place of the multipath maps that the settings name.
    """
    inputs = read_inputs(plan)
    arcs, slips, sources = _find_arcs(inputs, settings)
    own_sky = estimate_multipath(arcs, settings.multipath)
    if sky is None:
        sky = _stored_sky(plan) if settings.multipath.multipath_scope == "stored" else own_sky
    relative = _of_the_day(level_to_code(arcs, sky, settings.levelling))
    del arcs  # At 1 Hz this is a third of the memory.
    if settings.dcb.adjusts_satellites:
        sources = _with_measured_biases(sources, inputs, relative.links)
    biases_tecu = satellite_dcb_tecu(relative.links, sources.satellite_dcbs)
    widths_tecu = satellite_sigma_tecu(relative.links, sources.satellite_dcbs)
    dcb_inputs = DcbInputs(relative, biases_tecu, inputs.space_weather, inputs.maps, widths_tecu)
    dcb = estimate_receiver_dcb(dcb_inputs, settings.dcb)
    station = model_station(dcb)

    slips = slips.take(within_day(slips.time_s, relative.links.day_start_s))
    links = _tabulate(dcb, station, settings)
    summary = summarise_day(plan, inputs, sources, links, slips, own_sky, dcb, as_dict(settings))
    summary = replace(summary, warnings=(*summary.warnings, *_unmapped(sky, own_sky)))
    result = with_coordinates(DayResult(summary, links, slips, own_sky, station))
    return calibrate(result, adopt(dcb.records, [], [], settings.dcb))


def map_day(plan: DayPlan, settings: TecSettings) -> dict[str, SkyMap]:
    """Only the day's multipath maps, for a first pass that builds the map of a whole run."""
    arcs, _, _ = _find_arcs(read_inputs(plan), settings)
    return estimate_multipath(arcs, settings.multipath)


def _find_arcs(inputs: DayInputs, settings: TecSettings) -> tuple[Links, Slips, LinkSources]:
    links, sources = form_links(inputs, settings.links)
    links = require_links(split_arcs(links, settings.arcs))
    links, slips = repair_slips(links, settings.slips)
    links, notes = keep_long_arcs(links, settings.arcs)
    return links, slips, replace(sources, notes=[*sources.notes, *notes])


def _with_measured_biases(sources: LinkSources, inputs: DayInputs, links: Links) -> LinkSources:
    observed = inputs.observations.systems
    dcbs = {
        system: with_measured_differences(found, observed[system], links.signals[system].code1)
        for system, found in sources.satellite_dcbs.items()
    }
    return replace(sources, satellite_dcbs=dcbs)


def _stored_sky(plan: DayPlan) -> Sky:
    stored = [(text(entry).data, entry.name) for entry in plan.files(Role.MULTIPATH)]
    own = [sky_from_netcdf(*file) for file in stored if sky_receiver(*file) == plan.receiver]
    if not own:
        raise InputError(f"multipath_scope is stored, but no input is a map of {plan.receiver}")
    return combine_skies(own)


def _unmapped(sky: Sky, own_sky: Sky) -> list[str]:
    return [
        f"The multipath map lacks {system} {own.signals}, so those codes stay uncorrected."
        for system, own in own_sky.items()
        if system not in sky or sky[system].signals != own.signals
    ]


def _of_the_day(relative: RelativeTec) -> RelativeTec:
    """Let go of the neighbours' edges, which have served to level the arcs at midnight."""
    in_day = relative.links.in_day
    if in_day.all():
        return relative
    links = relative.links.take(in_day)
    return replace(relative.take(in_day), links=replace(links, arc=renumber(links.arc)))


def _tabulate(dcb: ReceiverDcbs, station: StationDay | None, settings: TecSettings) -> TecLinks:
    relative, adjusted = dcb.day.inputs.relative, adjusted_links(dcb)
    links, track = relative.links, relative.links.track
    unknown = np.full(len(links), np.nan, np.float32)
    first_phase_tecu = relative.phase_tecu[run_starts(links.arc)]
    columns = {name: values for name, values in links.columns().items() if name in COLUMNS}
    columns.update(
        flags=links.flags | adjusted.flags,
        latitude_deg=track.latitude_deg[links.epoch],
        longitude_deg=track.longitude_deg[links.epoch],
        receiver_position_m=track.position_m.take(links.epoch, axis=0),
        code_stec_tecu=relative.code_tecu,
        phase_stec_tecu=relative.phase_tecu - first_phase_tecu[links.arc],
        relative_stec_tecu=relative.tec_tecu + adjusted.level_shift_tecu,
        relative_sigma_tecu=adjusted.level_sigma_tecu,
        level_shift_tecu=adjusted.level_shift_tecu,
        daily_sigma_tecu=adjusted.sigma_tecu,
        published_satellite_dcb_tecu=dcb.day.inputs.satellite_dcb_tecu,
        satellite_dcb_tecu=dcb.satellite_dcb_tecu,
        vertical_factor=vertical_factor(links, settings.dcb),
        receiver_dcb_tecu=unknown,
        stec_tecu=unknown,
        stec_sigma_tecu=unknown,
        vtec_tecu=unknown,
    )
    return TecLinks.of(columns | (station.link_columns() if station else {}))
