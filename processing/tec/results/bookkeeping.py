"""Gather what the steps of a day counted and noticed."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from processing.columns import Floats, rms
from processing.formats.catalog import Entry
from processing.formats.kinds import TABLE
from processing.gnss.bias_selection import published_dcbs
from processing.gnss.missions import mission_of
from processing.gnss.signals import satellite_name
from processing.settings import Value, as_dict
from processing.tec.arcs.splitting import good_code
from processing.tec.dcb import ReceiverDcbs
from processing.tec.dcb.outcome import DcbOutcome
from processing.tec.dcb.record import OWN_DATUM
from processing.tec.links.forming import LinkSources
from processing.tec.links.parts import PairSegment, by_pair
from processing.tec.links.tables import Flag, Links
from processing.tec.multipath import SkyMap
from processing.tec.plan import DayPlan, covers
from processing.tec.results.parts import by_label, by_system, part_notes, segments_of, with_hardware
from processing.tec.results.summary import DaySummary, SystemSummary
from processing.tec.results.tables import TecLinks
from processing.tec.slips import Slips

_LONGEST_STEP_S = 60.0  # A receiver may change its rate within a day.


def summarise_day(
    plan: DayPlan,
    sources: LinkSources,
    table: TecLinks,
    slips: Slips,
    sky: Mapping[str, SkyMap],
    dcb: ReceiverDcbs,
    settings: dict[str, Value],
) -> DaySummary:
    links = dcb.links
    spaceborne = links.track.spaceborne
    known_mission = mission_of(plan.receiver)[0] or "leo"
    damage = (w for e in plan.entries if covers(e, plan.day) for w in e.summary.warnings)
    parts = {
        outcome.part: _calibrated(_part(outcome, plan, sources, sky.get(key)), table, outcome)
        for key, outcome in dcb.outcomes.items()
    }
    segments = segments_of(links)
    notes = [*part_notes(parts, segments, table), *_bias_notes(table, sources, dcb)]
    notes += [*_adjustment_notes(parts), *dcb.notes]
    return DaySummary(
        receiver=plan.receiver,
        day=plan.day,
        spaceborne=spaceborne,
        simulated=any(entry.summary.simulated for entry in plan.entries),
        mission=str(settings["mission"] or (known_mission if spaceborne else "station")),
        observations=sources.observations,
        links=len(links),
        arcs=int(links.arc[-1]) + 1,
        slips_found=len(slips),
        slips_repaired=int(np.count_nonzero(slips.repaired)),
        removed={r: n for r, n in links.removed.items() if n or r == "below_elevation_limit"},
        interval_s=links.interval_s,
        position_source=sources.position_source,
        strength_in_volts=sources.strength_in_volts,
        local_time_h=dcb.records[0].local_time_h,
        f107_sfu=dcb.records[0].f107_sfu,
        systems=by_system(parts),
        estimates=tuple(dcb.estimates),
        dcb_days=with_hardware(dcb, sources.inputs.observations.setups),
        warnings=(*damage, *sources.notes, *dict.fromkeys(notes)),
        inputs=tuple(
            map(_input, sorted(plan.entries, key=lambda entry: (entry.name, entry.sha256)))
        ),
        settings=settings,
        hours_covered=_hours_covered(links),
        segments=segments,
        parts=by_label(parts),
    )


def _hours_covered(links: Links) -> float:
    """Each epoch counts until the next, unless a gap follows."""
    epochs_s = links.track.time_s[np.flatnonzero(np.bincount(links.epoch))]
    steps_s = np.diff(epochs_s, append=np.inf)
    steps_s[steps_s > max(_LONGEST_STEP_S, 1.5 * links.interval_s)] = links.interval_s
    return min(round(float(steps_s.sum()) / 3600, 2), 24.0)


def _input(entry: Entry) -> dict[str, str]:
    described = {"name": entry.name, "sha256": entry.sha256, "kind": entry.summary.kind}
    if entry.summary.agency and not entry.summary.simulated:
        described["agency"] = entry.summary.agency
    if entry.summary.kind == TABLE.name:  # Its bytes alone may not settle how it was read.
        described |= {name: str(value) for name, value in as_dict(entry.options).items() if value}
    return described


def _part(
    outcome: DcbOutcome, plan: DayPlan, sources: LinkSources, sky: SkyMap | None
) -> SystemSummary:
    part, relative = outcome.part, outcome.fit.inputs.relative
    links = relative.links
    system, pair, rows = part.system, part.pair, part.holds(links)
    source, age_days, sigma_ns = None, None, 0.0
    if outcome.own_datum:
        source, age_days = "joint adjustment", 0
    elif biases := sources.satellite_dcbs.get(pair):
        source, age_days, sigma_ns = biases.source, biases.age_days, biases.sigma_ns
    files = [] if links.track.spaceborne else sources.inputs.bias_files
    published = published_dcbs(files, plan.receiver, system, pair.code1, pair.code2, plan.day)
    residual_tecu = (relative.code_tecu - relative.tec_tecu)[rows & good_code(links)]
    return SystemSummary(
        signals=pair.name,
        phases=f"{pair.phase1}-{pair.phase2}",
        links=int(np.count_nonzero(rows)),
        tecu_per_ns=pair.tecu_per_ns,
        code_rms_tecu=rms(residual_tecu) if len(residual_tecu) else 0.0,
        multipath=sky.figures() if sky else None,
        bias_source=source,
        bias_age_days=age_days,
        bias_sigma_tecu=sigma_ns * pair.tecu_per_ns,
        published_ns=dict(published),
    )


def _calibrated(system: SystemSummary, table: TecLinks, outcome: DcbOutcome) -> SystemSummary:
    """With what the chosen method did to the part's links."""
    rows, biases = outcome.part.rows(outcome.fit.inputs.relative.links), outcome.biases
    flags, arc = table.flags[rows], table.arc[rows]
    relevelled, withheld = (arc[flags & flag > 0] for flag in (Flag.RELEVELLED, Flag.WITHHELD))
    assert table.daily_sigma_tecu is not None
    system = replace(
        system,
        links_without_bias=int(np.count_nonzero(flags & Flag.NO_SATELLITE_BIAS)),
        relevelled_arcs=len(np.unique(relevelled)),
        relevelled_links=len(relevelled),
        withheld_arcs=len(np.unique(withheld)),
        withheld_links=len(withheld),
        daily_sigma_tecu=_of_known(np.median, table.daily_sigma_tecu[rows]),
    )
    if biases is None:
        return system
    receiver_tecu = biases.receiver_tecu[outcome.own][0]
    slant_tecu = table.relative_stec_tecu[rows] + table.satellite_dcb_tecu[rows] + receiver_tecu
    vertical_tecu = (slant_tecu * table.vertical_factor[rows])[flags & Flag.WITHHELD == 0]
    system = replace(
        system,
        datum=OWN_DATUM if outcome.own_datum else system.datum,
        background=biases.background,
        misfit=biases.misfit,
        mean_vtec_tecu=_of_known(np.mean, vertical_tecu),
    )
    if not outcome.satellites_adjusted:
        return system
    arcs, freed = outcome.fit.arcs, biases.flagged(Flag.SATELLITE_BIAS_FREED)
    arc_of = {satellite_name(arcs.satellite[arc]): arc for arc in np.flatnonzero(outcome.own)}
    return replace(
        system,
        bias_sigma_tecu=float(np.median(biases.satellite_sigma_tecu[list(arc_of.values())])),
        freed_satellites=[name for name, arc in arc_of.items() if freed[arc]],
        satellite_dcbs={
            name: {
                "tecu": _rounded(biases.satellite_tecu[arc]),
                "sigma_tecu": _rounded(biases.satellite_sigma_tecu[arc]),
                "published_tecu": _rounded(arcs.published_tecu[arc]),
            }
            for name, arc in arc_of.items()
        },
    )


def _of_known(average: Callable[[Floats], Any], values: Floats) -> float | None:
    known = values[np.isfinite(values)]
    return _rounded(average(known)) if len(known) else None


def _rounded(value: float) -> float | None:
    """JSON has no NaN."""
    return round(float(value), 4) if np.isfinite(value) else None


def _adjustment_notes(parts: Mapping[PairSegment, SystemSummary]) -> Iterator[str]:
    freed = [
        f"{name} {tecu - published_tecu:+.1f}"
        for system in parts.values()
        for name, dcb in system.satellite_dcbs.items()
        if name in system.freed_satellites
        and (tecu := dcb["tecu"]) is not None
        and (published_tecu := dcb["published_tecu"]) is not None
    ]
    if freed:
        yield (
            "The observations contradict published satellite DCBs, which were set free and "
            f"corrected by {', '.join(dict.fromkeys(freed))} TECU."
        )
    for part, system in parts.items():
        name = part.name
        if system.relevelled_arcs:
            arcs = _arcs(name, system.relevelled_arcs, system.relevelled_links)
            yield f"The adjustment gave a new level to {arcs}, where the codes' level did not fit."
        if system.withheld_arcs:
            arcs = _arcs(name, system.withheld_arcs, system.withheld_links)
            yield f"Absolute TEC is withheld from {arcs}, for which no level fits."
        lacking = [s for s, dcb in system.satellite_dcbs.items() if dcb["published_tecu"] is None]
        if lacking and system.datum != OWN_DATUM:
            yield f"No bias file has {', '.join(lacking)}, whose DCB comes from the day alone."
        if system.datum == OWN_DATUM:
            yield (
                f"The {name} satellite DCBs come from the day alone and average zero, so the "
                "receiver DCB is not comparable with published ones. TEC does not depend on that."
            )


def _arcs(system_name: str, arcs: int, links: int) -> str:
    return f"{arcs} {system_name} arc{'s' * (arcs > 1)} ({links:,} links)"


def _bias_notes(table: TecLinks, sources: LinkSources, dcb: ReceiverDcbs) -> Iterator[str]:
    parts = by_pair({key: outcome.part for key, outcome in dcb.outcomes.items()})
    for pair, biases in sources.satellite_dcbs.items():
        if pair not in parts or dcb.outcomes[parts[pair].key].own_datum:
            continue
        if biases.age_days:
            yield (
                f"The {parts[pair].name} satellite biases in {biases.source} "
                f"are {biases.age_days} days away."
            )
        if biases.note:
            yield biases.note
    without = np.unique(table.satellite[np.isnan(table.satellite_dcb_tecu)])
    if len(without):
        names = ", ".join(map(satellite_name, without))
        yield f"No satellite bias within 30 days, and so only relative TEC, for {names}."
