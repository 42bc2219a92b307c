"""Broadcast orbits that are state vectors: those of GLONASS and SBAS."""

from dataclasses import dataclass

import numpy as np

from processing.columns import Columns, Floats, Ints, Mask
from processing.gnss.dynamics import acceleration_m_s2

# Runge-Kutta steps of this length err by centimetres in a quarter of an hour.
_LONGEST_STEP_S = 180.0


@dataclass(frozen=True, eq=False)
class GlonassRecords(Columns):
    """One row per message. `clock` holds offset, drift and a zero, with relativity included."""

    satellite: Ints
    time_s: Floats
    healthy: Mask
    clock: Floats
    channel: Ints
    start_position_m: Floats
    start_velocity_m_s: Floats
    lunisolar_m_s2: Floats

    def position_m(self, since_s: Floats) -> Floats:
        """Earth-fixed, at times after each record's epoch; the last axis is that of the records."""
        record = np.broadcast_to(np.arange(len(self)), since_s.shape).ravel()
        steps = np.maximum(np.ceil(np.abs(since_s.ravel()) / _LONGEST_STEP_S), 1)
        step_s = (since_s.ravel() / steps)[:, None]
        position_m, velocity_m_s = self.start_position_m[record], self.start_velocity_m_s[record]
        for done in range(int(steps.max(initial=0))):
            rows = np.flatnonzero(steps > done)
            position_m[rows], velocity_m_s[rows] = _advance(
                position_m[rows],
                velocity_m_s[rows],
                self.lunisolar_m_s2[record[rows]],
                step_s[rows],
            )
        return position_m.reshape(*since_s.shape, 3)


def _advance(
    position_m: Floats, velocity_m_s: Floats, lunisolar_m_s2: Floats, step_s: Floats
) -> tuple[Floats, Floats]:
    """One step of the classical Runge-Kutta method."""
    moved_m, gained_m_s = np.zeros_like(position_m), np.zeros_like(position_m)
    velocity, acceleration = velocity_m_s, np.zeros_like(position_m)
    for ahead, weight in ((0, 1 / 6), (0.5, 1 / 3), (0.5, 1 / 3), (1, 1 / 6)):
        place_m = position_m + ahead * step_s * velocity
        velocity = velocity_m_s + ahead * step_s * acceleration
        acceleration = acceleration_m_s2(place_m, velocity) + lunisolar_m_s2
        moved_m += weight * step_s * velocity
        gained_m_s += weight * step_s * acceleration
    return position_m + moved_m, velocity_m_s + gained_m_s


@dataclass(frozen=True, eq=False)
class SbasRecords(Columns):
    """One row per message. Many give only the nominal geostationary place, which suits a ray."""

    satellite: Ints
    time_s: Floats
    healthy: Mask
    clock: Floats
    start_position_m: Floats
    start_velocity_m_s: Floats
    acceleration_m_s2: Floats

    def position_m(self, since_s: Floats) -> Floats:
        """Earth-fixed, at times after each record's epoch; the last axis is that of the records."""
        since_s = since_s[..., None]
        mean_velocity_m_s = self.start_velocity_m_s + self.acceleration_m_s2 * since_s / 2
        return self.start_position_m + mean_velocity_m_s * since_s
