"""Orbit and bias files survive re-saving, and random damage never crashes their readers."""

import gzip
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from processing.errors import InputError
from processing.formats import bias_sinex, catalog, code_dcb, ionex, rinex_nav, sp3
from processing.formats.fortran import decimals, exponentials, signed_integers
from processing.gnss.broadcast import BroadcastOrbits
from tests.processing.formats import made_navigation as nav
from tests.processing.formats.bias_files import dcb_table, ionex_with_biases
from tests.processing.formats.made_biases import BIASES, MAPS, read_with
from tests.processing.gnss.made_orbits import clock_samples, codes, orbit_samples

GPS = codes("G01", "G02")
MESSAGES = [nav.kepler(name, changes={nav.DELAY: 1e-9}) for name in ("G01", "E02", "C03")]
FILES = {
    "sp3": (sp3, sp3.write(orbit_samples(GPS, range(9)), clock_samples(GPS, range(9)))),
    "nav 2": (rinex_nav, nav.text(MESSAGES, 2.11).encode()),
    "nav 3": (rinex_nav, nav.text([*MESSAGES, nav.glonass("R04")]).encode()),
    "nav 4": (rinex_nav, nav.text([*MESSAGES, nav.kepler("C30", kind="CNV1")], 4.0).encode()),
    "ionex": (ionex, ionex_with_biases(MAPS, BIASES)),
    "dcb": (code_dcb, dcb_table(BIASES)),
    "sinex": (bias_sinex, bias_sinex.write(BIASES)),
}
RESAVINGS = [
    lambda data: data.replace(b"\n", b"\r\n"),
    lambda data: b"\xef\xbb\xbf" + data,
    lambda data: b"\n".join(line.rstrip() for line in data.split(b"\n")).rstrip(),
    lambda data: b"\n".join(line.ljust(80) for line in data.split(b"\n")) + b"\n\n",
    gzip.compress,
]


def arrays(contents):
    tables = [contents.orbits, contents.clocks, contents.biases, contents.maps]
    tables += contents.broadcast.records.values() if contents.broadcast else []
    return [vars(table) for table in tables if table is not None]


@pytest.mark.parametrize("name", FILES)
@pytest.mark.parametrize("resave", RESAVINGS)
def test_resaving_changes_nothing(name, resave):
    module, data = FILES[name]
    (entry,) = catalog.scan_bytes("misleading.txt", resave(data)).entries
    np.testing.assert_equal(arrays(catalog.load(entry)), arrays(read_with(module, data)[0]))
    assert not entry.summary.warnings


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", FILES)
@settings(max_examples=100)
@given(st.integers(0, 2**32))
def test_random_damage_gives_a_result_or_our_error(name, seed):
    module, data = FILES[name]
    random = np.random.default_rng(seed)
    for _ in range(random.integers(1, 6)):
        at, lost = random.integers(len(data) + 1), random.choice([0, 1, 1, 1, 1, 81, 9999])
        junk = random.choice(list(b"\n\n  0199-+.*:ED>P\0"), random.choice([0, 1, 1, 1, 4]))
        data = data[:at] + bytes(junk.tolist()) + data[at + lost :]
    with suppress(InputError):
        contents, _ = read_with(module, data)
        assert arrays(contents) or contents.broadcast
        if broadcast := contents.broadcast:
            BroadcastOrbits(broadcast).position_m(broadcast.satellite, broadcast.time_s)


@given(st.lists(st.floats(-99_999, 99_999).filter(lambda x: not 0 < abs(x) < 1e-90), min_size=1))
def test_the_fast_number_readers_agree_with_python(values):
    for layout, reader in (
        ("14.6f", lambda chars: decimals(chars)[0]),
        ("19.12E", lambda chars: exponentials(chars)[0]),
        ("7.0f", signed_integers),
    ):
        words = [format(value, layout) for value in values]
        chars = np.frombuffer("".join(words).encode(), np.uint8).reshape(len(words), -1)
        np.testing.assert_allclose(reader(chars), [float(word) for word in words], rtol=5e-16)
