"""Sort files into the days of a network."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

from processing.baselines.settings import BaselineSettings
from processing.errors import InputError, SettingError
from processing.formats.catalog import Entry, load
from processing.formats.contents import Role
from processing.formats.receivers import plain_name, station_name
from processing.tec.plan import DayPlan, plan_days, require_days

_TIMELESS = {Role.ANTENNAS, Role.COORDINATES}


@dataclass(frozen=True)
class NetworkPlan:
    """The files of one day. It cannot run while anything is `missing`."""

    day: date
    fixed_station: str
    entries: tuple[Entry, ...]

    def files(self, role: Role) -> list[Entry]:
        found = (entry for entry in self.entries if role in entry.summary.roles)
        return sorted(found, key=lambda entry: (entry.name, entry.sha256))

    @property
    def receivers(self) -> list[DayPlan]:
        return plan_days(self.entries, self.day, self.day)

    @property
    def simulated(self) -> bool:
        return any(entry.summary.simulated for entry in self.entries)

    @property
    def missing(self) -> tuple[str, ...]:
        receivers = self.receivers
        stations = {plan.receiver: plan for plan in receivers if not plan.spaceborne}
        if len(stations) < 2:
            alone = f"only {next(iter(stations))} has" if stations else "no station has"
            cause = f"{alone} observations on {self.day}; a baseline needs two with common time"
            return (*(in_orbit(plan.receiver) for plan in receivers if plan.spaceborne), cause)
        if self.fixed_station not in stations:
            return (f"the fixed station {self.fixed_station} has no observations on {self.day}",)
        return stations[self.fixed_station].missing


def in_orbit(name: str) -> str:
    return f"{name} is in orbit, and a static baseline needs stations on the ground"


def plan_networks(
    entries: Sequence[Entry],
    settings: BaselineSettings,
    first: date | None = None,
    last: date | None = None,
) -> list[NetworkPlan]:
    """One plan for each day with observations."""
    receivers = require_days(entries, first, last)
    timeless = [entry for entry in entries if _TIMELESS & set(entry.summary.roles)]
    preferred = _candidates(receivers, timeless, settings)
    plans = []
    for day in sorted({plan.day for plan in receivers}):
        own = [plan for plan in receivers if plan.day == day]
        files = {entry.sha256: entry for plan in own for entry in plan.entries}
        sorts = {e.summary.simulated for plan in own for e in plan.covering(Role.OBSERVATIONS)}
        if len(sorts) > 1:
            raise InputError(f"{day} has both simulated and real stations; give one sort only")
        files |= {entry.sha256: entry for entry in timeless if entry.summary.simulated in sorts}
        present = {plan.receiver for plan in own}
        fixed = next((name for name in preferred if name in present), preferred[0])
        plans.append(NetworkPlan(day, fixed, tuple(files.values())))
    return plans


def _candidates(
    receivers: Sequence[DayPlan], timeless: Sequence[Entry], settings: BaselineSettings
) -> list[str]:
    """The stations that may be held fixed, best first."""
    days = Counter(plan.receiver for plan in receivers if not plan.spaceborne)
    flying = sorted({plan.receiver for plan in receivers if plan.spaceborne})
    if len(days) < 2:
        found = f"there is only {next(iter(days))}" if days else "there is none"
        raise InputError(
            "; ".join([*map(in_orbit, flying), f"two stations are needed, and {found}"])
        )
    if settings.fixed_station:
        return [_named(settings.fixed_station, sorted(days), flying)]
    if settings.fixed_position:
        raise SettingError("fixed_position", "say whose position it is, with fixed_station")
    listed = {found.code for entry in timeless for found in load(entry).coordinates}
    return sorted(days, key=lambda name: (name[:4] not in listed, -days[name], name))


def _named(wanted: str, stations: Sequence[str], flying: Sequence[str]) -> str:
    for name in plain_name(wanted), station_name(wanted):
        if name in stations:
            return name
        if name in flying:
            raise SettingError("fixed_station", in_orbit(name))
    if len(begun := [name for name in stations if name.startswith(plain_name(wanted))]) == 1:
        return begun[0]
    raise SettingError("fixed_station", f"{wanted!r} is not one of {', '.join(stations)}")
