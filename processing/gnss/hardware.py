"""The receiver and antenna that made the observations, and when they were changed."""

import re
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from processing.columns import Floats

# What writers put where they do not know.
_PLACEHOLDER = re.compile(r"0*|X+|UNK(NOWN)?(EXT|NONE)?|NA|(REC|ANT)(NUM|TYPE|VERS)")


@dataclass(frozen=True)
class Device:
    """A receiver or an antenna. `version` is the firmware, or the radome."""

    model: str = ""
    number: str = ""
    version: str = ""

    def __str__(self) -> str:
        number = f"no. {self.number}" if known(self.number) else ""
        return " ".join(f"{self.model} {self.version} {number}".split()) or "unknown"

    def is_other_than(self, other: "Device") -> bool:
        """Another unit, as far as both descriptions tell."""
        pairs = (self.model, other.model), (self.number, other.number)
        # Only of a radome does NONE say something.
        return any(_differ(*pair) and "NONE" not in map(known, pair) for pair in pairs)

    def or_else(self, other: "Device") -> "Device":
        """With the other's word on what this description leaves open."""
        pairs = zip(vars(self).values(), vars(other).values(), strict=True)
        return Device(*(own if known(own) else fallback for own, fallback in pairs))


@dataclass(frozen=True)
class Setup:
    """The hardware from one epoch to another, both included."""

    first_s: float
    last_s: float
    receiver: Device
    antenna: Device
    eccentricity_m: tuple[float, float, float] = (0.0, 0.0, 0.0)  # North, east, up of the marker.


@dataclass(frozen=True)
class HardwareChange:
    time_s: float  # Of the first epoch after the change.
    part: str  # receiver, firmware, antenna or radome.
    before: str
    after: str

    def __str__(self) -> str:
        return f"the {self.part} changes from {self.before} to {self.after}"


def known(text: str) -> str:
    """A header's field without the differences of spelling; empty if it is a placeholder."""
    letters = re.sub("[^A-Z0-9]", "", text.upper())
    return "" if _PLACEHOLDER.fullmatch(letters) else letters.lstrip("0")


def merge_setups(setups: Iterable[Setup], epochs_s: Floats) -> tuple[Setup, ...]:
    """Several files' setups as one sequence within the sorted epochs; of two, the earlier holds."""
    merged: list[Setup] = []
    for setup in sorted(setups, key=lambda setup: (setup.first_s, -setup.last_s)):
        first = bisect_left(epochs_s, setup.first_s)
        if merged:
            first = max(first, bisect_right(epochs_s, merged[-1].last_s))
        last = bisect_right(epochs_s, setup.last_s) - 1
        if first <= last:
            first_s, last_s = float(epochs_s[first]), float(epochs_s[last])
            merged.append(replace(setup, first_s=first_s, last_s=last_s))
    return tuple(merged)


def changes_between(setups: Sequence[Setup]) -> list[HardwareChange]:
    changes = []
    for unit, version in ("receiver", "firmware"), ("antenna", "radome"):
        before = Device()
        for setup in setups:
            after: Device = getattr(setup, unit)
            if after.is_other_than(before):
                changes.append(HardwareChange(setup.first_s, unit, str(before), str(after)))
                before = after
                continue
            if _differ(before.version, after.version):
                changes.append(
                    HardwareChange(setup.first_s, version, before.version, after.version)
                )
            before = after.or_else(before)
    return sorted(changes, key=lambda change: change.time_s)


def _differ(first: str, second: str) -> bool:
    first, second = known(first), known(second)
    return bool(first and second and first != second)
