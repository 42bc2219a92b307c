"""A station's DCB inputs straight from the simulator's truth, without files or levelling."""

from dataclasses import replace
from functools import cache

import numpy as np

from processing.columns import run_starts
from processing.gnss.geometry import geocentric
from processing.gnss.signals import frequency_hz, in_system, tecu_per_ns
from processing.simulation import Scenario
from processing.simulation.hardware import CODES, glonass_channel
from processing.simulation.observations import Simulator
from processing.tec.dcb import DcbInputs
from processing.tec.links.tables import Links, RelativeTec, SignalPair, Track, renumber

RECEIVER_DCB_TECU = 20.0


@cache
def station_inputs(**given):
    """The inputs and the simulator. Only GLONASS channels add to the receiver's DCB."""
    scenario = Scenario(**{"receiver": "station", "interval_s": 60, "gaps_per_day": 0} | given)
    simulator = Simulator(scenario)
    true = next(iter(simulator)).links
    true = true.take(true.elevation_deg >= 15)
    epochs_s, epoch = np.unique(true.time_s, return_inverse=True)
    position_m = simulator.receiver.position_m(epochs_s)
    starts = run_starts(true.satellite) | (np.diff(true.time_s, prepend=0) > 120)
    row = np.searchsorted(simulator.satellites.satellite, true.satellite)
    channel, zero = glonass_channel(true.satellite), np.zeros(len(true))
    first_hz, second_hz = (
        sum(
            in_system(true.satellite, system) * frequency_hz(system, CODES[system][n][1], channel)
            for system in scenario.systems
        )
        for n in (0, 1)
    )
    unused = ("code1_m", "code2_m", "phase1_m", "phase2_m", "strength1_dbhz", "strength2_dbhz")
    links = Links(
        **dict.fromkeys((*unused, "antenna_elevation_deg", "antenna_azimuth_deg"), zero),
        satellite=true.satellite,
        time_s=true.time_s,
        epoch=epoch,
        arc=starts.cumsum() - 1,
        frequency1_hz=first_hz,
        frequency2_hz=second_hz,
        lost_lock=zero > 0,
        elevation_deg=true.elevation_deg,
        azimuth_deg=true.azimuth_deg,
        satellite_position_m=simulator.satellites.position_m(row, true.time_s),
        flags=zero.astype(np.uint8),
        track=Track(epochs_s, position_m, 0 * position_m, *geocentric(position_m), False),
        signals={s: SignalPair(s, *CODES[s], "L1", "L2") for s in scenario.systems},
        interval_s=scenario.interval_s,
        day_start_s=scenario.start_s,
        removed={},
    )
    channel_ns = simulator.receiver.channel_dcbs_ns(simulator.satellites.satellite)[row]
    tec_tecu = true.stec_tecu - RECEIVER_DCB_TECU - channel_ns * tecu_per_ns(first_hz, second_hz)
    return DcbInputs(RelativeTec(tec_tecu, zero + 0.2, tec_tecu, tec_tecu, links), zero), simulator


def only(inputs, rows):
    """The inputs of a day that has only these links."""
    links = inputs.relative.links.take(rows)
    relative = replace(inputs.relative.take(rows), links=replace(links, arc=renumber(links.arc)))
    return replace(inputs, relative=relative, satellite_dcb_tecu=inputs.satellite_dcb_tecu[rows])
