"""A step in the receiver's DCB that hides in a gap of the data.

No arc reaches across such a gap, so only the ionosphere ties its two sides together. The day's
adjustment points to the likeliest gap, and is then repeated with a receiver DCB for either side.
In orbit, hundreds of arcs make that test sharp enough to also judge a jump that left doubt.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from math import hypot

from processing.columns import run_starts
from processing.tec.arcs.bias_steps import SMALLEST_TECU, Jump, step_break
from processing.tec.arcs.splitting import arc_numbers
from processing.tec.dcb.method import NoEstimate, ReceiverDay
from processing.tec.dcb.receiver import receiver_kind
from processing.tec.links.parts import Part, with_breaks
from processing.tec.links.tables import Break

_SIGMAS = 4.0
_MOST_JUMPS = 3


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


def confirm_jump(day: ReceiverDay, jumps: Sequence[Jump]) -> Break | None:
    """The first jump by whose size the DCBs before and after it differ too."""
    for jump in jumps[:_MOST_JUMPS] if day.links.track.spaceborne else ():
        for part in day.parts.values():
            time_s = day.links.time_s[part.holds(day.links)]
            if part.pair != jump.pair or not time_s.min() < jump.time_s <= time_s.max():
                continue
            with suppress(NoEstimate):
                step_tecu, sigma_tecu = _step_tecu(day, part, jump.time_s)
                alike = 0.5 < step_tecu / jump.step_tecu < 2
                if alike and abs(step_tecu) > max(SMALLEST_TECU, _SIGMAS * sigma_tecu):
                    return step_break(jump.time_s, part, step_tecu)
    return None


def _step_tecu(day: ReceiverDay, part: Part, time_s: float) -> tuple[float, float]:
    arc = arc_numbers(run_starts(day.links.arc, day.links.time_s >= time_s))
    links = with_breaks(replace(day.links, arc=arc), [Break(time_s, "")])
    relative = replace(day.inputs.relative, links=links)
    trial = ReceiverDay(replace(day.inputs, relative=relative), day.settings)
    sides = {one.segment: key for key, one in trial.parts.items() if one.pair == part.pair}
    measure = receiver_kind(day.links.track.spaceborne).relative_dcb
    before, after = (measure(trial, sides[part.segment + later]) for later in (0, 1))
    return after[0] - before[0], hypot(before[1], after[1])
