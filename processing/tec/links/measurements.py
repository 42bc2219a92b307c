"""From all that was observed to two codes and two phases per link."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np

from processing.columns import Floats, Mask, run_starts
from processing.errors import InputError
from processing.gnss.bias_selection import SatelliteDcbs, satellite_dcbs
from processing.gnss.constants import SPEED_OF_LIGHT_M_S
from processing.gnss.merge import LazyColumns, values_at
from processing.gnss.observations import SystemObservations
from processing.gnss.signals import SYSTEM_NAMES, frequency_hz, per_link
from processing.gnss.time import day_start_s, within_day
from processing.tec.links.carriers import observed_channels
from processing.tec.links.inputs import DayInputs
from processing.tec.links.other_pairs import name_losses, other_pairs
from processing.tec.links.parts import bias_number, bias_numbers
from processing.tec.links.settings import LinkSettings
from processing.tec.links.signals import choose_signals, is_complete, requested_codes, strength
from processing.tec.links.tables import Measurements, SignalPair, carried_over, renumber

# No GNSS signal is this strong in dB-Hz, and every usable one is in volts per volt.
_HIGHEST_DBHZ = 70.0


@dataclass(frozen=True, eq=False)
class Selection:
    by_system: list[Measurements]  # `join_systems` empties it.
    pairs: dict[str, list[SignalPair]]  # By system, in order of preference.
    removed: Counter[str]
    satellite_dcbs: dict[SignalPair, SatelliteDcbs]  # Of the pairs that have any.
    observations: int  # Of the day itself, used or not.
    notes: list[str]


def select_measurements(inputs: DayInputs, settings: LinkSettings) -> Selection:
    start_s = day_start_s(inputs.day)
    requested = requested_codes(settings.signals)

    @cache
    def dcbs(pair: SignalPair) -> SatelliteDcbs | None:
        return satellite_dcbs(inputs.bias_files, pair.system, pair.code1, pair.code2, inputs.day)

    def with_bias(pair: SignalPair) -> list[int]:
        found = dcbs(pair)
        return list(found.value_ns) if found else []

    parts, unusable, notes = [], [], []
    pairs: dict[str, list[SignalPair]] = {}
    removed: Counter[str] = Counter()
    total = 0
    for system, observed in sorted(inputs.observations.systems.items()):
        in_day = within_day(observed.time_s, start_s)
        count = int(np.count_nonzero(in_day))
        total += count
        if system not in settings.systems.upper() or not count:
            removed["system_not_used"] += count
            continue
        observed = _remembering(observed)
        try:
            chosen = choose_signals(system, observed, with_bias, requested.get(system))
        except InputError as error:
            unusable.append(error.cause)
            removed["signal_missing"] += count
            continue
        shares = [(chosen, is_complete(observed, chosen))]
        if system not in requested:
            shares += other_pairs(system, observed, shares[0][1], with_bias)
        lost = ~np.any([rows for _, rows in shares], axis=0)
        removed["signal_missing"] += int(np.count_nonzero(in_day & lost))
        notes += name_losses(system, observed, lost, in_day)
        part, pairs[system] = _measure_pairs(observed, shares, inputs)
        parts.append(part)
    if not parts:
        cause = "; ".join(unusable) or _none_of_the_systems(inputs, settings)
        raise InputError(cause, inputs.observation_files)
    found = {pair: values for own in pairs.values() for pair in own if (values := dcbs(pair))}
    notes = [*(f"Left out: {why}." for why in unusable), *notes]
    return Selection(parts, pairs, removed, found, total, notes)


def join_systems(
    selection: Selection, inputs: DayInputs, settings: LinkSettings
) -> tuple[Measurements, bool]:
    """One table in place of the selection's, and whether the receiver gave strengths in volts."""
    table, pairs = Measurements.concatenate(selection.by_system), selection.pairs
    selection.by_system.clear()
    others = {system: tuple(own[1:]) for system, own in pairs.items() if own[1:]}
    table = replace(
        table,
        arc=renumber(table.satellite),
        signals={system: own[0] for system, own in pairs.items()},
        removed=selection.removed,
        pair_index=table.pair_index if others else None,
        other_signals=others,
    )
    table = table.keep(np.isfinite(table.frequency1_hz), "no_glonass_channel")
    if settings.sampling:
        table = _thin(table, settings.sampling)
    in_volts = _is_in_volts(table, inputs.observations.receiver.strength_in_dbhz)
    if in_volts:
        first, second = volts_to_dbhz(table.strength1_dbhz), volts_to_dbhz(table.strength2_dbhz)
        table = replace(table, strength1_dbhz=first, strength2_dbhz=second)
    return table, in_volts


def satellite_dcb_tecu(links: Measurements, dcbs: Mapping[SignalPair, SatelliteDcbs]) -> Floats:
    """The bias of each link's satellite on the link's pair; NaN where it has none."""
    value_ns = {
        _bias(links, pair, satellite): ns
        for pair, found in dcbs.items()
        for satellite, ns in found.value_ns.items()
    }
    ns = per_link(value_ns, bias_numbers(links))
    return ns * (SPEED_OF_LIGHT_M_S * 1e-9) * links.tecu_per_metre


def satellite_sigma_tecu(
    links: Measurements, dcbs: Mapping[SignalPair, SatelliteDcbs]
) -> dict[int, float]:
    """The standard error of each published bias, by its number; see `bias_numbers`."""
    return {
        _bias(links, pair, satellite): found.sigma_of(satellite) * pair.tecu_per_ns
        for pair, found in dcbs.items()
        for satellite in found.value_ns
    }


def _bias(links: Measurements, pair: SignalPair, satellite: int) -> int:
    return int(bias_number(np.array(satellite), links.pairs_of(pair.system).index(pair)))


def volts_to_dbhz(ratio: Floats) -> Floats:
    """BlackJack receivers give the amplitude ratio of one second: C/N0 = ratio² / 2."""
    return 10 * np.log10(ratio**2 / 2)


def dbhz_to_volts(strength_dbhz: Floats) -> Floats:
    return np.sqrt(2 * 10 ** (strength_dbhz / 10))


def _remembering(observed: SystemObservations) -> SystemObservations:
    """Decode each column once, however often the choice of signals looks at it."""
    decode = cache(observed.values.__getitem__)
    samplers = {name: partial(values_at, observed.values, name) for name in observed.values}
    columns = LazyColumns({name: partial(decode, name) for name in observed.values}, samplers)
    return replace(observed, values=columns)


def _measure_pairs(
    observed: SystemObservations, shares: list[tuple[SignalPair, Mask]], inputs: DayInputs
) -> tuple[Measurements, list[SignalPair]]:
    """One system's links, and its pairs in order. Of two shares with one row, the later has it."""
    by_codes: dict[str, SignalPair] = {}
    owner, tables = np.full(len(observed.time_s), -1, np.int8), []
    for index, (_, rows) in enumerate(shares):
        owner[rows] = index
    for index, (pair, _) in enumerate(shares):
        by_codes.setdefault(pair.name, pair)  # Other phases leave the DCB as it is.
        table = _measure(observed, pair, owner == index, inputs)
        pair_index = np.full(len(table), list(by_codes).index(pair.name), np.int8)
        tables.append(replace(table, pair_index=pair_index))
    table = Measurements.concatenate(tables)
    if len(tables) > 1:
        table = table.take(np.lexsort((table.time_s, table.satellite)))
        switched = run_starts(owner[owner >= 0]) & ~run_starts(table.satellite)
        table = replace(table, lost_lock=table.lost_lock | switched)
    return table, list(by_codes.values())


def _measure(
    observed: SystemObservations, pair: SignalPair, complete: Mask, inputs: DayInputs
) -> Measurements:
    rows = np.flatnonzero(complete)
    satellite = observed.satellite[rows]
    channel: Floats = np.zeros(len(rows))
    if pair.system == "R":
        code_m, cycles = observed.values[pair.code1][rows], observed.values[pair.phase1][rows]
        known = observed_channels(satellite, observed.time_s[rows], code_m, cycles, pair.code1[1])
        known = inputs.glonass_channels | known  # A header can be older than a satellite's move.
        channel = per_link(known, satellite)
    first_hz, second_hz = (
        frequency_hz(pair.system, code[1], channel) for code in (pair.code1, pair.code2)
    )
    lost_lock = np.zeros(len(complete), bool)
    for phase in {pair.phase1, pair.phase2} & set(observed.lost_lock):
        lost_lock |= observed.lost_lock[phase]

    def strength_of(phase: str) -> Floats:
        values = strength(pair.system, observed, phase)[rows]
        return np.where(values > 0, values, np.nan)

    return Measurements(
        satellite=satellite,
        time_s=observed.time_s[rows],
        arc=satellite,
        code1_m=observed.values[pair.code1][rows],
        code2_m=observed.values[pair.code2][rows],
        phase1_m=observed.values[pair.phase1][rows] * (SPEED_OF_LIGHT_M_S / first_hz),
        phase2_m=observed.values[pair.phase2][rows] * (SPEED_OF_LIGHT_M_S / second_hz),
        frequency1_hz=first_hz,
        frequency2_hz=second_hz,
        strength1_dbhz=strength_of(pair.phase1),
        strength2_dbhz=strength_of(pair.phase2),
        lost_lock=carried_over(lost_lock, complete),
        signals={},
        day_start_s=day_start_s(inputs.day),
        removed={},
    )


def _thin(table: Measurements, sampling_s: float) -> Measurements:
    epochs_s, epoch = np.unique(table.time_s, return_inverse=True)
    # Time tags can lie a receiver clock's error before the round second.
    kept = run_starts((epochs_s + 0.01) // sampling_s)[epoch]
    lost_lock = carried_over(table.lost_lock, kept)
    return replace(table.keep(kept, "between_samples"), lost_lock=lost_lock)


def _is_in_volts(table: Measurements, said_dbhz: bool | None) -> bool:
    if said_dbhz is not None:
        return not said_dbhz
    return bool(np.count_nonzero(table.strength1_dbhz > _HIGHEST_DBHZ) > 0.05 * len(table))


def _none_of_the_systems(inputs: DayInputs, settings: LinkSettings) -> str:
    held = ", ".join(SYSTEM_NAMES.get(system, system) for system in inputs.observations.systems)
    return f"nothing was observed of the systems {settings.systems}; there is {held or 'nothing'}"
