"""How a prior states its origin, and the priors that both kinds of receiver share.

Those of the methods are in `leo.priors` and `ground.priors`. A prior is any number that the day's
data do not decide: a standard deviation, a limit or a step.
"""

from dataclasses import dataclass, field
from typing import Any


def from_paper(value: object, meaning: str, source: str) -> Any:
    return _prior(value, meaning, f"paper: {source}")


def from_physics(value: object, meaning: str) -> Any:
    """A round value of the size that the ionosphere, the orbit or the signal has."""
    return _prior(value, meaning, "physics")


def from_data(value: object, meaning: str, data: str) -> Any:
    return _prior(value, meaning, f"data: {data}")


def judged(value: object, meaning: str) -> Any:
    """Neither derived nor fitted. It was set with the simulator and the reference days in view."""
    return _prior(value, meaning, "judgement")


def _prior(value: object, meaning: str, origin: str) -> Any:
    return field(default=value, metadata={"meaning": meaning, "origin": origin})


NOJA = "Noja (2010), 5.2.7"
KRIEGEL = "Kriegel (2012), 3.1.1, after Heise"


@dataclass(frozen=True)
class GroupPriors:
    offset_sigma_tecu: float = judged(6.0, "Between channels or generations: about 2 ns.")


@dataclass(frozen=True)
class SatellitePriors:
    unstated_sigma_tecu: float = judged(0.6, "Of a published DCB whose source is not known.")


@dataclass(frozen=True)
class NegativeTecPriors:
    counted_step_s: float = from_paper(
        10.0, "CHAMP's rate, for which the rules count links.", "Noja (2010), 3.6.1"
    )
    quality_counts: tuple[int, ...] = from_paper(
        (0, 25, 50, 75), "The most negative links that quality 5, 4, 3 and 2 allow.", NOJA
    )
    raise_step_tecu: float = from_paper(0.1, "One step of the raise.", NOJA)
    few_removed: tuple[int, ...] = from_paper(
        (4, 3, 2), "Steps in a row that remove so few links end the raise.", NOJA
    )
    noise_tecu: float = from_paper(0.5, "Negative TEC of this size is noise, not an outlier.", NOJA)
    tolerated_satellites: int = from_paper(3, "So many may have negative TEC.", KRIEGEL)
    tolerated_share: float = judged(0.001, "Of the links, that `raise_to_few` leaves negative.")
    gross_tecu: float = judged(4.0, "Beyond any ordinary error of a satellite DCB or arc level.")


@dataclass(frozen=True)
class AdoptionPriors:
    average_days: int = from_paper(3, "Window of the sliding average.", NOJA)
    median_days: int = from_paper(5, "Window of the median, there over rays, here days.", KRIEGEL)
    reference_values: int = from_paper(10, "An outlier is far from their average.", NOJA)
    line_values: int = from_paper(5, "The fail-safe extrapolates from so many.", NOJA)
    longest_gap_days: int = from_paper(5, "The fail-safe reaches no further.", NOJA)
    step_values: int = judged(3, "So many in a row on a new level are a step, not outliers.")
    common_satellites: int = judged(4, "So many carry a value from one day's datum to another's.")
    jump_sigmas: float = judged(2.0, "Smoothing leaves out days that differ by more ...")
    jump_tecu: float = judged(1.5, "... or by more than this.")
    wander_tecu_per_day: float = judged(0.3, "Of a receiver whose temperature follows the orbit.")


GROUPS = GroupPriors()
SATELLITES = SatellitePriors()
NEGATIVE_TEC = NegativeTecPriors()
ADOPTION = AdoptionPriors()
