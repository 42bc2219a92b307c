"""The receiver's and all satellites' DCBs in one adjustment, without any published value.

The equations are those of `adjustment`. Its rank defect is removed by the condition that the DCBs
of the satellites seen sum to zero. Published values sum to zero over the whole constellation, so
the receiver DCB differs from theirs by the mean of the published DCBs of the satellites seen.
"""

from dataclasses import replace

import numpy as np

from processing.gnss.signals import per_link
from processing.tec.dcb.leo.system import system_rays
from processing.tec.dcb.leo.topside import hold_against_negatives
from processing.tec.dcb.method import AdjustedDcbs, ReceiverDay, Solution


def solve_joint(day: ReceiverDay, system: str) -> Solution:
    own = system_rays(day, system)
    biases, satellites = own.adjustment.solve(), own.adjustment.satellites.tolist()
    adjusted = AdjustedDcbs(
        dict(zip(satellites, biases.satellite_tecu.tolist(), strict=True)),
        dict(zip(satellites, biases.satellite_sigma_tecu.tolist(), strict=True)),
    )
    rays = replace(own.rays, satellite_dcb_tecu=per_link(adjusted.tecu, own.rays.satellite))
    tecu, sigma_tecu, details = hold_against_negatives(
        biases, own.adjustment, rays.with_satellite_dcb()
    )
    details["satellites"] = len(satellites)
    details["satellite_sigma_tecu"] = float(np.median(biases.satellite_sigma_tecu))
    # The satellites' DCBs have taken up the offsets of their groups.
    return Solution(
        tecu,
        sigma_tecu,
        details,
        backward_excess_tecu=own.backward_excess_tecu,
        satellite_dcbs=adjusted,
    )
