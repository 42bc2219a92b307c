"""Tables of a receiver's orbit (x, y, z) and attitude (quaternions, or roll, pitch and yaw)."""

import re
from collections.abc import Collection
from itertools import chain

import numpy as np

from processing.columns import Floats
from processing.formats import tracks
from processing.formats.contents import Contents
from processing.formats.options import ReadOptions
from processing.formats.source import Source
from processing.formats.tables.cells import Table, find_layout, read_table, text_lines, words_of
from processing.formats.tables.times import read_times
from processing.gnss.constants import EARTH_ROTATION_RAD_S
from processing.gnss.geometry import norm, rotate_z, unit
from processing.gnss.samples import AttitudeSamples, OrbitSamples

_METRES = {"m": 1.0, "km": 1000.0, "mm": 0.001}
_RADIANS = {"deg": np.pi / 180, "degree": np.pi / 180, "degrees": np.pi / 180}
_RADIANS |= {"rad": 1.0, "radian": 1.0, "radians": 1.0}
_FRAMES = {
    "inertial": {"inertial", "eci", "j2000", "eme2000", "icrf", "gcrf", "gcrs"},
    "earth": {"ecef", "itrf", "itrs", "cts", "wgs84", "fixed"},
    "orbit": {"lvlh"},
}
_NOT_THE_NAME = {"pos", "position", "angle", "coordinate", *_METRES, *_RADIANS}.union(
    *_FRAMES.values()
)
_POSITION = ("x", "y", "z")
_ANGLES = ("roll", "pitch", "yaw")
_NUMBERED = ("q1", "q2", "q3", "q4")
_QUATERNIONS = (("q0", "q1", "q2", "q3"), ("qw", "qx", "qy", "qz"), _NUMBERED)
_GROUPS = (_POSITION, _ANGLES, *_QUATERNIONS)
_TIME_WORDS = r"time|date|epoch|utc|gps|tai|mjd|year|week|unix|zeit|datum|^t$"


def _places(headings: list[str]) -> dict[str, int]:
    names = ["".join(w for w in words_of(name) if w not in _NOT_THE_NAME) for name in headings]
    return {re.sub("^quat(?:ernion)?", "q", name): at for at, name in reversed([*enumerate(names)])}


def is_table(head: bytes) -> bool:
    layout = None if b"\0" in head else find_layout(text_lines(head))
    if layout is None:
        return False
    names = set(_places(layout.headings))
    has_time = any(re.search(_TIME_WORDS, name) for name in names)
    # Without a time, it is ours only if it holds nothing else, as a list of stations would.
    if not has_time:
        return names <= {*chain(*_GROUPS), "vx", "vy", "vz"} and len(names) >= len(_POSITION)
    return any(len(set(group) - names) <= 1 for group in _GROUPS)


def _lacking(names: Collection[str]) -> list[str]:
    """The one column that each nearly whole set of them lacks."""
    whole = [group for group in _GROUPS if set(group) <= set(names)]
    groups = _GROUPS[:2] if set(whole) & set(_QUATERNIONS) else _GROUPS
    absent = ([name for name in group if name not in names] for group in groups)
    return [found[0] for found in absent if len(found) == 1]


def read(source: Source, options: ReadOptions | None = None) -> Contents:
    table = read_table(source, options or ReadOptions())
    time_s, _ = read_times(table, scale_matters=True)
    places = _places(table.headings)

    def find(names: tuple[str, ...]) -> list[int]:
        return [places[name] for name in names] if set(names) <= set(places) else []

    if lacking := _lacking(places):
        headings = ", ".join(filter(None, table.headings))
        cause = f"the table has no column {' or '.join(lacking)}; its headings are {headings}"
        if not any(map(find, _GROUPS)):
            raise source.error(cause)
        source.warn(cause)
    orbit = _orbit(table, time_s, find(_POSITION)) if find(_POSITION) else None
    attitude = None
    if names := next(filter(find, _QUATERNIONS), None):
        attitude = _from_quaternions(table, time_s, find(names), names == _NUMBERED)
    elif find(_ANGLES):
        attitude = _from_angles(table, time_s, find(_ANGLES))
    return Contents(orbits=orbit, attitude=attitude)


def _unit(table: Table, place: int, units: dict[str, float]) -> float | None:
    return next((units[word] for word in words_of(table.headings[place]) if word in units), None)


def _frames(table: Table, places: list[int]) -> list[str]:
    """The frames that the headings name, or else the title."""
    for text in (" ".join(table.headings[place] for place in places), table.layout.title):
        if named := [frame for frame, words in _FRAMES.items() if words & set(words_of(text))]:
            return named
    return []


def _orbit(table: Table, time_s: Floats, places: list[int]) -> OrbitSamples:
    position = np.transpose([table.filled(place) for place in places])
    # Only one unit puts a satellite in orbit, so a table need not name it.
    size = np.sort(np.nan_to_num(np.abs(position).max(axis=1)))[len(position) // 2]
    implied = 1000.0 if size < 1e5 else 1.0 if size < 1e8 else 0.001
    scale = np.array([_unit(table, place, _METRES) or implied for place in places])
    with np.errstate(over="ignore"):
        orbit = tracks.orbit(table.source, table.rows, time_s, position * scale)
    if _frames(table, places) == ["inertial"] or _is_inertial(orbit):
        raise table.source.error("the orbit is in an inertial frame; give Earth-fixed positions")
    return orbit


def _is_inertial(orbit: OrbitSamples) -> bool:
    """An orbit's plane stands still among the stars: see whether it does so as given."""
    hour = orbit.take(orbit.time_s < orbit.time_s[0] + 3600)
    elapsed_s = hour.time_s - hour.time_s[0]
    if len(hour) < 6 or elapsed_s[-1] < 600:
        return False
    turned = rotate_z(hour.position_m, EARTH_ROTATION_RAD_S * elapsed_s)
    as_given, as_turned = (
        np.linalg.svd(unit(position), compute_uv=False)[-1]
        for position in (hour.position_m, turned)
    )
    off_plane_m = as_turned / np.sqrt(len(hour)) * norm(turned[0])
    return bool(as_given < as_turned / 3 and off_plane_m > 1000)


def _from_quaternions(
    table: Table, time_s: Floats, places: list[int], numbered: bool
) -> AttitudeSamples:
    source, options = table.source, table.options
    if numbered and options.quaternion_order is None:
        cause = "the scalar may be q1 or q4; set quaternion_order to scalar_first or scalar_last"
        raise source.error(f"{cause}, or head the columns qw, qx, qy, qz")
    if numbered and options.quaternion_order == "scalar_last":
        places = [places[3], *places[:3]]
    named = _frames(table, places)
    frame = options.attitude_frame or (named[0] if len(named) == 1 else None)
    if frame is None:
        fix = "set attitude_frame to inertial, earth or orbit, or name it in a title row"
        raise source.error(f"the frame of the quaternions is not clear; {fix} (J2000, ECEF, LVLH)")
    quaternion = np.transpose([table.filled(place) for place in places])
    return tracks.attitude(source, table.rows, time_s, quaternion, frame)


def _from_angles(table: Table, time_s: Floats, places: list[int]) -> AttitudeSamples:
    from scipy.spatial.transform import Rotation  # It is slow to import, and seldom needed.

    angles_rad = []
    for place in places:
        scale = _unit(table, place, _RADIANS) or _RADIANS.get(table.options.angle_unit or "")
        if scale is None:
            cause = f"{table.headings[place]} may be in degrees or radians"
            raise table.source.error(f"{cause}; set angle_unit, or head the column as roll_deg")
        angles_rad.append(table.filled(place) * scale)
    # The body turns by yaw about z, then by pitch about its new y, and then by roll about x.
    quaternion = Rotation.from_euler("xyz", np.transpose(angles_rad)).as_quat(scalar_first=True)
    return tracks.attitude(table.source, table.rows, time_s, quaternion, "orbit")
