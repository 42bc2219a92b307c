"""The structure of an observation file's body: which line belongs to which epoch and satellite.

Epoch lines are found by their shape, not by counting, so damage costs only the epoch that it
touches. An epoch is used only if exactly the announced number of lines follow it.
"""

from copy import deepcopy
from dataclasses import dataclass

import numpy as np

from processing.columns import Columns, Floats, Ints, Mask
from processing.formats.fixed import (
    BLANK,
    Lines,
    checked_time_s,
    full_year,
    integers,
    numbers,
    spread,
)
from processing.formats.receivers import are_apart, receiver_name
from processing.formats.rinex_obs.header import Hardware, Header, apply_lines, header_end, label_of
from processing.formats.source import CUT_SHORT, Source
from processing.gnss.hardware import Setup
from processing.gnss.time import DAY_S, to_gps_s

TYPES_PER_LINE = 5  # In version 2.
SATELLITES_PER_LINE = 12
_FIRST_LABEL = "RINEX VERSION / TYPE"
_POWER_FAILURE, _MOVING, _NEW_SITE, _LAST_EVENT, _SLIP_RECORDS = 1, 2, 3, 5, 6


@dataclass(frozen=True, eq=False)
class Epochs(Columns):
    row: Ints
    stop: Ints  # The row after the epoch's last line.
    time_s: Floats  # On the file's own time scale; NaN if absent or damaged.
    flag: Ints
    count: Ints


@dataclass(frozen=True, eq=False)
class Records(Columns):
    """One row per satellite and epoch, in the order of the file."""

    row: Ints
    epoch_row: Ints
    satellite: Ints  # -1 if damaged.
    time_s: Floats
    power_failed: Mask


@dataclass(frozen=True)
class Stretch:
    """A part of the file with one list of types."""

    header: Header
    records: Records
    lines_per_record: int


def find_stretches(
    source: Source, lines: Lines, header: Header, first_row: int
) -> tuple[list[Stretch], list[Setup]]:
    """The file's parts by their list of types, and by their hardware."""
    epochs = _find_epochs(lines, header, first_row)
    if _filled(lines, first_row, np.append(epochs.row, len(lines))[0]):
        source.warn("an epoch line was expected; skipped up to the next one", first_row + 1)
    epochs, events = _split_events(source, lines, epochs)
    stretches = []
    start = 0
    hardware = {0: header.hardware}  # By the row from which it holds.
    for rows in [*events, range(len(lines), len(lines))]:
        after = deepcopy(header)
        apply_lines(after, source, lines, rows)
        if receiver_name(after.marker) != receiver_name(header.marker):
            cause = f"the marker changes from {header.marker!r} to {after.marker!r}"
            if label_of(lines.text(rows.start)) == _FIRST_LABEL:
                raise source.error(f"{cause}: files of two receivers are joined", rows.start + 1)
            source.warn(f"{cause}; all epochs are taken as one receiver's", rows.start + 1)
        elif label_of(lines.text(min(rows.start, len(lines) - 1))) == _FIRST_LABEL and (
            are_apart(header.position_m, after.position_m)
        ):
            cause = "the position changes: files of two receivers are joined"
            raise source.error(cause, rows.start + 1)
        if after.hardware != header.hardware:
            hardware[rows.start] = after.hardware
        layout = (header.types, header.scale, header.time_scale)
        if rows.start == len(lines) or layout != (after.types, after.scale, after.time_scale):
            stop = int(np.searchsorted(epochs.row, rows.start))
            stretches.append(_stretch(source, lines, header, epochs.take(slice(start, stop))))
            start = stop
        header = after
    return stretches, _setups(stretches, hardware)


def _setups(stretches: list[Stretch], hardware: dict[int, Hardware]) -> list[Setup]:
    rows = np.concatenate([part.records.epoch_row for part in stretches])
    time_s = np.concatenate([part.records.time_s for part in stretches])
    spans_s = np.split(time_s, np.searchsorted(rows, list(hardware)[1:]))
    return [
        Setup(float(span_s.min()), float(span_s.max()), *devices)
        for span_s, devices in zip(spans_s, hardware.values(), strict=True)
        if len(span_s)
    ]


def _find_epochs(lines: Lines, header: Header, first_row: int) -> Epochs:
    body = slice(first_row, None)
    if header.version >= 3:
        row = first_row + np.flatnonzero(lines.field(body, 0, 1)[:, 0] == ord(">"))
        chars = lines.field(row, 1, 34)
        year, chars = integers(chars[:, :5]), chars[:, 5:]
    else:
        # A record with a digit in column 29 has a decimal point in column 27.
        marks = lines.field(body, 26, 3)
        found = (marks[:, 0] == BLANK) & (marks[:, 1] == BLANK) & (marks[:, 2] != BLANK)
        row = first_row + np.flatnonzero(found)
        chars = lines.field(row, 0, 32)
        year, chars = full_year(integers(chars[:, :3])), chars[:, 3:]
    month, day, hour, minute = integers(chars[:, :12].reshape(-1, 4, 3)).T
    time_s = checked_time_s(year, month, day, hour, minute, numbers(chars[:, 12:23])[0])
    flag, count = integers(chars[:, 23:29].reshape(-1, 2, 3)).T
    count[(flag > _POWER_FAILURE) & (chars[:, 26:] == BLANK).all(axis=1)] = 0
    stop = np.append(row, len(lines))[1:]
    return Epochs(row, stop, time_s, flag, count)


def _split_events(source: Source, lines: Lines, epochs: Epochs) -> tuple[Epochs, list[range]]:
    """The epochs that hold observations, and the rows of header lines between them."""
    keep = epochs.flag != _SLIP_RECORDS
    stop = epochs.stop.copy()
    events = []
    # Files joined end to end repeat the whole header.
    for row in _repeated_headers(lines):
        rows = range(row, header_end(source, lines, row))
        keep &= (epochs.row < rows.start) | (epochs.row >= rows.stop)
        stop[(epochs.row < row) & (stop > row)] = row
        events.append(rows)
    for index in np.flatnonzero((epochs.flag >= _MOVING) & (epochs.flag <= _LAST_EVENT)):
        if not keep[index]:
            continue  # A comment that looks like an epoch line.
        row, count = int(epochs.row[index]), int(epochs.count[index])
        rows = _header_rows(lines, row + 1, count)
        after = int(np.searchsorted(epochs.row, rows.stop))
        keep[index:after] = False
        events.append(rows)
        if len(rows) != count or _filled(lines, rows.stop, stop[after - 1]):
            source.warn("this event has other lines than it announces; they are skipped", row + 1)
        elif epochs.flag[index] in (_MOVING, _NEW_SITE) and 0 < index < len(epochs) - 1:
            source.warn("the antenna moves or changes its site here", row + 1)
    epochs = Epochs(epochs.row, stop, epochs.time_s, epochs.flag, epochs.count)
    return epochs.take(keep), sorted(filter(None, events), key=lambda rows: rows.start)


def _header_rows(lines: Lines, first: int, count: int) -> range:
    """Up to `count` lines with a label, so that a wrong count swallows no observations."""
    stop = first
    while stop < min(first + count, len(lines)):
        label = label_of(lines.text(stop))
        if not label[:1].isascii() or not (label[:2].isalpha() or label[:1] == "#"):
            break
        stop += 1
    return range(first, stop)


def _repeated_headers(lines: Lines) -> list[int]:
    rows = np.flatnonzero((lines.length >= 80) & (lines.length < 90))
    rows = rows[lines.field(rows, 61, 1)[:, 0] == ord("I")].tolist()
    return [row for row in rows if label_of(lines.text(row)) == _FIRST_LABEL][1:]


def _filled(lines: Lines, start: int | np.integer, stop: int | np.integer) -> bool:
    """Whether some rows hold anything but blanks and the closing words that some writers add."""
    return lines.between(start, stop).strip() not in (b"", b"END OF FILE")


def _stretch(source: Source, lines: Lines, header: Header, epochs: Epochs) -> Stretch:
    sound = np.isfinite(epochs.time_s) & (epochs.count >= 0)
    sound &= (epochs.flag == 0) | (epochs.flag == _POWER_FAILURE)
    at_end = ~sound & (epochs.row == len(lines) - 1)
    source.warn_rows(epochs.row[at_end], CUT_SHORT)
    source.warn_rows(epochs.row[~sound & ~at_end], "damaged epoch line; the epoch is skipped")
    epochs = _in_order(source, epochs.take(sound))

    if header.version >= 3:
        per_record, leading = 1, np.ones(len(epochs), int)
    else:
        leading = np.maximum(-(-epochs.count // SATELLITES_PER_LINE), 1)
        per_record = _lines_per_record(header, epochs, leading)
    whole = _whole(source, lines, epochs, leading + epochs.count * per_record, per_record)
    epochs, leading = epochs.take(whole), leading[whole]

    epoch, place = spread(np.zeros(len(epochs), int), epochs.count)
    row = (epochs.row + leading)[epoch] + place * per_record
    if header.version >= 3:
        names = lines.field(row, 0, 3)
    else:
        _, list_rows = spread(epochs.row, leading)
        slot = (np.cumsum(leading) - leading)[epoch] * SATELLITES_PER_LINE + place
        names = lines.field(list_rows, 32, 3 * SATELLITES_PER_LINE).reshape(-1, 3)[slot]
    time_s = to_gps_s(epochs.time_s, header.time_scale)
    failed = epochs.flag == _POWER_FAILURE
    satellite = _satellites(names, header)
    return Stretch(
        header, Records(row, epochs.row[epoch], satellite, time_s[epoch], failed[epoch]), per_record
    )


def _in_order(source: Source, epochs: Epochs) -> Epochs:
    """Drop an epoch whose time is not between those of its neighbours, which agree."""
    time_s = epochs.time_s
    before, here, after = time_s[:-2], time_s[1:-1], time_s[2:]
    astray = np.zeros(len(epochs), bool)
    astray[1:-1] = (before < after) & ((here < before) | (here > after))
    if len(time_s) > 2:  # The first and the last have one neighbour, and must be near it.
        far = np.abs(np.diff(time_s)) > 2 * DAY_S
        astray[[0, -1]] = far[[0, -1]] & ~far[[1, -2]]
    source.warn_rows(epochs.row[astray], "the time is out of sequence; the epoch is skipped")
    return epochs.take(~astray)


def _lines_per_record(header: Header, epochs: Epochs, leading: Ints) -> int:
    """Where the count of types disagrees with their list, the body shows which one holds."""
    counts = (len(header.types_of("G")), *header.declared_types.values())
    body = epochs.stop - epochs.row - leading
    choices = [max(-(-count // TYPES_PER_LINE), 1) for count in counts]
    return max(choices, key=lambda choice: np.count_nonzero(body == epochs.count * choice))


def _whole(source: Source, lines: Lines, epochs: Epochs, needed: Ints, per_record: int) -> Mask:
    end = epochs.row + needed
    whole = end == epochs.stop
    for index in np.flatnonzero(end < epochs.stop):
        # Blank lines may follow, but inside an epoch of version 2 they would shift the records.
        own = lines.between(epochs.row[index], end[index]).splitlines()
        harmless = epochs.stop[index] == len(lines) or per_record == 1 or all(map(bytes.strip, own))
        whole[index] = harmless and not _filled(lines, end[index], epochs.stop[index])
        if end[index] == len(lines) - 1 and not (whole[index] or lines.data.endswith(b"\n")):
            source.warn(CUT_SHORT, len(lines))  # Too little is left to look like an epoch line.
            whole[index] = True
    at_end = (end > len(lines)) & (epochs.stop == len(lines))
    # Editors strip the empty lines that end a last record; the reader checks that record.
    whole |= at_end & (end - len(lines) < per_record) & (epochs.count > 0)
    source.warn_rows(epochs.row[at_end & ~whole], CUT_SHORT)
    cause = "the epoch has more or fewer lines than its satellites need, and is skipped"
    source.warn_rows(epochs.row[~at_end & ~whole], cause)
    return whole


def _satellites(names: np.ndarray, header: Header) -> Ints:
    letter, number = names[:, 0].astype(np.int16), integers(names[:, 1:])
    letter[letter == BLANK] = ord("G" if header.system == "M" else header.system)
    sound = (letter >= ord("A")) & (letter <= ord("Z")) & (number > 0)
    return np.where(sound, letter * 100 + number, -1).astype(np.int16)
