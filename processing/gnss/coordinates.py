"""Published positions of stations' markers."""

from dataclasses import dataclass

import numpy as np

from processing.columns import Floats
from processing.gnss.time import DAY_S

_YEAR_S = 365.25 * DAY_S


@dataclass(frozen=True, eq=False)
class Coordinates:
    """One solution for one marker, from the data between `first_s` and `last_s`."""

    code: str
    epoch_s: float
    position_m: Floats
    velocity_m_yr: Floats | None = None
    first_s: float = -np.inf
    last_s: float = np.inf
    description: str = ""

    def at_m(self, time_s: float) -> Floats:
        if self.velocity_m_yr is None:
            return self.position_m
        return self.position_m + self.velocity_m_yr * (time_s - self.epoch_s) / _YEAR_S

    def remoteness_s(self, time_s: float) -> tuple[float, float]:
        """Sorts the solution first that is best for a time."""
        outside_s = max(self.first_s - time_s, time_s - self.last_s, 0.0)
        apart_s = abs(self.epoch_s - time_s)
        return outside_s if np.isfinite(self.first_s) else apart_s, apart_s
