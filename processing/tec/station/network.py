"""What needs several stations: one model for all, and how fast their ionospheres part ways."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from itertools import repeat

import numpy as np

from processing.columns import Floats
from processing.gnss.geometry import geocentric, norm
from processing.gnss.time import day_start_s
from processing.ionosphere.decorrelation import fit_decorrelation
from processing.ionosphere.local_model import LocalModel
from processing.ionosphere.stochastic import Changes, pair_measures
from processing.tec.dcb.ground.sampling import Site
from processing.tec.dcb.ground.settings import GroundSettings
from processing.tec.dcb.ground.taylor_fit import Normals, TaylorFit, blank_model, fit_without_strays
from processing.tec.dcb.rays import Rays

# Stations further apart see different ionospheres, which one Taylor series cannot follow.
_WIDEST_NETWORK_M = 2500e3
_WIDTH_PER_DEGREE_M = 1000e3


@dataclass(frozen=True, eq=False)
class Member:
    """The small part of a station's calibrated day that a network needs."""

    name: str
    day: date
    simulated: bool
    site: Site
    settings: GroundSettings
    rays: Rays  # Their `biased_tecu` is absolute, for all DCBs are applied.
    changes: Changes
    dcb_tecu: dict[str, float]  # The adopted ones, by system.


@dataclass(frozen=True)
class NetworkDcb:
    """A receiver DCB from the adjustment of all stations, beside the one that the links use."""

    station: str
    system: str
    tecu: float
    sigma_tecu: float
    adopted_tecu: float


@dataclass(frozen=True, eq=False)
class Network:
    members: Sequence[Member]
    model: LocalModel  # Fits the links as they are calibrated.
    dcbs: list[NetworkDcb]  # Empty for a station on its own.


@dataclass(frozen=True)
class Baseline:
    """m and dm of `ionosphere.stochastic`, over the minutes in which both saw a satellite."""

    day: date
    first: str
    second: str
    length_km: float
    minutes: int
    change_tecu_min: float
    difference_tecu_min: float
    ratio: float  # From 0 for the same ionosphere to √2 for unrelated ones.
    decorrelation_km: float | None = None  # From all the pairs of its day, where they show it.


def group_networks(members: Sequence[Member]) -> list[list[Member]]:
    """Stations of the same day that are near enough for one model, whatever their order."""
    return [group for same_day in _by_day(members) for group in _group_neighbours(same_day)]


def _group_neighbours(members: Sequence[Member]) -> list[list[Member]]:
    """Each station joins the group that is narrowest with it, or else starts a new one."""
    position_m = np.array([member.site.position_m for member in members])
    groups: list[list[Member]] = []
    group_of, width_m = np.zeros(len(members), int), np.zeros(len(members))
    for index, member in enumerate(members):
        joined_m = width_m[: len(groups)].copy()
        np.maximum.at(joined_m, group_of[:index], norm(position_m[:index] - position_m[index]))
        if groups and joined_m.min() <= _WIDEST_NETWORK_M:
            group_of[index] = joined_m.argmin()
            width_m[group_of[index]] = joined_m.min()
        else:
            group_of[index] = len(groups)
            groups.append([])
        groups[group_of[index]].append(member)
    return groups


def fit_network(members: Sequence[Member]) -> Network:
    """One day of one or more stations. The degrees of the series grow with the network's width."""
    settings, more = members[0].settings, int(_width_m(members) / _WIDTH_PER_DEGREE_M)
    settings = replace(
        settings,
        latitude_degree=settings.latitude_degree + more,
        hour_angle_degree=settings.hour_angle_degree + more // 2,
    )
    latitude_deg, longitude_deg, _ = geocentric(np.mean([m.site.position_m for m in members], 0))
    centre_deg = float(latitude_deg), float(longitude_deg)
    blank = blank_model(centre_deg, day_start_s(members[0].day), settings)
    calibrated = together = Normals.empty(blank)
    cleaned = []
    for member in members:  # A fit takes megabytes, so only its rays are kept.
        fit = fit_without_strays(member.rays, blank)
        calibrated += fit.normals(fit.rays.biased_tecu)
        if len(members) > 1:
            together += fit.normals_without_biases()
            cleaned.append((member, fit.rays))
    dcbs = [dcb for one, rays in cleaned for dcb in _dcbs(one, TaylorFit(rays, blank), together)]
    return Network(members, calibrated.solve(blank), dcbs)


def baselines(members: Sequence[Member]) -> list[Baseline]:
    """Every pair of stations that shared satellites on a day, by day and length."""
    found = [pair for same_day in _by_day(members) for pair in _baselines_of_day(same_day)]
    return sorted(found, key=lambda baseline: (baseline.day, baseline.length_km))


def _baselines_of_day(members: Sequence[Member]) -> list[Baseline]:
    minutes, change, difference = pair_measures([member.changes for member in members])
    pairs = np.nonzero(np.triu(change > 0, 1))
    length_km, ratio = _distances_m(members)[pairs] / 1e3, difference[pairs] / change[pairs]
    fit = fit_decorrelation(length_km, ratio)
    day, decorrelation_km = members[0].day, fit.length_km if fit else None
    first, second = (np.array([member.name for member in members])[end] for end in pairs)
    measures = minutes[pairs].astype(int), change[pairs], difference[pairs], ratio
    columns = (column.tolist() for column in (first, second, length_km, *measures))
    rows = zip(*columns, repeat(decorrelation_km))
    return [Baseline(day, *row) for row in rows]


def _dcbs(member: Member, fit: TaylorFit, together: Normals) -> Iterator[NetworkDcb]:
    for system, change in fit.receiver_dcbs(together).items():
        adopted_tecu = member.dcb_tecu[system]
        tecu = adopted_tecu + change.tecu
        yield NetworkDcb(member.name, system, tecu, change.sigma_tecu, adopted_tecu)


def _by_day(members: Sequence[Member]) -> list[list[Member]]:
    """Simulated stations never meet real ones."""
    days: dict[tuple[date, bool], list[Member]] = {}
    for member in sorted(members, key=lambda member: (member.day, member.name)):
        days.setdefault((member.day, member.simulated), []).append(member)
    return list(days.values())


def _width_m(members: Sequence[Member]) -> float:
    return float(_distances_m(members).max())


def _distances_m(members: Sequence[Member]) -> Floats:
    position_m = np.array([member.site.position_m for member in members])
    return norm(position_m[:, None] - position_m)
