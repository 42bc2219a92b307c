"""What a clock's history is made of: components, their covariances and their usual sizes.

Each component is a Gaussian process of unit size in ns, over time in days. The frequency noises
have generalised covariances, which hold for combinations of values that remove a line.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from processing.columns import Floats, Ints

# An orbital term follows the Sun's angle over the orbit plane, so it changes within weeks.
_COHERENCE_DAYS = 10.0
_GEOSYNCHRONOUS_DAYS = 0.9


@dataclass(frozen=True, eq=False)
class Epochs:
    days: Floats  # From the newest observed epoch.
    arc: Ints  # Counts the files from the oldest on, and then the days to come.
    within_day: Floats  # From −1 at the start of the day to 1 at its end.


@dataclass(frozen=True, eq=False)
class _Pairs:
    """Every pair of some epochs, for a satellite with a given orbital period."""

    epochs: Epochs
    period_days: float

    @cached_property
    def lag(self) -> Floats:
        return np.abs(self.epochs.days[:, None] - self.epochs.days)

    @cached_property
    def files_apart(self) -> Ints:
        return np.abs(self.epochs.arc[:, None] - self.epochs.arc)

    @cached_property
    def tilt(self) -> Floats:
        return np.outer(self.epochs.within_day, self.epochs.within_day)

    @cached_property
    def _coherence(self) -> Floats:
        return np.exp(-self.lag / _COHERENCE_DAYS)

    def wave(self, period_days: float) -> Floats:
        angle = 2 * np.pi * self.epochs.days / period_days
        phasor = np.stack([np.cos(angle), np.sin(angle)])
        return phasor.T @ phasor * self._coherence

    def harmonic(self, order: int) -> Floats:
        return self.wave(self.period_days / order)


@dataclass(frozen=True)
class Component:
    """`size_ns` and `spread` give a log-normal prior: the variance's logarithm has this sigma."""

    covariance: Callable[[_Pairs], Floats]
    size_ns: float
    spread: float
    from_orbit: bool = False


COMPONENTS = {
    # The clock itself.
    "white phase": Component(lambda p: 1.0 * (p.lag == 0), 0.03, 2.0),
    "hourly phase": Component(lambda p: np.exp(-24 * p.lag), 0.08, 1.5),
    "white frequency": Component(lambda p: -p.lag / 2, 0.6, 3.0),
    "flicker frequency": Component(lambda p: p.lag**2 * np.log(p.lag + 1e-30) / 2, 0.4, 1.7),
    "random-walk frequency": Component(lambda p: p.lag**3 / 4, 0.3, 1.7),
    "drift": Component(lambda p: np.outer(p.epochs.days, p.epochs.days) ** 2, 0.5, 2.0),
    # Temperature, relativity and the radial orbit error.
    "once per orbit": Component(lambda p: p.harmonic(1), 0.17, 1.7, from_orbit=True),
    "twice per orbit": Component(lambda p: p.harmonic(2), 0.08, 1.4),
    "higher harmonics": Component(lambda p: p.harmonic(3) + p.harmonic(4), 0.025, 1.4),
    # The product: each file has its own orbit arc, and the tracking network repeats daily.
    "step between files": Component(lambda p: -p.files_apart / 2, 0.06, 1.7, from_orbit=True),
    "tilt of one file": Component(
        lambda p: p.tilt * (p.files_apart == 0), 0.05, 1.4, from_orbit=True
    ),
    "tilt of every day": Component(lambda p: p.tilt, 0.04, 1.5, from_orbit=True),
    "once per day": Component(lambda p: p.wave(1.0), 0.05, 1.5),
}
SPREAD = np.array([component.spread for component in COMPONENTS.values()])


def covariances(epochs: Epochs, period_days: float) -> Floats:
    """One matrix per component."""
    pairs = _Pairs(epochs, period_days)
    return np.array([component.covariance(pairs) for component in COMPONENTS.values()])


def orbit_error_factor(period_days: float) -> float:
    """A geosynchronous satellite hardly moves over its stations, which leaves its orbit weak."""
    return 5.0 if period_days > _GEOSYNCHRONOUS_DAYS else 1.0


def usual_log_variances(period_days: float) -> Floats:
    weak = orbit_error_factor(period_days)
    return 2 * np.log([c.size_ns * (weak if c.from_orbit else 1) for c in COMPONENTS.values()])


def per_component(values: dict[str, float]) -> Floats:
    """An array over the components, zero for those not named."""
    array = np.zeros(len(COMPONENTS))
    for name, value in values.items():
        array[list(COMPONENTS).index(name)] = value
    return array
