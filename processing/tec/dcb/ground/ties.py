"""TEC does not jump where the receiver changes its signals or its DCB.

Arcs end at such a change, and the two sides would each find a level of their own. But a satellite's
absolute TEC runs on at its rate, which is one more observation of two arcs' c_a (`collocation`):

    c_later − c_earlier = rate · gap − (T_later − T_earlier)
"""

from dataclasses import replace

import numpy as np

from processing.columns import Ints, run_starts
from processing.tec.dcb.ground.collocation import ArcOffsets
from processing.tec.dcb.rays import Rays

_LONGEST_GAP_S = 900.0
_RATES = 4  # From either side.
# However steady the rate seems, waves of 0.3 TECU and half an hour hide in a gap.
_LEAST_TECU, _LEAST_TECU_S = 0.1, 0.001


def tie_parts(offsets: ArcOffsets, rays: Rays, part: Ints) -> ArcOffsets:
    """`part` is by arc. The ties enter as in a Kalman filter's update."""
    first = np.flatnonzero(run_starts(rays.arc))
    count, row = np.diff(first, append=len(rays)), first[1:]
    tied = (np.diff(part) != 0) & (rays.satellite[row] == rays.satellite[row - 1])
    tied &= rays.time_s[row] - rays.time_s[row - 1] <= _LONGEST_GAP_S
    tied &= np.minimum(count[1:], count[:-1]) > _RATES
    if not tied.any():
        return offsets
    row, tecu, time_s = row[tied], rays.relative_tecu, rays.time_s
    near = row[:, None] + np.delete(np.arange(-_RATES, _RATES + 1), _RATES)
    rate_tecu_s = (tecu[near] - tecu[near - 1]) / (time_s[near] - time_s[near - 1])
    gap_s = time_s[row] - time_s[row - 1]
    observed_tecu = rate_tecu_s.mean(axis=1) * gap_s - (tecu[row] - tecu[row - 1])
    variance = _LEAST_TECU**2 + (rate_tecu_s.var(axis=1) + _LEAST_TECU_S**2) * gap_s**2
    design = np.diff(np.eye(len(first)), axis=0)[tied]
    shared = design @ offsets.covariance
    gain = np.linalg.solve(shared @ design.T + np.diag(variance), shared).T
    return replace(
        offsets,
        tecu=offsets.tecu + gain @ (observed_tecu - design @ offsets.tecu),
        covariance=offsets.covariance - gain @ shared,
    )
