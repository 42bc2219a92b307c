"""A station's calibrated day as a member of a network."""

from dataclasses import fields

import numpy as np

from processing.settings import build
from processing.tec.dcb.rays import Rays
from processing.tec.dcb.settings import GroundSettings
from processing.tec.links.tables import Flag
from processing.tec.links.thinning import fit_rows
from processing.tec.results.tables import DayResult
from processing.tec.station.network import Member


def member_of(result: DayResult) -> Member | None:
    """None for a receiver in orbit, and for a day too short for a model."""
    if result.station is None or np.isnan(result.station.model.coefficients_tecu).any():
        return None
    summary, links = result.summary, result.links
    links = links.take(fit_rows(links.arc, links.time_s, summary.interval_s))
    links = links.take(links.flags & Flag.WITHHELD == 0)
    if not len(links) or links.pierce_latitude_deg is None or links.pierce_longitude_deg is None:
        return None
    calibrated = np.isfinite(links.stec_tecu)
    rays = Rays(
        receiver=np.zeros(len(links), np.int16),
        satellite=links.satellite,
        arc=links.arc,
        epoch=np.unique(links.time_s, return_inverse=True)[1].astype(np.int16),
        time_s=links.time_s,
        receiver_position_m=links.receiver_position_m,
        satellite_position_m=links.satellite_position_m,
        levelled_tecu=np.where(calibrated, links.stec_tecu, links.relative_stec_tecu).astype(float),
        level_sigma_tecu=links.relative_sigma_tecu,
        elevation_deg=links.elevation_deg.astype(float),
        vertical_factor=links.vertical_factor,
        latitude_deg=links.pierce_latitude_deg,
        longitude_deg=links.pierce_longitude_deg,
        backward=np.zeros(len(links), bool),
    )
    own = {item.name for item in fields(GroundSettings)} & summary.settings.keys()
    settings = build(GroundSettings, {name: summary.settings[name] for name in own})
    return Member(
        name=summary.receiver,
        day=summary.day,
        simulated=summary.simulated,
        position_m=links.receiver_position_m[0].copy(),
        settings=settings,
        rays=rays,
        calibrated=calibrated,
        changes=result.station.changes,
        dcb_tecu={
            one.system: one.tecu
            for one in summary.adoptions
            if one.tecu is not None
            and one.signals == summary.systems[one.system].signals
            and summary.stands_for_day(one)
        },
    )
