"""Noja's daily text table: the receiver DCB in the header, relative TEC in the last column."""

from collections.abc import Iterator

import numpy as np

from processing.columns import run_slices, run_starts
from processing.formats.streams import Chunks
from processing.gnss.geometry import geodetic
from processing.gnss.missions import MISSIONS, mission_of
from processing.gnss.signals import pair_names, satellite_name, satellite_names
from processing.gnss.time import iso
from processing.tec.links.tables import Flag
from processing.tec.products import provenance
from processing.tec.products.names import receiver_stem
from processing.tec.products.text_columns import (
    decimals,
    has_fractions,
    join,
    row_blocks,
    timestamps,
    words,
)
from processing.tec.results.summary import DaySummary
from processing.tec.results.tables import DayResult, TecLinks

_HEADINGS = (
    "gps_time satellite altitude_km receiver_x_km receiver_y_km receiver_z_km satellite_x_km "
    "satellite_y_km satellite_z_km L1_m L2_m P1_m P2_m S1 S2 relative_stec_tecu"
)


def dat_name(summary: DaySummary) -> str:
    """CHAMP's is CH-POD-sTEC_2007_180.dat; other receivers put their own name in front."""
    mission, letter = mission_of(summary.receiver)
    prefix = MISSIONS[mission].file_prefix + letter if mission else summary.receiver
    return f"{receiver_stem(prefix, summary.simulated)}-POD-sTEC_{summary.day:%Y_%j}.dat"


def dat_chunks(result: DayResult) -> Chunks:
    yield "".join(f"# {provenance.ascii_line(line)}\n" for line in _header(result)).encode()
    links = result.links
    order, fraction = provenance.time_order(links), has_fractions(links.time_s)
    for part in row_blocks(len(links)):
        yield _rows(links.take(order[part]), result.summary, fraction)


def _header(result: DayResult) -> list[str]:
    summary = result.summary
    return [
        provenance.title(summary),
        f"Made by tecweb {summary.software_version}, format version {provenance.FORMAT_VERSION}",
        provenance.comment(summary),
        "Positions are Earth-fixed, and the altitude is above WGS 84.",
        f"Assessment: {' '.join([f'{summary.assessment}.', *summary.reasons])}",
        *(f"Satellite biases: {line}" for line in provenance.datum_lines(summary)),
        *(f"Input: {line}" for line in provenance.input_lines(summary)),
        *_satellite_lines(result),
        *(
            f"Receiver offset: {name} {tecu:.3f} TECU"
            + f", {adoption.signals}{provenance.hours_of(summary, adoption)}" * bool(summary.parts)
            for adoption in summary.adoptions
            for name, tecu in adoption.satellite_offsets_tecu.items()
        ),
        f"Date: {summary.day} (day {summary.day:%j})",
        *(f"Receiver DCB: {line}" for line in provenance.dcb_lines(summary)),
        _HEADINGS,
    ]


def _satellite_lines(result: DayResult) -> Iterator[str]:
    """The table has no column for the pair, so with several each line names its pair and times."""
    links = result.links
    if not result.summary.parts or links.signal_pair is None or links.segment is None:
        for row in np.flatnonzero(run_starts(links.satellite)):
            name = satellite_name(links.satellite[row])
            yield f"Satellite DCB: {name} {links.satellite_dcb_tecu[row]:.3f} TECU"
        return
    starts = run_starts(links.satellite, links.signal_pair, links.segment)
    for rows in run_slices(np.cumsum(starts)):
        own = links.take(np.array([rows.start, rows.stop - 1]))
        yield (
            f"Satellite DCB: {satellite_name(own.satellite[0])} {own.satellite_dcb_tecu[0]:.3f} "
            f"TECU, {pair_names(links.signal_pair[rows])[0]}, segment {links.segment[rows][0]}, "
            f"from {iso(own.time_s[0])} to {iso(own.time_s[-1])}"
        )


def _rows(links: TecLinks, summary: DaySummary, fraction: bool) -> bytes:
    altitude_km = geodetic(links.receiver_position_m)[2] / 1000
    positions_km = np.hstack([links.receiver_position_m, links.satellite_position_m]).T / 1000
    ranges_m = (links.phase1_m, links.phase2_m, links.code1_m, links.code2_m)
    strengths = (
        provenance.strength_as_observed(summary, strength_dbhz)
        for strength_dbhz in (links.strength1_dbhz, links.strength2_dbhz)
    )
    # The table has no flags, and a reader would add the DCBs to a level that is known to be wrong.
    relative_tecu = np.where(links.flags & Flag.WITHHELD, np.nan, links.relative_stec_tecu)
    columns = [
        timestamps(links.time_s, fraction),
        words(satellite_names(links.satellite)),
        decimals(altitude_km, 3, width=8),
        *(decimals(values, 3, width=10) for values in positions_km),
        *(decimals(values, 4, width=14) for values in ranges_m),
        *(decimals(values, 1, width=6, missing=b"NaN") for values in strengths),
        decimals(relative_tecu, 3, width=8, missing=b"NaN"),
    ]
    return join(columns, b" ")
