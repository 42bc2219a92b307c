"""Which multipath maps a day gets: its own, those of a run, or stored ones."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from processing.errors import InputError
from processing.formats.catalog import text
from processing.formats.contents import Role
from processing.gnss.hardware import Setup, known
from processing.gnss.signals import SYSTEM_NAMES
from processing.tec.links.parts import parts_of, setup_of
from processing.tec.links.tables import Links
from processing.tec.multipath import MultipathSettings, SkyMap, combine_skies, estimate_multipath
from processing.tec.multipath.netcdf import sky_from_netcdf, sky_receiver
from processing.tec.plan import DayPlan

SkyMaps = Mapping[str, SkyMap]  # By the key of each part.


def own_maps(
    arcs: Links, setups: Sequence[Setup], settings: MultipathSettings
) -> dict[str, SkyMap]:
    """The day's own, each with the name of the hardware that it is of."""
    sky, parts = estimate_multipath(arcs, settings), parts_of(arcs)
    for key, own in sky.items():
        if setup := setup_of(parts[key], arcs, setups):
            names = (
                known(text) for d in (setup.receiver, setup.antenna) for text in (d.model, d.number)
            )
            sky[key] = replace(own, hardware=" ".join(filter(None, names)))
    return sky


def of_main_parts(sky: SkyMaps) -> dict[str, SkyMap]:
    return {key: own for key, own in sky.items() if key in SYSTEM_NAMES}


def stored_maps(plan: DayPlan) -> SkyMaps:
    stored = [(text(entry).data, entry.name) for entry in plan.files(Role.MULTIPATH)]
    own = [sky_from_netcdf(*file) for file in stored if sky_receiver(*file) == plan.receiver]
    if not own:
        raise InputError(f"multipath_scope is stored, but no input is a map of {plan.receiver}")
    return combine_skies(own)


def fitting_maps(sky: SkyMaps, own_sky: SkyMaps) -> tuple[SkyMaps, list[str]]:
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
