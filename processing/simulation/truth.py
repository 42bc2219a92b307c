"""What a simulation really contained. It is kept in the folder `truth`, which no reader opens."""

import json
from dataclasses import asdict, dataclass
from datetime import date
from functools import cached_property
from pathlib import Path
from typing import TypeVar

import numpy as np

from processing.columns import Columns, Floats, Ints
from processing.errors import InputError
from processing.gnss.signals import frequency_hz, satellite_name, system_of, tecu_per_ns
from processing.gnss.time import DAY_S, day_start_s
from processing.simulation.faults import TrueOutliers, TrueSlips
from processing.simulation.hardware import CODES, bad_biases_ns
from processing.simulation.observations import SimulatedDay, Simulator, TrueLinks
from processing.simulation.scenario import Scenario

FORMAT_VERSION = 1
Table = TypeVar("Table", bound=Columns)


@dataclass(frozen=True)
class Truth:
    folder: Path
    scenario: Scenario

    @cached_property
    def simulator(self) -> Simulator:
        """Has the functions behind the files: `.ionosphere`, `.receiver` and `.satellites`."""
        return Simulator(self.scenario)

    def receiver_dcb_ns(self, day: date, system: str = "G") -> float:
        """The mean over the day; for GLONASS also over the satellites."""
        time_s = day_start_s(day) + np.linspace(0, DAY_S * self.scenario.hours / 24, 97)
        return float(self.simulator.receiver.dcb_ns(system, time_s).mean())

    def receiver_dcb_tecu(self, day: date, system: str = "G") -> float:
        first_hz, second_hz = (frequency_hz(system, code[1]) for code in CODES[system])
        return self.receiver_dcb_ns(day, system) * tecu_per_ns(first_hz, second_hz)

    @property
    def satellite_dcb_ns(self) -> dict[str, float]:
        return self._by_name(self.simulator.satellite_dcb_ns)

    @property
    def channel_dcb_ns(self) -> dict[str, float]:
        """What the receiver adds to its bias for each GLONASS satellite."""
        offsets_ns = self.simulator.receiver.channel_dcbs_ns(self.simulator.satellites.satellite)
        return {name: ns for name, ns in self._by_name(offsets_ns).items() if name[0] == "R"}

    @property
    def bad_bias_ns(self) -> dict[str, float]:
        """The satellites whose published DCB is grossly off, and by how much."""
        errors_ns = bad_biases_ns(self.scenario, self.simulator.satellites.satellite)
        return {name: ns for name, ns in self._by_name(errors_ns).items() if ns}

    def links(self, day: date) -> TrueLinks:
        return self._load(TrueLinks, day, "links")

    def slips(self, day: date) -> TrueSlips:
        return self._load(TrueSlips, day, "slips")

    def outliers(self, day: date) -> TrueOutliers:
        return self._load(TrueOutliers, day, "outliers")

    def stec_tecu(self, day: date, satellite: Ints, time_s: Floats) -> Floats:
        """The slant TEC of these links; NaN for one that the day does not have."""
        links = self.links(day)
        known = links.satellite * 1e10 + links.time_s
        wanted = satellite * 1e10 + np.round(time_s)
        row = np.minimum(np.searchsorted(known, wanted), len(known) - 1)
        return np.where(known[row] == wanted, links.stec_tecu[row], np.nan)

    def store(self, simulated: SimulatedDay) -> None:
        for name in ("links", "slips", "outliers"):
            columns = getattr(simulated, name).columns()
            layout = [(label, column.dtype) for label, column in columns.items()]
            records = np.rec.fromarrays(list(columns.values()), layout)
            np.save(self._path(simulated.day, name), records)

    def store_index(self) -> None:
        scenario = self.scenario
        systems = sorted({system_of(code) for code in self.simulator.satellites.satellite})
        receiver_dcbs = [
            {
                "date": day,
                "system": system,
                "signals": "-".join(CODES[system]),
                "ns": self.receiver_dcb_ns(day, system),
                "tecu": self.receiver_dcb_tecu(day, system),
            }
            for day in scenario.dates
            for system in systems
        ]
        index = {
            "format_version": FORMAT_VERSION,
            "scenario": asdict(scenario),
            "receiver_dcb": receiver_dcbs,
            "satellite_dcb_ns": self.satellite_dcb_ns,
            "channel_dcb_ns": self.channel_dcb_ns,
            "bad_bias_ns": self.bad_bias_ns,
        }
        (self.folder / "truth.json").write_text(json.dumps(index, indent=1, default=str) + "\n")

    def _by_name(self, values: Floats) -> dict[str, float]:
        names = map(satellite_name, self.simulator.satellites.satellite)
        return dict(zip(names, values.tolist(), strict=True))

    def _path(self, day: date, name: str) -> Path:
        return self.folder / f"{self.scenario.name}_{day}_{name}.npy"

    def _load(self, table: type[Table], day: date, name: str) -> Table:
        records = np.load(self._path(day, name))
        return table(**{column: records[column] for column in records.dtype.names})


def read_truth(out: Path) -> Truth:
    """Of the last simulation that was written into `out`."""
    path = Path(out) / "truth" / "truth.json"
    index = json.loads(path.read_text())
    if index.get("format_version") != FORMAT_VERSION:
        raise InputError("this is the truth of another version of the simulator", str(path))
    given = index["scenario"]
    given["first_day"] = date.fromisoformat(given["first_day"])
    return Truth(path.parent, Scenario(**given))
