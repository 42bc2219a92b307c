"""What the DCB step is given, and one method's result as it is stored."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Self

import numpy as np

from processing.columns import Floats, Ints, run_starts
from processing.gnss.samples import SpaceWeather, TecMaps
from processing.tec.dcb.priors import SATELLITES
from processing.tec.links.parts import bias_numbers
from processing.tec.links.tables import RelativeTec

# A constant moves freely between the receiver's DCB and the satellites'. The datum fixes it: the
# satellites' DCBs average as the published ones do, or to zero over the satellites seen.
PUBLISHED_DATUM, OWN_DATUM = "published", "own"


@dataclass(frozen=True, eq=False)
class DcbInputs:
    """The day's own links of all systems. Slant TEC = relative + satellite DCB + receiver DCB."""

    relative: RelativeTec
    satellite_dcb_tecu: Floats  # Per link; NaN for a satellite without a bias.
    space_weather: SpaceWeather | None = None
    maps: TecMaps | None = None
    # By the number that `bias_numbers` gives: the error of a published DCB, by its source.
    satellite_sigma_tecu: Mapping[int, float] = field(default_factory=dict)

    def published_tecu(self, biases: Ints) -> Floats:
        """Each of these satellite DCBs of the day as published; NaN where there is none."""
        return np.array([self._published_tecu[bias] for bias in biases.tolist()])

    def prior_sigma_tecu(self, biases: Ints) -> Floats:
        """The width of each one's prior, without its heavy tails; infinite where there is none."""
        stated, unstated_tecu = self.satellite_sigma_tecu, SATELLITES.unstated_sigma_tecu
        sigma_tecu = [stated.get(bias, unstated_tecu) for bias in biases.tolist()]
        return np.where(np.isnan(self.published_tecu(biases)), np.inf, sigma_tecu)

    @cached_property
    def _published_tecu(self) -> dict[int, float]:
        bias = bias_numbers(self.relative.links)
        first = run_starts(bias)
        return dict(zip(bias[first].tolist(), self.satellite_dcb_tecu[first].tolist(), strict=True))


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
