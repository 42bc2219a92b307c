"""Positions and clocks at any time, from the samples of orbit files.

A position comes from the polynomial through the ten samples around it, a clock from the line
through two. Neither reaches across a gap. Before a satellite's first sample and after its last
they hold for one more sample interval, because a day's file stops short of midnight.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol, TypeVar

import numpy as np

from processing.columns import Floats, Ints, Mask, nearest_row
from processing.gnss import piecewise
from processing.gnss.constants import EARTH_GM_M3_S2
from processing.gnss.geometry import norm
from processing.gnss.piecewise import sort_key
from processing.gnss.samples import ClockSamples, OrbitSamples

Samples = TypeVar("Samples", OrbitSamples, ClockSamples)

ORBIT_NODES = 10
# A signal received at a sample's epoch left the satellite up to this much earlier.
_TRAVEL_S = 0.2
_FEWEST_SAMPLES_PER_REVOLUTION = 12
_LONGEST_CLOCK_STEP_S = 3600.0


class Orbits(Protocol):
    """A source of satellite positions and clocks; both are NaN where it does not know."""

    def position_m(self, satellite: Ints, time_s: Floats) -> Floats:
        """Earth-fixed, one row each."""

    def clock_s(self, satellite: Ints, time_s: Floats) -> Floats:
        """Satellite clock minus system time, without the periodic relativistic term."""

    def extrapolated(self, satellite: Ints, time_s: Floats) -> Mask:
        """Where the position is known, but from beyond the span that the source vouches for."""


class SampledOrbits:
    """Interpolated orbits of GNSS satellites or of a receiver."""

    def __init__(self, samples: OrbitSamples, clocks: ClockSamples | None = None) -> None:
        self.samples = samples
        self.clocks = clocks

    def position_m(self, satellite: Ints, time_s: Floats) -> Floats:
        return self._positions.at(satellite, time_s)

    def velocity_m_s(self, satellite: Ints, time_s: Floats) -> Floats:
        return self._positions.at(satellite, time_s, rate=True)

    def clock_s(self, satellite: Ints, time_s: Floats) -> Floats:
        if self.clocks is None:
            return np.full(len(time_s), np.nan)
        return self._offsets.at(satellite, time_s)[:, 0] * 1e-9

    def extrapolated(self, satellite: Ints, time_s: Floats) -> Mask:
        return self._positions.past_an_end(satellite, time_s)

    @cached_property
    def _positions(self) -> "_Interpolator":
        return _Interpolator(self.samples, self.samples.position_m, ORBIT_NODES)

    @cached_property
    def _offsets(self) -> "_Interpolator":
        assert self.clocks is not None
        return _Interpolator(self.clocks, self.clocks.offset_ns[:, None], 2)


def merge_samples(parts: Sequence[Samples]) -> Samples:
    """Join files and overlapping arcs. Observed beats predicted; then earlier parts win."""
    layers = [part.take(part.predicted == flag) for flag in (False, True) for part in parts]
    merged = layers[0]
    for layer in filter(len, layers[1:]):
        both = type(merged).concatenate([merged, layer.take(~_covered(merged, layer))])
        merged = both.take(np.argsort(sort_key(both.satellite, both.time_s), kind="stable"))
    return merged


def _covered(known: Samples, other: Samples) -> Mask:
    """Which other samples add nothing.

    Two solutions differ by centimetres or more, and a polynomial magnifies that between close
    samples. So arcs are never interleaved, and keep half a step apart where they join.
    """
    if not len(known):
        return np.zeros(len(other), bool)
    keys, wanted = sort_key(known.satellite, known.time_s), sort_key(other.satellite, other.time_s)
    joined = _joined(known)
    inside = np.append(False, joined)[np.searchsorted(keys, wanted, side="right")]
    step_s = np.where(joined, np.diff(keys, append=0), 0.0)
    step_s = np.maximum(step_s, np.roll(step_s, 1))
    nearest = nearest_row(keys, wanted)
    own_step_s = np.diff(wanted)
    room_s = np.minimum(step_s[nearest], own_step_s.min(initial=np.inf)) / 2
    return inside | (np.abs(keys[nearest] - wanted) <= np.maximum(room_s - 0.01, 0))


def _joined(samples: OrbitSamples | ClockSamples) -> Mask:
    """Whether each sample is followed by one of the same satellite, without a gap.

    A step is held against those on either side, since merged files can differ in their interval.
    """
    same = np.diff(samples.satellite, append=-1) == 0
    step_s = np.where(same, np.diff(samples.time_s, append=0), 0.0)
    padded_s = np.pad(step_s, 3)
    least_of_three_s = np.minimum(np.minimum(padded_s[:-2], padded_s[1:-1]), padded_s[2:])
    usual_s = np.maximum(least_of_three_s[:-4], least_of_three_s[4:])
    return same & ((step_s <= 1.5 * usual_s) | (usual_s == 0)) & (step_s <= _longest_s(samples))


def _longest_s(samples: OrbitSamples | ClockSamples) -> Floats | float:
    if isinstance(samples, ClockSamples):
        return _LONGEST_CLOCK_STEP_S
    radius_m = norm(samples.position_m)
    period_s = 2 * np.pi * radius_m * np.sqrt(radius_m / EARTH_GM_M3_S2)
    return period_s / _FEWEST_SAMPLES_PER_REVOLUTION


class _Interpolator:
    """Polynomials through `nodes` neighbouring samples of a stretch without gaps."""

    def __init__(self, samples: OrbitSamples | ClockSamples, values: Floats, nodes: int) -> None:
        self.values, self.nodes, self.time_s = values, nodes, samples.time_s
        self.keys = keys = sort_key(samples.satellite, samples.time_s)
        last = np.flatnonzero(~_joined(samples)) if len(samples) else np.zeros(0, int)
        first = np.append(0, last + 1)[:-1]
        long_enough = last - first + 1 >= nodes
        self.first, self.last = first, last = first[long_enough], last[long_enough]

        new_satellite = np.diff(samples.satellite, prepend=-1, append=-1) != 0
        before_s = np.where(new_satellite[first], keys[first + 1] - keys[first], 0)
        after_s = np.where(new_satellite[last + 1], keys[last] - keys[last - 1], 0)
        self.reach = _edges(keys[first] - before_s, keys[last] + after_s)
        self.span = _edges(keys[first], keys[last])

    def past_an_end(self, satellite: Ints, time_s: Floats) -> Mask:
        wanted = sort_key(satellite, time_s)
        return np.searchsorted(self.reach, wanted) % 2 > np.searchsorted(self.span, wanted) % 2

    def at(self, satellite: Ints, time_s: Floats, rate: bool = False) -> Floats:
        wanted = sort_key(satellite, time_s)
        edge = np.searchsorted(self.reach, wanted)
        known = (edge & 1).astype(bool)
        if not known.all() or not len(known):
            values = np.full((len(wanted), self.values.shape[1]), np.nan)
            if known.any():
                values[known] = self.at(satellite[known], time_s[known], rate)
            return values
        start = np.searchsorted(self.keys, wanted) - self.nodes // 2
        start = np.clip(start, self.first[edge >> 1], self.last[edge >> 1] + 1 - self.nodes)
        starts, piece = piecewise.distinct(start)
        window = starts + np.arange(self.nodes)[:, None]
        middle_s = self.time_s[starts + self.nodes // 2]
        coefficients = piecewise.fit(self.time_s[window] - middle_s, self.values.take(window, 0))
        if rate:
            coefficients = piecewise.derivative(coefficients)
        return piecewise.evaluate(coefficients, piece, time_s - middle_s[piece])


def _edges(starts: Floats, ends: Floats) -> Floats:
    """Sorted bounds: a key is within a stretch if an odd number of them lie below it."""
    return np.maximum.accumulate(np.column_stack([starts - _TRAVEL_S, ends + _TRAVEL_S]).ravel())


@dataclass(frozen=True)
class OrbitsWithFallback:
    """The second source answers where the first does not know."""

    first: Orbits
    second: Orbits

    def position_m(self, satellite: Ints, time_s: Floats) -> Floats:
        position_m = self.first.position_m(satellite, time_s)
        if len(rows := np.flatnonzero(np.isnan(position_m[:, 0]))):
            position_m[rows] = self.second.position_m(satellite[rows], time_s[rows])
        return position_m

    def clock_s(self, satellite: Ints, time_s: Floats) -> Floats:
        clock_s = self.first.clock_s(satellite, time_s)
        if len(rows := np.flatnonzero(np.isnan(clock_s))):
            clock_s[rows] = self.second.clock_s(satellite[rows], time_s[rows])
        return clock_s

    def extrapolated(self, satellite: Ints, time_s: Floats) -> Mask:
        flags = self.first.extrapolated(satellite, time_s)
        rows = np.flatnonzero(self.second.extrapolated(satellite, time_s))
        flags[rows] |= np.isnan(self.first.position_m(satellite[rows], time_s[rows])[:, 0])
        return flags
