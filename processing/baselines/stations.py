"""A station's day, and where the fixed station stands."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from processing.baselines.plan import NetworkPlan, in_orbit
from processing.baselines.settings import BaselineSettings
from processing.baselines.signals import has_two_bands, sample_codes
from processing.columns import Floats
from processing.errors import InputError, SettingError
from processing.formats.catalog import load
from processing.formats.contents import Role
from processing.gnss.geometry import geodetic, norm, unit
from processing.gnss.merge import merge_observations
from processing.gnss.observations import Observations
from processing.gnss.positioning import locate
from processing.gnss.time import DAY_S, day_start_s
from processing.tec.links.inputs import DayInputs, read_inputs
from processing.tec.plan import DayPlan

_HIGHEST_M = 20_000.0
_CODE_SIGMA_M = {True: 1.5, False: 5.0}  # Of a mean position, with two frequencies and with one.
_OTHER_PLACE_M = 500.0
_MOVING_M = 500.0
_PLATE_M_S = 0.03 / (365.25 * DAY_S)


@dataclass(frozen=True, eq=False)
class Station:
    name: str
    plan: DayPlan
    inputs: DayInputs
    observations: Observations  # Of the day itself.
    code_position_m: Floats | None  # Of the marker; None if the codes give no position.
    code_sigma_m: float
    dual: bool  # It has phases on two bands.

    @property
    def rough_position_m(self) -> Floats | None:
        header_m = self.observations.receiver.position_m
        if self.code_position_m is None and header_m:
            return np.array(header_m)
        return self.code_position_m


@dataclass(frozen=True, eq=False)
class Datum:
    """The fixed station's position, and how far it may be from the frame of the orbits."""

    position_m: Floats
    source: str  # setting, sinex, header or code.
    sigma_m: float
    warnings: Sequence[str] = ()


def read_station(plan: DayPlan) -> Station:
    if plan.spaceborne:
        raise InputError(in_orbit(plan.receiver))
    inputs, start_s = read_inputs(plan), day_start_s(plan.day)
    observations = merge_observations([inputs.observations], start_s, start_s + DAY_S)
    position_m, sigma_m = None, np.inf
    for satellite, time_s, code_m, dual in sample_codes(observations):
        fixes = locate(satellite, time_s, code_m, inputs.orbits, spaceborne=False)
        if not len(fixes):
            continue
        if np.median(geodetic(fixes.position_m)[2]) > _HIGHEST_M:
            raise InputError(in_orbit(plan.receiver))
        scatter_m = float(np.median(norm(fixes.position_m - fixes.mean_position_m)))
        if scatter_m > _MOVING_M:
            raise InputError(
                f"{plan.receiver} moves by {scatter_m:.0f} m, and is no static station"
            )
        height_m = observations.setups[0].eccentricity_m[2] if observations.setups else 0.0
        position_m = fixes.mean_position_m - height_m * unit(fixes.mean_position_m)
        sigma_m = float(np.hypot(_CODE_SIGMA_M[dual], scatter_m / 2))
        break
    return Station(
        plan.receiver, plan, inputs, observations, position_m, sigma_m, has_two_bands(observations)
    )


def find_datum(station: Station, plan: NetworkPlan, settings: BaselineSettings) -> Datum:
    """From the setting, a SINEX file or the header, each held against the station's codes."""

    def off_m(position_m: Floats) -> float:
        known_m = station.code_position_m
        return 0.0 if known_m is None else float(norm(position_m - known_m))

    name, limit_m, warnings = station.name, 5 * station.code_sigma_m, []
    if settings.fixed_position:
        given_m = np.array(re.split("[ ,;]+", settings.fixed_position), float)
        if not 6.3e6 < norm(given_m) < 6.4e6:
            raise SettingError("fixed_position", "this is no X, Y and Z in metres on the ground")
        cause = f"the codes of {name} put it {off_m(given_m):.0f} m from"
        if off_m(given_m) > _OTHER_PLACE_M:
            raise SettingError("fixed_position", f"{cause} there")
        if off_m(given_m) > limit_m:
            return Datum(given_m, "setting", off_m(given_m), [f"Check fixed_position: {cause} it."])
        return Datum(given_m, "setting", 0.0)

    noon_s = day_start_s(plan.day) + DAY_S / 2
    listed = [
        (found, entry.name)
        for entry in plan.files(Role.COORDINATES)
        for found in load(entry).coordinates
        if found.code == name[:4]
    ]
    for found, file in sorted(listed, key=lambda pair: pair[0].remoteness_s(noon_s)):
        if (apart_m := off_m(found.at_m(noon_s))) <= limit_m:
            drift_m = _PLATE_M_S * abs(noon_s - found.epoch_s) * (found.velocity_m_yr is None)
            return Datum(found.at_m(noon_s), "sinex", drift_m)
        warnings = [f"{file} puts {found.code} {apart_m:.0f} m from its codes, and is not used."]

    header = station.observations.receiver.position_m
    # Many headers hold only one epoch's fix, so their limit is tighter than a SINEX file's.
    if header and (apart_m := off_m(np.array(header))) <= 3 * station.code_sigma_m:
        return Datum(np.array(header), "header", max(apart_m / np.sqrt(3), 1.0), warnings)
    if station.code_position_m is None:
        raise InputError(
            f"the fixed station {name} has no position, neither in its header nor from its codes; "
            "set fixed_position or add a SINEX file"
        )
    fault = f"is {apart_m:.0f} m off" if header else "has no position"
    warnings.append(f"The header of {name} {fault}, so it is fixed where its codes put it.")
    return Datum(station.code_position_m, "code", station.code_sigma_m, warnings)
