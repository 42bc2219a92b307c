"""Observations with a step in the receiver's DCB, or with a signal pair that changes."""

from dataclasses import replace

import numpy as np

from processing.gnss.signals import frequency_hz, tecu_per_metre

# Seconds without data, or None where the phases run on.
BREAKS = {"in lock": None, "lock lost": 0.0, "10 min gap": 600.0, "2 h gap": 7200.0}
GPS_TECU_PER_M = tecu_per_metre(frequency_hz("G", "1"), frequency_hz("G", "2"))


def with_step(observations, time_s, step_tecu, gap_s=None):
    """GPS alone, with a receiver DCB that is larger by `step_tecu` from that time on."""
    gps = observations.systems["G"]
    kept = (gps.time_s < time_s) | (gps.time_s >= time_s + (gap_s or 0))
    satellite, later = gps.satellite[kept], gps.time_s[kept] >= time_s
    values = {name: gps.values[name][kept] for name in gps.values}
    for name, column in values.items():
        if name[:2] == "C2":
            column -= later * step_tecu / GPS_TECU_PER_M
        if name[0] == "L" and gap_s is not None:
            column += later * (satellite % 100 * 1000.0 + 17) * (int(name[1]) - 1.5) * 2
    lost_lock = {name: gps.lost_lock[name][kept] for name in gps.lost_lock}
    changed = replace(gps, satellite=satellite, time_s=gps.time_s[kept], values=values)
    return replace(observations, systems={"G": replace(changed, lost_lock=lost_lock)})


def with_civil_signal(observations, chosen, longer_m):
    """GPS alone, with L2C in place of P2 on the rows `chosen(satellite, time_s)`."""
    gps = observations.systems["G"]
    rows, values = chosen(gps.satellite, gps.time_s), dict(gps.values)
    for name in [name for name in values if name[1:] == "2W"]:
        added = {"C": longer_m, "L": 1234.25}.get(name[0], 0.0)
        values[f"{name[:2]}L"] = np.where(rows, values[name] + added, np.nan)
        values[name] = np.where(rows, np.nan, values[name])
    return replace(observations, systems={"G": replace(gps, values=values)})
