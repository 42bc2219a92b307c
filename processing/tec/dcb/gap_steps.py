"""A step in the receiver's DCB that hides in a gap of the data.

No arc reaches across such a gap, so only the ionosphere ties its two sides together. The day's
adjustment points to the likeliest gap, and is then repeated with a receiver DCB for either side.
"""

from contextlib import suppress
from dataclasses import replace
from math import hypot

from processing.tec.arcs.bias_steps import SMALLEST_TECU, step_break
from processing.tec.dcb.method import NoEstimate, ReceiverDay
from processing.tec.dcb.receiver import receiver_kind
from processing.tec.links.parts import Part, with_breaks
from processing.tec.links.tables import Break

_SIGMAS = 4.0


def find_gap_step(day: ReceiverDay) -> Break | None:
    kind = receiver_kind(day.links.track.spaceborne)
    for key, part in day.parts.items():
        with suppress(NoEstimate):
            time_s, rough_tecu = kind.likeliest_step(day, key)
            if abs(rough_tecu) > SMALLEST_TECU / 2:
                step_tecu, sigma_tecu = _step_tecu(day, part, time_s)
                if abs(step_tecu) > max(SMALLEST_TECU, _SIGMAS * sigma_tecu):
                    return step_break(time_s, part, step_tecu)
    return None


def _step_tecu(day: ReceiverDay, part: Part, time_s: float) -> tuple[float, float]:
    relative = replace(day.inputs.relative, links=with_breaks(day.links, [Break(time_s, "")]))
    trial = ReceiverDay(replace(day.inputs, relative=relative), day.settings)
    sides = {one.segment: key for key, one in trial.parts.items() if one.pair == part.pair}
    measure = receiver_kind(day.links.track.spaceborne).relative_dcb
    before, after = (measure(trial, sides[part.segment + later]) for later in (0, 1))
    return after[0] - before[0], hypot(before[1], after[1])
