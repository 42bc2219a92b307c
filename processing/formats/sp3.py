"""SP3 orbits and clocks: the first version and a to d."""

import re
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from processing.columns import Columns, Floats, Ints, Mask, run_starts
from processing.formats.contents import Contents
from processing.formats.fixed import BLANK, Lines, checked_time_s, integers, numbers, strings
from processing.formats.fortran import decimals
from processing.formats.source import Source
from processing.gnss.geometry import norm
from processing.gnss.samples import ClockSamples, OrbitSamples
from processing.gnss.signals import SYSTEM_NAMES, satellite_name
from processing.gnss.time import DAY_S, WEEK_S, time_scale_named, to_datetime, to_gps_s

_ABSENT = 999_999.0
_LOWEST_KM = 6_300.0
_BELOW_GNSS_KM = 15_000.0
_MJD_OF_GPS_EPOCH = 44_244
_INERTIAL = re.compile(r"J2000|J2K|EME|GCR|ICR|ECI|INERT|TOD|MOD|TEME", re.IGNORECASE)
_LETTERS = [ord(letter) for letter in (*SYSTEM_NAMES, "L")]


@dataclass(frozen=True, eq=False)
class _Records(Columns):
    row: Ints
    epoch: Ints
    satellite: Ints
    position_km: Floats
    clock_us: Floats
    orbit_predicted: Mask
    clock_predicted: Mask


def read(source: Source) -> Contents:
    lines = Lines(source.data.rstrip())
    mark = lines.field(slice(None), 0, 1)[:, 0]
    epoch_rows = np.flatnonzero(mark == ord("*"))
    header = [lines.text(row) for row in range(epoch_rows[0])] if len(epoch_rows) else []
    first = next((line for line in header if line.startswith("#")), None)
    if first is None:
        raise source.error("the SP3 file has no epoch after its header")
    if _INERTIAL.match(frame := first[46:51].strip()):
        raise source.error(f"the frame {frame} is inertial; Earth-fixed orbits are needed", 1)

    rows = np.flatnonzero(mark == ord("P"))
    rows = rows[rows > epoch_rows[0]]
    _warn_of_strays(source, lines, mark, epoch_rows[0])
    whole = _whole_epochs(source, lines, epoch_rows, rows)
    if whole < len(epoch_rows):
        rows, epoch_rows = rows[rows < epoch_rows[whole]], epoch_rows[:whole]
    epochs_s = to_gps_s(_epochs_s(source, lines, epoch_rows), _time_scale(source, header))
    records = _records(source, lines, rows, np.searchsorted(epoch_rows, rows) - 1)
    records = _identified(source, records.take(np.isfinite(epochs_s[records.epoch])), header)
    if first[52:55] == "EXT" and not records.orbit_predicted.any():
        everywhere = np.ones(len(records), bool)
        records = replace(records, orbit_predicted=everywhere, clock_predicted=everywhere)

    orbits, clocks = _samples(records, epochs_s[records.epoch])
    if not len(orbits) and not len(clocks):
        raise source.nothing_usable("position or clock")
    return Contents(
        orbits=orbits if len(orbits) else None,
        clocks=clocks if len(clocks) else None,
        agency=first[56:60].strip(),
        grade=_grade(header, orbits),
    )


def _time_scale(source: Source, header: list[str]) -> str:
    for row, line in enumerate(header):
        if line.startswith("%c"):
            name = line[9:12].strip().upper()
            if scale := time_scale_named("GPS" if name in ("", "CCC") else name):
                return scale
            raise source.error(f"unknown time system {name!r}", row + 1)
    return "GPS"


def _grade(header: list[str], orbits: OrbitSamples) -> str:
    comments = " ".join(line for line in header if line.startswith("/*")).lower()
    if found := re.search(r"\b(ultra|rapid|final)\b", comments):
        return "ultra-rapid" if found[1] == "ultra" else found[1]
    two_days = len(orbits) and np.ptp(orbits.time_s) > 1.5 * DAY_S
    return "ultra-rapid" if two_days and 0.25 < orbits.predicted.mean() < 0.75 else ""


def _warn_of_strays(source: Source, lines: Lines, mark: Ints, first_row: int) -> None:
    rows = np.flatnonzero(~np.isin(mark, list(b"*PVE#+%/")))
    rows = rows[rows > first_row]
    rows = rows[(lines.field(rows, 0, 80) != BLANK).any(axis=1)]
    source.warn_rows(rows, "not an SP3 record; left out")


def _whole_epochs(source: Source, lines: Lines, epoch_rows: Ints, rows: Ints) -> int:
    """How many epochs are complete. Old files have no EOF line, so its absence proves nothing."""
    count, last_row = len(epoch_rows), len(lines) - 1
    if lines.text(last_row).startswith("EOF"):
        return count
    sizes = np.diff(np.searchsorted(rows, epoch_rows), append=len(rows))
    usual = sizes[-2] if count > 1 else _header_count(source, rb"\n\+ +(\d+)")
    # An epoch may omit satellites, but a cut always takes the one that the others end with.
    enders = {lines.text(rows[at - 1])[:4] for at in np.cumsum(sizes)[-2:] if at}
    lacks_lines = not sizes[-1] or (sizes[-1] < usual and (count == 1 or len(enders) > 1))
    lengths = [len(lines.text(row).rstrip()) for row in rows[-max(sizes[-1], 2) :]] or [0]
    shortest = min(lengths[:-1], default=46)
    if source.data.endswith(b"\n"):  # Then it may lack what follows the clock.
        shortest = min(shortest, 60)
    if lacks_lines or lengths[-1] < shortest:
        source.warn("the file is cut short; its last, partial epoch is left out", last_row + 1)
        return count - 1
    if count < (announced := _header_count(source, rb"#.{31} *(\d+)")):
        source.warn(f"the file is cut short after {count} of {announced} epochs", last_row + 1)
    return count


def _header_count(source: Source, pattern: bytes) -> int:
    found = re.search(pattern, source.data[:1000])
    return int(found[1]) if found else 0


def _epochs_s(source: Source, lines: Lines, rows: Ints) -> Floats:
    chars = lines.field(rows, 0, 32)
    year, month, day, hour, minute = (
        integers(chars[:, start:end])
        for start, end in ((2, 7), (7, 10), (10, 13), (13, 16), (16, 19))
    )
    time_s = checked_time_s(year, month, day, hour, minute, numbers(chars[:, 19:])[0])
    source.warn_rows(rows[np.isnan(time_s)], "unreadable date; the epoch is left out")
    dated = np.flatnonzero(np.isfinite(time_s))
    ordered_s = time_s[dated]
    # Of two epochs in the wrong order either may be the damaged one.
    wrong = np.flatnonzero(np.diff(ordered_s) <= 0)
    wrong = dated[np.union1d(wrong, wrong + 1)] if len(wrong) else wrong
    source.warn_rows(rows[wrong], "epoch repeated or out of order; left out")
    time_s[wrong] = np.nan
    return time_s


def _records(source: Source, lines: Lines, rows: Ints, epoch: Ints) -> _Records:
    chars = lines.field(rows, 0, 80)
    columns, faults = zip(
        *(decimals(chars[:, at : at + 14]) for at in (4, 18, 32, 46)), strict=True
    )
    position_km, clock_us = np.stack(columns[:3], axis=-1), columns[3]
    radius_km, number = norm(position_km), integers(chars[:, 2:4])
    letter = np.where(chars[:, 1] == BLANK, ord("G"), chars[:, 1]).astype(np.int16)
    placed = (radius_km > 0) & (radius_km < _ABSENT)
    # Files of a receiver's orbit name it in many ways, some like a GPS satellite.
    if placed.any() and np.median(radius_km[placed]) < _BELOW_GNSS_KM:
        letter[:] = ord("L")
    # Writers differ in how they fill the field of an absent clock.
    odd = np.flatnonzero(faults[3])
    faults[3][odd] = ~np.char.startswith(np.char.strip(strings(chars[odd, 46:60])), b"999999.9")

    damaged = faults[3] | np.isnan(radius_km) | (placed & (radius_km < _LOWEST_KM))
    damaged |= (number < 0) | ~np.isin(letter, _LETTERS)
    source.warn_rows(rows[damaged], "damaged position record; left out")
    position_km[~placed] = np.nan
    satellite = (letter * 100 + number).astype(np.int16)
    flags = chars[:, 79] == ord("P"), chars[:, 75] == ord("P")
    records = _Records(rows, epoch, satellite, position_km, clock_us, *flags)
    return records.take(~damaged) if damaged.any() else records


def _identified(source: Source, records: _Records, header: list[str]) -> _Records:
    """The records by satellite and epoch, without those whose satellite is in doubt."""
    records = records.take(np.argsort(records.satellite, kind="stable"))
    twice = ~run_starts(records.satellite, records.epoch)
    twice[:-1] |= twice[1:]
    source.warn_rows(records.row[twice], "a satellite appears twice in one epoch; left out")

    listed = _listed(header)
    alone = (np.bincount(records.satellite)[records.satellite] == 1) & bool(listed)
    alone[alone] = [satellite_name(code) not in listed for code in records.satellite[alone]]
    source.warn_rows(records.row[alone], "the header does not list this satellite; left out")
    return records.take(~(twice | alone)) if (twice | alone).any() else records


def _listed(header: list[str]) -> set[str]:
    """The header's satellites, also under the letter that a receiver's orbit gets."""
    names = " ".join(line[9:60] for line in header if line.startswith("+ "))
    return {
        f"{letter}{int(number):02d}"
        for system, number in re.findall(r"([A-Z]?) ?(\d\d?)", names)
        for letter in (system or "G", "L")
    }


def _samples(records: _Records, time_s: Floats) -> tuple[OrbitSamples, ClockSamples]:
    satellite = records.satellite
    orbits = OrbitSamples(satellite, time_s, records.position_km * 1e3, records.orbit_predicted)
    clocks = ClockSamples(satellite, time_s, records.clock_us * 1e3, records.clock_predicted)
    return (
        orbits.take(np.isfinite(records.position_km[:, 0])),
        clocks.take(np.abs(records.clock_us) < _ABSENT),
    )


def write(
    orbits: OrbitSamples | None,
    clocks: ClockSamples | None = None,
    agency: str = "TECW",
    comments: Sequence[str] = (),
) -> bytes:
    """SP3-c in GPS time, or SP3-d where the satellites or comments need it.

    Every epoch lists every satellite, with the format's marks for what is absent.
    """
    tables = [table for table in (orbits, clocks) if table is not None]
    satellites = np.unique(np.concatenate([table.satellite for table in tables]))
    epochs_s = np.unique(np.concatenate([table.time_s for table in tables]))
    values = np.tile([0.0, 0.0, 0.0, 999_999.999999], (len(epochs_s), len(satellites), 1))
    predicted = np.zeros((*values.shape[:2], 2), bool)

    def cells(table: OrbitSamples | ClockSamples) -> tuple[Ints, Ints]:
        return np.searchsorted(epochs_s, table.time_s), np.searchsorted(satellites, table.satellite)

    if orbits is not None:
        values[*cells(orbits), :3] = np.nan_to_num(orbits.position_m) / 1e3
        predicted[*cells(orbits), 1] = orbits.predicted
    if clocks is not None:
        clocks = clocks.take(np.abs(clocks.offset_ns) < _ABSENT * 1e3)
        values[*cells(clocks), 3] = clocks.offset_ns / 1e3
        predicted[*cells(clocks), 0] = clocks.predicted

    names = [satellite_name(code) for code in satellites]
    endings = ("", f"{'P':>16}", f"{'P':>20}", f"{'P':>16}{'P':>4}")
    text = _header(names, epochs_s, "EXT" if predicted[..., 1].all() else "FIT", agency, comments)
    for time_s, block, flags in zip(epochs_s, values, predicted @ [1, 2], strict=True):
        text.append(f"*  {_date(time_s)}")
        text += [
            f"P{name}{x:14.6f}{y:14.6f}{z:14.6f}{clock:14.6f}{endings[flag]}"
            for name, (x, y, z, clock), flag in zip(names, block.tolist(), flags, strict=True)
        ]
    return "\n".join([*text, "EOF", ""]).encode("ascii", "replace")


def _date(time_s: float) -> str:
    at = to_datetime(time_s)
    second = at.second + at.microsecond / 1e6
    return f"{at.year:4d}{at.month:3d}{at.day:3d}{at.hour:3d}{at.minute:3d}{second:12.8f}"


def _header(
    names: list[str], epochs_s: Floats, orbit_type: str, agency: str, comments: Sequence[str]
) -> list[str]:
    remarks = [piece for comment in comments for piece in textwrap.wrap(comment, 77)]
    fits_c = len(names) <= 85 and len(remarks) <= 4 and all(len(line) <= 57 for line in remarks)
    start_s = float(epochs_s[0])
    step_s = float(np.median(np.diff(epochs_s))) if len(epochs_s) > 1 else 0.0
    systems = {name[0] for name in names}
    padded = names + ["  0"] * (17 * max(5, -(-len(names) // 17)) - len(names))
    lists = ["".join(padded[at : at + 17]) for at in range(0, len(padded), 17)]
    unused = "cccc cccc cccc cccc ccccc ccccc ccccc ccccc"
    return [
        f"#{'c' if fits_c else 'd'}P{_date(start_s)} {len(epochs_s):7d} ORBIT ITRF  "
        f"{orbit_type} {agency[:4]:>4}",
        f"## {start_s // WEEK_S:4.0f} {start_s % WEEK_S:15.8f} {step_s:14.8f} "
        f"{start_s // DAY_S + _MJD_OF_GPS_EPOCH:5.0f} {start_s % DAY_S / DAY_S:15.13f}",
        f"+  {len(names):3d}   {lists[0]}",
        *(f"+{'':8}{line}" for line in lists[1:]),
        *[f"++{'':7}{'  0' * 17}"] * len(lists),
        f"%c {systems.pop() if len(systems) == 1 else 'M'}  cc GPS ccc {unused}",
        f"%c cc cc ccc ccc {unused}",
        "%f  1.2500000  1.025000000  0.00000000000  0.000000000000000",
        "%f  0.0000000  0.000000000  0.00000000000  0.000000000000000",
        *["%i    0    0    0    0      0      0      0      0         0"] * 2,
        *(f"/* {line:57}" for line in remarks + [""] * (4 - len(remarks))),
    ]
