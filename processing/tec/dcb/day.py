"""Every method that a day allows, and the choice among them."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from processing.columns import Floats
from processing.gnss.signals import SYSTEM_NAMES, in_system
from processing.gnss.time import day_of
from processing.tec.dcb.estimate import DcbInputs, Estimate
from processing.tec.dcb.negatives import quality_index, quality_limits_tecu
from processing.tec.dcb.paired import estimate_paired
from processing.tec.dcb.rays import NoEstimate, Rays, Solution, gather_rays
from processing.tec.dcb.record import DcbDay
from processing.tec.dcb.settings import DcbSettings

METHODS: dict[str, Callable[[Rays, DcbSettings], Solution]] = {"paired": estimate_paired}


@dataclass(frozen=True, eq=False)
class DayDcb:
    estimates: list[Estimate]
    records: list[DcbDay]  # One per system, for the step across days.
    notes: list[str]  # Why a method gave nothing, and what was assumed.
    satellite_dcb_tecu: Floats  # Per link: the input's, or the joint method's.
    local_time_h: float | None
    f107_sfu: float | None
    station: "object | None" = None

    @property
    def chosen(self) -> dict[str, str]:
        """The method to adopt, by system."""
        return {record.system: record.method for record in self.records}


def estimate_receiver_dcb(inputs: DcbInputs, settings: DcbSettings) -> DayDcb:
    links = inputs.relative.links
    estimates, records, notes = [], [], []
    for system, pair in links.signals.items():
        rays = gather_rays(inputs, system)
        if not len(rays):
            continue
        estimate, note, limits = None, "", ()
        try:
            found = estimate_paired(rays, settings)
            biased = inputs.relative.tec_tecu + inputs.satellite_dcb_tecu
            limits = quality_limits_tecu(
                biased[np.isfinite(biased) & in_system(links.satellite, system)], links.interval_s
            )
            estimate = Estimate(
                system,
                pair.name,
                "paired",
                found.tecu,
                found.tecu / pair.tecu_per_ns,
                found.sigma_tecu,
                quality_index(found.tecu, limits),
                found.details,
            )
            estimates.append(estimate)
        except NoEstimate as error:
            notes.append(note := f"No {SYSTEM_NAMES[system]} DCB by paired: {error}.")
        records.append(
            DcbDay(
                day_of(links.day_start_s),
                system,
                pair.name,
                pair.tecu_per_ns,
                links.track.spaceborne,
                "paired",
                estimate,
                note,
                limits,
            )
        )
    return DayDcb(estimates, records, notes, inputs.satellite_dcb_tecu, None, None)
