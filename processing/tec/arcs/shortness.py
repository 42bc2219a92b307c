"""Drop the short arcs, and where that costs most of a day, say what broke them."""

import numpy as np

from processing.columns import run_starts
from processing.gnss.signals import SYSTEM_NAMES, in_system
from processing.tec.arcs.splitting import ArcSettings, drop_short_arcs
from processing.tec.links.losses import main_cause, require_links
from processing.tec.links.tables import Links


def keep_long_arcs(links: Links, settings: ArcSettings) -> tuple[Links, list[str]]:
    """The links that can be levelled, and a warning if they are few. None is an error."""
    kept = drop_short_arcs(links, settings)
    causes = {"short_arc": _why_short(links, settings)} if len(kept) < len(links) / 2 else {}
    cause = main_cause(require_links(kept, causes), causes)
    notes = [f"Most links are lost, because {cause}."] if cause else []
    return kept, notes + [
        f"Left out: every {SYSTEM_NAMES[system]} arc is too short to level."
        for system in links.signals
        if in_system(links.satellite, system).any() and not in_system(kept.satellite, system).any()
    ]


def _why_short(links: Links, settings: ArcSettings) -> str:
    needed_s = max(settings.min_arc_s, settings.min_arc_links * links.interval_s)
    limits = f"min_arc_links={settings.min_arc_links} and min_arc_s={settings.min_arc_s:g}"
    breaks = run_starts(links.arc) & ~run_starts(links.satellite)
    gap = np.diff(links.time_s, prepend=0) > settings.max_gap_s + 1.5 * links.interval_s
    slips, gaps = breaks & ~gap, breaks & gap
    passes = np.count_nonzero(run_starts(links.satellite) | gaps)
    if np.count_nonzero(slips) > passes:
        if links.lost_lock[slips].mean() > 0.5:
            return "the receiver reports a loss of lock every few epochs"
        return "the phases jump every few epochs, against each other or against the codes"
    span_s = float(np.ptp(links.time_s)) + links.interval_s
    if span_s < needed_s:
        return f"the observations last {span_s:g} s, and {limits} ask for arcs of {needed_s:g} s"
    return (
        f"at one epoch in {links.interval_s:g} s, {limits} ask for arcs of {needed_s:g} s, and "
        f"gaps above max_gap_s={settings.max_gap_s:g} end a satellite's links after "
        f"{len(links) / passes * links.interval_s:.0f} s on average"
    )
