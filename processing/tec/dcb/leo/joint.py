"""The receiver's and all satellites' DCBs in one adjustment, without any published value.

The equations are those of `adjustment`. Its rank defect is removed by the condition that the DCBs
of the satellites seen sum to zero. Published values sum to zero over the whole constellation, so
the receiver DCB differs from theirs by the mean of the published DCBs of the satellites seen.
"""

from dataclasses import replace

import numpy as np

from processing.gnss.signals import per_link
from processing.tec.dcb.leo.problem import Problem
from processing.tec.dcb.leo.topside import hold_against_negatives
from processing.tec.dcb.rays import Solution


def estimate_joint(problem: Problem) -> Solution:
    adjustment = problem.adjustment
    biases = adjustment.solve()
    found = dict(zip(adjustment.satellites.tolist(), biases.satellite_tecu.tolist(), strict=True))
    rays = replace(problem.rays, satellite_dcb_tecu=per_link(found, problem.rays.satellite))
    tecu, sigma_tecu, details = hold_against_negatives(
        biases, adjustment, rays.with_satellite_bias()
    )
    details["satellites"] = len(found)
    details["satellite_sigma_tecu"] = float(np.median(biases.satellite_sigma_tecu))
    return Solution(tecu, sigma_tecu, details, found)
