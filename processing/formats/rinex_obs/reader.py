"""From checked records to observations by system.

Time tags stay as the receiver wrote them, apart from the time scale. Tags, codes and phases share
one clock offset, applied or not, so the offset in the epoch line is not needed.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from processing.columns import Floats, Ints, Mask, run_starts
from processing.formats.contents import Contents
from processing.formats.fixed import Lines, strings
from processing.formats.rinex_obs import fields, names
from processing.formats.rinex_obs.carrier import describe_receiver
from processing.formats.rinex_obs.epochs import (
    TYPES_PER_LINE,
    Records,
    Stretch,
    find_stretches,
)
from processing.formats.rinex_obs.header import Header, apply_lines, header_end
from processing.formats.source import CUT_SHORT, Source
from processing.gnss.hardware import known
from processing.gnss.merge import LazyColumns, merge_systems
from processing.gnss.observations import Observations, SystemObservations
from processing.gnss.signals import SYSTEM_NAMES, system_of
from processing.gnss.time import calendar_s, iso, to_gps_s

_SHORTEST_FILE_S = 900.0  # Archives hold quarter hours, hours and days.


def read(source: Source) -> Contents:
    lines = Lines(source.data)
    header = Header()
    first_row = header_end(source, lines)
    apply_lines(header, source, lines, range(first_row))
    stretches, setups = find_stretches(source, lines, header, first_row)
    systems = merge_systems([_systems(source, lines, part) for part in stretches])
    if not systems:
        raise source.nothing_usable("observations")
    _check_end(source, stretches[-1].header, systems)
    if any(header.half_cycles):
        source.warn("a squaring receiver wrote this file: its phases can slip by half cycles")
    channels = stretches[-1].header.glonass_channels
    receiver = describe_receiver(header, systems)
    in_order = tuple(sorted(setups, key=lambda setup: setup.first_s))
    agency = header.agency if known(header.agency) else ""
    return Contents(observations=Observations(receiver, systems, channels, in_order), agency=agency)


@dataclass(frozen=True, eq=False)
class _Checked:
    """One system's records, in the order of the file."""

    records: Records
    damaged_row: Ints  # -1 for a sound record.
    filled: Mask  # By record and type.


def _systems(source: Source, lines: Lines, stretch: Stretch) -> dict[str, SystemObservations]:
    header, records = stretch.header, stretch.records
    letter = records.satellite // 100
    checked = {}
    known = np.zeros(len(records), bool)
    for system in SYSTEM_NAMES:
        own = letter == ord(system)
        if own.any() and header.types_of(system):
            known |= own
            checked[system] = _check(lines, stretch, system, records.take(own))

    cut_row = _cut_epoch(lines, stretch, checked)
    if cut_row >= 0:
        source.warn(CUT_SHORT, cut_row + 1)
    elif source.last_value_in_doubt and _may_end_inside_a_range(lines, stretch, checked):
        cause = "the last line has no end; the file may be cut short, and its last value wrong"
        source.warn(cause, len(lines))
    systems, damaged_rows, repeated_rows = {}, [], []
    for system, part in checked.items():
        whole = part.records.epoch_row != cut_row
        damaged_rows += part.damaged_row[(part.damaged_row >= 0) & whole].tolist()
        order, repeated = _sorted_once(lines, header, part.records, (part.damaged_row < 0) & whole)
        repeated_rows += part.records.row[repeated].tolist()
        observed = _columns(lines, stretch, system, part, order)
        if observed.values:
            systems[system] = observed

    source.warn_rows(damaged_rows, "damaged observation; this satellite's record is skipped")
    source.warn_rows(repeated_rows, "the satellite appears twice at this time; both are skipped")
    unknown = ~known & (records.epoch_row != cut_row)
    cause = "a satellite's name is damaged, or its system has no types; its record is skipped"
    source.warn_rows((records.row if header.version >= 3 else records.epoch_row)[unknown], cause)
    return systems


def _check(lines: Lines, stretch: Stretch, system: str, records: Records) -> _Checked:
    rows, count = records.row, len(stretch.header.types_of(system))
    if stretch.header.version >= 3:
        damaged, filled = fields.check(lines, rows, 3, count)
        return _Checked(records, np.where(damaged, rows, -1), filled)
    damaged_row = np.full(len(rows), -1)
    filled = np.zeros((len(rows), count), bool)
    for line, first in enumerate(range(0, count, TYPES_PER_LINE)[: stretch.lines_per_record]):
        width = min(TYPES_PER_LINE, count - first)
        damaged, filled[:, first : first + width] = fields.check(lines, rows + line, 0, width)
        damaged_row[damaged] = rows[damaged] + line
    return _Checked(records, damaged_row, filled)


def _cut_epoch(lines: Lines, stretch: Stretch, checked: dict[str, _Checked]) -> int:
    """The row of the last epoch if the file stops inside its last record, else -1.

    A file without a last line end may be whole. It is taken as cut if that record is damaged, or
    stops earlier than the same satellite's record before it.
    """
    records = stretch.records
    if not len(records):
        return -1
    missing_lines = records.row[-1] + stretch.lines_per_record - len(lines)
    if missing_lines < 0 or (missing_lines == 0 and lines.data.endswith(b"\n")):
        return -1
    satellite = records.satellite[-1]
    part = checked.get(system_of(max(satellite, 0)))
    if part and part.damaged_row[-1] < 0:
        last_two = part.filled[part.records.satellite == satellite][-2:]
        reach = [np.flatnonzero(filled).max(initial=-1) for filled in last_two]
        if reach[-1] >= max(reach[0], 0):
            return -1
    return int(records.epoch_row[-1])


def _may_end_inside_a_range(lines: Lines, stretch: Stretch, checked: dict[str, _Checked]) -> bool:
    """Whether the file's last value is a code or phase, at a time when files do not end."""
    records = stretch.records
    if not len(records) or records.row[-1] + stretch.lines_per_record < len(lines):
        return False
    system = system_of(max(records.satellite[-1], 0))
    if system not in checked:
        return False
    filled = np.flatnonzero(checked[system].filled[-1])
    if not len(filled) or stretch.header.types_of(system)[filled[-1]][0] not in "CPL":
        return False
    end_s = records.time_s[-1]
    step_s = end_s - records.time_s[records.time_s < end_s].max(initial=end_s - _SHORTEST_FILE_S)
    return bool(-end_s % _SHORTEST_FILE_S > step_s + 0.5 or step_s >= _SHORTEST_FILE_S)


def _sorted_once(lines: Lines, header: Header, records: Records, sound: Mask) -> tuple[Ints, Ints]:
    """The records to keep, by satellite and time, and those that contradict an earlier one.

    A repeat is harmless. Of two records that differ, either may have the wrong name or time.
    """
    order = np.flatnonzero(sound)
    if (np.diff(records.time_s) < 0).any():
        order = order[np.argsort(records.time_s[order], kind="stable")]
    order = order[np.argsort(records.satellite[order], kind="stable")]
    satellite = records.satellite[order]
    first = run_starts(satellite, records.time_s[order])
    if first.all():
        return order, order[:0]
    value = strings(lines.field(records.row[order], 3 if header.version >= 3 else 0, 14))
    group = np.cumsum(first) - 1
    differs = value != value[first][group]
    return order[first & (np.bincount(group, differs) == 0)[group]], order[differs]


def _columns(
    lines: Lines, stretch: Stretch, system: str, part: _Checked, order: Ints
) -> SystemObservations:
    header, records = stretch.header, part.records
    kept = np.zeros(len(records), bool)
    kept[order] = True
    filled = np.ascontiguousarray(part.filled.T) & kept
    places = np.flatnonzero(filled.any(axis=1)).tolist()
    used = [header.types_of(system)[place] for place in places]
    rows = [records.row + line for line in range(stretch.lines_per_record)]
    power_failed = records.power_failed[order]
    values: dict[str, Callable[[], Floats]] = {}
    samplers: dict[str, Callable[[Ints], Floats]] = {}
    lost_lock: dict[str, Callable[[], Mask]] = {}
    for written, place in zip(used, places, strict=True):
        if header.version >= 3:
            name = names.from_version_3(system, written, header.version, used)
            line, start = 0, 3 + place * fields.WIDTH
        else:
            name = names.from_version_2(system, written, used)
            line, start = place // TYPES_PER_LINE, place % TYPES_PER_LINE * fields.WIDTH
        if name is None or name in values:
            continue
        column = fields.Column(lines, rows[line], start, filled[place], order)
        values[name] = partial(column.values, header.scale_of(system, written))
        samplers[name] = partial(column.values_at, header.scale_of(system, written))
        if name[0] == "L":
            lost_lock[name] = partial(column.lost_lock, power_failed)
    return SystemObservations(
        records.satellite[order],
        records.time_s[order],
        LazyColumns(values, samplers),
        LazyColumns(lost_lock),
    )


def _check_end(source: Source, header: Header, systems: dict[str, SystemObservations]) -> None:
    """A file that is cut between two epochs shows it only against its header."""
    if not header.last_epoch or any("cut short" in warning for warning in source.warnings):
        return
    announced_s = to_gps_s(calendar_s(*header.last_epoch), header.time_scale)
    end_s = max(system.time_s.max() for system in systems.values())
    # Some writers announce the end of the day or hour, not the last epoch in it.
    if 300 < announced_s - end_s < 1e8:
        cause = f"the observations end at {iso(end_s)}, not at {iso(announced_s)} as announced"
        source.warn(f"{cause}; the file may be cut short")
