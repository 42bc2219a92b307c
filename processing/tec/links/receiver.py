"""Where the receiver was. What a header or an orbit file claims is held against the codes."""

from dataclasses import dataclass, replace

import numpy as np

from processing.columns import Floats, Ints
from processing.errors import InputError
from processing.gnss.geometry import geocentric, geodetic, norm
from processing.gnss.missions import MISSIONS, mission_of, spacecraft_of_orbit
from processing.gnss.orbits import SampledOrbits, merge_samples
from processing.gnss.positioning import Positions, locate, misfit_m
from processing.gnss.samples import OrbitSamples
from processing.gnss.signals import satellite_name
from processing.gnss.time import ROLL_OVER, within_day
from processing.tec.links.inputs import DayInputs
from processing.tec.links.tables import Measurements, Track

# Right positions misfit by a few metres, and by some tens under selective availability.
_FITS_M = 60.0
# Another spacecraft's orbit misfits by tens of kilometres; a poor orbit of this one by far less.
_SAME_SPACECRAFT_M = 1000.0
_LOWEST_ORBIT_M = 100e3
_CHECKED_EPOCHS = 60
_ENOUGH_TO_FIX = 6  # Satellites that give a position whatever their geometry.
_STATION_EPOCHS = 300

Labelled = tuple[int, tuple[str, OrbitSamples]]  # An SP3 id, and the file with its samples.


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
    codes = _Codes(table, epochs_s, epoch, inputs, mission)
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
    mission: str | None

    def misfit_m(self, position_m: Floats) -> float:
        rows = self.rows(np.flatnonzero(np.isfinite(position_m[:, 0])), _CHECKED_EPOCHS)
        return misfit_m(*self._ranges(rows), self.inputs.orbits, position_m[self.epoch[rows]])

    def locate(self, spaceborne: bool, epochs: int | None = None) -> Positions:
        rows = self.rows(np.arange(len(self.epochs_s)), epochs or len(self.epochs_s))
        return locate(*self._ranges(rows), self.inputs.orbits, spaceborne)

    def rows(self, among: Ints, about: int) -> Ints:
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
    if codes.inputs.spaceborne and not len(fixes):
        raise _contradiction("station", "in orbit")
    if not len(fixes):
        raise _no_position(codes, "the header gives no position that fits the observations")
    if not _is_low(fixes.position_m):
        raise _contradiction("station", "in orbit")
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
    standing = _is_low(position_m) if sources else _stands(codes)
    if standing and codes.mission:
        raise _contradiction(codes.mission, "on the ground")
    if standing:
        raise InputError("the receiver is on the ground, not in orbit; set mission=station")
    if not sources:
        foreign = "".join(f" ({note.rstrip('.')})" for note in notes)
        raise _no_position(codes, f"the receiver's orbit is missing{foreign}")
    own = mission_of(codes.inputs.observations.receiver.name)[0]
    if own and codes.mission in MISSIONS and codes.mission != own:
        notes.append(
            f"The preset or setting mission={codes.mission} contradicts the files, "
            f"which are of {MISSIONS[own].title}."
        )
    track = Track(epochs_s, position_m, velocity_m_s, *geocentric(position_m), spaceborne=True)
    return Placement(track, ", ".join(sources), notes)


def _stands(codes: _Codes) -> bool:
    if codes.inputs.observations.receiver.position_m and not codes.inputs.spaceborne:
        return True
    return _is_low(codes.locate(spaceborne=False, epochs=_CHECKED_EPOCHS).position_m)


def _is_low(position_m: Floats) -> bool:
    return len(position_m) > 0 and bool(np.nanmedian(_height_m(position_m)) < _LOWEST_ORBIT_M)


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
    if not fitting:
        unchecked = _by_id(unchecked, codes.inputs.observations.receiver.name, foreign)
    if not fitting and len({label for label, _ in unchecked}) > 1:
        names = ", ".join(name for _, (name, _) in unchecked)
        raise InputError(f"{names} hold several spacecraft's orbits; give only this receiver's")
    chosen = fitting or [orbit for _, orbit in unchecked]
    if not chosen:
        unknown = np.full((2, len(epochs_s), 3), np.nan)
        return unknown[0], unknown[1], [], [f"The orbit in {why}." for why in foreign]
    merged = SampledOrbits(merge_samples([samples for _, samples in chosen]))
    names_used = list(dict.fromkeys(name for name, _ in chosen))
    position_m = merged.position_m(carrier, epochs_s)
    return position_m, merged.velocity_m_s(carrier, epochs_s), names_used, []


def _by_id(orbits: list[Labelled], receiver: str, foreign: list[str]) -> list[Labelled]:
    """Where the codes cannot tell, the orbits that their SP3 ids leave to this receiver."""
    owners = [spacecraft_of_orbit(satellite_name(label)) for label, _ in orbits]
    if not mission_of(receiver)[0]:
        return orbits
    foreign += [
        f"{name} is that of {owner}, by its id"
        for (_, (name, _)), owner in zip(orbits, owners, strict=True)
        if owner not in (receiver, None)
    ]
    wanted = receiver if receiver in owners else None
    return [orbit for orbit, owner in zip(orbits, owners, strict=True) if owner == wanted]


def _standing(epochs_s: Floats, position_m: Floats) -> Track:
    always_m = np.tile(position_m, (len(epochs_s), 1))
    return Track(epochs_s, always_m, np.zeros_like(always_m), *geocentric(always_m), False)


def _height_m(position_m: Floats) -> Floats:
    return geodetic(position_m)[2]


def _contradiction(mission: str, place: str) -> InputError:
    other = "leo" if mission == "station" else "station"
    return InputError(
        f"the preset or setting mission={mission} contradicts the data: the receiver is {place}; "
        f"leave it out, or set mission={other}"
    )


def _no_position(codes: _Codes, claim: str) -> InputError:
    """The error for a receiver that neither its files nor its codes can place."""
    table, day = codes.table, codes.inputs.day
    rows = codes.rows(np.arange(len(codes.epochs_s)), _CHECKED_EPOCHS)
    timed = np.isfinite(codes.inputs.orbits.clock_s(table.satellite[rows], table.time_s[rows]))
    if np.count_nonzero(np.bincount(codes.epoch[rows], timed) >= _ENOUGH_TO_FIX) > 2:
        return InputError(
            f"the codes fit the GNSS orbits of {day} at no place, so the date, the time tags or "
            "the satellite numbers are wrong; after a GPS week roll-over, the observations "
            f"would be of {day + ROLL_OVER}"
        )
    return InputError(
        f"{claim}, and the codes give none: that needs four satellites at an epoch, "
        "and GNSS orbits with clocks"
    )
