"""A station's calibrated day as a member of a network."""

from dataclasses import fields

import numpy as np

from processing.gnss.geometry import geocentric
from processing.settings import build
from processing.tec.dcb.ground.sampling import Site, fit_rows
from processing.tec.dcb.ground.settings import GroundSettings
from processing.tec.dcb.rays import Rays
from processing.tec.links.tables import Flag, Track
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
    position_m = links.receiver_position_m[:1].copy()  # A station needs one row of track.
    rays = Rays(
        satellite=links.satellite,
        arc=links.arc,
        epoch=np.zeros(len(links), np.int32),
        time_s=links.time_s,
        relative_tecu=np.where(calibrated, links.stec_tecu, links.relative_stec_tecu),
        satellite_dcb_tecu=np.where(calibrated, 0, np.nan).astype(np.float32),
        sigma_tecu=links.relative_sigma_tecu,
        elevation_deg=links.elevation_deg.astype(float),
        vertical_factor=links.vertical_factor,
        latitude_deg=links.pierce_latitude_deg,
        longitude_deg=links.pierce_longitude_deg,
        backward=np.zeros(len(links), bool),
        satellite_position_m=links.satellite_position_m,
        track=Track(links.time_s[:1], position_m, 0 * position_m, *geocentric(position_m), False),
        groups={},  # Their offsets are applied already.
    )
    own = {item.name for item in fields(GroundSettings)} & summary.settings.keys()
    settings = build(GroundSettings, {name: summary.settings[name] for name in own})
    return Member(
        name=summary.receiver,
        day=summary.day,
        simulated=summary.simulated,
        site=Site(position_m[0], settings.layer.height_m),
        settings=settings,
        rays=rays,
        changes=result.station.changes,
        dcb_tecu={
            one.system: one.tecu
            for one in summary.adoptions
            if one.tecu is not None
            and one.signals == summary.systems[one.system].signals
            and summary.stands_for_day(one)
        },
    )
