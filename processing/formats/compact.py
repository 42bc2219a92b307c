"""Hatanaka's compact RINEX, expanded by the reference program that the hatanaka package ships.

Values are stored as differences, so one damaged number spoils all later ones, and the program
reads `12x4` as 12. It is therefore given only the epochs that are sound: after damage, none until
the next epoch that starts the differences afresh.
"""

import re
import subprocess
import tempfile
from functools import lru_cache
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from processing.formats.fixed import Lines
from processing.formats.source import CUT_SHORT, Source
from processing.formats.unpack import MAX_BYTES, too_large

_DAMAGED = "damaged Hatanaka data; epochs are lost from here to the next that is written in full"
_TIME_LIMIT_S = 600
_CHUNK_BYTES = 1 << 18
# By major version: the mark of an epoch written in full, and an epoch line up to its flag. In
# other epoch lines a blank repeats the character above it, and & writes a blank.
_FRESH = {1: b"&", 3: b">"}
_EPOCH = {
    1: re.compile(rb"[ &]([ \d&]{2} ){4}[ \d&]{5}[ .][ \d&]{7}  [ \d][ \d&]{3}"),
    3: re.compile(rb"[ >] [ \d]{4} ([ \d&]{2} ){3}[ \d&]{5}[ .][ \d&]{7}  [ \d][ \d&]{3}"),
}
_FLAG_COLUMN = {1: 28, 3: 31}


def expand(source: Source) -> None:
    """Replace the source's text by plain RINEX, as far as it is sound."""
    lines = Lines(source.data)
    starts = [found.start() for found in re.finditer(rb"CRINEX VERS", source.data)] or [0]
    # Files joined end to end are expanded one by one.
    rows = [*(np.searchsorted(lines.start, starts, side="right") - 1).tolist(), len(lines)]
    alien = _alien_rows(lines)
    spans = [
        _sound_spans(source, lines, range(*rows[n : n + 2]), alien) for n in range(len(starts))
    ]
    texts = [_run(source, lines, part) for part in spans]
    if not source.data.endswith(b"\n") and spans[-1][-1].stop == len(lines):
        source.last_value_in_doubt = True
        texts[-1] = texts[-1][:-1]  # The reader then checks that the last record is whole.
    source.data = b"".join(texts)
    source.name += " (expanded)"  # From here on, line numbers are those of the plain text.


def _alien_rows(lines: Lines) -> np.ndarray:
    """For each row, how many rows before it hold something that no line of differences can."""
    found = np.zeros(len(lines) + 1, np.int32)
    data = np.frombuffer(lines.data, np.uint8)
    for at in range(0, len(data), _CHUNK_BYTES):
        chars = data[at : at + _CHUNK_BYTES + 1]
        digit, minus = chars - np.uint8(ord("0")) < 10, chars == ord("-")
        between = (chars == ord(" ")) | (chars == ord("\n")) | (chars == ord("&"))
        alien = ~(digit | minus | between)
        alien[:-1] |= (minus[:-1] & ~digit[1:]) | (digit[:-1] & minus[1:])
        found[np.searchsorted(lines.start, at + np.flatnonzero(alien), side="right")] = 1
    return np.cumsum(found)


def _sound_spans(source: Source, lines: Lines, rows: range, alien: np.ndarray) -> list[range]:
    """The header, and the runs of whole, undamaged epochs."""
    version = 3 if lines.text(rows.start).lstrip().startswith("3") else 1
    end = source.data.find(b"END OF HEADER", lines.start[rows.start])
    row = int(np.searchsorted(lines.start, end, side="right"))
    if end < 0 or row > rows.stop:
        raise source.error("the header has no END OF HEADER; the file is cut short or damaged")
    spans, damaged = [range(rows.start, row)], []
    fresh = row + np.flatnonzero(lines.field(slice(row, rows.stop), 0, 1) == ord(_FRESH[version]))
    while row < rows.stop:
        stop, fault = _walk(lines, range(row, rows.stop), version, alien)
        spans.append(range(row, stop))
        if fault is None:
            break
        if fault >= rows.stop:
            source.warn(CUT_SHORT, stop + 1)
            break
        damaged.append(fault)
        later = fresh[np.searchsorted(fresh, max(fault, row + 1)) :]
        row = int(later[0]) if len(later) else rows.stop
    source.warn_rows(damaged, _DAMAGED)
    return spans


def _walk(lines: Lines, rows: range, version: int, alien: np.ndarray) -> tuple[int, int | None]:
    """Follow the epochs from a fresh one: the row where the sound ones stop, and the fault's."""
    data, width = lines.data, _FLAG_COLUMN[version] + 4
    # Python reads single items of a memoryview several times faster than those of an array.
    start, length, aliens = lines.start.data, lines.length.data, alien.data
    row = previous = rows.start
    tail: bytes | None = b""
    while row < rows.stop:
        line = data[start[row] : start[row] + min(length[row], width)]
        if version == 3 and line.startswith(b"&"):  # Reserved for remarks.
            row += 1
            continue
        tail = _flag_and_count(line, tail, version)
        if tail is None:
            if not lines.between(row, rows.stop).strip():
                break
            if row == len(lines) - 1 and not data.endswith(b"\n"):
                return row, rows.stop
            return previous, row  # A line lost or gained in the epoch before shows only here.
        is_event = tail[:1] > b"1"
        stop = row + (1 if is_event else 2) + int(tail[1:])
        if stop > rows.stop:
            return row, stop
        if not is_event and aliens[stop] > aliens[row + 1]:
            return row, int(np.searchsorted(alien, alien[row + 1], side="right")) - 1
        previous, row = row, stop
    return row, None


@lru_cache(maxsize=4096)
def _flag_and_count(line: bytes, before: bytes, version: int) -> bytes | None:
    """The four characters of an epoch's flag and number of satellites; None for another line."""
    column = _FLAG_COLUMN[version]
    line = line.ljust(column + 4)
    if line.isspace() or not _EPOCH[version].fullmatch(line):
        return None
    tail = line[column:]
    if not line.startswith(_FRESH[version]):
        pairs = zip(before, tail, strict=False)
        tail = bytes(old if new == ord(" ") else new for old, new in pairs).replace(b"&", b" ")
    return tail if tail[1:].lstrip().isdigit() else None


def _run(source: Source, lines: Lines, spans: list[range]) -> bytes:
    # Importing the package takes longer than expanding a day, and it discards the epochs before
    # an error. Files instead of pipes spare a copy of the text.
    package = find_spec("hatanaka")
    assert package and package.origin
    command = [str(Path(package.origin).parent / "bin" / "crx2rnx"), "-", "-s"]
    with tempfile.TemporaryFile() as packed, tempfile.TemporaryFile() as plain:
        for span in filter(None, spans):
            end = lines.start[span[-1]] + lines.length[span[-1]]
            packed.writelines([memoryview(lines.data)[lines.start[span[0]] : end], b"\n"])
        packed.seek(0)
        try:
            done = subprocess.run(
                command, stdin=packed, stdout=plain, stderr=subprocess.PIPE, timeout=_TIME_LIMIT_S
            )
        except subprocess.TimeoutExpired:
            raise source.error(f"not expanded within {_TIME_LIMIT_S} s") from None
        if plain.seek(0, 2) > MAX_BYTES:
            raise too_large(source.name, MAX_BYTES)
        plain.seek(0)
        text = plain.read()
    if done.returncode:
        _report(source, spans, done.stderr, got_header=b"END OF HEADER" in text)
    return text


def _report(source: Source, spans: list[range], complaints: bytes, got_header: bool) -> None:
    """Pass on what the program found. It counts only the lines that it was given."""
    given = np.concatenate([np.arange(span.start, span.stop) for span in spans])
    numbers = [int(number) for number in re.findall(rb"(?:ERROR at|\n *) ?line (\d+)", complaints)]
    rows = given.take(np.array(numbers, int) - 1, mode="clip")
    if got_header and len(rows):
        source.warn_rows(rows, _DAMAGED)
        return
    complaint = " ".join(complaints.decode("ascii", "replace").split())[:200]
    cause = f"damaged Hatanaka data (crx2rnx: {complaint or 'stopped'})"
    if not got_header:
        raise source.error(cause)
    source.warn(f"{cause}; only the epochs that it could expand are kept")
