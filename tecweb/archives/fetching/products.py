"""The products that can be fetched, and how to tell from its content that a file is one."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import date

from processing.formats.catalog import Entry, load
from processing.formats.contents import Role
from processing.gnss.missions import spacecraft_of_orbit
from processing.gnss.time import DAY_S, day_start_s

GRADES = ("final", "rapid", "ultra-rapid", "broadcast")  # Best first.
HOUR_S = 3600.0


@dataclass(frozen=True)
class Product:
    title: str
    recognise: Callable[[Entry], bool]
    # The longest gap with which a day still counts as whole; None if any part of it will do.
    gap_s: float | None = None
    per_receiver: bool = False


def _having(*roles: Role) -> Callable[[Entry], bool]:
    return lambda entry: any(role in entry.summary.roles for role in roles)


def _has_biases(entry: Entry, within_a_band: bool) -> bool:
    if Role.BIASES not in entry.summary.roles:
        return False
    if entry.summary.kind != "code_dcb":
        return entry.summary.kind == "bias_sinex" or not within_a_band
    biases = load(entry).biases
    assert biases is not None
    return (biases.first[0][:2] == biases.second[0][:2]) == within_a_band


_orbits = _having(Role.GNSS_ORBITS, Role.BROADCAST)

# In the order of fetching: an earlier product often brings a later one with it.
PRODUCTS = {
    "observations": Product("observations", _having(Role.OBSERVATIONS), per_receiver=True),
    "receiver-orbit": Product("orbit", _having(Role.RECEIVER_ORBIT), HOUR_S, per_receiver=True),
    "orbits": Product("GPS orbits", _orbits, 2 * HOUR_S),
    "multi-gnss": Product("multi-GNSS orbits", _orbits, 2 * HOUR_S),
    "ultra-rapid": Product("ultra-rapid issues", _having(Role.GNSS_ORBITS)),
    "broadcast": Product("broadcast orbits", _having(Role.BROADCAST), 2 * HOUR_S),
    "clocks": Product("30 s clocks", lambda entry: entry.summary.kind == "rinex_clock", HOUR_S),
    "biases": Product("satellite biases", lambda entry: _has_biases(entry, False), 2 * HOUR_S),
    "p1c1": Product("P1−C1 biases", lambda entry: _has_biases(entry, True), 2 * HOUR_S),
    "maps": Product("ionosphere maps", _having(Role.MAPS), 2 * HOUR_S),
    "indices": Product("Kp and F10.7", _having(Role.SPACE_WEATHER), HOUR_S),
}
# Observations are asked for by their receiver.
BY_NAME = [name for name in PRODUCTS if name != "observations"]


def span_s(entry: Entry) -> tuple[float, float]:
    """From when to when a file is of use. One without dates holds for ever."""
    start_s, end_s = entry.summary.start_s, entry.summary.end_s
    if end_s is not None and Role.SPACE_WEATHER in entry.summary.roles:
        end_s += DAY_S  # Its last epoch stands for a whole day.
    return (-float("inf") if start_s is None else start_s, float("inf") if end_s is None else end_s)


def is_about(entry: Entry, day: date) -> bool:
    """Whether a file holds a real share of a day, and not just the edge of its neighbour."""
    start_s, end_s = span_s(entry)
    inside_s = min(end_s, day_start_s(day) + DAY_S) - max(start_s, day_start_s(day))
    return inside_s >= min((end_s - start_s) / 2, 3 * HOUR_S)


def fill_day(entries: Iterable[Entry], day: date, gap_s: float | None) -> bool:
    """Whether files together leave no longer gap in a day than `gap_s`."""
    if gap_s is None:
        return any(is_about(entry, day) for entry in entries)
    reached_s = day_start_s(day)
    for start_s, end_s in sorted(map(span_s, entries)):
        if start_s <= reached_s + gap_s:
            reached_s = max(reached_s, end_s)
    return reached_s + gap_s >= day_start_s(day) + DAY_S


def grade_of(entry: Entry) -> str:
    """What a file says of itself. One that says nothing is not assumed to be improvable."""
    return "broadcast" if Role.BROADCAST in entry.summary.roles else entry.summary.grade or "final"


def systems_of(entry: Entry) -> set[str]:
    return {satellite[0] for satellite in entry.summary.satellites}


def biased_systems(entry: Entry) -> set[str]:
    """GLONASS broadcasts orbits, but no group delays that the readers take."""
    return systems_of(entry) - ({"R"} if Role.BROADCAST in entry.summary.roles else set())


def owners(entry: Entry) -> set[str]:
    """The receivers that a file names, by its header or its SP3 ids; "" if it leaves that open."""
    summary = entry.summary
    if summary.receiver or summary.roles != (Role.RECEIVER_ORBIT,):
        return {summary.receiver}
    return {spacecraft_of_orbit(sp3_id) or "" for sp3_id in summary.satellites}


def may_be_of(entry: Entry, receiver: str) -> bool:
    return not owners(entry).isdisjoint(("", receiver))
