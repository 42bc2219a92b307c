"""The links as CDF, with the variables of Swarm's Level 2 TEC product and its UTC time tags."""

import unicodedata
from collections.abc import Iterator
from datetime import date
from functools import partial

import numpy as np

from processing.columns import Floats, Ints, group_mean
from processing.formats import cdf
from processing.formats.streams import Chunks
from processing.gnss.geometry import norm
from processing.gnss.time import DAY_S, GPS_EPOCH, to_utc_s
from processing.tec.links.tables import Flag
from processing.tec.products import provenance
from processing.tec.products.citing import cite
from processing.tec.results.tables import DayResult, TecLinks

# CDF_EPOCH counts milliseconds from the start of year 0, a leap year.
GPS_EPOCH_MS = ((GPS_EPOCH.date() - date(1, 1, 1)).days + 366) * DAY_S * 1000
# The variables that format 1 lacked, and their columns.
LATER_VARIABLES = {
    "Published_Satellite_DCB": ("published_satellite_dcb_tecu", "TECU", "Satellite bias as given"),
    "Level_Shift": ("level_shift_tecu", "TECU", "Part of Relative_STEC added by the adjustment"),
    "Geodetic_Latitude": ("geodetic_latitude_deg", "deg", "Latitude of the receiver on WGS 84"),
    "QDLat": ("qd_latitude_deg", "deg", "Quasi-dipole latitude of the LEO or the pierce point"),
    "MLT": ("magnetic_local_time_h", "h", "Magnetic local time at the LEO or the pierce point"),
    "Local_Time": ("local_time_h", "h", "Mean solar time at the LEO or the pierce point"),
    "ROT": ("rot_tecu_min", "TECU/min", "Rate of slant TEC"),
    "ROTI": ("roti_tecu_min", "TECU/min", "Standard deviation of ROT"),
    "Signal_Pair": ("signal_pair", "-", "Each code's band and letter: 123223 is C1W-C2W"),
    "Segment": ("segment", "-", "Number of the day's segment, from 1"),
}
# Our attributes, and ACDD's for the same.
CITED = {
    "IDENTIFIER": "id",
    "INSTITUTION": "institution",
    "CONTACT": "contact",
    "LICENSE": "license",
    "DOI": "doi",
    "URL": "metadata_link",
    "ACKNOWLEDGEMENT": "acknowledgement",
    "CITATION": "citation",
}
_TYPES = {"Timestamp": "CDF_EPOCH", "PRN": "CDF_UINT2", "System": "CDF_UINT1", "Flags": "CDF_UINT2"}
_TYPES |= {"Signal_Pair": "CDF_INT4", "Segment": "CDF_INT2"}


def cdf_chunks(result: DayResult) -> Chunks:
    attributes = {
        name: [*map(provenance.ascii_line, lines)]
        for name, lines in global_attributes(result).items()
    }
    return cdf.stream(attributes, variables(result), _TYPES)


def global_attributes(result: DayResult) -> dict[str, list[str]]:
    summary = result.summary
    cited = cite(summary, result.citation).attributes()
    return {
        "TITLE": [provenance.title(summary)],
        "CREATOR": [f"tecweb {summary.software_version}"],
        "COMMENT": [provenance.comment(summary)],
        "FORMAT_VERSION": [str(provenance.FORMAT_VERSION)],
        "RECEIVER_DCB": provenance.dcb_lines(summary) or ["none"],
        "SATELLITE_DCBS": provenance.datum_lines(summary),
        "ASSESSMENT": [summary.assessment],
        "ASSESSMENT_REASONS": summary.reasons or ["none"],
        "INPUT_FILES": provenance.input_lines(summary),
        "SETTINGS": [f"{name}={value}" for name, value in sorted(summary.settings.items())],
        **{ours: [_unaccented(cited[name])] for ours, name in CITED.items() if name in cited},
    }


def _unaccented(text: str) -> str:
    """CDF knows only ASCII, and a name should stay legible."""
    letters = unicodedata.normalize("NFKD", text.translate(str.maketrans("øØłŁ–’", "oOlL-'")))
    return "".join(char for char in letters if not unicodedata.combining(char)).replace("ß", "ss")


def variables(result: DayResult) -> Iterator[cdf.Variable]:
    """In the order of time. Each is made only when it is asked for."""
    order = provenance.time_order(result.links)
    for name, values, unit, meaning in _unordered(result, order):
        values = values[order]
        yield name, values, unit, meaning


def _unordered(result: DayResult, order: Ints) -> Iterator[cdf.Variable]:
    summary, links = result.summary, result.links
    yield "Timestamp", GPS_EPOCH_MS + to_utc_s(links.time_s) * 1000, "ms", "Time, UTC"
    yield "Latitude", links.latitude_deg, "deg", "Geocentric latitude of the receiver"
    yield "Longitude", links.longitude_deg, "deg", "Longitude of the receiver"
    yield "Radius", norm(links.receiver_position_m), "m", "Distance from the Earth's centre"
    yield "GPS_Position", links.satellite_position_m, "m", "GNSS satellite, Earth-fixed"
    yield "LEO_Position", links.receiver_position_m, "m", "Receiver, Earth-fixed"
    yield "PRN", links.satellite % 100, "-", "Number of the satellite in its system"
    yield "L1", links.phase1_m, "m", "First phase, after slip repair"
    yield "L2", links.phase2_m, "m", "Second phase, after slip repair"
    yield "P1", links.code1_m, "m", "First code"
    yield "P2", links.code2_m, "m", "Second code"
    unit = "V/V" if summary.strength_in_volts else "dB-Hz"
    observed = partial(provenance.strength_as_observed, summary)
    yield "S1", observed(links.strength1_dbhz), unit, "Strength of the first signal"
    yield "S2", observed(links.strength2_dbhz), unit, "Strength of the second signal"
    yield "Absolute_STEC", links.stec_tecu, "TECU", "Slant TEC"
    yield "Absolute_VTEC", links.vtec_tecu, "TECU", "Vertical TEC"
    yield "Elevation_Angle", links.elevation_deg, "deg", "Elevation of the ray"
    yield "Relative_STEC", links.relative_stec_tecu, "TECU", "Levelled TEC, with both biases"
    yield "Relative_STEC_RMS", _rms_tecu(links, order), "TECU", "Code about levelled TEC, by arc"
    yield "DCB", links.receiver_dcb_tecu, "TECU", "Receiver code bias"
    yield "DCB_Error", dcb_sigma_tecu(result), "TECU", "Standard error of the receiver code bias"
    yield "Satellite_DCB", links.satellite_dcb_tecu, "TECU", "Satellite code bias"
    yield "Absolute_STEC_Error", links.stec_sigma_tecu, "TECU", "Standard error of slant TEC"
    yield "System", links.satellite // 100, "-", "ASCII code of the system letter; 71 is GPS"
    yield "Flags", links.flags, "-", "Link flags, as in the netCDF product"
    for name, (column, unit, meaning) in LATER_VARIABLES.items():
        if (values := getattr(links, column)) is not None:
            yield name, values, unit, meaning


def dcb_sigma_tecu(result: DayResult) -> Floats:
    sigma_tecu = np.full(len(result.links), np.nan)
    for adoption in result.summary.adoptions:
        if adoption.sigma_tecu is not None:
            sigma_tecu[result.links.using(adoption)] = adoption.sigma_tecu
    return sigma_tecu


def _rms_tecu(links: TecLinks, order: Ints) -> Floats:
    """Summed in the order of time, on which the last bit depends."""
    squares = np.square(links.code_stec_tecu - links.relative_stec_tecu, dtype=float)[order]
    good = (links.flags[order] & Flag.CODE_OUTLIER == 0).astype(float)
    return np.sqrt(group_mean(links.arc[order], squares, good))[links.arc]
