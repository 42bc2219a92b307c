"""Gather what the steps of a day counted and noticed."""

from collections.abc import Iterator, Mapping

import numpy as np

from processing.columns import rms
from processing.formats.catalog import Entry
from processing.formats.kinds import TABLE
from processing.gnss.bias_selection import published_dcbs
from processing.gnss.missions import mission_of
from processing.gnss.signals import SYSTEM_NAMES, in_system, satellite_name
from processing.settings import Value, as_dict
from processing.tec.arcs.splitting import good_code
from processing.tec.dcb import ReceiverDcbs
from processing.tec.dcb.leo.priors import JOINT
from processing.tec.links.forming import LinkSources
from processing.tec.links.inputs import DayInputs
from processing.tec.links.tables import Links, RelativeTec
from processing.tec.multipath import SkyMap
from processing.tec.plan import DayPlan, covers
from processing.tec.results.summary import DaySummary, SystemSummary
from processing.tec.slips import Slips


def summarise_day(
    plan: DayPlan,
    inputs: DayInputs,
    sources: LinkSources,
    relative: RelativeTec,
    slips: Slips,
    sky: Mapping[str, SkyMap],
    dcb: ReceiverDcbs,
    settings: dict[str, Value],
) -> DaySummary:
    links = relative.links
    spaceborne = links.track.spaceborne
    known_mission = mission_of(plan.receiver)[0] or "leo"
    damage = (w for e in plan.entries if covers(e, plan.day) for w in e.summary.warnings)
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
        local_time_h=dcb.local_time_h,
        f107_sfu=dcb.f107_sfu,
        systems={
            system: _system(system, plan, inputs, sources, relative, sky.get(system), dcb)
            for system in links.signals
            if in_system(links.satellite, system).any()
        },
        estimates=tuple(dcb.estimates),
        dcb_days=tuple(dcb.records),
        warnings=(*damage, *sources.notes, *_bias_notes(links, sources, dcb), *dcb.notes),
        inputs=tuple(
            map(_input, sorted(plan.entries, key=lambda entry: (entry.name, entry.sha256)))
        ),
        settings=settings,
    )


def _input(entry: Entry) -> dict[str, str]:
    described = {"name": entry.name, "sha256": entry.sha256, "kind": entry.summary.kind}
    if entry.summary.kind == TABLE.name:  # Its bytes alone may not settle how it was read.
        described |= {name: str(value) for name, value in as_dict(entry.options).items() if value}
    return described


def _system(
    system: str,
    plan: DayPlan,
    inputs: DayInputs,
    sources: LinkSources,
    relative: RelativeTec,
    sky: SkyMap | None,
    dcb: ReceiverDcbs,
) -> SystemSummary:
    links = relative.links
    pair, rows = links.signals[system], in_system(links.satellite, system)
    source, age_days, sigma_ns = None, None, 0.0
    if dcb.has_own_datum(system):
        source, age_days, sigma_ns = "joint adjustment", 0, JOINT.satellite_sigma_ns
    elif biases := sources.satellite_dcbs.get(system):
        source, age_days, sigma_ns = biases.source, biases.age_days, biases.sigma_ns
    files = [] if links.track.spaceborne else inputs.bias_files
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


def _bias_notes(links: Links, sources: LinkSources, dcb: ReceiverDcbs) -> Iterator[str]:
    for system, biases in sources.satellite_dcbs.items():
        if system not in dcb.chosen or dcb.has_own_datum(system):
            continue
        if biases.age_days:
            yield (
                f"The {SYSTEM_NAMES[system]} satellite biases in {biases.source} "
                f"are {biases.age_days} days away."
            )
        if biases.note:
            yield biases.note
    without = np.unique(links.satellite[np.isnan(dcb.satellite_dcb_tecu)])
    if len(without):
        names = ", ".join(map(satellite_name, without))
        yield f"No satellite bias within 30 days, and so only relative TEC, for {names}."
