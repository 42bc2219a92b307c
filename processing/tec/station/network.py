"""What needs several stations: one model for all, and how fast their ionospheres part ways."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from itertools import repeat

import numpy as np

from processing.columns import Floats, Mask
from processing.estimation import Normals
from processing.gnss.geometry import norm
from processing.gnss.time import day_start_s
from processing.ionosphere.local_model import LocalModel
from processing.ionosphere.stochastic import Changes, fit_decorrelation, pair_measures
from processing.tec.dcb.ground_plasma import centre_deg
from processing.tec.dcb.rays import Rays
from processing.tec.dcb.settings import GroundSettings
from processing.tec.dcb.taylor import TaylorFit, blank_model, solve_model

# Stations further apart see different ionospheres, which one Taylor series cannot follow.
_WIDEST_NETWORK_M = 2500e3
_WIDTH_PER_DEGREE_M = 1000e3


@dataclass(frozen=True, eq=False)
class Member:
    """The small part of a station's calibrated day that a network needs."""

    name: str
    day: date
    simulated: bool
    position_m: Floats
    settings: GroundSettings
    rays: Rays
    calibrated: Mask  # These rays have all DCBs applied, and so absolute TEC.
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
class StationPair:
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
    position_m = np.array([member.position_m for member in members])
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
    centre = centre_deg(np.mean([member.position_m for member in members], axis=0))
    blank = blank_model(centre, day_start_s(members[0].day), settings)
    calibrated = together = Normals.total([])
    without_strays = []
    for member in members:  # A fit takes megabytes, so it is made again where it is needed again.
        fit = TaylorFit(member.rays, member.calibrated, blank)
        fit.drop_strays()
        without_strays.append(fit.calibrated_rays())
        calibrated += fit.calibrated_normals()
        together += fit.normals_without_dcbs()
    dcbs = []
    for member, kept in zip(members, without_strays, strict=True) if len(members) > 1 else ():
        fit = TaylorFit(member.rays, kept, blank)
        others = together + fit.normals_without_dcbs() * -1
        for system, (change_tecu, sigma_tecu) in fit.dcb_changes(others).items():
            own_tecu = member.dcb_tecu[system]
            dcbs += [NetworkDcb(member.name, system, own_tecu + change_tecu, sigma_tecu, own_tecu)]
    return Network(members, solve_model(blank, calibrated), dcbs)


def station_pairs(members: Sequence[Member]) -> list[StationPair]:
    """Every pair of stations that shared satellites on a day, by day and length."""
    found = [pair for same_day in _by_day(members) for pair in _pairs_of_day(same_day)]
    return sorted(found, key=lambda pair: (pair.day, pair.length_km))


def _pairs_of_day(members: Sequence[Member]) -> list[StationPair]:
    minutes, change, difference = pair_measures([member.changes for member in members])
    pairs = np.nonzero(np.triu(change > 0, 1))
    length_km, ratio = _distances_m(members)[pairs] / 1e3, difference[pairs] / change[pairs]
    fit = fit_decorrelation(length_km, ratio)
    day, decorrelation_km = members[0].day, fit.length_km if fit else None
    first, second = (np.array([member.name for member in members])[end] for end in pairs)
    measures = minutes[pairs].astype(int), change[pairs], difference[pairs], ratio
    columns = (column.tolist() for column in (first, second, length_km, *measures))
    rows = zip(*columns, repeat(decorrelation_km))
    return [StationPair(day, *row) for row in rows]


def _by_day(members: Sequence[Member]) -> list[list[Member]]:
    """Simulated stations never meet real ones."""
    days: dict[tuple[date, bool], list[Member]] = {}
    for member in sorted(members, key=lambda member: (member.day, member.name)):
        days.setdefault((member.day, member.simulated), []).append(member)
    return list(days.values())


def _width_m(members: Sequence[Member]) -> float:
    return float(_distances_m(members).max())


def _distances_m(members: Sequence[Member]) -> Floats:
    position_m = np.array([member.position_m for member in members])
    return norm(position_m[:, None] - position_m)
