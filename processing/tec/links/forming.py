"""From a day's files to its links: the first half of the chain, which the slip study shares."""

from dataclasses import dataclass, replace
from itertools import groupby

import numpy as np

from processing.columns import distinct
from processing.errors import InputError
from processing.gnss.bias_selection import SatelliteDcbs
from processing.gnss.measured_biases import with_measured_differences
from processing.gnss.missions import MISSIONS
from processing.gnss.signals import SYSTEM_NAMES, in_system
from processing.tec.links.geometry import add_geometry, turn_to_antenna
from processing.tec.links.inputs import DayInputs, read_inputs
from processing.tec.links.losses import require_links
from processing.tec.links.measurements import Selection, join_systems, select_measurements
from processing.tec.links.other_pairs import without_thin_pairs
from processing.tec.links.parts import with_breaks
from processing.tec.links.receiver import place_receiver
from processing.tec.links.settings import SYSTEMS, LinkSettings
from processing.tec.links.tables import Break, Links, SignalPair
from processing.tec.plan import DayPlan


@dataclass(frozen=True)
class LinkSources:
    """What the links were made from, for the day's summary."""

    inputs: DayInputs  # Without the records.
    observations: int
    satellite_dcbs: dict[SignalPair, SatelliteDcbs]
    position_source: str
    strength_in_volts: bool
    notes: list[str]


def form_links(
    inputs: DayInputs, settings: LinkSettings, measure_biases: bool = False
) -> tuple[Links, LinkSources]:
    """Choose the signals, place the receiver, and give each link its direction.

    The files' text is freed half way through, unless the caller keeps a reference to `inputs`.
    """
    _check_preset(inputs, settings)
    settings = _without_idle_systems(inputs, settings)
    try:
        selection = select_measurements(inputs, settings)
        if measure_biases:
            selection = _with_measured_biases(selection, inputs)
        inputs = inputs.without_records()
        return _link(selection, inputs, settings)
    except InputError as error:
        if not inputs.findings:
            raise
        raise InputError(f"{' '.join(inputs.findings)} After that: {error}") from None


def _with_measured_biases(selection: Selection, inputs: DayInputs) -> Selection:
    observed = inputs.observations.systems
    dcbs = {
        pair: with_measured_differences(found, observed[pair.system], pair.code1)
        for pair, found in selection.satellite_dcbs.items()
    }
    return replace(selection, satellite_dcbs=dcbs)


def _link(
    selection: Selection, inputs: DayInputs, settings: LinkSettings
) -> tuple[Links, LinkSources]:
    table, in_volts = join_systems(selection, inputs, settings)
    epochs_s = distinct(require_links(table).time_s)
    epoch = np.searchsorted(epochs_s, table.time_s).astype(np.int32)
    receiver = place_receiver(table, epochs_s, epoch, inputs, settings.mission)
    links = add_geometry(table, epoch, receiver.track, inputs.orbits, settings)
    del table
    links = with_breaks(require_links(without_thin_pairs(links)), _announced_breaks(inputs))
    notes = [*inputs.findings, *selection.notes, *receiver.notes, *_lost_systems(links)]
    if inputs.attitude is not None and links.track.spaceborne:
        links, attitude_notes = turn_to_antenna(links, inputs.attitude)
        notes += attitude_notes
    return links, LinkSources(
        inputs=inputs,
        observations=selection.observations,
        satellite_dcbs={
            pair: found
            for pair, found in selection.satellite_dcbs.items()
            if pair in links.pairs_of(pair.system)
        },
        position_source=receiver.source,
        strength_in_volts=in_volts,
        notes=notes,
    )


def read_links(plan: DayPlan, settings: LinkSettings) -> Links:
    """The day's links before they are split into arcs."""
    return form_links(read_inputs(plan), settings)[0]


def _announced_breaks(inputs: DayInputs) -> list[Break]:
    """New firmware or another radome can move the DCB and the multipath too."""
    at_once = groupby(inputs.observations.changes, lambda change: change.time_s)
    return [Break(time_s, " and ".join(map(str, changes))) for time_s, changes in at_once]


def _without_idle_systems(inputs: DayInputs, settings: LinkSettings) -> LinkSettings:
    """Most receivers track SBAS and NavIC on one frequency, which is not worth a warning."""
    systems = inputs.observations.systems
    idle = [
        key for key in "IS" if key in systems and len({name[1] for name in systems[key].values}) < 2
    ]
    if settings.systems != SYSTEMS or len(idle) == len(systems):
        return settings
    return replace(settings, systems="".join(key for key in SYSTEMS if key not in idle))


def _check_preset(inputs: DayInputs, settings: LinkSettings) -> None:
    mission, held = MISSIONS.get(settings.mission or ""), inputs.observations.systems
    if (
        mission
        and held
        and settings.systems == mission.systems
        and not {*held} & {*mission.systems}
    ):
        raise InputError(
            f"the preset {settings.mission} contradicts the data: it sets systems="
            f"{mission.systems}, and there is only {', '.join(SYSTEM_NAMES[key] for key in held)}"
        )


def _lost_systems(links: Links) -> list[str]:
    return [
        f"Left out: no {SYSTEM_NAMES[system]} satellite has an orbit above the elevation limit."
        for system in links.signals
        if not in_system(links.satellite, system).any()
    ]
