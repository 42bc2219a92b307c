"""From a day's files to its links: the first half of the chain, which the slip study shares."""

from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from processing.errors import InputError
from processing.gnss.bias_selection import SatelliteDcbs
from processing.gnss.signals import SYSTEM_NAMES, in_system
from processing.tec.links.geometry import add_geometry, turn_to_antenna
from processing.tec.links.inputs import DayInputs, read_inputs
from processing.tec.links.measurements import select_measurements
from processing.tec.links.receiver import place_receiver
from processing.tec.links.settings import LinkSettings
from processing.tec.links.tables import Links, Measurements
from processing.tec.plan import DayPlan

Table = TypeVar("Table", bound=Measurements)


@dataclass(frozen=True)
class LinkSources:
    """What the links were made from, for the day's summary."""

    observations: int
    satellite_dcbs: dict[str, SatelliteDcbs]
    position_source: str
    strength_in_volts: bool
    notes: list[str]


def form_links(inputs: DayInputs, settings: LinkSettings) -> tuple[Links, LinkSources]:
    """Choose the signals, place the receiver, and give each link its direction."""
    selection = select_measurements(inputs, settings)
    table = require_links(selection.measurements)
    epochs_s, epoch = np.unique(table.time_s, return_inverse=True)
    receiver = place_receiver(table, epochs_s, epoch, inputs, settings.mission)
    links = add_geometry(table, epoch.astype(np.int32), receiver.track, inputs.orbits, settings)
    require_links(links)
    notes = [*selection.notes, *receiver.notes, *_lost_systems(links)]
    if inputs.attitude is not None and links.track.spaceborne:
        links, attitude_notes = turn_to_antenna(links, inputs.attitude)
        notes += attitude_notes
    return links, LinkSources(
        observations=selection.observations,
        satellite_dcbs=selection.satellite_dcbs,
        position_source=receiver.source,
        strength_in_volts=selection.strength_in_volts,
        notes=notes,
    )


def read_links(plan: DayPlan, settings: LinkSettings) -> Links:
    """The day's links before they are split into arcs."""
    return form_links(read_inputs(plan), settings)[0]


def require_links(links: Table) -> Table:
    if not links.in_day.any():
        counts = sorted(links.removed.items(), key=lambda item: -item[1])
        reasons = (f"{count:,} {reason.replace('_', ' ')}" for reason, count in counts if count)
        raise InputError(f"no link is left; removed: {', '.join(reasons)}")
    return links


def _lost_systems(links: Links) -> list[str]:
    return [
        f"Left out: no {SYSTEM_NAMES[system]} satellite has an orbit above the elevation limit."
        for system in links.signals
        if not in_system(links.satellite, system).any()
    ]
