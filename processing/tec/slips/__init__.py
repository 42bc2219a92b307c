"""Find cycle slips; repair those whose integers are certain, and split the arc at the others."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from processing.columns import Columns, Floats, Ints, Mask, run_starts
from processing.gnss.constants import SPEED_OF_LIGHT_M_S
from processing.settings import setting
from processing.tec.arcs.splitting import accumulate, arc_numbers
from processing.tec.arcs.windows import batches
from processing.tec.links.tables import Flag, Links
from processing.tec.slips import published
from processing.tec.slips.integers import resolve_integers
from processing.tec.slips.observables import Observables, free_change_m, observables_of
from processing.tec.slips.steps import code_wander
from processing.tec.slips.two_sided import two_sided

DETECTORS: dict[str, Callable[[Observables, float], Mask]] = {
    "two_sided": two_sided,
    "wide_lane_mean": published.wide_lane_mean,
    "wide_lane_rate": published.wide_lane_rate,
    "tec_rate": published.tec_rate,
    "tec_rate_residual": published.tec_rate_residual,
    "signal_strength": published.signal_strength,
    "lost_lock": published.lost_lock,
    "hybrid": published.hybrid,
}


@dataclass(frozen=True)
class RepairSettings:
    slip_repair: str = setting(
        "certain",
        "Repair a slip when its integers are certain, always by rounding, or never. "
        "An unrepaired slip splits the arc.",
        choices=("certain", "round", "never"),
    )
    slip_sigmas: float = setting(
        4.0, "Limit of the sigma tests in all detectors but two_sided.", minimum=1, maximum=20
    )


@dataclass(frozen=True)
class SlipSettings(RepairSettings):
    slip_detector: str = setting(
        "two_sided", "How cycle slips are found.", choices=tuple(DETECTORS)
    )


@dataclass(frozen=True, eq=False)
class Slips(Columns):
    """Each slip at the first link after it. The cycles of an unrepaired one are a best guess."""

    satellite: Ints
    time_s: Floats
    cycles1: Ints
    cycles2: Ints
    repaired: Mask


@dataclass(frozen=True, eq=False)
class Alarms(Columns):
    """Where a detector fired. An alarm that is resolved as (0, 0) is dismissed."""

    row: Ints
    cycles1: Ints
    cycles2: Ints
    resolved: Mask

    @property
    def dismissed(self) -> Mask:
        return self.resolved & (self.cycles1 == 0) & (self.cycles2 == 0)


def find_slips(links: Links, *choices: SlipSettings) -> list[Alarms]:
    """Run each choice of detector, and size what it finds."""
    nothing = np.zeros(0, np.int64)
    found = [[Alarms(nothing, nothing, nothing, nothing.astype(bool))] for _ in choices]
    free_m = free_change_m(links)
    for batch in batches(links.satellite, links.arc):
        observed = observables_of(links.take(batch), free_m[batch])
        for parts, settings in zip(found, choices, strict=True):
            alarms = _find_in(observed, settings)
            parts.append(replace(alarms, row=alarms.row + batch.start))
    return [Alarms.concatenate(parts) for parts in found]


def _find_in(observed: Observables, settings: SlipSettings) -> Alarms:
    breaks = DETECTORS[settings.slip_detector](observed, settings.slip_sigmas)
    rows = np.flatnonzero(breaks)
    if not len(rows):
        return Alarms(rows, rows, rows, rows.astype(bool))
    integers = resolve_integers(observed, breaks, rows, code_wander(observed, breaks))
    resolved = integers.certain | (settings.slip_repair == "round")
    resolved &= settings.slip_repair != "never"
    return Alarms(rows, integers.cycles1, integers.cycles2, resolved)


def repair_slips(links: Links, settings: SlipSettings) -> tuple[Links, Slips]:
    """Take the slips out of the phases or start new arcs at them, and flag the links after."""
    (alarms,) = find_slips(links, settings)
    alarms = alarms.take(~alarms.dismissed)
    rows, repaired = alarms.row, alarms.resolved
    slips = Slips(
        links.satellite[rows], links.time_s[rows], alarms.cycles1, alarms.cycles2, repaired
    )
    if not len(slips):
        return links, slips
    starts, flags = run_starts(links.arc), links.flags.copy()
    starts[rows[~repaired]] = True
    flags[rows[repaired]] |= Flag.SLIP_REPAIRED.value
    flags[rows[~repaired]] |= Flag.AFTER_UNREPAIRED_SLIP.value
    arc = arc_numbers(starts)
    cycles1 = accumulate(arc, rows[repaired], alarms.cycles1[repaired].astype(float))
    cycles2 = accumulate(arc, rows[repaired], alarms.cycles2[repaired].astype(float))
    # Kriegel (2012), 2.3, eq. 39. Noja (2010), 3.2.2, eq. 30, misprints λ1 for λ2 in the second.
    phase1_m = links.phase1_m - cycles1 * SPEED_OF_LIGHT_M_S / links.frequency1_hz
    phase2_m = links.phase2_m - cycles2 * SPEED_OF_LIGHT_M_S / links.frequency2_hz
    return replace(links, arc=arc, flags=flags, phase1_m=phase1_m, phase2_m=phase2_m), slips
