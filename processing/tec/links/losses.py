"""Why a day has lost most of its links. The last step to remove any is seldom the cause."""

from collections.abc import Mapping
from typing import TypeVar

import numpy as np

from processing.errors import InputError
from processing.tec.links.tables import Measurements

Table = TypeVar("Table", bound=Measurements)

_ASKED_FOR = ("system_not_used", "between_samples")
# A sound day loses up to this share to each of these, so they are a cause only beyond it.
_ROUTINE = ("signal_missing", "below_elevation_limit")
_ROUTINE_SHARE = 0.9
_CAUSES = {
    "signal_missing": "few epochs have code and phase on two frequencies",
    "no_glonass_channel": "the GLONASS channels are unknown; add a GLONASS navigation file",
    "no_satellite_orbit": "the orbit files lack the satellites or the hours that were observed",
    "no_receiver_position": "neither an orbit file nor the codes give the receiver's position",
    "below_elevation_limit": "the satellites stay below elevation_limit",
    "outside_latitudes": "the receiver stays outside min_latitude and max_latitude",
    "weak_signal": "the signals are weaker than min_strength",
    "phase_outlier": "the phases are too noisy",
    "short_arc": "the arcs are too short to level",
}


def require_links(links: Table, causes: Mapping[str, str] | None = None) -> Table:
    """causes says more about a reason for removal than is known here."""
    if not links.in_day.any():
        counts = sorted(links.removed.items(), key=lambda item: -item[1])
        reasons = (f"{count:,} {reason.replace('_', ' ')}" for reason, count in counts if count)
        why = f"{cause}, so " if (cause := main_cause(links, causes)) else ""
        raise InputError(f"{why}no link is left; removed: {', '.join(reasons)}")
    return links


def main_cause(links: Measurements, causes: Mapping[str, str] | None = None) -> str | None:
    """The first step that took most of what reached it, if the day has lost most of its links."""
    counts = {reason: n for reason, n in links.removed.items() if n and reason not in _ASKED_FOR}
    kept = int(np.count_nonzero(links.in_day))
    reaching = kept + sum(counts.values())
    for reason, count in counts.items():
        if count > reaching * (_ROUTINE_SHARE if reason in _ROUTINE else 0.5):
            return (_CAUSES | dict(causes or {})).get(reason, f"most links count as {reason}")
        reaching -= count
    return None
