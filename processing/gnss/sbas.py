"""SBAS broadcast orbits: position, velocity and acceleration of a geostationary satellite."""

from dataclasses import dataclass

from processing.columns import Columns, Floats, Ints, Mask


@dataclass(frozen=True, eq=False)
class SbasRecords(Columns):
    """One row per message. Many give only the satellite's nominal place, which does for a ray."""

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
