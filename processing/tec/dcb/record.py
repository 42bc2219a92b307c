"""What is stored of a day's DCBs: each method's value, and what the step across days decides."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from datetime import date
from typing import Any, Self

import numpy as np

from processing.columns import Floats, Ints
from processing.errors import InputError
from processing.gnss.signals import in_system, satellite_code
from processing.tec.links.tables import Flag

_DAILY_VERSION, _ADOPTION_VERSION = 2, 2

# A constant moves freely between the receiver's DCB and the satellites'. The datum fixes it: the
# satellites' DCBs average as the published ones do, or to zero over the satellites seen.
PUBLISHED_DATUM, OWN_DATUM = "published", "own"


@dataclass(frozen=True)
class Estimate:
    """One method's receiver DCB for one part of a day. All fields fit into JSON."""

    system: str
    signals: str
    method: str
    tecu: float
    ns: float
    sigma_tecu: float
    quality: int
    details: dict[str, float] = field(default_factory=dict)
    # Added to `tecu` for single satellites, by name: GLONASS channels, BeiDou generations.
    satellite_offsets_tecu: dict[str, float] = field(default_factory=dict)
    datum: str = PUBLISHED_DATUM
    segment: int = 1

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> Self:
        """Format 1 does not name the datum, and only its joint method had one of its own."""
        datum = OWN_DATUM if stored["method"] == "joint" else PUBLISHED_DATUM
        return cls(**{"datum": datum, **stored})


@dataclass(frozen=True)
class DailyDcb:
    """One receiver, day, system, signal pair and segment. `estimate` is None if none was found."""

    day: date
    system: str
    signals: str
    tecu_per_ns: float
    spaceborne: bool
    method: str
    estimate: Estimate | None
    note: str = ""  # Why there is no estimate.
    quality_limits_tecu: tuple[float, ...] = ()  # The lowest DCBs that earn quality 5, 4, 3, 2.
    floor_tecu: float | None = None  # Below it, over three satellites have negative TEC.
    local_time_h: float | None = None  # Of the orbit's ascending node.
    f107_sfu: float | None = None
    # By name, the satellite DCBs that fix the datum: the published ones, or else the day's own.
    # None in format 1.
    datum_tecu: dict[str, float] | None = None
    satellites_adjusted: bool = False  # Then their DCBs hold only with the estimate's offsets.
    segment: int = 1
    after_change: bool = False  # The segment begins with a change, and so a new history.
    # The model, number and version of the receiver, and then of the antenna, if they are known.
    hardware: tuple[str, ...] = ()

    @property
    def datum(self) -> str:
        """That of the satellite DCBs in the day's links."""
        if self.estimate is None:
            return PUBLISHED_DATUM
        return OWN_DATUM if self.method == "joint" else self.estimate.datum

    def to_json(self) -> dict[str, Any]:
        lists = {name: list(getattr(self, name)) for name in ("quality_limits_tecu", "hardware")}
        return _to_json(self, 1 if self.datum_tecu is None else _DAILY_VERSION) | lists

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> Self:
        values = _from_json(stored, _DAILY_VERSION)
        values["estimate"] = values["estimate"] and Estimate.from_json(values["estimate"])
        values["quality_limits_tecu"] = tuple(values["quality_limits_tecu"])
        values["hardware"] = tuple(values.get("hardware", ()))
        return cls(**values)


@dataclass(frozen=True)
class Adoption:
    """The DCB that a day's products use, beside the day's own (raw) value.

    `origin` is `daily`, `average`, `median`, `extrapolated`, or `none` where neither the day nor
    its history gives a value; `tecu`, `ns` and `sigma_tecu` are then None.
    """

    day: date
    system: str
    signals: str
    method: str
    origin: str
    note: str  # How the value came about, as a sentence.
    quality: int = 0
    tecu: float | None = None
    ns: float | None = None
    sigma_tecu: float | None = None
    raw_tecu: float | None = None
    raw_ns: float | None = None
    # These three are added to `tecu`.
    satellite_offsets_tecu: dict[str, float] = field(default_factory=dict)
    forward_offset_tecu: float = 0.0
    backward_offset_tecu: float = 0.0
    segment: int = 1

    def link_sigma_tecu(
        self, own: Estimate | None, daily_tecu: Floats, level_tecu: Floats
    ) -> Floats:
        """The error of slant TEC, from that with the day's `own` DCB and that of the level."""
        adopted = np.nan if self.sigma_tecu is None else self.sigma_tecu**2
        replaced = own.sigma_tecu**2 if own else 0.0
        if self.origin == "extrapolated":
            return np.sqrt(np.maximum(daily_tecu**2 - replaced, level_tecu**2) + adopted)
        return np.sqrt(daily_tecu**2 + np.maximum(adopted - replaced, 0))

    def receiver_dcb_tecu(self, satellite: Ints, flags: Ints) -> Floats:
        """The DCB of each link; NaN for other systems, and everywhere if there is no value."""
        backward = flags & Flag.BACKWARD_LOOKING > 0
        tecu = np.where(backward, self.backward_offset_tecu, self.forward_offset_tecu)
        for name, offset_tecu in self.satellite_offsets_tecu.items():
            tecu[satellite == satellite_code(name)] += offset_tecu
        tecu += np.nan if self.tecu is None else self.tecu
        return np.where(in_system(satellite, self.system), tecu, np.nan)

    def to_json(self) -> dict[str, Any]:
        """A first segment's stays in format 1, by which identical versions are recognised."""
        if self.segment > 1:
            return _to_json(self, _ADOPTION_VERSION)
        return {name: value for name, value in _to_json(self, 1).items() if name != "segment"}

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> Self:
        return cls(**_from_json(stored, _ADOPTION_VERSION))


def part_of(value: DailyDcb | Estimate | Adoption) -> tuple[str, str, int]:
    """What tells the DCBs of one day apart."""
    return value.system, value.signals, value.segment


def _to_json(record: DailyDcb | Adoption, version: int) -> dict[str, Any]:
    return asdict(record) | {"version": version, "day": record.day.isoformat()}


def _from_json(stored: Mapping[str, Any], newest: int) -> dict[str, Any]:
    values = dict(stored)
    if (version := values.pop("version", None)) not in range(1, newest + 1):
        raise InputError(f"a stored DCB has format version {version}; update tecweb to read it")
    return values | {"day": date.fromisoformat(values["day"])}
