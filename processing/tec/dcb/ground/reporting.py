"""What is said of a station's solutions: their quality, their limits, and the day's notes."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from processing.columns import Columns, Floats, Ints, group_mean, run_starts
from processing.tec.dcb.ground.background import map_level, mapped_tecu
from processing.tec.dcb.ground.combined import map_conflict_tecu
from processing.tec.dcb.ground.priors import BACKGROUND, STATION
from processing.tec.dcb.ground.sampling import sample_station
from processing.tec.dcb.method import (
    Grade,
    Limits,
    ReceiverDay,
    Solution,
    SystemOutcome,
    once_per_day,
    system_links,
)
from processing.tec.dcb.negatives import quality_index, quality_limits_tecu
from processing.tec.dcb.rays import Rays


def grade(day: ReceiverDay, key: str, solution: Solution) -> Grade:
    firsts, rays = _first_rays(day, key)
    # A solution adds one value to each arc.
    added_tecu = firsts.absolute_tecu({key: solution}) - firsts.relative_tecu
    slant_tecu = rays.relative_tecu + added_tecu[rays.arc]
    if not (known := np.isfinite(slant_tecu)).all():
        slant_tecu, rays = slant_tecu[known], rays.take(known)
    if not len(rays):
        return Grade(0, {})
    # Hour by hour, since a system may have more satellites in view by day or by night.
    mean_tecu = float(np.nanmean(group_mean(rays.hour, slant_tecu * rays.vertical_factor)))
    quality = quality_index(0.0, quality_limits_tecu(slant_tecu, sample_station(day).step_s))
    return Grade(quality, {"mean_vtec_tecu": mean_tecu})


@dataclass(frozen=True, eq=False)
class _Graded(Columns):
    arc: Ints  # From 0 within the part.
    hour: Ints
    relative_tecu: Floats
    vertical_factor: Floats


@once_per_day
def _first_rays(day: ReceiverDay, key: str) -> tuple[Rays, _Graded]:
    """The first ray of each of a part's arcs, and what a grade needs of all."""
    rays = sample_station(day).rays
    own, first = day.parts[key].holds(rays), run_starts(rays.arc)
    hour = ((rays.time_s[own] - day.links.day_start_s) / 3600).astype(int)
    arc = np.cumsum(first[own]) - 1
    graded = _Graded(arc, hour, rays.relative_tecu[own], rays.vertical_factor[own])
    return rays.take(np.flatnonzero(own & first)), graded


def limits(day: ReceiverDay, outcome: SystemOutcome) -> Limits:
    """Only smoothing needs them, which a station has to ask for."""
    if outcome.solution is None or day.settings.dcb_smoothing not in ("average", "median"):
        return Limits()
    biased_tecu = outcome.solution.biased_tecu(system_links(day, outcome.part.key))
    return Limits(quality_limits_tecu(biased_tecu, day.links.interval_s))


def notes(day: ReceiverDay, outcomes: Sequence[SystemOutcome]) -> list[str]:
    missing = [one.why_not(one.chosen) for one in outcomes if one.solution is None]
    if not len(sample_station(day).sparse_rays):
        return ["There are too few epochs for an ionosphere model.", *missing]
    own = [note for one in outcomes if one.solution for note in one.solution.notes]
    doubts = [*_contradicted_map(day, outcomes)] or _uncertain(outcomes)
    return [*_lacking_inputs(day, outcomes), *doubts, *own, *missing]


def _lacking_inputs(day: ReceiverDay, outcomes: Sequence[SystemOutcome]) -> Iterator[str]:
    published = sample_station(day).rays.has_satellite_dcb.any()
    if not published and not day.settings.adjusts_satellites:
        yield "Without satellite biases the ionosphere model rests on the phases alone."
        return
    if not any("collocation" in one.solutions for one in outcomes):
        yield (
            f"A station's own receiver DCB needs {STATION.fewest_satellites} satellites and "
            f"{STATION.shortest_span_s / 60:.0f} minutes of observations, or "
            f"{STATION.shortest_phase_span_s / 60:.0f} minutes without satellite biases. "
            "Otherwise it takes an IONEX map."
        )
    if day.inputs.maps is None:
        return
    covered = np.isfinite(mapped_tecu(day)).mean()
    if not covered:
        yield "The IONEX maps do not cover the station's place and time."
    elif covered < BACKGROUND.fewest_mapped and day.settings.ground.use_ionex_map:
        yield f"The IONEX maps cover only {covered:.0%} of the rays, too few to set their level."


def _contradicted_map(day: ReceiverDay, outcomes: Sequence[SystemOutcome]) -> Iterator[str]:
    if not any(one.solution and one.solution.background == "map" for one in outcomes):
        return
    conflict_tecu = map_conflict_tecu(day)
    if conflict_tecu and abs(conflict_tecu) > map_level(day).sigma_tecu:
        yield (
            f"The IONEX map puts slant TEC at least {abs(conflict_tecu):.1f} TECU "
            f"{'higher' if conflict_tecu > 0 else 'lower'} than the station's own observations "
            "allow. Check the map, or set use_ionex_map=false."
        )


def _uncertain(outcomes: Sequence[SystemOutcome]) -> Iterator[str]:
    for one in outcomes:
        if one.solution and (sigma_tecu := one.solution.sigma_tecu) > STATION.uncertain_tecu:
            yield (
                f"The {one.part.name} DCB is uncertain by {sigma_tecu:.0f} TECU: the "
                "observations are too short or too disturbed to tell it from the ionosphere."
            )
