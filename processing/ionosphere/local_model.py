"""Vertical TEC around a station or a network, continuous through the day.

    V(φ, s, t) = Σₖ wₖ(t) · Σᵢⱼ Eₖᵢⱼ · (φ − φ₀)ⁱ · (s − sₖ)ʲ

Each series is that of Wild and Beutler (1991), 5.1, eq. 4, who use one for a whole session.
φ is the latitude and s the Sun's hour angle at the pierce point. Series k has its origin above the
centre at the time tₖ, and the weights wₖ fade linearly from one series into the next. i + j is at
most the larger of the two degrees. Both angles count in units of 10° of arc at the centre.
Latitude and hour angle break down at the pole, so beyond ±65° the distances to the north and to
the east of the centre, in its tangent plane, take their place.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.polynomial.polynomial import polyvander

from processing.columns import Floats, Ints
from processing.estimation.bases import between_nodes
from processing.gnss.geometry import direction
from processing.gnss.time import DAY_S

_UNIT_DEG = 10.0
_POLAR_DEG = 65.0


def offsets_deg(
    centre_deg: tuple[float, float], latitude_deg: Floats, longitude_deg: Floats
) -> tuple[Floats, Floats]:
    """Degrees of arc to the north and to the east of a centre."""
    latitude0, longitude0 = centre_deg
    if abs(latitude0) <= _POLAR_DEG:
        east_deg = (longitude_deg - longitude0 + 180) % 360 - 180
        return latitude_deg - latitude0, east_deg * np.cos(np.radians(latitude0))
    point = direction(latitude_deg, longitude_deg)
    north, east = direction(latitude0 + 90, longitude0), direction(0.0, longitude0 + 90)
    return np.degrees(point @ north), np.degrees(point @ east)


def sun_speed_deg_s(latitude_deg: float) -> float:
    """Degrees of arc that a place moves eastwards under the Sun each second."""
    return 360 / DAY_S * float(np.cos(np.radians(latitude_deg)))


@dataclass(frozen=True, eq=False)
class LocalModel:
    centre_deg: tuple[float, float]  # Geocentric latitude and longitude.
    origin_s: Floats  # Evenly spaced.
    powers: Ints  # (i, j) of each term.
    coefficients_tecu: Floats  # By origin and term.

    @classmethod
    def blank(
        cls,
        centre_deg: tuple[float, float],
        span_s: tuple[float, float],
        spacing_s: float,
        degrees: tuple[int, int],
    ) -> Self:
        origin_s = np.linspace(*span_s, max(1, round((span_s[1] - span_s[0]) / spacing_s)) + 1)
        powers = np.array(
            [ij for ij in np.ndindex(degrees[0] + 1, degrees[1] + 1) if sum(ij) <= max(degrees)]
        )
        return cls(centre_deg, origin_s, powers, np.zeros((len(origin_s), len(powers))))

    def solved(self, parameters: Floats) -> Self:
        return replace(self, coefficients_tecu=parameters.reshape(self.coefficients_tecu.shape))

    def vertical_tecu(self, time_s: Floats, latitude_deg: Floats, longitude_deg: Floats) -> Floats:
        first, terms = self._terms(time_s, latitude_deg, longitude_deg)
        coefficients = np.hstack([self.coefficients_tecu[:-1], self.coefficients_tecu[1:]])
        return np.einsum("tn,nt->n", terms, coefficients[first])

    def design_terms(
        self, time_s: Floats, latitude_deg: Floats, longitude_deg: Floats, factor: Floats
    ) -> list[tuple[Ints, Floats]]:
        """The columns and partials that give vertical TEC times `factor` from the coefficients."""
        first, terms = self._terms(time_s, latitude_deg, longitude_deg)
        return [(first * len(self.powers) + n, term * factor) for n, term in enumerate(terms)]

    def _terms(
        self, time_s: Floats, latitude_deg: Floats, longitude_deg: Floats
    ) -> tuple[Ints, Floats]:
        """The earlier of each point's two series, and the weighted terms of both."""
        spacing_s = self.origin_s[1] - self.origin_s[0]
        first, share = between_nodes(time_s, self.origin_s)
        north_deg, east_deg = offsets_deg(self.centre_deg, latitude_deg, longitude_deg)
        turn_deg = sun_speed_deg_s(self.centre_deg[0]) * spacing_s
        i, j = self.powers.T
        north = polyvander(north_deg / _UNIT_DEG, i.max()).T[i]
        terms = []
        for side, weight in enumerate((1 - share, share)):
            hour_angle = (east_deg + turn_deg * (share - side)) / _UNIT_DEG
            terms.append(north * (weight * polyvander(hour_angle, j.max()).T)[j])
        return first, np.concatenate(terms)
