"""Hold each phase's label against its code.

Code counts metres and phase counts wavelengths, so the ratio of their changes is the carrier's
frequency, with its sign. A sample of each file is tested, and all of it only if the sample fails.
"""

from dataclasses import dataclass, field, replace
from weakref import WeakKeyDictionary

import numpy as np

from processing.columns import Floats, Ints, Mask, steady
from processing.gnss.constants import SPEED_OF_LIGHT_M_S
from processing.gnss.observations import Observations, SystemObservations
from processing.gnss.piecewise import sort_key
from processing.gnss.signals import SYSTEM_NAMES, bands_of, frequency_hz, has_band, satellite_name
from processing.gnss.time import iso
from processing.tec.links.carriers import carrier_of_code
from processing.tec.links.mixups import column_changes, with_codes_in_place, without_copies

_SAMPLES = 400
# Long enough for kilometres of range, and too short for most slips and clock jumps.
_LAG_S = 10.0
_LONGEST_LAG_S = 1000.0
_LEAST_CHANGE_M = 3000.0
# The closest carriers, B1I and B1C, are 0.9 % apart. GLONASS channels spread over as much.
_TOLERANCE = 0.003
_GLONASS_TOLERANCE = 0.01
_FEWEST = 8
_METRES_HZ = SPEED_OF_LIGHT_M_S  # The carrier whose cycle is a metre.
# The tracking modes of RINEX 3 by system and band, where they are not X, I and Q.
_MODES = {
    **dict.fromkeys(("G1", "J1", "S1"), "CWPYSLX"),
    **dict.fromkeys(("G2", "J2"), "WCDPYSLX"),
    **dict.fromkeys(("R1", "R2"), "CP"),
    **dict.fromkeys(("E1", "E6"), "XABCZ"),
    **dict.fromkeys(("C1", "C5", "C8", "I1"), "XDP"),
    **dict.fromkeys(("C2", "C6", "C7"), "IQ"),
    **dict.fromkeys(("I5", "I9"), "ABCX"),
}

# A file serves three days, so its result is kept for as long as the file itself is in memory.
_CHECKED: WeakKeyDictionary[Observations, tuple[Observations, list[str]]] = WeakKeyDictionary()


def check_labels(observations: Observations) -> tuple[Observations, list[str]]:
    """The observations with wrong phases and codes put right or left out, and what was found."""
    if observations not in _CHECKED:
        _CHECKED[observations] = _check(observations)
    return _CHECKED[observations]


def _check(observations: Observations) -> tuple[Observations, list[str]]:
    systems, notes = dict(observations.systems), []
    for system, observed in observations.systems.items():
        if suspects := _suspects(system, observed):
            repair = _Repair(system, observed, dict(observed.values), dict(observed.lost_lock))
            systems[system] = repair.run(suspects)
            notes += [f"{SYSTEM_NAMES[system]} {note}" for note in repair.notes]
        for check in without_copies, with_codes_in_place:
            systems[system], found = check(system, systems[system])
            notes += [f"{SYSTEM_NAMES[system]} {note}" for note in found]
    return replace(observations, systems=systems), notes


def _suspects(system: str, observed: SystemObservations) -> list[str]:
    size = len(observed.time_s)
    rows, later = _pairs(observed, np.arange(0, size, max(size // _SAMPLES, 1)))
    change = column_changes(observed, rows, later)
    suspects = []
    for phase in observed.values if len(rows) >= _FEWEST else ():
        if phase[0] == "L" and has_band(system, phase[1]) and (code := _code(observed, phase)):
            carrier_hz = _carrier_hz(change(phase), change(code))
            off = np.abs(carrier_hz / frequency_hz(system, phase[1]) - 1) > _tolerance(system)
            if np.count_nonzero(off) >= _FEWEST / 2:
                found_hz = _nearest_hz(system, phase, carrier_hz[off])
                most = np.count_nonzero(off) > np.count_nonzero(np.isfinite(carrier_hz)) / 2
                suspects += [phase] * bool(most or np.isfinite(found_hz).sum() >= _FEWEST / 2)
    return suspects


def _pairs(observed: SystemObservations, rows: Ints) -> tuple[Ints, Ints]:
    """Those of the rows that have a somewhat later one of their satellite, and that one."""
    time_s, last = observed.time_s, len(observed.time_s) - 1
    steps_s = np.abs(time_s[np.minimum(rows + 1, last)] - time_s[rows])
    step_s = max(float(np.sort(steps_s)[len(rows) // 2]), 0.01)
    later = np.minimum(rows + int(np.ceil(_LAG_S / step_s)), last)
    near = (later > rows) & (time_s[later] - time_s[rows] <= _LONGEST_LAG_S)
    near &= observed.satellite[later] == observed.satellite[rows]
    return rows[near], later[near]


def _code(observed: SystemObservations, phase: str) -> str | None:
    """Any code shows the range's change; the phase's own is the likeliest to be there with it."""
    codes = (name for name in observed.values if name[0] == "C")
    return min(codes, key=lambda name: (name[1] != phase[1], name[2:] != phase[2:]), default=None)


def _carrier_hz(cycles: Floats, change_m: Floats) -> Floats:
    usable_m = np.where(np.abs(change_m) > _LEAST_CHANGE_M, change_m, np.nan)
    return SPEED_OF_LIGHT_M_S * cycles / usable_m


def _tolerance(system: str) -> float:
    return _GLONASS_TOLERANCE if system == "R" else _TOLERANCE


def _nearest_hz(system: str, phase: str, carrier_hz: Floats) -> Floats:
    """The system's carrier that each value is, with its sign, or NaN; the label's by preference."""
    carriers_hz = [frequency_hz(system, band) for band in (phase[1], *bands_of(system))]
    found_hz = np.full(len(carrier_hz), np.nan)
    for hz in reversed([*carriers_hz, _METRES_HZ]):
        found_hz[np.abs(np.abs(carrier_hz) / hz - 1) <= _tolerance(system)] = hz
    return found_hz * np.sign(carrier_hz)


@dataclass
class _Repair:
    """One system's columns while they are put right."""

    system: str
    observed: SystemObservations
    values: dict[str, Floats]
    lost_lock: dict[str, Mask]
    notes: list[str] = field(default_factory=list)

    def run(self, suspects: list[str]) -> SystemObservations:
        moves = [move for phase in suspects for move in self._judge(phase)]
        self._move(moves)
        others = {}
        for phase, band, rows in moves:
            for name in self.observed.values:
                if name[0] != "L" and name[1] == phase[1] and self._goes_with(name, phase):
                    others[name, band] = rows
        codes = [(name, band, rows) for (name, band), rows in others.items() if name[0] == "C"]
        moved = [move for move in codes if self._code_follows(*move)]
        signals = {(name[1], band) for name, band, _ in moved}
        rest = [(n, band, rows) for (n, band), rows in others.items() if n[0] != "C"]
        self._move(moved + [move for move in rest if (move[0][1], move[1]) in signals])
        return self.observed.with_columns(self.values, self.lost_lock)

    def _judge(self, phase: str) -> list[tuple[str, str, Mask]]:
        """Mend the sign and the unit. Returns the rows that belong on another band."""
        observed, cycles = self.observed, self.values[phase]
        label_hz = frequency_hz(self.system, phase[1])
        rows, later = _pairs(observed, np.arange(len(cycles)))
        code_m = self.values[_code(observed, phase) or ""]
        carrier_hz = np.full(len(cycles), np.nan)
        carrier_hz[rows] = _carrier_hz(cycles[later] - cycles[rows], code_m[later] - code_m[rows])
        nearest_hz = _nearest_hz(self.system, phase, carrier_hz)
        if np.isfinite(nearest_hz).sum() < np.isfinite(carrier_hz).sum() / 2:
            self._refuse(phase, carrier_hz[np.isfinite(carrier_hz)] / label_hz)
            return []
        found_hz = steady(sort_key(observed.satellite, observed.time_s), nearest_hz, _FEWEST)
        found_hz[np.isnan(cycles)] = np.nan
        if (backward := found_hz < 0).any():
            cycles = np.where(backward, -cycles, cycles)
            self._say(phase, backward, "runs against its code, so its sign was reversed")
        if (metres := np.abs(found_hz) == _METRES_HZ).any():
            # GLONASS needs the channel for that, which only a phase in cycles reveals.
            scale = np.nan if self.system == "R" else label_hz / _METRES_HZ
            cycles = np.where(metres, cycles * scale, cycles)
            done = "left out" if self.system == "R" else "converted"
            self._say(phase, metres, f"is in metres, not in cycles, and was {done}")
        self.values[phase] = cycles
        moves = []
        for band in bands_of(self.system):
            hz = frequency_hz(self.system, band)
            if band != phase[1] and (moving := np.abs(found_hz) == hz).any():
                moves.append((phase, band, moving))
                cause = f"follows its code as a carrier of {hz / 1e6:g} MHz, not {label_hz / 1e6:g}"
                self._say(phase, moving, f"{cause}, and is taken as band {band}")
        return moves

    def _refuse(self, phase: str, ratios: Floats) -> None:
        """A clock that drifts between code and phase is harmless: it scatters ratios about 1."""
        ratio = float(np.median(ratios))
        off, scatter = abs(ratio - 1), float(np.median(np.abs(ratios - ratio)))
        if len(ratios) >= _FEWEST and off > max(_tolerance(self.system), min(5 * scatter, 0.2)):
            self.values[phase] = np.full(len(self.values[phase]), np.nan)
            self.notes.append(
                f"{phase} changes {ratio:.4f} times as fast as its code allows, "
                "which fits no carrier of the system, so it is left out."
            )

    def _goes_with(self, name: str, phase: str) -> bool:
        """Whether a code or strength has no other phase of its own."""
        return name[1:] == phase[1:] or f"L{name[1:]}" not in self.observed.values

    def _code_follows(self, code: str, band: str, rows: Mask) -> bool:
        """Whether the code is on its phase's true band. If nothing tells, it is left out."""
        if not np.isfinite(self.values[code][rows]).any():
            return False
        found = carrier_of_code(self.system, self.observed, self.values, code, band, rows)
        if found is None:
            self.values[code] = np.where(rows, np.nan, self.values[code])
            self._say(code, rows, "is left out: the data do not show which carrier it is on")
        elif found == band:
            self._say(code, rows, f"is on band {band} as its phase is, and is taken so")
        return found == band

    def _move(self, moves: list[tuple[str, str, Mask]]) -> None:
        """All at once, since two columns may have changed places. What is there already stays."""
        before, lost_before = dict(self.values), dict(self.lost_lock)
        for name, _, rows in moves:
            self.values[name] = np.where(rows, np.nan, self.values[name])
        for name, band, rows in moves:
            target = _renamed(self.system, name, band)
            there = self.values.get(target, np.full(len(rows), np.nan))
            free = rows & np.isnan(there)
            self.values[target] = np.where(free, before[name], there)
            if name in lost_before:
                lost = self.lost_lock.get(target, False)
                self.lost_lock[target] = np.where(free, lost_before[name], lost)

    def _say(self, name: str, rows: Mask, finding: str) -> None:
        held = np.isfinite(self.observed.values[name])
        satellites, time_s = self.observed.satellite, self.observed.time_s
        which = ""
        if np.count_nonzero(rows & held) < 0.99 * np.count_nonzero(held):
            names = [satellite_name(code) for code in np.unique(satellites[rows])]
            whose = ", ".join(names) if len(names) <= 8 else f"{len(names)} satellites"
            which = f" of {whose}, from {iso(time_s[rows].min())} to {iso(time_s[rows].max())},"
        self.notes.append(f"{name}{which} {finding}.")


def _renamed(system: str, name: str, band: str) -> str:
    """With its tracking mode if the band has that one, and else with the band's usual one."""
    modes = _MODES.get(system + band, "XIQ")
    return name[0] + band + (name[2] if name[2:] and name[2] in modes else modes[0])
