from datetime import date

import pytest

from processing.clocks.satellites import assignment_at, block_and_clock_type
from processing.errors import InputError
from processing.formats.source import Source
from processing.formats.vehicles import read_assignments
from processing.gnss.time import day_start_s

SINEX = b"""%=SNX 2.02
+SATELLITE/IDENTIFIER
*SVN_ COSPAR ID SatCat Block__________
 G901 2001-001A  11111 GPS-IIA         Made up
 G902 2011-001A  22222 GPS-IIR-M       Made up
-SATELLITE/IDENTIFIER
+SATELLITE/PRN
 G901 2001:010:00000 2011:031:86399 G07
 G902 2011:032:00000 0000:000:00000 G07
 G903 2011:0x2:00000 0000:000:00000 G08
-SATELLITE/PRN
"""
LIST = b"""  Launch date   Deactiv. date  GPS#   PRN#   Block     Orbit   Clock
  2001-01-01      0000          901     07     IIA       C-5     Rb  Cs
  1992-01-01      0000           70     70     GLO10
"""


def test_an_old_list_gives_clock_types_and_the_newer_table_the_vehicle():
    sinex = Source("meta.snx", SINEX)
    table = read_assignments(Source("PRN_GPS", LIST)) + read_assignments(sinex)
    assert len(table) == 3
    assert sinex.warnings == ["meta.snx, line 10: damaged vehicle record, left out"]
    before, after = (
        assignment_at(table, 7107, day_start_s(day))
        for day in (date(2011, 1, 31), date(2011, 2, 1))
    )
    assert (before.vehicle, *block_and_clock_type(table, before)) == ("G901", "GPS-IIA", "Cs/Rb")
    assert (after.vehicle, *block_and_clock_type(table, after)) == ("G902", "GPS-IIR-M", "Rb")
    assert assignment_at(table, 7107, 0.0) is None


def test_a_table_without_rows_is_refused():
    with pytest.raises(InputError, match="assigns no satellite"):
        read_assignments(Source("PRN_GPS", LIST.split(b"\n")[0]))
