import gzip

import numpy as np
import pytest

from processing.errors import InputError
from processing.formats import catalog
from tests.processing.formats.samples import (
    START_S,
    arrays,
    assert_same,
    binary,
    chorb,
    gnv1b,
    gps1b,
    orbit_m,
    read,
    sca1b,
)

HEADERS = pytest.mark.parametrize("yaml", [False, True], ids=["GRACE", "GRACE-FO"])


@pytest.mark.parametrize(
    "data", [chorb(), gnv1b(), gnv1b(yaml=True)], ids=["CHORB", "text", "YAML"]
)
def test_orbits(data):
    orbit = read(data)[0].orbits
    assert (orbit.time_s - START_S).tolist() == [*range(0, 240, 30)]
    np.testing.assert_allclose(orbit.position_m, orbit_m(), rtol=0, atol=1e-6)


@pytest.mark.parametrize(
    ("data", "name"), [(chorb(), "CHAMP"), (gnv1b(), "GRACE C"), (sca1b(True), "GRACE C")]
)
def test_a_file_tells_whose_it_is(data, name):
    summary = catalog.scan_bytes("a", data).entries[0].summary
    assert (summary.receiver, summary.spaceborne) == (name, True)


def test_inertial_orbits_are_not_taken_for_earth_fixed():
    for data in (chorb("CIS"), gnv1b(frame="I")):
        with pytest.raises(InputError, match="Earth-fixed"):
            read(data)
    assert catalog.scan_bytes("GNI1B", gnv1b(True, "I")).skipped == ["GNI1B"]


@pytest.mark.parametrize(("make", "number"), [(chorb, 6), (gnv1b, 7)])
@pytest.mark.parametrize("fault", [b"x", b"", b" "])
def test_a_damaged_position_is_skipped(make, number, fault):
    lines = make().split(b"\n")
    at = 22 if make is chorb else 16
    lines[number - 1] = lines[number - 1][:at] + fault + lines[number - 1][at + 1 :]
    contents, warnings = read(b"\n".join(lines))
    assert len(contents.orbits) == 7 and f"line {number}:" in warnings[0]


@HEADERS
def test_observations(yaml):
    observations = read(gps1b(yaml))[0].observations
    gps = observations.systems["G"]
    assert (gps.satellite % 100).tolist() == [2, 2, 2, 9, 9, 9]
    assert (gps.time_s[1], gps.values["C2W"][1], gps.values["S1W"][1]) == (
        START_S + 10,
        20_002_001.25,
        300,
    )
    assert gps.values["L2W"][1] == pytest.approx(20_002_001.625 / 0.24421021342456825, abs=1e-6)
    assert np.flatnonzero(gps.lost_lock["L2W"]).tolist() == [1, 4]
    assert not gps.lost_lock["L1W"].any()
    assert observations.receiver.strength_in_dbhz is False


def test_a_record_holds_only_the_products_that_it_flags():
    data = gps1b().replace(b"0000111111111111 00000000 20002000.0 ", b"0000111111111110 00000000 ")
    values = read(data)[0].observations.systems["G"].values
    np.testing.assert_equal([values["C1C"][0], values["C1W"][0]], [np.nan, 20_002_000.125])


def test_observations_cut_short_give_whole_epochs():
    contents, warnings = read(b"\n".join(gps1b().split(b"\n")[:-2]))
    assert len(contents.observations.systems["G"].time_s) == 4
    assert "cut short" in warnings[0]


@HEADERS
def test_attitude(yaml):
    contents, warnings = read(sca1b(yaml).replace(b"0.6", b"0.9", 1))
    assert contents.attitude.quaternion.tolist() == [[0.6, 0, 0, 0.8]] * 3
    assert (contents.attitude.frame, contents.attitude.time_s[0]) == ("inertial", START_S + 5)
    assert "not a time and a rotation" in warnings[0]


LEVEL_1B = pytest.mark.parametrize(("make", "size"), [(gps1b, 74), (gnv1b, 103), (sca1b, 47)])


@LEVEL_1B
@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_binary_and_text_twins_give_equal_arrays(make, size, pack):
    (entry,) = catalog.scan_bytes("twin", pack(binary(make()))).entries
    assert_same(catalog.load(entry), read(make())[0])
    assert (entry.summary.receiver, entry.summary.warnings) == ("GRACE C", ())


def test_binary_records_differ_in_length_and_may_hold_any_byte():
    text = gps1b().replace(b"0000111111111111 00000000 20002000.0 ", b"0000111111111110 00000000 ")
    text = text.replace(b" 600 ", b" 3338 ").replace(b" 2 3\n", b" 2 0\n")  # CR LF, and a last 0.
    assert_same(read(binary(text))[0], read(text)[0])


def rows_of(contents):
    columns = [np.reshape(column, (len(column), -1)) for column in arrays(contents).values()]
    return {tuple(row) for row in np.hstack(columns).tolist()}


@LEVEL_1B
@pytest.mark.parametrize("fault", ["cut", "lost byte", "added byte", "zeros"])
def test_a_damaged_binary_file_gives_a_message_and_no_wrong_value(make, size, fault):
    data = binary(make())
    right = rows_of(read(data)[0])
    for at in range(len(data) - 2 * size, len(data) - size, 3):
        head, tail = data[:at], data[at:]
        tails = {"cut": b"", "lost byte": tail[1:], "added byte": b"\x07" + tail}
        contents, warnings = read(head + tails.get(fault, bytes(len(tail))))
        assert rows_of(contents) <= right
        assert warnings
        assert ("cut short" if fault in ("cut", "zeros") else ", byte ") in warnings[0]


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda data: data.replace(b"\n", b"\r\n"), "copied as text"),
        (lambda data: data[:300], "the header has no end"),
        (lambda data: data[:410], "no usable observations.*0 of 6 records"),
    ],
)
def test_an_unusable_binary_file_is_refused_with_its_cause(change, cause):
    with pytest.raises(InputError, match=cause):
        read(change(binary(gps1b())))
