"""The level of a station's TEC, solved together with its local model; see `taylor_fit`."""

from dataclasses import replace

import numpy as np

from processing.tec.dcb.ground.adjustment import CommonLevel, adjust_station, self_sufficient
from processing.tec.dcb.ground.sampling import sample_station
from processing.tec.dcb.ground.taylor_fit import TaylorFit, blank_model
from processing.tec.dcb.method import NoEstimate, ReceiverDay, once_per_day


@once_per_day
def taylor_level(day: ReceiverDay) -> CommonLevel:
    own, fit = self_sufficient(day).own_level(), station_fit(day)
    (found,) = fit.receiver_dcbs().values()
    return CommonLevel(found.tecu, max(found.sigma_tecu, own.sigma_tecu))


@once_per_day
def station_fit(day: ReceiverDay) -> TaylorFit:
    sample = sample_station(day)
    if not len(sample.sparse_rays):
        raise NoEstimate
    blank = blank_model(sample.site.centre_deg, day.links.day_start_s, day.settings.ground)
    adjustment, rays = adjust_station(day), sample.sparse_rays
    # Arcs keep their code's level unless it is rejected, so that this checks the collocation.
    unapplied_tecu = adjustment.levels.arc_tecu * ~adjustment.levels.rejected
    # All biases are applied, so the rays count as one satellite's, with one DCB left to find.
    rays = replace(
        rays,
        satellite=np.full_like(rays.satellite, rays.satellite[0]),
        relative_tecu=adjustment.slant_tecu(rays) - unapplied_tecu[rays.arc],
        satellite_dcb_tecu=np.zeros(len(rays)),
    )
    return TaylorFit(rays, blank)
