"""From catalogued files to what clock work needs of them."""

from collections.abc import Iterable

from processing.clocks.series import ClockFile
from processing.formats import catalog
from processing.formats.catalog import Entry
from processing.formats.contents import Role
from processing.formats.vehicles import Assignment, read_assignments


def clock_files(entries: Iterable[Entry]) -> list[ClockFile]:
    with_clocks = (entry for entry in entries if Role.CLOCKS in entry.summary.roles)
    return [ClockFile.of(entry.name, catalog.load(entry)) for entry in with_clocks]


def vehicle_table(entries: Iterable[Entry]) -> tuple[list[Assignment], list[str]]:
    """The assignments of all vehicle tables, and warnings about their damaged lines."""
    sources = [catalog.text(entry) for entry in entries if Role.VEHICLES in entry.summary.roles]
    table = [row for source in sources for row in read_assignments(source)]
    return table, [warning for source in sources for warning in source.warnings]
