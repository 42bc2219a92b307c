"""Tables that describe the clocks of a set of files, as rows for CSV."""

from collections.abc import Iterator, Sequence

import numpy as np

from processing.clocks.cleaning import clean
from processing.clocks.densify import FINE_S, METHODS, densifying_errors_ns
from processing.clocks.fits import orbital_amplitudes_ns
from processing.clocks.satellites import orbit_facts
from processing.clocks.series import (
    QUARTER_HOUR_S,
    ClockFile,
    ClockGrid,
    by_rank,
    known_before,
    merge,
    satellites_in,
    system_rows,
)
from processing.clocks.stability import amplitude_spectrum, deviations
from processing.gnss.signals import satellite_name
from processing.gnss.time import DAY_S, day_of

Row = Sequence[object]
_MOST_EPOCHS = 50_000


def analyse(files: Sequence[ClockFile], systems: str) -> dict[str, list[Row]]:
    """Each table's name and rows; the first row is the heading."""
    files = by_rank(file for file in files if len(file.observed.time_s) > 1)
    if not files:
        return {}
    clocks = joined_clocks(files, systems)
    tables = {
        "stability": list(_stability(clocks)),
        "spectrum": list(_spectra(clocks)),
        "orbital": list(_orbital(files, clocks)),
        "densifying": list(_densifying(files, systems)),
    }
    return {name: rows for name, rows in tables.items() if len(rows) > 1}


def joined_clocks(files: Sequence[ClockFile], systems: str) -> ClockGrid:
    """Continuous clocks against their constellation, on the finest even grid all files fill."""
    first_s = min(file.observed.time_s[0] for file in files)
    span_s = max(file.last_s for file in files) - first_s
    step_s = max(file.observed.interval_s for file in files)
    step_s *= np.ceil(span_s / step_s / _MOST_EPOCHS)
    time_s = first_s + step_s * np.arange(span_s // step_s + 1)
    grid, source = merge(files, satellites_in(files, systems), time_s)
    for rows in system_rows(grid.satellite).values():
        arc = source[rows][0]
        system = ClockGrid(grid.satellite[rows], time_s, grid.offset_ns[rows]).epochs(arc >= 0)
        grid.offset_ns[np.ix_(rows, arc >= 0)] = clean(system, arc[arc >= 0]).clocks.offset_ns
    return grid


def _stability(clocks: ClockGrid) -> Iterator[Row]:
    yield "satellite", "tau_s", "allan_deviation", "hadamard_deviation"
    tau_s, allan, hadamard = deviations(clocks.offset_ns, clocks.interval_s)
    for row, column in zip(*np.nonzero(np.isfinite(allan)), strict=True):
        name = satellite_name(clocks.satellite[row])
        yield name, tau_s[column], allan[row, column], hadamard[row, column]


def _spectra(clocks: ClockGrid) -> Iterator[Row]:
    yield "satellite", "period_h", "amplitude_ns"
    for code, offset_ns in zip(clocks.satellite, clocks.offset_ns, strict=True):
        period_h, amplitude_ns = amplitude_spectrum(offset_ns, clocks.interval_s)
        slow = period_h >= 0.5
        for values in zip(period_h[slow].tolist(), amplitude_ns[slow].tolist(), strict=True):
            yield satellite_name(code), *values


def _orbital(files: Sequence[ClockFile], clocks: ClockGrid) -> Iterator[Row]:
    """The amplitude on the 48 h up to each day's end, beside the Sun's angle."""
    yield "day", "satellite", "period_h", "amplitude_ns", "sun_angle_deg"
    for day in np.unique(clocks.time_s[:-1] // DAY_S):
        end_s = (day + 1) * DAY_S
        window = clocks.epochs((clocks.time_s < end_s) & (clocks.time_s >= end_s - 2 * DAY_S))
        period_s, sun_deg = orbit_facts(
            known_before(files, end_s + QUARTER_HOUR_S), clocks.satellite
        )
        for row, amplitude_ns in enumerate(orbital_amplitudes_ns(window, period_s).tolist()):
            if np.isfinite(amplitude_ns):
                name = satellite_name(clocks.satellite[row])
                yield day_of(day * DAY_S), name, period_s[row] / 3600, amplitude_ns, sun_deg[row]


def _densifying(files: Sequence[ClockFile], systems: str) -> Iterator[Row]:
    yield "file", "satellite", *(f"{method}_rms_ns" for method in METHODS)
    for file in files:
        fine = file.observed
        if fine.interval_s <= FINE_S and np.ptp(fine.time_s) >= QUARTER_HOUR_S:
            errors = densifying_errors_ns(fine.epochs((fine.time_s - fine.time_s[0]) % FINE_S == 0))
            for code, *values in zip(fine.satellite, *errors.values(), strict=True):
                if satellite_name(code)[0] in systems:
                    yield file.name, satellite_name(code), *values
