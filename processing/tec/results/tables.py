"""A receiver-day's result, and its calibration with the adopted receiver DCBs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any, Self

import numpy as np

from processing.columns import Columns, Floats, Ints, Mask
from processing.formats.citation import Citation
from processing.gnss.signals import in_system, pair_code
from processing.tec.dcb.adoption import Adoption
from processing.tec.links.tables import Flag
from processing.tec.multipath import SkyMap
from processing.tec.results.precision import rounded
from processing.tec.results.summary import DaySummary
from processing.tec.slips import Slips
from processing.tec.station.tables import StationDay

TECU = "1e16 m-2"  # CF has no name for it.
_PLACE = "at the receiver in orbit or at a station's pierce point"
_FLAG_ATTRIBUTES: dict[str, Any] = {
    "flag_masks": np.array([flag.value for flag in Flag], np.uint16),
    "flag_meanings": " ".join(str(flag.name).lower() for flag in Flag),
}


def _column(
    dtype: str,
    units: str,
    meaning: str,
    csv: int | None = None,
    optional: bool = False,
    **attributes: Any,
) -> Any:
    """`csv` is the number of decimals in the CSV product, which without it leaves the column out.

    A day may lack an `optional` column. `attributes` are further ones of the netCDF variable.
    """
    metadata: dict[str, Any] = {"dtype": dtype, "units": units, "long_name": meaning}
    metadata |= {"csv_decimals": csv, "attributes": attributes}
    return field(default=None, metadata=metadata) if optional else field(metadata=metadata)


def _optional_column(units: str, meaning: str, csv: int | None = None) -> Any:
    return _column("f4", units, meaning, csv, optional=True)


@dataclass(frozen=True, eq=False)
class TecLinks(Columns):
    """The day's links, sorted by satellite and time, in the precision in which they are stored."""

    time_s: Floats = _column("f8", "s", "GPS time")
    satellite: Ints = _column("i2", "1", "GNSS satellite")
    arc: Ints = _column("i4", "1", "number of the arc of continuous phase", csv=0)
    flags: Ints = _column("u2", "1", "link flags", csv=0, **_FLAG_ATTRIBUTES)
    elevation_deg: Floats = _column("f4", "degree", "elevation of the ray", csv=3)
    azimuth_deg: Floats = _column(
        "f4",
        "degree",
        "azimuth, clockwise from the flight direction or, on the ground, from north",
        csv=3,
    )
    latitude_deg: Floats = _column(
        "f4",
        "degrees_north",
        "geocentric latitude of the receiver",
        csv=4,
        standard_name="latitude",
    )
    longitude_deg: Floats = _column(
        "f4", "degrees_east", "longitude of the receiver", csv=4, standard_name="longitude"
    )
    receiver_position_m: Floats = _column("f8", "m", "Earth-fixed position of the receiver")
    satellite_position_m: Floats = _column("f8", "m", "Earth-fixed position of the GNSS satellite")
    code1_m: Floats = _column("f8", "m", "first code")
    code2_m: Floats = _column("f8", "m", "second code")
    phase1_m: Floats = _column("f8", "m", "first phase, after slip repair")
    phase2_m: Floats = _column("f8", "m", "second phase, after slip repair")
    strength1_dbhz: Floats = _column("f4", "1", "carrier to noise density of signal 1 (dB-Hz)")
    strength2_dbhz: Floats = _column("f4", "1", "carrier to noise density of signal 2 (dB-Hz)")
    code_stec_tecu: Floats = _column(
        "f4", TECU, "slant TEC from the codes, less multipath (TECU)", csv=3
    )
    phase_stec_tecu: Floats = _column("f4", TECU, "phase TEC since the arc's first link (TECU)")
    relative_stec_tecu: Floats = _column(
        "f4", TECU, "levelled slant TEC, with both biases (TECU)", csv=4
    )
    relative_sigma_tecu: Floats = _column(
        "f4", TECU, "standard error of the arc's level (TECU)", csv=3
    )
    satellite_dcb_tecu: Floats = _column("f4", TECU, "satellite code bias (TECU)", csv=4)
    receiver_dcb_tecu: Floats = _column("f4", TECU, "adopted receiver code bias (TECU)", csv=4)
    stec_tecu: Floats = _column(
        "f4", TECU, "absolute slant TEC (TECU)", csv=4, ancillary_variables="stec_sigma_tecu flags"
    )
    stec_sigma_tecu: Floats = _column("f4", TECU, "standard error of slant TEC (TECU)", csv=3)
    vertical_factor: Floats = _column("f4", "1", "vertical over slant TEC")
    vtec_tecu: Floats = _column("f4", TECU, "vertical TEC (TECU)", csv=4)
    pierce_latitude_deg: Floats | None = _optional_column(
        "degrees_north", "geocentric latitude of the pierce point", csv=4
    )
    pierce_longitude_deg: Floats | None = _optional_column(
        "degrees_east", "pierce point longitude", csv=4
    )
    model_vtec_tecu: Floats | None = _optional_column(
        TECU, "local model at the pierce point (TECU)", csv=3
    )
    rot_tecu_min: Floats | None = _optional_column(f"{TECU} min-1", "rate of TEC (TECU/min)", csv=4)
    roti_tecu_min: Floats | None = _optional_column(
        f"{TECU} min-1", "rate of TEC index (TECU/min)", csv=4
    )
    # A day stored in format 1 lacks the following.
    published_satellite_dcb_tecu: Floats | None = _optional_column(
        TECU, "satellite code bias as published (TECU)", csv=4
    )
    level_shift_tecu: Floats | None = _optional_column(
        TECU, "part of relative TEC that the adjustment added to the level (TECU)", csv=4
    )
    daily_sigma_tecu: Floats | None = _optional_column(
        TECU, "standard error of slant TEC with the day's own receiver code bias (TECU)"
    )
    signal_pair: Ints | None = _column(
        "i4",
        "1",
        "the link's two codes, each as its band and its letter's place: 123223 is C1W-C2W",
        csv=0,
        optional=True,
    )
    segment: Ints | None = _column(
        "i2", "1", "number of the day's segment, from 1", csv=0, optional=True
    )
    # These follow from the others, in derived.py, and are not stored.
    geodetic_latitude_deg: Floats | None = _optional_column(
        "degrees_north", "geodetic latitude of the receiver, on WGS 84", csv=4
    )
    qd_latitude_deg: Floats | None = _optional_column(
        "degree", f"quasi-dipole latitude {_PLACE}, from IGRF-14", csv=3
    )
    magnetic_local_time_h: Floats | None = _optional_column(
        "h", f"magnetic local time {_PLACE}", csv=4
    )
    local_time_h: Floats | None = _optional_column("h", f"mean solar time {_PLACE}", csv=4)

    @classmethod
    def of(cls, columns: Mapping[str, np.ndarray]) -> Self:
        """Round to the stored precision now, so that a day read back equals the day written."""
        return cls(
            **{name: np.asarray(values, COLUMNS[name]["dtype"]) for name, values in columns.items()}
        )

    def using(self, adoption: Adoption) -> Mask:
        """The links that this receiver DCB is for."""
        rows = in_system(self.satellite, adoption.system)
        if self.signal_pair is None or self.segment is None:
            return rows
        rows &= self.signal_pair == pair_code(adoption.signals)
        return rows & (self.segment == adoption.segment)


COLUMNS = {column.name: column.metadata for column in fields(TecLinks)}


@dataclass(frozen=True, eq=False)
class DayResult:
    summary: DaySummary
    links: TecLinks
    slips: Slips
    sky: dict[str, SkyMap]  # The own map of each system's main part, whichever corrected it.
    station: StationDay | None = None
    citation: Citation = field(default_factory=Citation)  # What its publisher states.


def calibrate(result: DayResult, adoptions: Sequence[Adoption]) -> DayResult:
    """The day with these receiver DCBs in place of any before."""
    if result.summary.adoptions == tuple(adoptions):
        return result
    links = result.links
    receiver_tecu, sigma_tecu = np.full((2, len(links)), np.nan)
    for adoption in adoptions:
        rows = links.using(adoption)
        if adoption.sigma_tecu is not None:
            sigma_tecu[rows] = _sigma_tecu(result, adoption, rows)
            receiver_tecu[rows] = adoption.receiver_dcb_tecu(
                links.satellite[rows], links.flags[rows]
            )
    stec_tecu = receiver_tecu + links.satellite_dcb_tecu + links.relative_stec_tecu
    stec_tecu[links.flags & Flag.WITHHELD > 0] = np.nan
    tec = {"stec_tecu": stec_tecu, "vtec_tecu": stec_tecu * links.vertical_factor}
    if links.daily_sigma_tecu is not None:  # A day of format 1 stays as it was released.
        tec = rounded(tec)
    negative = tec["stec_tecu"] < 0
    flag = np.uint16(Flag.NEGATIVE_TEC)
    calibrated = links.columns() | {
        "receiver_dcb_tecu": receiver_tecu,
        **tec,
        "stec_sigma_tecu": np.where(np.isnan(stec_tecu), np.nan, sigma_tecu),
        "flags": links.flags & ~flag | negative * flag,
    }
    summary = replace(
        result.summary, adoptions=tuple(adoptions), negative_links=int(np.count_nonzero(negative))
    )
    return replace(result, summary=summary, links=TecLinks.of(calibrated))


def _sigma_tecu(result: DayResult, adoption: Adoption, rows: Mask) -> Floats:
    summary, links = result.summary, result.links
    level_tecu = links.relative_sigma_tecu[rows]
    if links.daily_sigma_tecu is None:  # Format 1 takes the three errors as independent.
        return np.sqrt(level_tecu**2 + np.float64(summary.stec_sigma_tecu(adoption)) ** 2)
    daily_tecu = links.daily_sigma_tecu[rows].astype(float)
    return adoption.link_sigma_tecu(summary.own_estimate(adoption), daily_tecu, level_tecu)
