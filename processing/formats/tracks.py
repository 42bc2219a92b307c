"""A receiver's orbit or attitude from records in any order, checked against physics."""

import numpy as np

from processing.columns import Floats, Ints, Mask, run_starts
from processing.formats.source import Source
from processing.gnss.geometry import norm
from processing.gnss.samples import AttitudeSamples, OrbitSamples
from processing.gnss.signals import satellite_code

ORBIT_RADIUS_M = (6.45e6, 5e7)
_FASTEST_M_S = 12_000.0


def orbit(source: Source, rows: Ints, time_s: Floats, position_m: Floats) -> OrbitSamples:
    with np.errstate(over="ignore"):
        radius_m = norm(position_m)
    sound = (radius_m > ORBIT_RADIUS_M[0]) & (radius_m < ORBIT_RADIUS_M[1])
    kept = _in_order(source, rows, time_s, position_m, sound, "position in orbit")
    # A record that is out of reach of both its neighbours has a wrong time or position.
    leap = norm(np.diff(position_m[kept], axis=0)) > _FASTEST_M_S * np.diff(time_s[kept])
    astray = np.append(True, leap) & np.append(leap, True) & (len(kept) > 2)
    source.warn_rows(rows[kept[astray]], "the position does not fit the orbit, and is skipped")
    if astray.all():
        raise source.nothing_usable("positions")
    kept = kept[~astray]
    satellite = np.full(len(kept), satellite_code("L00"), np.int16)
    return OrbitSamples(satellite, time_s[kept], position_m[kept], np.zeros(len(kept), bool))


def attitude(
    source: Source, rows: Ints, time_s: Floats, quaternion: Floats, frame: str
) -> AttitudeSamples:
    with np.errstate(over="ignore"):
        length = norm(quaternion)
    kept = _in_order(source, rows, time_s, quaternion, np.abs(length - 1) < 0.01, "rotation")
    return AttitudeSamples(time_s[kept], quaternion[kept] / length[kept, None], frame)


def _in_order(
    source: Source, rows: Ints, time_s: Floats, values: Floats, sound: Mask, what: str
) -> Ints:
    sound = sound & np.isfinite(time_s)
    source.warn_rows(rows[~sound], f"not a time and a {what}; the record is skipped")
    if not sound.any():
        raise source.nothing_usable("records")
    order = np.flatnonzero(sound)[np.argsort(time_s[sound], kind="stable")]
    first = run_starts(time_s[order])
    epoch = np.cumsum(first) - 1
    differs = (values[order] != values[order[first]][epoch]).any(axis=1)
    if np.count_nonzero(differs) > len(order) / 4:
        cause = "times repeat with other values: the seconds are lost, or satellites are mixed"
        raise source.error(cause, int(rows[order[differs][0]]) + 1)
    source.warn_rows(rows[order[differs]], "the time repeats with other values; both are skipped")
    return order[first & (np.bincount(epoch, differs) == 0)[epoch]]
