"""A day as ESA's Swarm Level 2 TEC product, TECxTMS_2F, in its layout and under its name."""

from collections.abc import Iterator

import numpy as np

from processing.columns import Floats
from processing.formats import cdf
from processing.formats.streams import Chunks
from processing.gnss.missions import mission_of
from processing.gnss.signals import in_system
from processing.tec.products import provenance
from processing.tec.products.cdf import dcb_sigma_tecu, global_attributes, variables
from processing.tec.products.names import receiver_stem
from processing.tec.results.summary import DaySummary
from processing.tec.results.tables import DayResult

# Below every version of ESA's, so that no file of theirs is overwritten or outranked.
_VERSION = "0001"
_PER_LINK = (
    *("Timestamp", "Latitude", "Longitude", "Radius", "GPS_Position", "LEO_Position", "PRN"),
    *("L1", "L2", "P1", "P2", "S1", "S2", "Absolute_STEC", "Absolute_VTEC", "Elevation_Angle"),
    *("Relative_STEC", "Relative_STEC_RMS"),
)
_SCALARS = ("DCB", "DCB_Error")
_TYPES = {"Timestamp": "CDF_EPOCH", "PRN": "CDF_UINT2"}


def swarm_name(summary: DaySummary) -> str:
    """Another receiver's name takes the place of `SW`, so that its files never pass for Swarm's."""
    is_swarm = mission_of(summary.receiver)[0] == "swarm"
    lead = "SW" if is_swarm else receiver_stem(summary.receiver)
    day, mark = f"{summary.day:%Y%m%d}", "_SIMULATED" * summary.simulated
    return f"{lead}_OPER_{_file_type(summary)}_{day}T000000_{day}T235959_{_VERSION}{mark}.cdf"


def _file_type(summary: DaySummary) -> str:
    mission, letter = mission_of(summary.receiver)
    return f"TEC{letter if mission == 'swarm' else '_'}TMS_2F"


def swarm_chunks(result: DayResult) -> Chunks:
    links = result.links
    order = provenance.time_order(links)
    is_gps = in_system(links.satellite[order], "G")  # A PRN has no system here.
    rows = order[is_gps]
    *scalars, remark = _main_dcb(links.receiver_dcb_tecu[rows], dcb_sigma_tecu(result)[rows])
    notes = [remark] if remark else []
    if others := np.count_nonzero(~is_gps):
        notes.append(f"{others} links of systems other than GPS are left out.")

    def content() -> Iterator[cdf.Variable]:
        for name, values, unit, meaning in variables(result):
            if name in _PER_LINK:
                yield name, values[is_gps], "degree" if unit == "deg" else unit, meaning
            elif name in _SCALARS:
                yield name, np.array([scalars[_SCALARS.index(name)]]), unit, meaning

    return cdf.stream(_attributes(result, notes), content(), _TYPES, _SCALARS)


def _main_dcb(dcb_tecu: Floats, sigma_tecu: Floats) -> tuple[float, float, str]:
    """The DCB that most links have, its error, and a remark if other links have another."""
    known = np.isfinite(dcb_tecu)
    if not known.any():
        return np.nan, np.nan, "The day has no receiver DCB for GPS."
    values_tecu, first, counts = np.unique(dcb_tecu[known], return_index=True, return_counts=True)
    most = counts.argmax()
    remark = (
        f"DCB holds for {counts[most]} of {counts.sum()} links. The day's DCBs run from "
        f"{values_tecu[0]:.3f} to {values_tecu[-1]:.3f} TECU; absolute TEC uses each link's own."
    )
    return values_tecu[most], sigma_tecu[known][first[most]], remark * (len(counts) > 1)


def _attributes(result: DayResult, notes: list[str]) -> dict[str, list[str]]:
    """ESA's first, and then those that tell where the file comes from."""
    summary = result.summary
    is_swarm = mission_of(summary.receiver)[0] == "swarm"
    attributes = {
        "File_Name": [swarm_name(summary).removesuffix(".cdf")],
        "File_Description": [f"{provenance.title(summary)}, made by tecweb and not by ESA"],
        "Mission": ["Swarm" if is_swarm else summary.receiver],
        "File_Class": ["OPER"],
        "File_Type": [_file_type(summary)],
        "Validity_Start": [f"UTC={summary.day}T00:00:00"],
        "Validity_Stop": [f"UTC={summary.day}T23:59:59"],
        "File_Version": [_VERSION],
        **global_attributes(result),
        "NOTES": notes or ["none"],
    }
    return {name: [*map(provenance.ascii_line, lines)] for name, lines in attributes.items()}
