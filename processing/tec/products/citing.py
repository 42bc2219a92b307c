"""The citation of one version of a day."""

import hashlib
import json
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from processing.formats.citation import Citation, one_line
from processing.tec.products import provenance
from processing.tec.products.names import day_stem
from processing.tec.results.summary import DaySummary


def cite(summary: DaySummary, stated: Citation) -> Citation:
    """What the publisher has `stated`, completed from the day."""
    return replace(
        stated,
        identifier=stated.identifier or version_identifier(summary),
        title=provenance.title(summary),
        software=f"tecweb {summary.software_version}",
        providers=stated.providers or providers([summary]),
    )


def version_identifier(summary: DaySummary) -> str:
    """The day's name, and a digest of what decides its values. Names of input files do not.

    Published identifiers rest on this recipe, so it must never change.
    """
    dcbs = sorted(
        f"{a.system} {a.signals} {a.tecu:.4f} {a.sigma_tecu or 0:.4f}"
        for a in summary.adoptions
        if a.tecu is not None
    )
    inputs = sorted(file["sha256"] for file in summary.inputs)
    decisive = [summary.software_version, inputs, summary.settings, summary.links, dcbs]
    digest = hashlib.sha256(json.dumps(decisive, sort_keys=True).encode()).hexdigest()
    return f"{day_stem(summary)}_{digest[:12]}"


def providers(summaries: Iterable[DaySummary]) -> tuple[str, ...]:
    """The agencies that the inputs' headers name."""
    agencies = {one_line(file.get("agency", "")) for one in summaries for file in one.inputs}
    return tuple(sorted(agencies - {""}))


def stated_in(attributes: Mapping[str, Any], summary: DaySummary) -> Citation:
    """The reverse of `cite`, from a product's attributes.

    The day's own identifier is left open, so that it follows if the day is calibrated anew.
    """
    identifier, year = attributes.get("id", ""), str(attributes.get("date_issued", ""))[:4]
    return Citation(
        institution=str(attributes.get("institution", "")),
        contact=str(attributes.get("contact", "")),
        licence=str(attributes.get("license", "")),
        doi=str(attributes.get("doi", "")),
        identifier="" if identifier == version_identifier(summary) else str(identifier),
        url=str(attributes.get("metadata_link", "")),
        year=int(year) if year.isdecimal() else None,
    )
