"""The receiver DCBs of one day, in orbit or on the ground."""

from dataclasses import dataclass, replace

import numpy as np

from processing.columns import Floats
from processing.errors import SettingError
from processing.gnss.geometry import geocentric, inertial_velocity_m_s, local_time_h
from processing.gnss.signals import SYSTEM_NAMES, in_system, per_link, satellite_code
from processing.gnss.time import DAY_S, day_of
from processing.ionosphere.activity import Activity, daily_f107_sfu, effective_f107_sfu, highest_kp
from processing.tec.dcb.estimate import DcbInputs, Estimate
from processing.tec.dcb.ground.day import estimate_station
from processing.tec.dcb.ground.settings import GROUND_METHODS
from processing.tec.dcb.leo.day import estimate_system
from processing.tec.dcb.negatives import floor_tecu, quality_limits_tecu
from processing.tec.dcb.record import DailyDcb
from processing.tec.dcb.settings import LEO_METHODS, DcbSettings
from processing.tec.links.tables import Links, SignalPair, Track
from processing.tec.station.tables import StationDay


@dataclass(frozen=True, eq=False)
class ReceiverDcbs:
    estimates: list[Estimate]
    records: list[DailyDcb]  # One per system, for the step across days.
    notes: list[str]  # Why a method gave nothing, and what was assumed.
    satellite_dcb_tecu: Floats  # Per link: the input's, or the joint method's where it is chosen.
    local_time_h: float | None = None  # Of the orbit's ascending node.
    f107_sfu: float | None = None
    station: StationDay | None = None

    @property
    def chosen(self) -> dict[str, str]:
        """The method to adopt, by system."""
        return {record.system: record.method for record in self.records}


def estimate_receiver_dcb(inputs: DcbInputs, settings: DcbSettings) -> ReceiverDcbs:
    """Every method that the inputs allow. A method named in the settings is never replaced."""
    links = inputs.relative.links
    spaceborne = links.track.spaceborne
    methods = LEO_METHODS if spaceborne else GROUND_METHODS
    if settings.dcb_method not in ("auto", *methods):
        kind = "a receiver in orbit" if spaceborne else "a ground station"
        cause = f"{settings.dcb_method} is no method for {kind}; there are {', '.join(methods)}"
        raise SettingError("dcb_method", cause)
    found = _in_orbit(inputs, settings) if spaceborne else _on_the_ground(inputs, settings)
    hour = node_local_time_h(links.track, links.day_start_s) if spaceborne else None
    f107_sfu = daily_f107_sfu(inputs.space_weather, links.day_start_s)
    records = [replace(record, local_time_h=hour, f107_sfu=f107_sfu) for record in found.records]
    return replace(found, records=records, local_time_h=hour, f107_sfu=f107_sfu)


def node_local_time_h(track: Track, day_start_s: float) -> float | None:
    """The local time at which the orbit crosses the equator northwards, nearest to noon."""
    known = np.flatnonzero(np.isfinite(track.position_m[:, 0] + track.velocity_m_s[:, 0]))
    if not len(known):
        return None
    row = known[np.argmin(np.abs(track.time_s[known] - day_start_s - DAY_S / 2))]
    position_m = track.position_m[row]
    pole = np.cross(position_m, inertial_velocity_m_s(position_m, track.velocity_m_s[row]))
    _, pole_longitude_deg, _ = geocentric(pole)
    return float(local_time_h(track.time_s[row], pole_longitude_deg + 90))


def _in_orbit(inputs: DcbInputs, settings: DcbSettings) -> ReceiverDcbs:
    links = inputs.relative.links
    activity, assumed = _activity(inputs, settings)
    satellite_dcb_tecu = inputs.satellite_dcb_tecu.copy()
    estimates, records, notes = [], [], []
    for pair in _pairs_with_links(links):
        found = estimate_system(inputs, pair, activity, settings)
        rows = in_system(links.satellite, pair.system)
        satellite_dcb_tecu[rows] = found.satellite_dcb_tecu
        estimates += found.estimates
        notes += [*found.failures.values(), *found.notes]
        why = found.failures.get(found.method, "")
        record = _record(links, pair, found.method, found.estimates, why)
        floor = floor_tecu(found.biased_tecu, links.satellite[rows])
        limits = quality_limits_tecu(found.biased_tecu, links.interval_s)
        records.append(replace(record, floor_tecu=floor, quality_limits_tecu=limits))
    if assumed and any(estimate.method == "model" for estimate in estimates):
        notes.append(f"No index file covers the day, so the model method takes {assumed}.")
    return ReceiverDcbs(estimates, records, notes, satellite_dcb_tecu)


def _on_the_ground(inputs: DcbInputs, settings: DcbSettings) -> ReceiverDcbs:
    links = inputs.relative.links
    method = GROUND_METHODS[0] if settings.dcb_method == "auto" else settings.dcb_method
    estimates, station, notes = estimate_station(inputs, settings.ground, method)
    records, notes = [], list(notes)
    for pair in _pairs_with_links(links):
        own = [estimate for estimate in estimates if estimate.system == pair.system]
        why = f"The {method} method gives no {SYSTEM_NAMES[pair.system]} DCB on this day."
        record = _record(links, pair, method, own, why)
        if record.estimate is None:
            notes.append(why)
        elif settings.dcb_smoothing in ("average", "median"):
            record = replace(record, quality_limits_tecu=_station_limits(inputs, record.estimate))
        records.append(record)
    return ReceiverDcbs(estimates, records, notes, inputs.satellite_dcb_tecu, station=station)


def _station_limits(inputs: DcbInputs, estimate: Estimate) -> tuple[float, ...]:
    links = inputs.relative.links
    offsets = {satellite_code(name): tecu for name, tecu in estimate.satellite_offsets_tecu.items()}
    biased_tecu = inputs.relative.tec_tecu + inputs.satellite_dcb_tecu
    biased_tecu += np.nan_to_num(per_link(offsets, links.satellite))
    own_tecu = biased_tecu[in_system(links.satellite, estimate.system)]
    return quality_limits_tecu(own_tecu, links.interval_s)


def _pairs_with_links(links: Links) -> list[SignalPair]:
    return [
        pair for pair in links.signals.values() if in_system(links.satellite, pair.system).any()
    ]


def _record(
    links: Links, pair: SignalPair, method: str, estimates: list[Estimate], why_not: str
) -> DailyDcb:
    estimate = next((estimate for estimate in estimates if estimate.method == method), None)
    return DailyDcb(
        day=day_of(links.day_start_s),
        system=pair.system,
        signals=pair.name,
        tecu_per_ns=pair.tecu_per_ns,
        spaceborne=links.track.spaceborne,
        method=method,
        estimate=estimate,
        note="" if estimate else why_not,
    )


def _activity(inputs: DcbInputs, settings: DcbSettings) -> tuple[Activity, str]:
    """The day's indices, and in words those that are defaults."""
    day_start_s = inputs.relative.links.day_start_s
    f107_sfu = effective_f107_sfu(inputs.space_weather, day_start_s)
    kp = highest_kp(inputs.space_weather, day_start_s)
    assumed = []
    if f107_sfu is None:
        f107_sfu = settings.default_f107
        assumed.append(f"F10.7 = {f107_sfu:g}")
    if kp is None:
        kp = settings.default_kp
        assumed.append(f"Kp = {kp:g}")
    return Activity(f107_sfu, kp), " and ".join(assumed)
