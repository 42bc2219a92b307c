import numpy as np
import pytest

from processing.errors import InputError
from processing.formats import catalog, tables
from processing.gnss.attitude import body_axes
from processing.gnss.geometry import rotate_z
from processing.gnss.time import iso
from tests.processing.formats.samples import START_S, orbit_m, orbit_table, read


def assert_orbit(data, ahead_s=0, **options):
    contents, warnings = read(data, **options)
    assert warnings == []
    assert (contents.orbits.time_s - START_S - ahead_s).tolist() == [*range(0, 240, 30)]
    np.testing.assert_allclose(contents.orbits.position_m, orbit_m(), rtol=0, atol=1e-3)


def series(text, **options):
    source = catalog.open_bytes("series", text.encode())
    time_s, columns = tables.read_series(source, catalog.ReadOptions(**options))
    return [iso(t) for t in time_s], {k: v.tolist() for k, v in columns.items()}, source.warnings


ORBIT_TABLES = {
    "decimal commas": orbit_table(mark=";", number=lambda x: str(x).replace(".", ",")),
    "quoted commas": orbit_table(number=lambda x: f'"{x}"'.replace(".", ",")),
    "thousands": orbit_table(mark="\t", number="{:,.3f}".format),
    "blanks": orbit_table(mark="  ", date="%Y-%m-%d %H:%M:%S"),
    "kilometres": orbit_table("GPS time,X [km],Y [km],Z [km]", number=lambda x: str(x / 1000)),
    "unnamed unit": orbit_table("# gps_time,x,y,z", number=lambda x: f"{x / 1000:.12E}"),
    "title rows": b"Orbit of 2021-03-04;;;\nMade by;us;;\n;;;\n" + orbit_table(mark=";"),
    "dated title": b"Exported;2021-03-05;12:00\nRows;8;9\n" + orbit_table(mark=";"),
    "scale in title": b"Time system: GPS\n\n" + orbit_table("Epoch,PosX,PosY,PosZ"),
    "row of units": orbit_table("time,x,y,z\nGPS,m,m,m"),
    "date and time": orbit_table("Date,GPS time,x,y,z", "%d.%m.%Y,%H:%M:%S"),
    "month's name": orbit_table(date="%d-%b-%Y %I:%M:%S %p"),
    "day of year": orbit_table(date="%Y-%j %H:%M:%S"),
    "colons throughout": orbit_table(date="%Y:%j:%H:%M:%S"),
    "parts": orbit_table("year,doy,hour,minute,gps_seconds,x,y,z", "%Y,%j,%H,%M,%S"),
}


@pytest.mark.parametrize("spelling", ORBIT_TABLES)
def test_spellings_of_an_orbit(spelling):
    assert_orbit(ORBIT_TABLES[spelling])


def test_utc_is_converted():
    assert_orbit(orbit_table("utc,x,y,z"), 18)
    assert_orbit(orbit_table("time,x,y,z", "%Y-%m-%dT%H:%M:%SZ"), 18)
    assert_orbit(orbit_table("time,x,y,z", "%Y-%m-%dT02:%M:%S+02:00"), 18)


@pytest.mark.parametrize(
    ("data", "name", "value"),
    [
        (orbit_table("time,x,y,z"), "table_time_scale", "gps"),
        (orbit_table(date="%Y-%m-%dT%H:%M:%SZ"), "table_time_scale", "gps"),
        (orbit_table(date="%m/%d/%Y %H:%M:%S"), "date_order", "mdy"),
        (orbit_table(date="%y-%m-%d %H:%M:%S"), "date_order", "ymd"),
    ],
    ids=["no scale", "two scales", "slashes", "short year"],
)
def test_what_is_ambiguous_is_asked_for(data, name, value):
    with pytest.raises(InputError, match=f"set {name}"):
        read(data)
    assert_orbit(data, **{name: value})


def test_an_inertial_orbit_is_refused():
    def table(position_m):
        rows = (f"2147,{60 * n},{x},{y},{z}\n" for n, (x, y, z) in enumerate(position_m))
        return "week,sow,x,y,z\n" + "".join(rows)

    assert len(read(table(orbit_m(40, 60)))[0].orbits) == 40
    inertial_m = rotate_z(orbit_m(40, 60), np.arange(40) * 60 * 7.2921e-5)
    for data in (table(inertial_m), b"J2000\n" + orbit_table()):
        with pytest.raises(InputError, match="inertial frame"):
            read(data)


def test_times_that_lost_their_seconds_are_refused():
    with pytest.raises(InputError, match="line 3: times repeat"):
        read(orbit_table(date="%Y-%m-%d %H:%M"))


def test_roll_pitch_and_yaw():
    text = "gps_time;roll;pitch;yaw\n2021-03-04 00:00;0;30,0;90\n"
    with pytest.raises(InputError, match="set angle_unit"):
        read(text)
    attitude = read(text, angle_unit="deg")[0].attitude
    assert attitude.frame == "orbit"
    # The nose points to the right and up.
    np.testing.assert_allclose(
        body_axes(attitude.quaternion)[0, 0], [0, 0.75**0.5, -0.5], atol=1e-9
    )


def test_quaternions():
    text = "gps_time,q1,q2,q3,q4\n2021-03-04T00:00,0,0.6,0,0.8\n"
    with pytest.raises(InputError, match="set quaternion_order"):
        read(text)
    with pytest.raises(InputError, match="set attitude_frame"):
        read(text, quaternion_order="scalar_last")
    attitude = read("Body to J2000\n" + text, quaternion_order="scalar_last")[0].attitude
    assert (attitude.quaternion.tolist(), attitude.frame) == ([[0.8, 0, 0.6, 0]], "inertial")


@pytest.mark.parametrize(
    "day",
    [
        *("2010-07-27", "2010/7/27", "20100727", "2010-208", "1594-2", "27.07.2010", "27/07/2010"),
        *("7/27/2010", "27 July 2010", '"Jul 27, 2010"', "Tue 27 Jul 2010", "2010-07-27 00:00"),
    ],
)
def test_spellings_of_a_day(day):
    assert series(f"date,t\n{day},1.5\n") == (["2010-07-27T00:00:00"], {"t": [1.5]}, [])


def test_other_columns_of_time():
    assert series("mjd,t\n55404.5,1\n")[0] == ["2010-07-27T12:00:00"]
    assert series("unix_time,t\n1280188800,1\n")[0] == ["2010-07-27T00:00:15"]
    assert series("year month day t\n2010 7 27 1\n")[0] == ["2010-07-27T00:00:00"]
    assert series("date,hour,t\n2010-07-27,6,1\n")[:2] == (["2010-07-27T06:00:00"], {"t": [1]})
    daily = series(",year,doy,min\n9,2010,208,5\n")
    assert daily[:2] == (["2010-07-27T00:00:00"], {"min": [5]})
    for unclear in ("40386", "2010.5", "2010.208", "2024-1"):
        with pytest.raises(InputError, match="no known origin"):
            series(f"date,t\n{unclear},1\n")


def test_one_clear_date_settles_the_order_of_all():
    assert series("d,t\n01/02/2024,1\n13/02/2024,2\n")[0][0] == "2024-02-01T00:00:00"


def test_a_series_with_gaps_text_and_damage():
    text = "Tag;Temp. (°C);Notiz\n02.01.2024;−1,5;kalt\n01.01.2024;;\n03.01.2024;2,x;\n"
    text += "32.01.2024;4;\n05.01.2024;5;\n06.01.2024;6;;7\n"
    days, columns, warnings = series(text)
    assert [day[8:10] for day in days] == ["01", "02", "03", "05"]
    np.testing.assert_equal(columns, {"Temp. (°C)": [np.nan, -1.5, np.nan, 5]})
    assert sorted(warning.split(":")[0][-1] for warning in warnings) == ["4", "5", "7"]


def test_a_series_without_headings():
    assert series("2024-01-01 3.5\n2024-01-02 4\n")[1] == {"column 2": [3.5, 4]}


def test_a_comma_before_three_digits_is_not_guessed_at():
    text = "date;t\n2024-01-01;1,234\n"
    with pytest.raises(InputError, match=r"line 2: '1,234'.*set decimal_mark"):
        series(text)
    assert series(text, decimal_mark="comma")[1] == {"t": [1.234]}
    assert series(text, decimal_mark="point")[1] == {"t": [1234]}
    with pytest.raises(InputError, match="semicolons"):
        series("date,t\n2024-01-01,1,5\n")


def test_key_values():
    text = 'Our old set-up\n# Note\n[tec]\nkey;value\na = 25,5 ! low\nb: "x y"\nc_d 3\ne;1;;\nf =\n'
    source = catalog.open_bytes("cfg", text.encode("utf-16"))
    pairs = [(5, "a", "25,5"), (6, "b", "x y"), (7, "c_d", "3"), (8, "e", "1"), (9, "f", "")]
    assert tables.read_key_values(source) == pairs
    assert source.warnings == ["cfg, line 1: 'Our old set-up' is taken as a title"]
    with pytest.raises(InputError, match="line 2"):
        tables.read_key_values(catalog.open_bytes("cfg", b"a = 1\nelevation limit 25\n"))


def without(place, empty=False):
    head, *rows = (line.split(",") for line in orbit_table().decode().splitlines())
    for cells in rows if empty else (head, *rows):
        cells[place : place + 1] = [""] * empty
    return "".join(",".join(cells) + "\n" for cells in (head, *rows))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (without(2), "has no column y; its headings are gps_time, x_m, z_m"),
        (without(0), "no column of dates"),
        (without(3, empty=True), "the column z_m is empty"),
        (without(0, empty=True), "the column gps_time is empty"),
        (without(3, empty=True).replace(",", " "), "they end before the column z_m"),
        ("gps_time,qw,qx,qy\n2021-03-04T00:00:00,0.6,0,0\n", "has no column qz"),
        ("year,month,x,y,z\n2021,3,7000,0,0\n", "has no column day"),
    ],
    ids=range(7),
)
def test_a_missing_or_empty_column_is_named(text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)


def test_an_orbit_is_kept_beside_an_attitude_that_lacks_a_column():
    contents, warnings = read(
        orbit_table("gps_time,x,y,z,roll,pitch")
        .replace(b"\n", b",0,0\n")
        .replace(b"pitch,0,0", b"pitch")
    )
    assert len(contents.orbits) == 8 and "has no column yaw" in warnings[0]
