"""What a summary of format 1 lacks, derived from what it has."""

from collections.abc import Mapping
from math import asin, cos, radians
from typing import Any

from processing.tec.dcb.record import OWN_DATUM
from processing.tec.links.settings import GROUND_ELEVATION_LIMIT_DEG, LEO_ELEVATION_LIMIT_DEG

# Round numbers of working satellites, and the Earth's radius over that of their orbits.
_CONSTELLATIONS = {"G": 29, "R": 22, "E": 22, "C": 30}
_REGIONAL = 12
_RADIUS_RATIO = 0.25


def upgraded(stored: Mapping[str, Any]) -> dict[str, Any]:
    systems = {system: _system(stored, system) for system in stored["systems"]}
    estimated = {"hours_covered": _hours_covered(stored), "hours_estimated": True}
    return {**stored, **estimated, "systems": systems}


def _system(stored: Mapping[str, Any], system: str) -> dict[str, Any]:
    known = dict(stored["systems"][system])
    records = (record for record in stored["dcb_days"] if record["system"] == system)
    estimate = next((record["estimate"] for record in records), None)
    details = estimate["details"] if estimate else {}
    known |= {name: details.get(name) for name in ("misfit", "mean_vtec_tecu")}
    if estimate and estimate["method"] == "joint":
        known["datum"] = OWN_DATUM
    if known["bias_source"] is None:
        known["links_without_bias"] = known["links"]
    return known


def _hours_covered(stored: Mapping[str, Any]) -> float:
    """The links' time over the number of satellites that stand above the limit on average."""
    usual_deg = LEO_ELEVATION_LIMIT_DEG if stored["spaceborne"] else GROUND_ELEVATION_LIMIT_DEG
    limit_deg = stored["settings"].get("elevation_limit")
    limit = radians(usual_deg if limit_deg is None else limit_deg)
    sky_share = (1 - cos(radians(90) - limit - asin(_RADIUS_RATIO * cos(limit)))) / 2
    epochs = max(
        one["links"] / max(sky_share * _CONSTELLATIONS.get(system, _REGIONAL), 1)
        for system, one in stored["systems"].items()
    )
    return float(min(round(epochs * stored["interval_s"] / 3600), 24))
