"""The receiver's and all satellites' DCBs in one adjustment, without any published value.

The equations are those of `adjustment`. Its rank defect is removed by the condition that the DCBs
of the satellites seen sum to zero. Published values sum to zero over the whole constellation, so
the receiver DCB differs from theirs by the mean of the published DCBs of the satellites seen.
"""

from dataclasses import replace

import numpy as np

from processing.tec.dcb.leo.adjusted import (
    adjusted_solution,
    by_satellite,
    hold_against_negatives,
    unsure_rays,
)
from processing.tec.dcb.leo.system import system_rays
from processing.tec.dcb.method import AdjustedDcbs, ReceiverDay, Solution


def solve_joint(day: ReceiverDay, key: str) -> Solution:
    """The satellites' DCBs take up the offsets of their groups."""
    own = system_rays(day, key)
    adjustment, satellites = own.adjustment, own.satellites
    if day.settings.adjusts_satellites:
        biases = own.narrowed(own.shared.own_datum_biases)
        solution = adjusted_solution(adjustment, biases, satellites, own.rays, own_datum=True)
    else:
        biases = own.cautious_biases(None)
        dcbs = AdjustedDcbs(
            by_satellite(satellites, biases.satellite_tecu),
            by_satellite(satellites, biases.satellite_sigma_tecu),
        )
        tecu, sigma_tecu = float(biases.receiver_tecu[0]), float(biases.receiver_sigma_tecu[0])
        solution = Solution(tecu, sigma_tecu, satellite_dcbs=dcbs, own_datum=True)
        sure = own.rays.take(~unsure_rays(adjustment, own.rays))
        solution = hold_against_negatives(solution, adjustment, sure)
    details = solution.details | {
        "satellites": len(satellites),
        "satellite_sigma_tecu": float(np.median(biases.satellite_sigma_tecu)),
    }
    return replace(solution, details=details, backward_excess_tecu=own.backward_excess_tecu)
