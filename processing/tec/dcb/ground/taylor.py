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
    # All biases are applied, so the rays count as one satellite's, with one DCB left to find.
    rays = replace(
        sample.sparse_rays,
        satellite=np.full_like(sample.sparse_rays.satellite, sample.sparse_rays.satellite[0]),
        relative_tecu=adjust_station(day).slant_tecu(sample.sparse_rays),
        satellite_dcb_tecu=np.zeros(len(sample.sparse_rays)),
    )
    return TaylorFit(rays, blank)
