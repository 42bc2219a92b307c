"""What a method for a receiver in orbit is given: one system's day."""

from dataclasses import dataclass
from functools import cached_property

from processing.ionosphere.activity import Activity
from processing.tec.dcb.adjustment import STEP_S, Adjustment, adjust
from processing.tec.dcb.rays import Rays
from processing.tec.dcb.settings import DcbSettings


@dataclass(frozen=True, eq=False)
class Problem:
    rays: Rays
    activity: Activity
    settings: DcbSettings

    @cached_property
    def sparse_rays(self) -> Rays:
        """The rays of the adjustment, if there are enough."""
        rays = self.rays.every(STEP_S)
        rays.count_pairs(self.settings.dcb_minimum_pairs, f"in steps of {STEP_S:g} s")
        return rays

    @cached_property
    def adjustment(self) -> Adjustment:
        """Shared by the methods that need it."""
        return adjust(self.sparse_rays)
