"""What to simulate. Equal scenarios give equal files."""

import zlib
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np

from processing.errors import InputError, SettingError
from processing.gnss.time import day_start_s

SYSTEMS = "GRECJ"

_RANGES = {
    "days": (1, 3660),
    "seed": (0, 2**63),
    "interval_s": (1, 60),
    "f107": (65, 300),
    "kp": (0, 7),
    "local_time_h": (0, 24),
    "altitude_km": (250, 1500),
    "inclination_deg": (0, 180),
    "latitude_deg": (-90, 90),
    "longitude_deg": (-180, 360),
    "hours": (0.1, 24),
    "noise": (0, 100),
    "multipath": (0, 100),
    "slips_per_day": (0, 10_000),
    "outliers_per_day": (0, 10_000),
    "gaps_per_day": (0, 100),
    "thin_plasma": (0, 30),
    "plasmasphere": (0, 5),
    "storm": (0, 1),
    "bias_error_ns": (0, 10),
    "bias_age_days": (0, 365),
    "bad_biases": (0, 24),
    "bad_bias_ns": (0, 100),
    "bad_arcs_per_day": (0, 1000),
    "arc_error_tecu": (0, 10),
}


@dataclass(frozen=True)
class Scenario:
    """Receivers with the same seed and solar activity share satellites and ionosphere."""

    days: int = 1
    seed: int = 1
    first_day: date = date(2020, 3, 1)
    receiver: str = "leo"  # Or station.
    name: str = ""  # SIML or SIMG if empty.
    systems: str = "G"
    interval_s: int = 0  # If 0, 10 s in orbit and 30 s on the ground.
    hours: float = 24.0  # Observed from the start of each day.
    f107: float = 100.0  # Mean over a solar rotation.
    kp: float = 1.7  # Typical value.
    local_time_h: float = 10.0  # Of the ascending node, when the first day begins.
    altitude_km: float = 460.0
    inclination_deg: float = 87.4
    latitude_deg: float = 47.0
    longitude_deg: float = 8.0
    noise: float = 1.0  # Factor on the noise of a geodetic receiver.
    multipath: float = 1.0  # Likewise.
    slips_per_day: int = 40
    outliers_per_day: int = 40
    gaps_per_day: int = 2
    thin_plasma: float = 1.0  # Factor on the high plasma that is everywhere, about 0.3 TECU.
    plasmasphere: float = 1.0  # Factor on the plasma inside the plasmapause.
    storm: float = 0.0  # 1 is a great storm, which lasts throughout.
    bias_error_ns: float = 0.04  # Of the published satellite DCBs, anew each day.
    bias_age_days: int = 0  # The bias file is so old, and the satellites have drifted since.
    bad_biases: int = 0  # So many satellites of each system have a published DCB that is ...
    bad_bias_ns: float = 3.5  # ... so far off, to either side.
    bad_arcs_per_day: int = 0  # Passes with a code that is 3 to 300 TECU off throughout.
    arc_error_tecu: float = 0.0  # σ of a code error that is constant over each pass.

    def __post_init__(self) -> None:
        if self.receiver not in ("leo", "station"):
            raise SettingError("receiver", f"{self.receiver!r} is neither leo nor station")
        object.__setattr__(self, "systems", self.systems.upper())
        object.__setattr__(
            self, "name", self.name.upper() or ("SIML" if self.spaceborne else "SIMG")
        )
        object.__setattr__(self, "interval_s", self.interval_s or (10 if self.spaceborne else 30))
        for name, (low, high) in _RANGES.items():
            if not low <= (value := getattr(self, name)) <= high:
                raise SettingError(name, f"{value} is outside the range {low:g} to {high:g}")
        if 60 % self.interval_s:
            raise SettingError("interval_s", f"{self.interval_s} s does not divide a minute")
        if not self.systems or set(self.systems) - set(SYSTEMS):
            raise SettingError("systems", f"{self.systems!r} is not made of the letters {SYSTEMS}")
        if not (len(self.name) == 4 and self.name.isascii() and self.name.isalnum()):
            raise SettingError("name", f"{self.name!r} is not four letters or digits")
        if not 1995 <= self.first_day.year <= 2060:
            raise InputError(f"the first day, {self.first_day}, is outside the years 1995 to 2060")

    @property
    def spaceborne(self) -> bool:
        return self.receiver == "leo"

    @property
    def start_s(self) -> float:
        return day_start_s(self.first_day)

    @property
    def dates(self) -> list[date]:
        return [self.first_day + timedelta(days=n) for n in range(self.days)]

    def random(self, *topic: object) -> np.random.Generator:
        """A stream of its own for each topic, so that no choice disturbs another."""
        return np.random.default_rng([self.seed, *(zlib.crc32(str(t).encode()) for t in topic)])
