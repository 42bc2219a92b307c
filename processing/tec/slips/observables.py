"""What the slip detectors look at."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from processing.columns import Columns, Floats, Ints, Mask, group_mean, run_starts
from processing.gnss.constants import SPEED_OF_LIGHT_M_S
from processing.tec.arcs.splitting import epochs_apart, good_code, weaker_signal_dbhz
from processing.tec.arcs.windows import running_median
from processing.tec.links.combinations import geometry_free_m, wide_lane_m
from processing.tec.links.tables import Links


@dataclass(frozen=True, eq=False)
class Observables(Columns):
    """Whole arcs of one system. A slip at a row lies between that link and the one before."""

    arc: Ints
    epochs: Floats  # Sampling intervals since the link before.
    stride: Ints  # The same in the steps usual nearby, since a day can mix sampling rates.
    wide_cycles: Floats
    change_m: Floats  # Of L1 − L2 since the link before.
    free_change_m: Floats  # Of the ionosphere-free phase; NaN where unknown.
    wavelength1_m: Floats
    wavelength2_m: Floats
    good_code: Mask
    lost_lock: Mask
    strength_dbhz: Floats
    interval_s: float

    @cached_property
    def starts(self) -> Mask:
        return run_starts(self.arc)

    @cached_property
    def middle(self) -> Floats:
        """The time halfway between each link and the one before, in epochs."""
        return np.cumsum(self.epochs) - self.epochs / 2

    @property
    def after_gap(self) -> Mask:
        return self.stride > 1

    @cached_property
    def suspect(self) -> Mask:
        """Gaps and lost locks. A flag that is set on most links of an arc tells nothing."""
        arc = self.arc - self.arc[0]
        telling = group_mean(arc, self.lost_lock * 1.0) < 0.5
        return self.after_gap | (self.lost_lock & telling[arc])


def observables_of(links: Links, free_change_m: Floats | None = None) -> Observables:
    starts = run_starts(links.arc)
    epochs = np.where(starts, 1.0, epochs_apart(links.time_s, links.interval_s))
    wide_lane_hz = links.frequency1_hz - links.frequency2_hz
    return Observables(
        arc=links.arc,
        epochs=epochs,
        stride=np.where(starts, 1, _strides(epochs, starts)),
        wide_cycles=wide_lane_m(links) * wide_lane_hz / SPEED_OF_LIGHT_M_S,
        change_m=np.where(starts, 0.0, np.diff(geometry_free_m(links), prepend=0.0)),
        free_change_m=np.full(len(links), np.nan) if free_change_m is None else free_change_m,
        wavelength1_m=SPEED_OF_LIGHT_M_S / links.frequency1_hz,
        wavelength2_m=SPEED_OF_LIGHT_M_S / links.frequency2_hz,
        good_code=good_code(links),
        lost_lock=links.lost_lock & ~starts,
        strength_dbhz=weaker_signal_dbhz(links),
        interval_s=links.interval_s,
    )


def _strides(epochs: Floats, starts: Mask) -> Ints:
    if epochs.max() <= 1:
        return np.ones(len(epochs), np.intp)
    usual = np.maximum(running_median(epochs.astype(np.float32), starts), 1)
    return np.maximum(np.rint(epochs / usual), 1).astype(np.intp)
