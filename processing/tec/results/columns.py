"""The columns of a day's links, from the levelled TEC and the chosen method's biases."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from processing.columns import Floats, Ints, run_starts
from processing.gnss.signals import pair_code
from processing.tec.dcb import DcbSettings, ReceiverDcbs, vertical_factor
from processing.tec.links.parts import segment_numbers
from processing.tec.links.tables import Flag
from processing.tec.results.tables import COLUMNS, TecLinks
from processing.tec.station.tables import StationDay


@dataclass(frozen=True, eq=False)
class _ByArc:
    signal_pair: Ints
    satellite_dcb_tecu: Floats
    level_shift_tecu: Floats
    relative_sigma_tecu: Floats
    daily_sigma_tecu: Floats  # Of slant TEC; without the receiver's part if the day has no DCB.
    flags: Ints


def tabulate(dcb: ReceiverDcbs, station: StationDay | None, settings: DcbSettings) -> TecLinks:
    """Without the receiver DCB, which `calibrate` adds once the other days are known."""
    # Each column shrinks to its stored type before the next is made.
    columns = {
        name: np.asarray(values, COLUMNS[name]["dtype"]) for name, values in _columns(dcb, settings)
    }
    return TecLinks.of(columns | (station.per_link if station else {}))


def _columns(dcb: ReceiverDcbs, settings: DcbSettings) -> Iterator[tuple[str, np.ndarray]]:
    relative, links, track, by_arc = dcb.inputs.relative, dcb.links, dcb.links.track, _by_arc(dcb)
    yield from ((name, values) for name, values in links.columns().items() if name in COLUMNS)
    yield from ((name, values[links.arc]) for name, values in vars(by_arc).items())
    yield "flags", links.flags | by_arc.flags[links.arc]
    yield "relative_stec_tecu", relative.tec_tecu + by_arc.level_shift_tecu[links.arc]
    yield "vertical_factor", vertical_factor(links, settings)
    yield "segment", segment_numbers(links)
    yield "latitude_deg", track.latitude_deg[links.epoch]
    yield "longitude_deg", track.longitude_deg[links.epoch]
    yield "code_stec_tecu", relative.code_tecu
    first_phase_tecu = relative.phase_tecu[run_starts(links.arc)]
    yield "phase_stec_tecu", relative.phase_tecu - first_phase_tecu[links.arc]
    yield "published_satellite_dcb_tecu", dcb.inputs.satellite_dcb_tecu
    yield "receiver_position_m", track.position_m.take(links.epoch, axis=0)
    unknown = np.full(len(links), np.nan, np.float32)
    for name in ("receiver_dcb_tecu", "stec_tecu", "stec_sigma_tecu", "vtec_tecu"):
        yield name, unknown


def _by_arc(dcb: ReceiverDcbs) -> _ByArc:
    count = int(dcb.links.arc[-1]) + 1
    pair, flags = np.zeros(count, np.int32), np.zeros(count, np.uint16)
    satellite_tecu, shift_tecu, level_sigma_tecu, sigma_tecu = np.zeros((4, count))
    for outcome in dcb.outcomes.values():
        arcs, own, biases = outcome.fit.arcs, outcome.own, outcome.biases
        rows = arcs.number[own]
        pair[rows] = pair_code(outcome.part.pair.name)
        level_sigma_tecu[rows] = (biases or arcs).level_sigma_tecu[own]
        if biases:
            satellite_tecu[rows], flags[rows] = biases.satellite_tecu[own], biases.flags[own]
            shift_tecu[rows] = biases.level_shift_tecu[own]
            sigma_tecu[rows] = np.hypot(biases.arc_sigma_tecu[own], biases.common_sigma_tecu)
        else:
            satellite_tecu[rows] = arcs.published_tecu[own]
            sigma_tecu[rows] = np.hypot(arcs.level_sigma_tecu, arcs.published_sigma_tecu)[own]
    flags[np.isnan(satellite_tecu)] |= np.uint16(Flag.NO_SATELLITE_BIAS)
    sigma_tecu[flags & (Flag.NO_SATELLITE_BIAS | Flag.WITHHELD) > 0] = np.nan
    shift_tecu[flags & Flag.WITHHELD > 0] = 0
    # The codes' error no longer says anything of a level that was rejected.
    rejected = flags & (Flag.RELEVELLED | Flag.WITHHELD) > 0
    level_sigma_tecu[rejected] = sigma_tecu[rejected]
    return _ByArc(pair, satellite_tecu, shift_tecu, level_sigma_tecu, sigma_tecu, flags)
