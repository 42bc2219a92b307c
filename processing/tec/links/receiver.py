"""Where the receiver was. What a header or an orbit file claims is held against the codes."""

from dataclasses import dataclass, replace

import numpy as np

from processing.columns import Floats, Ints
from processing.errors import InputError
from processing.gnss.geometry import geocentric, geodetic, norm
from processing.gnss.orbits import SampledOrbits, merge_orbits
from processing.gnss.positioning import Positions, locate, misfit_m
from processing.gnss.time import within_day
from processing.tec.links.inputs import DayInputs
from processing.tec.links.tables import Measurements, Track

# Right positions misfit by a few metres, and by some tens under selective availability.
_FITS_M = 60.0
# Another spacecraft's orbit misfits by tens of kilometres; a poor orbit of this one by far less.
_SAME_SPACECRAFT_M = 1000.0
_LOWEST_ORBIT_M = 100e3
_CHECKED_EPOCHS = 60
_STATION_EPOCHS = 300


@dataclass(frozen=True, eq=False)
class Placement:
    """`track` has a row for each epoch, with NaN where the position is unknown."""

    track: Track
    source: str
    notes: list[str]


def place_receiver(
    table: Measurements, epochs_s: Floats, epoch: Ints, inputs: DayInputs, mission: str | None
) -> Placement:
    """`epoch` is each link's row of `epochs_s`; `mission` overrules what the files suggest."""
    codes = _Codes(table, epochs_s, epoch, inputs)
    if mission != "station" and (mission or inputs.spaceborne):
        return _in_orbit(codes)
    header_m = inputs.observations.receiver.position_m
    if header_m and _height_m(np.array(header_m)) < _LOWEST_ORBIT_M:
        misfit = codes.misfit_m(np.tile(header_m, (len(epochs_s), 1)))
        if not misfit > _FITS_M:  # Orbits without clocks cannot contradict the header.
            return Placement(_standing(epochs_s, np.array(header_m)), "header", [])
    fixes = codes.locate(spaceborne=False, epochs=_STATION_EPOCHS)
    flies = np.median(_height_m(fixes.position_m)) > _LOWEST_ORBIT_M if len(fixes) else None
    if mission != "station" and (flies or (flies is None and inputs.receiver_orbits)):
        return _in_orbit(codes)
    return _on_the_ground(codes, fixes, header_m)


@dataclass(frozen=True, eq=False)
class _Codes:
    table: Measurements
    epochs_s: Floats
    epoch: Ints
    inputs: DayInputs

    def misfit_m(self, position_m: Floats) -> float:
        rows = self._rows(np.flatnonzero(np.isfinite(position_m[:, 0])), _CHECKED_EPOCHS)
        return misfit_m(*self._ranges(rows), self.inputs.orbits, position_m[self.epoch[rows]])

    def locate(self, spaceborne: bool, epochs: int | None = None) -> Positions:
        rows = self._rows(np.arange(len(self.epochs_s)), epochs or len(self.epochs_s))
        return locate(*self._ranges(rows), self.inputs.orbits, spaceborne)

    def _rows(self, among: Ints, about: int) -> Ints:
        chosen = np.zeros(len(self.epochs_s), bool)
        chosen[among[:: max(len(among) // about, 1)]] = True
        return np.flatnonzero(chosen[self.epoch])

    def _ranges(self, rows: Ints) -> tuple[Ints, Floats, Floats]:
        part = self.table.take(rows)
        ratio = (part.frequency1_hz / part.frequency2_hz) ** 2
        return part.satellite, part.time_s, (ratio * part.code1_m - part.code2_m) / (ratio - 1)


def _on_the_ground(
    codes: _Codes, fixes: Positions, header_m: tuple[float, float, float] | None
) -> Placement:
    if not len(fixes):
        raise _no_position("the header gives no position that fits the observations")
    position_m = fixes.mean_position_m
    spread_m = float(np.median(norm(fixes.position_m - position_m)))
    if spread_m > 10_000:
        raise InputError(
            f"the receiver moves by {spread_m / 1000:.0f} km, and is taken for a station; "
            "only satellites and receivers that stand still can be processed"
        )
    note = "The header has no position, so the codes gave one."
    if header_m:
        off_m = norm(position_m - np.array(header_m))
        note = (
            f"The header's position is {off_m:,.0f} m from the one the codes give, which is used."
        )
    return Placement(_standing(codes.epochs_s, position_m), "code positioning", [note])


def _in_orbit(codes: _Codes) -> Placement:
    epochs_s = codes.epochs_s
    position_m, velocity_m_s, sources, notes = _from_orbit_files(codes)
    unknown = np.isnan(position_m[:, 0])
    if (unknown & within_day(epochs_s, codes.table.day_start_s)).any():
        fixes = codes.locate(spaceborne=True)
        row = np.searchsorted(epochs_s, fixes.time_s)
        fixes, row = fixes.take(unknown[row]), row[unknown[row]]
        position_m[row], velocity_m_s[row] = fixes.position_m, fixes.velocity_m_s
        if len(row):
            which = f"for {len(row):,} epochs" if sources else "covers the day"
            notes.append(f"No orbit file of the receiver {which}, so its codes gave the orbit.")
            sources.append("code positioning")
    if not sources:
        raise _no_position("the receiver's orbit is missing")
    if np.nanmedian(_height_m(position_m)) < _LOWEST_ORBIT_M:
        raise InputError("the receiver is on the ground, not in orbit; set mission=station")
    track = Track(epochs_s, position_m, velocity_m_s, *geocentric(position_m), spaceborne=True)
    return Placement(track, ", ".join(sources), notes)


def _from_orbit_files(codes: _Codes) -> tuple[Floats, Floats, list[str], list[str]]:
    """Position, velocity, and the names of the files that describe this spacecraft."""
    epochs_s = codes.epochs_s
    carrier = np.full(len(epochs_s), ord("L") * 100, np.int16)
    fitting, unchecked, foreign = [], [], []
    for name, samples in codes.inputs.receiver_orbits:
        orbit = name, replace(samples, satellite=np.full(len(samples), carrier[0]))
        position_m = SampledOrbits(orbit[1]).position_m(carrier, epochs_s)
        misfit = codes.misfit_m(position_m)
        if misfit > _SAME_SPACECRAFT_M:
            foreign.append(f"{name} misses the observations by {misfit / 1000:,.0f} km")
        elif np.isfinite(misfit):
            fitting.append(orbit)
        elif np.isfinite(position_m).any():
            unchecked.append((int(samples.satellite[0]), orbit))
    if not fitting and len({label for label, _ in unchecked}) > 1:
        names = ", ".join(name for _, (name, _) in unchecked)
        raise InputError(f"{names} hold several spacecraft's orbits; give only this receiver's")
    chosen = fitting or [orbit for _, orbit in unchecked]
    if not chosen:
        unknown = np.full((2, len(epochs_s), 3), np.nan)
        return unknown[0], unknown[1], [], [f"The orbit in {why}." for why in foreign]
    merged = SampledOrbits(merge_orbits([samples for _, samples in chosen]))
    names_used = list(dict.fromkeys(name for name, _ in chosen))
    position_m = merged.position_m(carrier, epochs_s)
    return position_m, merged.velocity_m_s(carrier, epochs_s), names_used, []


def _standing(epochs_s: Floats, position_m: Floats) -> Track:
    place = (np.full(len(epochs_s), value) for value in geocentric(position_m))
    latitude_deg, longitude_deg, radius_m = place
    always_m = np.tile(position_m, (len(epochs_s), 1))
    return Track(
        epochs_s, always_m, np.zeros_like(always_m), latitude_deg, longitude_deg, radius_m, False
    )


def _height_m(position_m: Floats) -> Floats:
    return geodetic(position_m)[2]


def _no_position(cause: str) -> InputError:
    return InputError(
        f"{cause}, and the codes give none: that needs four satellites at an epoch, "
        "and GNSS orbits with clocks"
    )
