import numpy as np
import pytest

from processing.errors import InputError
from processing.formats.catalog import load, open_bytes, scan_bytes
from processing.formats.contents import Role
from processing.formats.rinex_nav import klobuchar_coefficients
from processing.gnss.antennas import nearest_band
from processing.gnss.geometry import direction
from processing.gnss.time import calendar_s
from processing.simulation.antennas import antenna_file, antenna_m

SINEX = """\
%=SNX 2.02 XYZ 20:332:00000 XYZ 00:001:00000 20:320:00000 P 00009 2 S
+SOLUTION/EPOCHS
*CODE PT SOLN T _DATA_START_ __DATA_END__ _MEAN_EPOCH_
 ABCD  A    1 P 99:001:00000 10:001:00000 05:001:00000
 ABCD  A    2 P 10:001:00000 00:000:00000 15:001:00000
-SOLUTION/EPOCHS
+SOLUTION/ESTIMATE
     1 STAX   ABCD  A    1 10:001:00000 m    2  4.00000000000000e+06 1.00000e-03
     2 STAY   ABCD  A    1 10:001:00000 m    2 -1.00000000000000e+06 1.00000e-03
     3 STAZ   ABCD  A    1 10:001:00000 m    2  4.85000000000000e+06 1.00000e-03
     4 STAX   ABCD  A    2 10:001:00000 m    2  0.40000005000000D+07 1.00000e-03
     5 STAY   ABCD  A    2 10:001:00000 m    2 -1.00000000000000e+06 1.00000e-03
     6 STAZ   ABCD  A    2 10:001:00000 m    2  4.85000000000000e+06 1.00000e-03
     7 VELX   ABCD  A    2 10:001:00000 m/y  2 -2.00000000000000e-02 1.00000e-04
     8 VELY   ABCD  A    2 10:001:00000 m/y  2  0.00000000000000e+00 1.00000e-04
     9 VELZ   ABCD  A    2 10:001:00000 m/y  2  1.00000000000000e-02 1.00000e-04
    10 XPO    ----  -    1 10:001:00000 mas  2  1.00000000000000e+02 1.00000e-02
-SOLUTION/ESTIMATE
%ENDSNX
"""


def entry_of(data):
    catalog = scan_bytes("file", data)
    if catalog.rejected:
        raise catalog.rejected[0]
    return catalog.entries[0]


@pytest.mark.parametrize("encoding", ["ascii", "utf-8-sig", "utf-16"])
def test_sinex_gives_the_solution_of_the_day_moved_by_its_velocity(encoding):
    entry = entry_of(SINEX.replace("\n", "\r\n").encode(encoding))
    assert (entry.summary.kind, entry.summary.roles) == ("sinex", (Role.COORDINATES,))
    for year, expected_m in (2005, [4e6, -1e6, 4.85e6]), (2020, [4e6 + 0.3, -1e6, 4.85e6 + 0.1]):
        time_s = calendar_s(year, 1, 1)
        best = min(load(entry).coordinates, key=lambda found: found.remoteness_s(time_s))
        assert best.at_m(time_s) == pytest.approx(expected_m, abs=1e-4, rel=0)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("4.00000000000000e+06", "4,00000000000000e+06", "line 8: '4,0.* is not a number"),
        ("m/y ", "mm/y", "line 14: VELX needs ten fields, and the unit m/y"),
        ("-SOLUTION/ESTIMATE", "", "line 7: the block SOLUTION/ESTIMATE has no end"),
        ("99:001:00000", "1999-01-01", "line 4: '1999-01-01' is not a time"),
    ],
)
def test_a_damaged_sinex_names_the_line(old, new, message):
    with pytest.raises(InputError, match=message):
        entry_of(SINEX.replace(old, new).encode())


def test_antex_gives_the_pattern_that_it_was_made_from():
    entry = entry_of(antenna_file())
    assert (entry.summary.kind, entry.summary.roles) == ("antex", (Role.ANTENNAS,))
    random = np.random.default_rng(1)
    elevation_deg, azimuth_deg = random.uniform(0, 90, 200), random.uniform(-180, 360, 200)
    local = direction(elevation_deg, azimuth_deg)
    for kind, antenna in enumerate(load(entry).antennas):
        for band, name in enumerate(["G1", "E5"]):
            centre = nearest_band(antenna.read(), *name)
            found_m = (
                centre.variation_at_m(90 - elevation_deg, azimuth_deg) - local @ centre.offset_m
            )
            assert found_m == pytest.approx(antenna_m(kind, band, local), abs=3e-4)


def test_a_damaged_antenna_names_the_line():
    (first, *_) = load(entry_of(antenna_file().replace(b"     91.00", b"     91,00"))).antennas
    with pytest.raises(InputError, match="line 11: 3 numbers are expected"):
        first.read()
    cut = entry_of(antenna_file()[:-200])
    assert len(load(cut).antennas) == 2
    assert "has no END OF ANTENNA" in cut.summary.warnings[0]


@pytest.mark.parametrize(
    "text",
    [
        f"{'    0.1000D-07 -0.2000D-07  0.3000D-07  0.4000D-07':60}ION ALPHA\n"
        f"{'    0.5000D+05  0.6000D+05 -0.7000D+05  0.8000D+05':60}ION BETA\nEND OF HEADER",
        f"{'GAL    9.0000E+01  1.0000E-01  1.0000E-02':60}IONOSPHERIC CORR\n"
        f"{'GPSA   1.0000e-08 -2.0000e-08  3.0000e-08  4.0000e-08':60}IONOSPHERIC CORR\n"
        f"{'GPSB   5.0000e+04  6.0000e+04 -7.0000e+04  8.0000e+04':60}IONOSPHERIC CORR\n"
        "END OF HEADER",
        "END OF HEADER\n> ION G29 LNAV\n    2022 06 08 09 59 48 1.0E-08-2.0E-08 3.0E-08\n"
        "     4.0E-08 5.0E+04 6.0E+04-7.0E+04\n     8.0E+04 0.0E+00\n",
    ],
    ids=["2", "3", "4"],
)
def test_klobuchars_coefficients_of_each_rinex_version(text):
    found = klobuchar_coefficients(open_bytes("nav", text.encode()))
    assert found.ravel() == pytest.approx([1e-8, -2e-8, 3e-8, 4e-8, 5e4, 6e4, -7e4, 8e4])
