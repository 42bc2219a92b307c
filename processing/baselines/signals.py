"""Which of a station's signals serve, and their values.

A station keeps one signal per band for all satellites of a system. Whatever sets its signals apart
from the other station's, such as a quarter cycle, is then the same for all and cancels.
"""

from collections.abc import Container, Iterator
from dataclasses import dataclass

import numpy as np

from processing.columns import Floats, Ints, distinct
from processing.gnss.merge import values_at
from processing.gnss.observations import Observations, SystemObservations
from processing.gnss.signals import frequency_hz

# The first and the second band, in order of preference.
BANDS = {"G": ("1", "25"), "E": ("1", "578"), "C": ("21", "675"), "J": ("1", "25")}
_TRACKING = "CWPYIQXLSBDAZ"
_SAMPLED_ROWS = 400
_SAMPLED_EPOCHS = 40
_MUCH_BETTER = 1.1


@dataclass(frozen=True)
class Signal:
    phase: str
    code: str | None
    share: float  # Of the system's records that have the phase.


def best_signal(observed: SystemObservations, band: str, others: Container[str]) -> Signal | None:
    """Signals that the other station has too come first, as the satellites' biases then cancel."""
    phase, share = _fullest(observed, f"L{band}", others)
    return Signal(phase, _fullest(observed, f"C{band}", others)[0], share) if phase else None


def has_two_bands(observations: Observations) -> bool:
    return any(
        name[0] == "L" and name[1] in BANDS[system][1]
        for system in BANDS.keys() & observations.systems.keys()
        for name in observations.systems[system].values
    )


def _fullest(
    observed: SystemObservations, prefix: str, preferred: Container[str] = ()
) -> tuple[str | None, float]:
    count = len(observed.time_s)
    rows = np.linspace(0, count - 1, min(count, _SAMPLED_ROWS)).astype(int)
    names = [name for name in observed.values if name.startswith(prefix)]
    best, best_share = None, 0.0
    for name in sorted(
        names, key=lambda name: (name not in preferred, _TRACKING.find(name[2:]) % 99)
    ):
        if best_share * _MUCH_BETTER >= 1:
            break
        share = float(np.isfinite(values_at(observed.values, name, rows)).mean())
        if share > best_share * _MUCH_BETTER:
            best, best_share = name, share
    return best, best_share


def sample_codes(observations: Observations) -> Iterator[tuple[Ints, Floats, Floats, bool]]:
    """Satellites, times and codes of a few epochs, and whether they are free of the ionosphere.

    The better samples come first.
    """
    for system, (firsts, seconds) in BANDS.items():
        if (observed := observations.systems.get(system)) is None:
            continue
        epochs_s = distinct(observed.time_s)
        step = -(-len(epochs_s) // _SAMPLED_EPOCHS)
        rows = np.flatnonzero(np.searchsorted(epochs_s, observed.time_s) % step == 0)
        first, second = (
            next(filter(None, (_fullest(observed, f"C{band}")[0] for band in bands)), None)
            for bands in (firsts, seconds)
        )
        if first is None:
            continue
        head = observed.satellite[rows], observed.time_s[rows]
        code_m = values_at(observed.values, first, rows)
        if second:
            ratio = (frequency_hz(system, first[1]) / frequency_hz(system, second[1])) ** 2
            free_m = (ratio * code_m - values_at(observed.values, second, rows)) / (ratio - 1)
            yield *head, free_m, True
        yield *head, code_m, False
