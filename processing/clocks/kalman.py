"""The Kalman filter of Bröderbauer (2010), 10.3, for all satellites at once.

The state holds the coefficients of  p(Δ) = c + b Δ + a Δ²  in ns and minutes, at the epoch of the
satellite's last sample. So a sample has the design row (1, 0, 0), and the transition is

    B = [[1, Δ, Δ²], [0, 1, 2Δ], [0, 0, 1]].

B is eq. 10.8 in 10.3.1. The design row printed there, (1, Δ, Δ²) in eq. 10.6, would together with
B carry the state forward twice.

A satellite starts after ten minutes of data from its last value and the slope between its first
and last, stops after ten minutes without data, and starts afresh when data return. Every quarter
hour the running satellites are issued as a prediction, from the samples before that time.
"""

import io
from dataclasses import dataclass

import numpy as np

from processing.clocks import kalman_noise
from processing.clocks.series import (
    FEWEST_FOR_DATUM,
    HOUR_S,
    QUARTER_HOUR_S,
    ClockGrid,
    nan_median,
    quarter_hours,
)
from processing.clocks.settings import KalmanSettings
from processing.columns import Floats, Ints, Mask
from processing.errors import InputError

STATE_VERSION = 1
HORIZON_S = 6 * HOUR_S

_REJECTION_SIGMAS = 6.0
_SMALLEST_JUMP_NS = 0.5
_REJECTIONS_FOR_A_JUMP = 3
# What one satellite's filter remembers. Times are NaN while it has none.
_TRACK = np.dtype(
    [
        ("satellite", "i2"),
        ("running", "?"),
        ("state", "f8", 3),
        ("covariance", "f8", (3, 3)),
        ("noise", "f8", 4),
        ("last_s", "f8"),
        ("last_ns", "f8"),
        ("last_rate", "f8"),
        ("first_s", "f8"),
        ("first_ns", "f8"),
        ("rejections", "i4"),
        ("rejected_s", "f8"),
        ("rejected_ns", "f8"),
        ("allan", "f8"),  # The Allan variance over one sample interval, in (ns/min)².
        ("allan_count", "f8"),
        ("interval_min", "f8"),
        ("recent_ns", "f8", kalman_noise.SLOTS),  # One value per slot, newest last.
    ]
)


@dataclass(frozen=True, eq=False)
class Issue:
    """The running satellites' coefficients at `issue_s`, with their covariance and noise."""

    issue_s: float
    satellite: Ints
    state: Floats
    covariance: Floats
    noise: Floats

    @property
    def time_s(self) -> Floats:
        return quarter_hours(self.issue_s - 1, self.issue_s + HORIZON_S)

    def predict(self, time_s: Floats) -> tuple[Floats, Floats]:
        """Offsets and their sigmas, a row per satellite."""
        minutes = (time_s - self.issue_s) / 60
        powers = np.vander(minutes, 3, increasing=True)
        variance = np.einsum("ti,sij,tj->st", powers, self.covariance, powers)
        variance += kalman_noise.offset_variance(self.noise, minutes)
        return self.state @ powers.T, np.sqrt(variance)

    def coefficients(self) -> tuple[Floats, Floats]:
        """Values and variances in ns, ns/s and ns/s²."""
        scale = 60.0 ** -np.arange(3)
        return self.state * scale, np.diagonal(self.covariance, axis1=1, axis2=2) * scale**2


class Filter:
    """Feeding samples in any portions, with `to_bytes` between them, gives the same issues."""

    def __init__(self, settings: KalmanSettings) -> None:
        self.settings = settings
        self.preset = settings.kalman_noise == "broederbauer"
        self.tracks = np.zeros(0, _TRACK)
        self.time_s = -np.inf
        self.late = 0  # Samples no newer than what was already used.
        self.rejected = 0

    def to_bytes(self) -> bytes:
        buffer = io.BytesIO()
        totals = [self.time_s, self.late, self.rejected]
        np.savez(buffer, version=STATE_VERSION, tracks=self.tracks, totals=totals)
        return buffer.getvalue()

    @classmethod
    def from_bytes(cls, data: bytes, settings: KalmanSettings) -> "Filter":
        stored, state = np.load(io.BytesIO(data)), cls(settings)
        if stored["version"] > STATE_VERSION:
            raise InputError("the filter's state was stored by a newer version of tecweb")
        state.tracks = stored["tracks"]
        state.time_s = float(stored["totals"][0])
        state.late, state.rejected = map(int, stored["totals"][1:])
        return state

    def feed(self, samples: ClockGrid) -> list[Issue]:
        """Take in samples, and return the predictions that fell due among them."""
        self._admit(samples.satellite)
        tracks = np.searchsorted(self.tracks["satellite"], samples.satellite)
        issues = []
        for time_s, column in zip(samples.time_s.tolist(), samples.offset_ns.T, strict=True):
            present = np.isfinite(column)
            if np.isfinite(self.time_s) and time_s > self.time_s and present.any():
                issues += self._pass_time(time_s)
            # Within the current quarter hour one satellite may lag behind the others.
            fresh = present & ~(self.tracks["last_s"][tracks] >= time_s)
            fresh &= (
                not np.isfinite(self.time_s)
                or time_s // QUARTER_HOUR_S >= self.time_s // QUARTER_HOUR_S
            )
            self.late += int(present.sum() - fresh.sum())
            if fresh.any():
                self.time_s = max(self.time_s, time_s)
                self._take(tracks[fresh], time_s, column[fresh])
        return issues

    def heard(self, time_s: float) -> Mask:
        """Which satellites have not been silent for too long."""
        return time_s - self.tracks["last_s"] <= self.settings.kalman_stop * 60

    def running(self, time_s: float) -> Mask:
        return self.tracks["running"] & self.heard(time_s)

    def issue(self, issue_s: float, running_s: float | None = None) -> Issue:
        """The satellites that run at `running_s`, by default the issue time."""
        rows = np.flatnonzero(self.running(running_s or issue_s))
        satellite, noise = self.tracks["satellite"][rows], self.tracks["noise"][rows]
        return Issue(issue_s, satellite, *self._propagated(rows, issue_s), noise)

    def _admit(self, satellite: Ints) -> None:
        codes = np.setdiff1d(satellite, self.tracks["satellite"])
        if len(codes):
            new = np.zeros(len(codes), _TRACK)
            new["satellite"], new["last_s"], new["recent_ns"] = codes, np.nan, np.nan
            tracks = np.concatenate([self.tracks, new])
            self.tracks = tracks[np.argsort(tracks["satellite"])]

    def _pass_time(self, time_s: float) -> list[Issue]:
        """Issue what is due up to a new sample's time, and move the slots of recent values on."""
        issues = []
        if time_s // QUARTER_HOUR_S > self.time_s // QUARTER_HOUR_S:
            self._estimate_noise(np.flatnonzero(self.tracks["running"]))
            reach_s = min(time_s, self.time_s + self.settings.kalman_stop * 60)
            issues = [self.issue(float(due_s)) for due_s in quarter_hours(self.time_s, reach_s)]
        if slots := int(time_s // kalman_noise.SLOT_S - self.time_s // kalman_noise.SLOT_S):
            recent_ns = self.tracks["recent_ns"]
            recent_ns[:, :-slots] = recent_ns[:, slots:]
            recent_ns[:, -slots:] = np.nan
        return [issue for issue in issues if len(issue.satellite)]

    def _take(self, rows: Ints, time_s: float, offset_ns: Floats) -> None:
        tracks = self.tracks
        new = ~self.heard(time_s)[rows]
        if new.any():
            self._begin(rows[new], time_s, offset_ns[new])
        running = tracks["running"][rows]
        sound = ~new
        if running.any():
            sound[running] = self._update(rows[running], time_s, offset_ns[running])
        self._learn(rows[sound], time_s, offset_ns[sound])
        tracks["last_s"][rows], tracks["last_ns"][rows] = time_s, offset_ns
        waited = time_s - tracks["first_s"][rows] >= self.settings.kalman_start * 60
        if (ready := waited & ~running).any():
            self._start(rows[ready], time_s)

    def _begin(self, rows: Ints, time_s: float, offset_ns: Floats) -> None:
        """Start these satellites afresh, since after a gap another clock may be in use."""
        fresh = np.zeros(len(rows), _TRACK)
        fresh["satellite"] = self.tracks["satellite"][rows]
        fresh["first_s"], fresh["first_ns"] = time_s, offset_ns
        fresh["last_rate"] = fresh["recent_ns"] = np.nan
        self.tracks[rows] = fresh

    def _start(self, rows: Ints, time_s: float) -> None:
        self._estimate_noise(rows)
        tracks = self.tracks
        minutes = (time_s - tracks["first_s"][rows]) / 60
        rate = (tracks["last_ns"][rows] - tracks["first_ns"][rows]) / minutes
        tracks["state"][rows] = np.column_stack([tracks["last_ns"][rows], rate, 0 * rate])
        tracks["covariance"][rows] = kalman_noise.start_covariance(tracks["noise"][rows], minutes)
        tracks["running"][rows] = True

    def _propagated(self, rows: Ints, time_s: float) -> tuple[Floats, Floats]:
        minutes = (time_s - self.tracks["last_s"][rows]) / 60
        transition = np.tile(np.eye(3), (len(rows), 1, 1))
        transition[:, 0, 1], transition[:, 1, 2] = minutes, 2 * minutes
        transition[:, 0, 2] = minutes**2
        covariance = transition @ self.tracks["covariance"][rows] @ transition.transpose(0, 2, 1)
        covariance += kalman_noise.process_noise(self.tracks["noise"][rows], minutes, self.preset)
        return np.einsum("sij,sj->si", transition, self.tracks["state"][rows]), covariance

    def _update(self, rows: Ints, time_s: float, offset_ns: Floats) -> Mask:
        """Correct the states; returns which samples were used."""
        state, covariance = self._propagated(rows, time_s)
        variance = covariance[:, 0, 0] + self.tracks["noise"][rows, 0]
        limit_ns = np.maximum(_REJECTION_SIGMAS * np.sqrt(variance), _SMALLEST_JUMP_NS)
        innovation = offset_ns - state[:, 0]
        if (np.abs(innovation) > limit_ns).sum() >= 2:
            state[:, 0] += self._follow_reference(rows, innovation, limit_ns)
            innovation = offset_ns - state[:, 0]
        sound = np.abs(innovation) <= limit_ns
        gain = covariance[:, :, 0] * (sound / variance)[:, None]
        self.tracks["state"][rows] = state + gain * innovation[:, None]
        covariance -= gain[:, :, None] * covariance[:, None, 0, :]
        self.tracks["covariance"][rows] = (covariance + covariance.transpose(0, 2, 1)) / 2
        self.tracks["rejections"][rows[sound]] = 0
        if not sound.all():
            self._reject(rows[~sound], time_s, innovation[~sound])
        return sound

    def _follow_reference(self, rows: Ints, innovation: Floats, limit_ns: Floats) -> Floats:
        """A jump that most of a system shares is the reference clock's: all its clocks follow."""
        systems = self.tracks["satellite"] // 100
        shift_ns = np.zeros(len(self.tracks))
        for system in np.unique(systems[rows]):
            members = systems[rows] == system
            common_ns = float(nan_median(innovation[members]))
            if members.sum() >= FEWEST_FOR_DATUM and abs(common_ns) > limit_ns[members].min():
                shift_ns[systems == system] = common_ns
        self._shift(np.arange(len(self.tracks)), shift_ns)
        return shift_ns[rows]

    def _shift(self, rows: Ints, shift_ns: Floats) -> None:
        self.tracks["state"][rows, 0] += shift_ns
        self.tracks["recent_ns"][rows] += shift_ns[:, None]
        self.tracks["first_ns"][rows] += shift_ns
        self.tracks["last_ns"][rows] += shift_ns

    def _reject(self, rows: Ints, time_s: float, innovation: Floats) -> None:
        """Pass over an outlier. Several in a row mean that the clock itself has jumped."""
        tracks = self.tracks
        self.rejected += len(rows)
        tracks["rejections"][rows] += 1
        tracks["last_rate"][rows] = np.inf
        first = tracks["rejections"][rows] == 1
        tracks["rejected_s"][rows[first]] = time_s
        tracks["rejected_ns"][rows[first]] = innovation[first]

        jumped = tracks["rejections"][rows] >= _REJECTIONS_FOR_A_JUMP
        rows, innovation = rows[jumped], innovation[jumped]
        minutes = (time_s - tracks["rejected_s"][rows]) / 60
        rate = (innovation - tracks["rejected_ns"][rows]) / minutes
        self._shift(rows, innovation)
        tracks["rejections"][rows] = 0
        # The rate has changed too if the innovations grew by more than the noise allows.
        variance = kalman_noise.start_covariance(tracks["noise"][rows], minutes)[:, 1, 1]
        changed = rate**2 > 9 * variance
        tracks["state"][rows[changed], 1] += rate[changed]
        tracks["covariance"][rows[changed], 1, 1] += variance[changed]
        tracks["recent_ns"][rows[changed]] = np.nan

    def _learn(self, rows: Ints, time_s: float, offset_ns: Floats) -> None:
        """Keep what the noise is estimated from."""
        tracks = self.tracks
        minutes = (time_s - tracks["last_s"][rows]) / 60
        # An infinite last rate marks that the last sample was rejected and gives no rate.
        before = tracks["last_rate"][rows]
        rate = np.where(np.isinf(before), np.nan, (offset_ns - tracks["last_ns"][rows]) / minutes)
        tracks["last_rate"][rows] = rate
        pair = np.isfinite(rate) & np.isfinite(before)
        paired = rows[pair]
        count = np.minimum(tracks["allan_count"][paired] + 1, kalman_noise.MEMORY)
        tracks["allan_count"][paired] = count
        for name, value in (("allan", (rate - before) ** 2 / 2), ("interval_min", minutes)):
            tracks[name][paired] += (value[pair] - tracks[name][paired]) / count

        slot_s = self.time_s // kalman_noise.SLOT_S * kalman_noise.SLOT_S
        opening = (tracks["last_s"][rows] < slot_s) & (time_s >= slot_s) & np.isfinite(rate)
        tracks["recent_ns"][rows[opening], -1] = (offset_ns - rate * (time_s - slot_s) / 60)[
            opening
        ]

    def _estimate_noise(self, rows: Ints) -> None:
        tracks = self.tracks[rows]
        self.tracks["noise"][rows] = (
            kalman_noise.PRESET
            if self.preset
            else kalman_noise.estimate(
                tracks["recent_ns"], tracks["allan"], tracks["allan_count"], tracks["interval_min"]
            )
        )
