"""Every method's result for one receiver DCB, and what is reported and stored of it."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from processing.columns import Floats, Mask, group_mean
from processing.gnss.geometry import geocentric, inertial_velocity_m_s, local_time_h
from processing.gnss.signals import satellite_name
from processing.gnss.time import DAY_S, day_of
from processing.ionosphere.activity import daily_f107_sfu
from processing.tec.dcb.biases import Biases
from processing.tec.dcb.negatives import floor_tecu, quality_index, quality_limits_tecu
from processing.tec.dcb.rays import NoEstimate
from processing.tec.dcb.record import OWN_DATUM, PUBLISHED_DATUM, DailyDcb, Estimate
from processing.tec.dcb.station import StationFit
from processing.tec.dcb.topside import OrbitFit
from processing.tec.links.parts import PairSegment
from processing.tec.links.tables import Flag, Track

ReceiverFit = OrbitFit | StationFit

_UNCERTAIN_TECU = 8.0  # A DCB with a larger σ gives a warning.


@dataclass(frozen=True, eq=False)
class DcbOutcome:
    fit: ReceiverFit
    index: int  # Among the parts of the fit's arcs.
    chosen: str  # The method to adopt, even if it has no result.
    results: Mapping[str, Biases | Exception]  # Each covers all arcs of the fit.

    @property
    def part(self) -> PairSegment:
        return self.fit.arcs.parts[self.index]

    @property
    def own(self) -> Mask:
        """Which of the fit's arcs have this DCB."""
        return self.fit.arcs.part == self.index

    @property
    def biases(self) -> Biases | None:
        """Of the chosen method."""
        result = self.results[self.chosen]
        return result if isinstance(result, Biases) else None

    @property
    def own_datum(self) -> bool:
        return bool(self.biases and self.biases.own_datum[self.own][0])

    @property
    def satellites_adjusted(self) -> bool:
        return bool(self.biases and self.fit.settings.adjusts_satellites) or self.own_datum

    def biased_tecu(self, biases: Biases | None) -> Floats:
        """Slant TEC less the receiver DCB, for each of the part's links."""
        relative, links = self.fit.inputs.relative, self.fit.inputs.relative.links
        rows = self.part.rows(links)
        if biases is None:
            return relative.tec_tecu[rows] + self.fit.inputs.satellite_dcb_tecu[rows]
        others_tecu = biases.offset_tecu - biases.receiver_tecu
        tecu = relative.tec_tecu[rows] + others_tecu[links.arc[rows] - biases.arcs.number[0]]
        if excess_tecu := biases.backward_excess_tecu:
            tecu += excess_tecu * ((links.flags[rows] & Flag.BACKWARD_LOOKING > 0) - 0.5)
        return tecu

    def notes(self, estimates: Mapping[str, Estimate]) -> Iterator[str]:
        """On the ground only of the chosen method, since the fit says what all of them lack."""
        reports_all = isinstance(self.fit, OrbitFit) and self.part.main
        for method, result in self.results.items():
            if isinstance(result, Exception) and not isinstance(result, NoEstimate):
                yield f"The {method} method, which is not in use, met a bug: {result!r}."
            elif reports_all or method == self.chosen:
                yield from result.notes if isinstance(result, Biases) else [self._why_not(method)]
        estimate = estimates.get(self.chosen)
        if estimate and estimate.sigma_tecu > _UNCERTAIN_TECU and not _blames_map(estimate):
            yield (
                f"The {self.part.name} DCB is uncertain by {estimate.sigma_tecu:.0f} TECU: the "
                "observations are too short or too disturbed to tell it from the ionosphere."
            )

    def estimates(self) -> dict[str, Estimate]:
        return {
            method: self._estimate(method, result)
            for method, result in self.results.items()
            if isinstance(result, Biases)
        }

    def record(self, estimates: Mapping[str, Estimate]) -> DailyDcb:
        """Its limits do not depend on the DCB, so they bound the fail-safe even without one."""
        inputs, part, biases = self.fit.inputs, self.part, self.biases
        links, biased_tecu = inputs.relative.links, self.biased_tecu(biases)
        in_orbit, satellite = links.track.spaceborne, links.satellite[part.rows(links)]
        smoothed = in_orbit or self.fit.settings.dcb_smoothing in ("average", "median")
        datum_tecu = self.fit.arcs.published_tecu
        if biases and self.own_datum:
            datum_tecu = biases.satellite_tecu
        return DailyDcb(
            day=day_of(links.day_start_s),
            system=part.system,
            signals=part.pair.name,
            tecu_per_ns=part.pair.tecu_per_ns,
            spaceborne=in_orbit,
            method=self.chosen,
            estimate=estimates.get(self.chosen),
            note="" if biases else self._why_not(self.chosen),
            quality_limits_tecu=quality_limits_tecu(biased_tecu, links.interval_s)
            if smoothed
            else (),
            floor_tecu=floor_tecu(biased_tecu, satellite) if in_orbit else None,
            local_time_h=_node_local_time_h(links.track, links.day_start_s) if in_orbit else None,
            f107_sfu=daily_f107_sfu(inputs.space_weather, links.day_start_s),
            datum_tecu=self._by_satellite(datum_tecu.round(4), np.isfinite(datum_tecu)),
            satellites_adjusted=self.satellites_adjusted,
            segment=part.segment,
            after_change=part.segment > 1 or links.after_change,
        )

    def _why_not(self, method: str) -> str:
        ending = f": {reason}" if (reason := str(self.results[method])) else " on this day"
        return f"The {method} method gives no {self.part.name} DCB{ending}."

    def _estimate(self, method: str, biases: Biases) -> Estimate:
        pair, first = self.part.pair, int(self.own.argmax())
        tecu, biased_tecu = float(biases.receiver_tecu[first]), self.biased_tecu(biases)
        details = {**biases.details, "negative_links": int(np.sum(biased_tecu < -tecu))}
        limits_tecu = quality_limits_tecu(biased_tecu, self.fit.inputs.relative.links.interval_s)
        if half_tecu := biases.backward_excess_tecu / 2:
            details.update(forward_offset_tecu=-half_tecu, backward_offset_tecu=half_tecu)
        if isinstance(self.fit, StationFit) and limits_tecu:
            details["mean_vtec_tecu"] = self._mean_vtec_tecu(biases)
        return Estimate(
            system=pair.system,
            signals=pair.name,
            method=method,
            tecu=tecu,
            ns=tecu / pair.tecu_per_ns,
            sigma_tecu=float(np.hypot(biases.common_sigma_tecu, biases.receiver_sigma_tecu[first])),
            quality=quality_index(tecu, limits_tecu) if limits_tecu else 0,
            details=details,
            satellite_offsets_tecu=self._by_satellite(biases.group_tecu, biases.group_tecu != 0),
            datum=OWN_DATUM if biases.own_datum[first] else PUBLISHED_DATUM,
            segment=self.part.segment,
        )

    def _mean_vtec_tecu(self, biases: Biases) -> float:
        """Hour by hour, since a system may have more satellites in view by day or by night."""
        rays, offset_tecu = self.fit.rays, biases.offset_tecu
        rows = np.flatnonzero((self.own & np.isfinite(offset_tecu))[rays.arc])
        slant_tecu = rays.levelled_tecu[rows] + offset_tecu[rays.arc[rows]]
        hour = (rays.time_s[rows] / 3600).astype(int) % 24
        return float(np.nanmean(group_mean(hour, slant_tecu * rays.vertical_factor[rows])))

    def _by_satellite(self, values: Floats, known: Mask) -> dict[str, float]:
        rows = self.own & known
        pairs = zip(self.fit.arcs.satellite[rows].tolist(), values[rows].tolist(), strict=True)
        return {satellite_name(number): value for number, value in dict(pairs).items()}


def _blames_map(estimate: Estimate) -> bool:
    return "map_conflict_tecu" in estimate.details


def _node_local_time_h(track: Track, day_start_s: float) -> float | None:
    """The local time at which the orbit crosses the equator northwards, nearest to noon."""
    known = np.flatnonzero(np.isfinite(track.position_m[:, 0] + track.velocity_m_s[:, 0]))
    if not len(known):
        return None
    row = known[np.argmin(np.abs(track.time_s[known] - day_start_s - DAY_S / 2))]
    position_m = track.position_m[row]
    pole = np.cross(position_m, inertial_velocity_m_s(position_m, track.velocity_m_s[row]))
    _, pole_longitude_deg, _ = geocentric(pole)
    return float(local_time_h(track.time_s[row], pole_longitude_deg + 90))
