"""What a receiver recorded."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from processing.columns import Floats, Ints, Mask
from processing.gnss.hardware import HardwareChange, Setup, changes_between


@dataclass(frozen=True)
class ReceiverInfo:
    """What the files say about the receiver."""

    name: str
    receiver_type: str = ""
    antenna_type: str = ""
    spaceborne: bool = False
    position_m: tuple[float, float, float] | None = None
    strength_in_dbhz: bool | None = None  # None where the file does not say.
    marker: str = field(default="", compare=False)  # As written.
    half_cycles: tuple[bool, bool] = (False, False)  # On L1 and L2, as of a squaring receiver.


@dataclass(frozen=True, eq=False)
class SystemObservations:
    """One row per satellite and epoch, sorted by satellite and time.

    `values` is keyed by RINEX 3 type (C1W, L2W, S1C): codes in metres, phases in cycles, strength
    as observed, NaN where missing. `lost_lock` is keyed by phase type. Either may decode a column
    only when it is first asked for.
    """

    satellite: Ints
    time_s: Floats
    values: Mapping[str, Floats]
    lost_lock: Mapping[str, Mask]

    def with_columns(self, values: Mapping[str, Floats], lost_lock: Mapping[str, Mask]) -> Self:
        """The same rows with other columns, of which the empty ones are left out."""
        values = {name: column for name, column in values.items() if np.isfinite(column).any()}
        lost_lock = {name: lost for name, lost in lost_lock.items() if name in values}
        return replace(self, values=values, lost_lock=lost_lock)


@dataclass(frozen=True, eq=False)
class Observations:
    receiver: ReceiverInfo
    systems: Mapping[str, SystemObservations]
    glonass_channels: Mapping[int, int] = field(default_factory=dict)  # By satellite code.
    setups: tuple[Setup, ...] = ()  # In order of time; none if the format does not tell.

    @property
    def changes(self) -> list[HardwareChange]:
        """What event records, and the headers of successive files, announce."""
        return changes_between(self.setups)
