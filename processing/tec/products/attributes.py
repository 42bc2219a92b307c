"""A day's attributes in netCDF, Parquet and Python, named as CF and ACDD name them."""

import json
from typing import Any

import numpy as np

from processing.gnss.time import to_datetime64, to_utc_s
from processing.tec.products import provenance
from processing.tec.products.citing import cite
from processing.tec.results.tables import DayResult, TecLinks

_SUMMARY = (
    "Calibrated slant and vertical total electron content along each ray from a GNSS satellite to "
    "one receiver, from dual-frequency codes and phases. latitude_deg and pierce_latitude_deg are "
    "geocentric, and geodetic_latitude_deg is on WGS 84."
)


def day_attributes(result: DayResult) -> dict[str, Any]:
    summary = result.summary
    return {
        "title": provenance.title(summary),
        "summary": _SUMMARY,
        "keywords": "ionosphere, plasmasphere, total electron content, TEC, ROTI, GNSS",
        "source": f"tecweb {summary.software_version}",
        "history": "Made from input_files with the settings in summary_json.",
        "comment": provenance.comment(summary),
        "format_version": np.int32(provenance.FORMAT_VERSION),
        "receiver": summary.receiver,
        "date": summary.day.isoformat(),
        "simulated": str(summary.simulated).lower(),
        "receiver_dcb": "\n".join(provenance.dcb_lines(summary)),
        "satellite_dcbs": "\n".join(provenance.datum_lines(summary)),
        "assessment": summary.assessment,
        "assessment_reasons": "\n".join(summary.reasons),
        "hours_covered": summary.hours_covered,
        **_coverage(result.links),
        **cite(summary, result.citation).attributes(),
        "input_files": "\n".join(provenance.input_lines(summary)),
        "summary_json": json.dumps(summary.to_json(), sort_keys=True),
    }


def _coverage(links: TecLinks) -> dict[str, Any]:
    if not len(links):
        return {}
    span_s = to_utc_s(np.array([np.floor(links.time_s.min()), np.ceil(links.time_s.max())]))
    start, end = np.datetime_as_string(to_datetime64(span_s), "s", "UTC").tolist()
    return {
        "time_coverage_start": start,
        "time_coverage_end": end,
        "geospatial_lat_min": links.latitude_deg.min(),
        "geospatial_lat_max": links.latitude_deg.max(),
        "geospatial_lon_min": links.longitude_deg.min(),
        "geospatial_lon_max": links.longitude_deg.max(),
    }
