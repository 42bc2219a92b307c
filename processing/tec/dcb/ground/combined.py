"""The default on the ground: the mean of `collocation` and `taylor`, weighted by their variances.

The two assume different ionospheres, so their errors partly cancel. They share the data, though,
so the mean claims no more certainty than the better of them.
"""

from dataclasses import replace

from processing.tec.dcb.ground.collocation import solve_collocation
from processing.tec.dcb.ground.taylor import solve_taylor
from processing.tec.dcb.method import ReceiverDay, Solution


def solve_combined(day: ReceiverDay, system: str) -> Solution:
    collocation, taylor = solve_collocation(day, system), solve_taylor(day, system)
    share = collocation.sigma_tecu**2 / (collocation.sigma_tecu**2 + taylor.sigma_tecu**2)
    return replace(
        collocation,
        tecu=collocation.tecu + share * (taylor.tecu - collocation.tecu),
        sigma_tecu=min(collocation.sigma_tecu, taylor.sigma_tecu),
    )
