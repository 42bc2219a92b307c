"""What a day's adjustment did to the satellites' DCBs and to the arcs, as its page shows it."""

from dataclasses import dataclass

import numpy as np

from processing.columns import rms
from processing.tec.results.summary import DaySummary, SystemSummary


@dataclass(frozen=True)
class SatelliteDcb:
    name: str
    tecu: float | None
    sigma_tecu: float | None
    published_tecu: float | None
    set_free: bool

    @property
    def change_tecu(self) -> float | None:
        if self.tecu is None or self.published_tecu is None:
            return None
        return self.tecu - self.published_tecu


@dataclass(frozen=True)
class Calibration:
    system: str
    summary: SystemSummary
    satellites: list[SatelliteDcb]

    @property
    def set_free(self) -> list[SatelliteDcb]:
        return [one for one in self.satellites if one.set_free]

    @property
    def change_rms_tecu(self) -> float | None:
        """Of those that were not set free."""
        changes = [one.change_tecu for one in self.satellites if not one.set_free]
        known = [tecu for tecu in changes if tecu is not None]
        return rms(np.array(known)) if known else None


def calibration_of(day: DaySummary) -> list[Calibration]:
    return [Calibration(label[0], one, _satellites(one)) for label, one in day.by_pair().items()]


def _satellites(system: SystemSummary) -> list[SatelliteDcb]:
    return [
        SatelliteDcb(
            name,
            one["tecu"],
            one["sigma_tecu"],
            one["published_tecu"],
            name in system.freed_satellites,
        )
        for name, one in sorted(system.satellite_dcbs.items())
    ]
