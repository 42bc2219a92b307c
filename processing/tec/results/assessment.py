"""Whether a day's TEC can be used as it is: good, doubtful or bad, and why.

Only the summary is read, so the verdict follows the adopted DCBs, and a day stored without one
gets it too. The limits say what a user needs; docs/assessment.md gives the reason for each.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from math import ceil, floor, hypot
from statistics import fmean
from typing import TYPE_CHECKING, NamedTuple

from processing.tec.dcb.record import Adoption, part_of

if TYPE_CHECKING:  # A summary asks for its own assessment.
    from processing.tec.results.summary import DaySummary, SystemSummary

GOOD, DOUBTFUL, BAD = "good", "doubtful", "bad"


class Limit(NamedTuple):
    """Above the first a day is doubtful, and above the second bad."""

    doubtful: float
    bad: float

    def verdict(self, value: float) -> str:
        return BAD if value > self.bad else DOUBTFUL if value > self.doubtful else GOOD


GROUND_SIGMA_TECU = Limit(2.0, 8.0)
ORBIT_SIGMA_TECU = Limit(1.0, 4.0)
SIGMA_SHARE = Limit(0.1, 0.4)  # Of the mean vertical TEC, where that allows more.
MISSING_H = Limit(6.0, 21.0)
MISFIT = Limit(2.0, 4.0)
UNCALIBRATED_SHARE = Limit(0.05, 0.5)
REJECTED_SHARE = Limit(0.05, 0.25)
NEGATIVE_SHARE = Limit(0.001, 0.01)
APART_SIGMAS = 3.0
# Systems, pairs and segments with fewer of the links do not decide the day;
# those links state their own errors.
FAULTY_SHARE = Limit(1 / 3, 0.5)


@dataclass(frozen=True)
class Assessment:
    verdict: str
    reasons: tuple[str, ...]  # Sentences, the gravest first. A good day has none.


Finding = tuple[str, str]  # A verdict and its reason.


def assess(day: "DaySummary") -> Assessment:
    calibrated = [day.about(a) for a in day.adoptions if a.tecu is not None]
    if any(one.links > one.links_without_bias for one in calibrated):
        found = [*_of_the_links(day, calibrated), _coverage(day), *_of_the_systems(day)]
    else:
        found = [(BAD, "The day has no absolute TEC, only relative TEC."), _coverage(day)]
    found = [finding for finding in found if finding[0] != GOOD]
    found.sort(key=lambda finding: finding[0] != BAD)
    return Assessment(found[0][0] if found else GOOD, tuple(why for _, why in found))


def _of_the_links(day: "DaySummary", systems: list["SystemSummary"]) -> Iterator[Finding]:
    """Of the systems that have a receiver DCB."""
    links = sum(one.links for one in systems)
    with_dcbs = links - sum(one.links_without_bias for one in systems)
    share = 1 - with_dcbs / links
    yield (
        UNCALIBRATED_SHARE.verdict(share),
        f"{_percent(share)} of the links lack a satellite DCB, and so absolute TEC.",
    )
    withheld = sum(one.withheld_links for one in systems)
    share = (withheld + sum(one.relevelled_links for one in systems)) / links
    of_them = f"; {withheld:,} of them are withheld" if withheld else ""
    yield (
        REJECTED_SHARE.verdict(share),
        f"{_percent(share)} of the links lie on arcs whose level did not fit{of_them}.",
    )
    share = day.negative_links / with_dcbs
    yield (
        NEGATIVE_SHARE.verdict(share),
        f"{day.negative_links:,} links ({_percent(share)}) have negative TEC, which cannot be.",
    )


def _coverage(day: "DaySummary") -> Finding:
    hours = f"about {day.hours_covered:.0f}" if day.hours_estimated else f"{day.hours_covered:.1f}"
    return MISSING_H.verdict(24 - day.hours_covered), f"The links cover {hours} of the 24 hours."


def _of_the_systems(day: "DaySummary") -> Iterator[Finding]:
    """Their faults count by the share of the links that they touch together."""
    found = [
        (adoption, [one for one in _calibration(day, adoption) if one[0] != GOOD])
        for adoption in day.adoptions
    ]

    def share(*verdicts: str) -> float:
        at_fault = (a for a, faults in found if any(v in verdicts for v, _ in faults))
        return sum(day.about(adoption).links for adoption in at_fault) / day.links

    if share(DOUBTFUL, BAD) > FAULTY_SHARE.doubtful:
        worst = BAD if share(BAD) > FAULTY_SHARE.bad else DOUBTFUL
        for adoption, faults in found:
            name = f"{day.name_of(adoption)}: " if len(found) > 1 else ""
            yield from ((worst if v == BAD else v, name + why) for v, why in faults)


def _calibration(day: "DaySummary", adoption: Adoption) -> Iterator[Finding]:
    if adoption.tecu is None:
        yield BAD, "There is no receiver DCB, and so only relative TEC."
        return
    system = day.about(adoption)
    limit = _sigma_limit_tecu(day)
    sigma_tecu = round(day.stec_sigma_tecu(adoption), 3)
    yield (
        limit.verdict(sigma_tecu),
        f"Slant TEC is uncertain by {ceil(10 * sigma_tecu) / 10} TECU; a good day has at most "
        f"{floor(10 * limit.doubtful) / 10}.",
    )
    if adoption.origin == "extrapolated":
        yield DOUBTFUL, "The receiver DCB is not the day's own, but extrapolated from earlier days."
    if system.misfit is not None:
        yield (
            MISFIT.verdict(system.misfit),
            f"The observations fit the calibration's model {system.misfit:.1f} times worse than "
            "expected.",
        )
    if own := day.own_estimate(adoption):
        apart = [
            f"{other.method} by {other.tecu - own.tecu:+.1f}"
            for other in day.estimates
            if (part_of(other), other.datum) == (part_of(own), own.datum)
            and abs(other.tecu - own.tecu)
            > max(APART_SIGMAS * hypot(own.sigma_tecu, other.sigma_tecu), limit.doubtful)
        ]
        if apart:
            yield (
                DOUBTFUL,
                f"Other methods contradict the adopted receiver DCB: {', '.join(apart)} TECU.",
            )


def _sigma_limit_tecu(day: "DaySummary") -> Limit:
    least = ORBIT_SIGMA_TECU if day.spaceborne else GROUND_SIGMA_TECU
    parts = map(day.about, day.adoptions)  # One segment alone may hold just the night.
    known = [(one.mean_vtec_tecu, one.links) for one in parts if one.mean_vtec_tecu]
    vtec_tecu = fmean(*zip(*known, strict=True)) if known else 0.0
    return Limit(
        max(least.doubtful, SIGMA_SHARE.doubtful * vtec_tecu),
        max(least.bad, SIGMA_SHARE.bad * vtec_tecu),
    )


def _percent(share: float) -> str:
    return f"{100 * share:.{'2g' if share < 0.1 else '0f'}} %"
