"""The chain for one receiver-day."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from processing.columns import run_starts
from processing.errors import InputError
from processing.formats.catalog import text
from processing.formats.contents import Role
from processing.gnss.hardware import known
from processing.gnss.signals import SYSTEM_NAMES, pair_code
from processing.gnss.time import within_day
from processing.settings import as_dict
from processing.tec.arcs.bias_steps import Jump, find_bias_step
from processing.tec.arcs.shortness import keep_long_arcs
from processing.tec.arcs.splitting import split_arcs
from processing.tec.dcb import ReceiverDcbs, estimate_receiver_dcb, vertical_factor
from processing.tec.dcb.adoption import adopt
from processing.tec.dcb.estimate import DcbInputs
from processing.tec.dcb.gap_steps import confirm_jump, find_gap_step
from processing.tec.levelling import level_to_code
from processing.tec.links.forming import LinkSources, form_links
from processing.tec.links.inputs import DayInputs, read_inputs
from processing.tec.links.losses import require_links
from processing.tec.links.measurements import satellite_dcb_tecu, satellite_sigma_tecu
from processing.tec.links.parts import parts_of, segment_numbers, setup_of, with_breaks
from processing.tec.links.tables import Break, Links, RelativeTec, renumber
from processing.tec.multipath import SkyMap, combine_skies, estimate_multipath
from processing.tec.multipath.netcdf import sky_from_netcdf, sky_receiver
from processing.tec.plan import DayPlan
from processing.tec.results.adjusted import adjusted_links
from processing.tec.results.bookkeeping import summarise_day
from processing.tec.results.derived import with_coordinates
from processing.tec.results.precision import rounded_day
from processing.tec.results.tables import COLUMNS, DayResult, TecLinks, calibrate
from processing.tec.settings import TecSettings
from processing.tec.slips import Slips, repair_slips
from processing.tec.station.modelling import model_station
from processing.tec.station.tables import StationDay

Sky = Mapping[str, SkyMap]

_MOST_STEPS = 6  # Of each kind that nothing announces. Each costs another pass over the day.


def process_day(plan: DayPlan, settings: TecSettings, sky: Sky | None = None) -> DayResult:
    """The day calibrated by its own DCBs, as if it had no history.

    `sky` takes the place of the multipath maps that the settings name.
    """
    result = with_coordinates(rounded_day(_uncalibrated(plan, settings, sky)))
    return calibrate(result, adopt(result.summary.dcb_days, [], [], settings.dcb))


def map_day(plan: DayPlan, settings: TecSettings) -> dict[str, SkyMap]:
    """Only the day's multipath maps, for a first pass that builds the map of a whole run."""
    arcs, _, sources, _ = _find_arcs(plan, settings)
    return _of_main_parts(_own_sky(arcs, sources.inputs, settings))


def _uncalibrated(plan: DayPlan, settings: TecSettings, sky: Sky | None) -> DayResult:
    if sky is None and settings.multipath.multipath_scope == "stored":
        sky = _stored_sky(plan)
    steps: list[Break] = []
    while True:
        dcb, slips, sources, own_sky, jumps = _estimate(plan, settings, sky, steps)
        searched = settings.arcs.split_at_dcb_steps and len(steps) < _MOST_STEPS
        if not (searched and (step := confirm_jump(dcb.day, jumps) or find_gap_step(dcb.day))):
            break
        steps.append(step)
    station = model_station(dcb)

    slips = slips.take(within_day(slips.time_s, dcb.day.links.day_start_s))
    links = _tabulate(dcb, station, settings)
    summary = summarise_day(plan, sources, links, slips, own_sky, dcb, as_dict(settings))
    return DayResult(summary, links, slips, _of_main_parts(own_sky), station)


def _estimate(
    plan: DayPlan, settings: TecSettings, sky: Sky | None, steps: Sequence[Break]
) -> tuple[ReceiverDcbs, Slips, LinkSources, dict[str, SkyMap], list[Jump]]:
    arcs, slips, sources, jumps = _find_arcs(plan, settings, steps)
    inputs = sources.inputs
    own_sky = _own_sky(arcs, inputs, settings)
    applied, notes = (own_sky, []) if sky is None else _fitting(sky, own_sky)
    sources = replace(sources, notes=[*sources.notes, *notes])
    relative = _of_the_day(level_to_code(arcs, applied, settings.levelling))
    del arcs  # At 1 Hz this is a third of the memory.
    biases_tecu = satellite_dcb_tecu(relative.links, sources.satellite_dcbs)
    widths_tecu = satellite_sigma_tecu(relative.links, sources.satellite_dcbs)
    dcb_inputs = DcbInputs(relative, biases_tecu, inputs.space_weather, inputs.maps, widths_tecu)
    return estimate_receiver_dcb(dcb_inputs, settings.dcb), slips, sources, own_sky, jumps


def _find_arcs(
    plan: DayPlan, settings: TecSettings, steps: Sequence[Break] = ()
) -> tuple[Links, Slips, LinkSources, list[Jump]]:
    links, sources = form_links(read_inputs(plan), settings.links, settings.dcb.adjusts_satellites)
    for left in range(_MOST_STEPS * settings.arcs.split_at_dcb_steps, -1, -1):
        links = require_links(split_arcs(with_breaks(links, steps), settings.arcs))
        links, slips = repair_slips(links, settings.slips)
        step, jumps = find_bias_step(links) if left else (None, [])
        if not step:
            break
        # Forming the links again is rare, and saves holding a second table on every day.
        links, steps = form_links(read_inputs(plan), settings.links)[0], [*steps, step]
    links, notes = keep_long_arcs(links, settings.arcs)
    return links, slips, replace(sources, notes=[*sources.notes, *notes]), jumps


def _own_sky(arcs: Links, inputs: DayInputs, settings: TecSettings) -> dict[str, SkyMap]:
    sky, parts = estimate_multipath(arcs, settings.multipath), parts_of(arcs)
    for key, own in sky.items():
        if setup := setup_of(parts[key], arcs, inputs.observations.setups):
            names = (
                known(text) for d in (setup.receiver, setup.antenna) for text in (d.model, d.number)
            )
            sky[key] = replace(own, hardware=" ".join(filter(None, names)))
    return sky


def _of_main_parts(sky: Sky) -> dict[str, SkyMap]:
    return {key: own for key, own in sky.items() if key in SYSTEM_NAMES}


def _stored_sky(plan: DayPlan) -> Sky:
    stored = [(text(entry).data, entry.name) for entry in plan.files(Role.MULTIPATH)]
    own = [sky_from_netcdf(*file) for file in stored if sky_receiver(*file) == plan.receiver]
    if not own:
        raise InputError(f"multipath_scope is stored, but no input is a map of {plan.receiver}")
    return combine_skies(own)


def _fitting(sky: Sky, own_sky: Sky) -> tuple[Sky, list[str]]:
    """By part, the map of other days where that is of the same signals and hardware."""
    applied, notes = dict(sky), []
    for key, own in own_sky.items():
        given = sky.get(system := key[0])
        if given is None or given.signals != own.signals:
            if key == system:
                lacks = f"The multipath map lacks {system} {own.signals}"
                notes.append(f"{lacks}, so those codes stay uncorrected.")
            else:
                applied[key] = own
        elif given.hardware and own.hardware and given.hardware != own.hardware:
            applied[key] = own
            notes.append(
                f"The {system} multipath map is of other hardware, so the day's own is used."
            )
        else:
            applied[key] = given
    return applied, list(dict.fromkeys(notes))


def _of_the_day(relative: RelativeTec) -> RelativeTec:
    """Let go of the neighbours' edges, which have served to level the arcs at midnight."""
    in_day = relative.links.in_day
    if in_day.all():
        return relative
    links = relative.links.take(in_day)
    return replace(relative.take(in_day), links=replace(links, arc=renumber(links.arc)))


def _tabulate(dcb: ReceiverDcbs, station: StationDay | None, settings: TecSettings) -> TecLinks:
    # Each column shrinks to its stored type before the next is made.
    columns = {
        name: np.asarray(values, COLUMNS[name]["dtype"]) for name, values in _columns(dcb, settings)
    }
    return TecLinks.of(columns | (station.link_columns() if station else {}))


def _columns(dcb: ReceiverDcbs, settings: TecSettings) -> Iterator[tuple[str, np.ndarray]]:
    relative, links, track = dcb.day.inputs.relative, dcb.day.links, dcb.day.links.track
    yield from ((name, values) for name, values in links.columns().items() if name in COLUMNS)
    yield "vertical_factor", vertical_factor(links, settings.dcb)
    yield from _adjusted_columns(dcb).items()
    signal_pair = np.zeros(len(links), np.int32)
    for part in dcb.day.parts.values():
        signal_pair[part.rows(links)] = pair_code(part.pair.name)
    yield "signal_pair", signal_pair
    yield "segment", segment_numbers(links)
    yield "latitude_deg", track.latitude_deg[links.epoch]
    yield "longitude_deg", track.longitude_deg[links.epoch]
    yield "code_stec_tecu", relative.code_tecu
    first_phase_tecu = relative.phase_tecu[run_starts(links.arc)]
    yield "phase_stec_tecu", relative.phase_tecu - first_phase_tecu[links.arc]
    yield "published_satellite_dcb_tecu", dcb.day.inputs.satellite_dcb_tecu
    yield "satellite_dcb_tecu", dcb.satellite_dcb_tecu
    yield "receiver_position_m", track.position_m.take(links.epoch, axis=0)
    unknown = np.full(len(links), np.nan, np.float32)
    for name in ("receiver_dcb_tecu", "stec_tecu", "stec_sigma_tecu", "vtec_tecu"):
        yield name, unknown


def _adjusted_columns(dcb: ReceiverDcbs) -> dict[str, np.ndarray]:
    relative, adjusted = dcb.day.inputs.relative, adjusted_links(dcb)
    return {
        "flags": relative.links.flags | adjusted.flags,
        "relative_stec_tecu": relative.tec_tecu + adjusted.level_shift_tecu,
        "relative_sigma_tecu": adjusted.level_sigma_tecu,
        "level_shift_tecu": adjusted.level_shift_tecu,
        "daily_sigma_tecu": adjusted.sigma_tecu,
    }
