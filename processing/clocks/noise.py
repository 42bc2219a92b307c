"""What a clock's history is made of: components, their covariances and their usual sizes.

Each component is a Gaussian process of unit size in ns, over time in days. The frequency noises
and the steps have generalised covariances, which hold for combinations of values that remove a
line. `covariances` removes one, which makes them ordinary covariances.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from processing.columns import Floats, Ints
from processing.estimation.bases import exponential

# An orbital term follows the Sun's angle over the orbit plane, so it changes within weeks.
_COHERENCE_DAYS = 10.0
_GEOSYNCHRONOUS_DAYS = 0.9


@dataclass(frozen=True, eq=False)
class Epochs:
    """Some epochs. The properties are matrices over all their pairs."""

    days: Floats  # From the newest observed epoch.
    arc: Ints  # Counts the files from the oldest on, and then the days to come.
    within_day: Floats  # From −1 at the start of the day to 1 at its end.

    @cached_property
    def lag(self) -> Floats:
        return np.abs(self.days[:, None] - self.days)

    @cached_property
    def files_apart(self) -> Ints:
        return np.abs(self.arc[:, None] - self.arc)

    @cached_property
    def same_file(self) -> Floats:
        return 1.0 * (self.files_apart == 0)

    @cached_property
    def tilt(self) -> Floats:
        return np.outer(self.within_day, self.within_day)

    @cached_property
    def bow(self) -> Floats:
        height = 1 - self.within_day**2
        return np.outer(height, height)

    @cached_property
    def _coherence(self) -> Floats:
        return exponential(self.lag / _COHERENCE_DAYS)

    def waves(self, cycles_per_day: Floats) -> Floats:
        angle = 2 * np.pi * np.outer(cycles_per_day, self.days)
        phasors = np.vstack([np.cos(angle), np.sin(angle)])
        return phasors.T @ phasors * self._coherence


@dataclass(frozen=True)
class Component:
    """`size_ns` and `spread` give a log-normal prior: the variance's logarithm has this sigma.

    The covariance is given, or is that of waves with these numbers of cycles per orbit.
    """

    covariance: Callable[[Epochs], Floats] | tuple[int, ...]
    size_ns: float
    spread: float
    geosynchronous: float = 1.0  # The factor on the size in such an orbit.
    generalised: bool = False


COMPONENTS = {
    # The clock itself.
    "white phase": Component(lambda p: 1.0 * (p.lag == 0), 0.03, 2.0),
    "hourly phase": Component(lambda p: exponential(24 * p.lag), 0.08, 1.5),
    "white frequency": Component(lambda p: -p.lag / 2, 0.6, 3.0, generalised=True),
    "flicker frequency": Component(
        lambda p: p.lag**2 * np.log(p.lag + 1e-30) / 2, 0.4, 1.7, 2, generalised=True
    ),
    "random-walk frequency": Component(lambda p: p.lag**2 * p.lag / 4, 0.3, 1.7, generalised=True),
    "drift": Component(lambda p: np.outer(p.days, p.days) ** 2, 0.5, 2.0),
    # Temperature, relativity and the radial orbit error.
    "once per orbit": Component((1,), 0.17, 1.7, 10),
    "twice per orbit": Component((2,), 0.08, 1.4),
    "higher harmonics": Component((3, 4), 0.025, 1.4),
    # The product: each file has its own orbit arc, and the tracking network repeats daily.
    "step between files": Component(lambda p: -p.files_apart / 2, 0.04, 1.7, 5, generalised=True),
    "offset of one file": Component(lambda p: p.same_file, 0.02, 1.5, 10),
    "tilt of one file": Component(lambda p: p.tilt * p.same_file, 0.05, 1.4, 5),
    "tilt of every day": Component(lambda p: p.tilt, 0.05, 1.5, 10),
    # An arc's ends are weaker than its middle. Within one file, that bow looks like drift.
    "bow of a file": Component(lambda p: p.bow * (1 + p.same_file) / 2, 0.04, 1.5, 25),
    "once per day": Component(lambda p: p.waves(np.ones(1)), 0.05, 1.5),
}
SPREAD = np.array([component.spread for component in COMPONENTS.values()])


def covariances(epochs: Epochs, known: int, periods_days: Iterable[float]) -> Iterator[Floats]:
    """For each orbital period, one matrix per component. The first `known` epochs are observed."""
    line = np.vander(epochs.days, 2)
    fit = np.linalg.pinv(line[:known])

    def matrix(component: Component) -> Floats | None:
        if isinstance(component.covariance, tuple):
            return None
        values = component.covariance(epochs)
        if component.generalised:
            values = values - line @ (fit @ values[:known])
            values -= values[:, :known] @ fit.T @ line.T
        return values

    shared = [matrix(component) for component in COMPONENTS.values()]
    for period_days in periods_days:
        yield np.array(
            [
                epochs.waves(np.array(each.covariance) / period_days) if same is None else same
                for each, same in zip(COMPONENTS.values(), shared, strict=True)
            ]
        )


def is_geosynchronous(period_days: float) -> bool:
    """Such a satellite hardly moves over its stations, which leaves its orbit weak."""
    return period_days > _GEOSYNCHRONOUS_DAYS


def orbit_error_factor(period_days: float) -> float:
    step = COMPONENTS["step between files"]
    return step.geosynchronous if is_geosynchronous(period_days) else 1.0


def usual_log_variances(period_days: float) -> Floats:
    weak = is_geosynchronous(period_days)
    return 2 * np.log([c.size_ns * (c.geosynchronous if weak else 1) for c in COMPONENTS.values()])


def index_of(name: str) -> int:
    return list(COMPONENTS).index(name)


def per_component(values: dict[str, float]) -> Floats:
    """An array over the components, zero for those not named."""
    array = np.zeros(len(COMPONENTS))
    for name, value in values.items():
        array[index_of(name)] = value
    return array
