"""What a ground station's day holds beyond its links: the model and the stochastic measures."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from processing.columns import Columns, Floats, Ints, rms
from processing.errors import InputError
from processing.ionosphere.local_model import LocalModel
from processing.ionosphere.stochastic import L1_CM_PER_TECU, Changes, first_zero_s

FORMAT_VERSION = 1


@dataclass(frozen=True, eq=False)
class Zenith(Columns):
    """The day above the station, every five minutes; NaN where there is nothing to tell."""

    time_s: Floats
    model_tecu: Floats  # From levelled TEC and the day's own receiver DCBs.
    phase_tecu: Floats  # From the phases alone.
    map_tecu: Floats
    change_tecu_min: Floats  # Wild and Beutler's m, over all satellites.
    roti_tecu_min: Floats  # The median of the satellites.


@dataclass(frozen=True, eq=False)
class Correlation(Columns):
    """The autocorrelation of the residuals, over all arcs."""

    lag_s: Floats
    value: Floats


@dataclass(frozen=True, eq=False)
class SatelliteMeasures(Columns):
    satellite: Ints
    change_tecu_min: Floats
    first_zero_s: Floats
    # The mean of its links' vertical TEC less the model; NaN without an absolute TEC.
    residual_tecu: Floats


@dataclass(frozen=True, eq=False)
class StationDay:
    model: LocalModel  # Equals `phase_model` on a day without a receiver DCB.
    phase_model: LocalModel
    zenith: Zenith
    changes: Changes
    correlation: Correlation
    satellites: SatelliteMeasures
    # Not stored with the rest, since the day's links hold them.
    per_link: dict[str, Floats] = field(default_factory=dict)

    def figures(self) -> dict[str, float | None]:
        """The day in numbers, for JSON."""
        zenith, change = self.zenith, _rms(self.changes.tecu_per_min)
        figures = {
            "mean_vtec_tecu": _mean(zenith.model_tecu),
            "phase_minus_model_tecu": _mean(zenith.phase_tecu - zenith.model_tecu),
            "model_minus_map_tecu": _mean(zenith.model_tecu - zenith.map_tecu),
            "model_minus_map_rms_tecu": _rms(zenith.model_tecu - zenith.map_tecu),
            "change_tecu_min": change,
            "change_l1_cm_min": change * L1_CM_PER_TECU,
            "first_zero_s": first_zero_s(self.correlation.lag_s, self.correlation.value),
            "mean_roti_tecu_min": _mean(zenith.roti_tecu_min),
        }
        return {name: None if np.isnan(value) else value for name, value in figures.items()}

    def arrays(self) -> dict[str, np.ndarray]:
        arrays = {
            "format_version": np.array([FORMAT_VERSION]),
            "centre_deg": np.array(self.model.centre_deg),
            "origin_s": self.model.origin_s,
            "powers": self.model.powers,
            "coefficients_tecu": self.model.coefficients_tecu,
            "phase_coefficients_tecu": self.phase_model.coefficients_tecu,
        }
        for table in _TABLES:
            columns = getattr(self, table).columns()
            arrays |= {f"{table}_{name}": column for name, column in columns.items()}
        return arrays

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, np.ndarray]) -> Self:
        if (version := int(arrays["format_version"][0])) != FORMAT_VERSION:
            raise InputError(f"a station's day has format version {version}; update tecweb")
        latitude_deg, longitude_deg = arrays["centre_deg"].tolist()
        model = LocalModel(
            (latitude_deg, longitude_deg),
            arrays["origin_s"],
            arrays["powers"],
            arrays["coefficients_tecu"],
        )
        tables = {
            table: kind(**{name: arrays[f"{table}_{name}"] for name in kind.__annotations__})
            for table, kind in _TABLES.items()
        }
        return cls(model, model.solved(arrays["phase_coefficients_tecu"]), **tables)


_TABLES: dict[str, type] = {
    "zenith": Zenith,
    "changes": Changes,
    "correlation": Correlation,
    "satellites": SatelliteMeasures,
}


def _mean(values: Floats) -> float:
    known = values[np.isfinite(values)]
    return float(known.mean()) if len(known) else np.nan


def _rms(values: Floats) -> float:
    known = values[np.isfinite(values)]
    return rms(known) if len(known) else np.nan
