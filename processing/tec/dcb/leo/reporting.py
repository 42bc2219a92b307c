"""What is said of the solutions in orbit: their quality, their limits, and the day's notes."""

from collections.abc import Sequence

import numpy as np

from processing.tec.dcb.leo.model import assumed_indices
from processing.tec.dcb.leo.system import system_rays
from processing.tec.dcb.method import (
    Grade,
    Limits,
    ReceiverDay,
    Solution,
    SystemOutcome,
    system_links,
)
from processing.tec.dcb.negatives import floor_tecu, quality_index, quality_limits_tecu


def grade(day: ReceiverDay, key: str, solution: Solution) -> Grade:
    biased_tecu = solution.biased_tecu(system_links(day, key))
    quality = quality_index(solution.tecu, quality_limits_tecu(biased_tecu, day.links.interval_s))
    return Grade(quality, {"negative_links": int(np.sum(biased_tecu < -solution.tecu))})


def limits(day: ReceiverDay, outcome: SystemOutcome) -> Limits:
    """They do not depend on the DCB, so they also bound the fail-safe on a day without one."""
    solution = outcome.solution or system_rays(day, outcome.part.key).solution(np.nan, np.nan, {})
    links = system_links(day, outcome.part.key)
    biased_tecu = solution.biased_tecu(links)
    return Limits(
        quality_limits_tecu(biased_tecu, day.links.interval_s),
        floor_tecu(biased_tecu, links.satellite),
    )


def notes(day: ReceiverDay, outcomes: Sequence[SystemOutcome]) -> list[str]:
    found: list[str] = []
    for outcome in outcomes:
        part = outcome.part
        found += (outcome.why_not(m) for m in outcome.reasons if part.main or m == outcome.chosen)
        found += system_rays(day, part.key).shared.notes * part.main
        found += (note for solution in outcome.solutions.values() for note in solution.notes)
    modelled = [outcome.solutions["model"] for outcome in outcomes if "model" in outcome.solutions]
    if modelled and (assumed := assumed_indices(day, modelled[0])):
        found.append(f"No index file covers the day, so the model method takes {assumed}.")
    return found
