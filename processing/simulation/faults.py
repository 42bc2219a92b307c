"""What goes wrong in tracking: noise, gaps, cycle slips, and codes that are off."""

from dataclasses import dataclass

import numpy as np

from processing.columns import Columns, Floats, Ints, Mask


@dataclass(frozen=True, eq=False)
class TrueSlips(Columns):
    """The phases are higher by these cycles from `time_s` on."""

    satellite: Ints
    time_s: Floats
    cycles1: Ints
    cycles2: Ints
    flagged: Mask  # The receiver set its loss-of-lock bit.


@dataclass(frozen=True, eq=False)
class TrueOutliers(Columns):
    satellite: Ints
    time_s: Floats
    code1_m: Floats
    code2_m: Floats


def coloured_noise(
    random: np.random.Generator, count: int, interval_s: float, parts: dict[float, float]
) -> Floats:
    """Two series: sums of Gauss-Markov processes, given as {correlation time (s): sigma}."""
    size = 1024 * (count // 1024 + 1)  # A length with small factors transforms faster.
    cos = np.cos(np.linspace(0, np.pi, size // 2 + 1))
    power = np.zeros(len(cos))
    for time_s, sigma in parts.items():
        memory = np.exp(-interval_s / time_s)
        power += sigma**2 * (1 - memory**2) / (1 - 2 * memory * cos + memory**2)
    white = random.standard_normal((2, len(cos), 2)).view(complex)[..., 0]
    return np.fft.irfft(white * np.sqrt(power * size / 2), size)[:, :count]


def cut_gaps(random: np.random.Generator, tracked: Mask, interval_s: float, count: int) -> None:
    """Silence the whole receiver `count` times, and single satellites five times as often."""
    satellites, epochs = tracked.shape
    for _ in range(count):
        first = random.integers(epochs)
        tracked[:, first : first + int(random.uniform(60, 600) / interval_s)] = False
    for _ in range(5 * count):
        first = random.integers(epochs)
        last = first + max(1, int(random.uniform(10, 180) / interval_s))
        tracked[random.integers(satellites), first:last] = False


def pick_links(random: np.random.Generator, weight: Floats, count: int) -> Ints:
    """Up to `count` distinct rows, in order, each as likely as its weight says."""
    if not weight.any():
        return np.zeros(0, int)
    return np.unique(random.choice(len(weight), count, p=weight / weight.sum()))


def slip_cycles(random: np.random.Generator, count: int) -> Ints:
    """Shaped (2, count). A quarter are equal on both carriers, which the wide lane cannot see."""
    cycles = random.integers(-10, 11, (2, count))
    kind = random.random(count)
    cycles[1] = np.where(kind < 0.25, cycles[0], cycles[1])
    cycles[0, kind > 0.75] = 0
    cycles[1, ~cycles.any(axis=0)] = 1
    return cycles


def pass_errors_tecu(
    random: np.random.Generator, starts: Mask, bad_passes: int, sigma_tecu: float
) -> Floats:
    """Per link, a code error that holds for its whole pass, so that no scatter betrays it."""
    error_tecu = random.normal(0, sigma_tecu, starts.sum())
    bad = random.permutation(len(error_tecu))[:bad_passes]
    error_tecu[bad] = 3 * 100 ** random.random(len(bad)) * random.choice([-1, 1], len(bad))
    return error_tecu[np.cumsum(starts) - 1]


def outliers_m(random: np.random.Generator, count: int) -> Floats:
    """Shaped (2, count): 5 to 50 m on one of the codes."""
    error_m = np.zeros((2, count))
    size_m = 5 * 10 ** random.random(count) * random.choice([-1, 1], count)
    error_m[random.integers(2, size=count), np.arange(count)] = size_m
    return error_m
