"""A survey must lead to the very plans that a scan of every file leads to."""

import bz2
import gzip
import lzma
import random
import re
from datetime import date, timedelta

import hatanaka
import ncompress
import pytest

from processing.formats import survey as surveying
from processing.formats.catalog import ReadOptions, scan
from processing.formats.outline import outline
from processing.formats.survey import Survey
from processing.tec.plan import plan_days, serves_days
from tests.processing.formats.samples import MAKERS, line, rinex2, rinex3
from tests.processing.formats.test_catalog import tarred, zipped
from tests.simulated_days import STATION, simulated

FIRST = date(2021, 3, 1)
WANTED = FIRST + timedelta(20)
PACKINGS = {
    "plain": bytes,
    "CRLF": lambda data: data.replace(b"\n", b"\r\n"),
    "gzip": gzip.compress,
    "compress": ncompress.compress,
    "bzip2": bz2.compress,
    "xz": lambda data: lzma.compress(data, preset=0),
    "zip": lambda data: zipped({"a": data}),
    "Hatanaka": lambda data: gzip.compress(hatanaka.rnx2crx(data)),
}


def observations(number, make=rinex3):
    day = FIRST + timedelta(number)
    chance = random.Random(number)  # Days that were alike would pack to nothing when joined.
    noise = "".join(line(chance.randbytes(30).hex(), "COMMENT") for _ in range(20)).encode()
    data = make().replace(b"TYPE\n", b"TYPE\n" + noise, 1)
    data = data.replace(b"> 2021 03 04 00", f"> {day:%Y %m %d} 12".encode())
    return data.replace(b"\n 21  3  4  0", f"\n 21{day.month:3}{day.day:3} 12".encode())


def fill(folder, pack=bytes, make=rinex3, days=30):
    for number in range(days):
        (folder / f"site{number:03}").write_bytes(pack(observations(number, make)))


def surveyed(folder, first=WANTED, last=WANTED, jobs=1):
    """The survey, once its plans are known to be those of a scan."""
    survey = Survey([folder], ReadOptions(), jobs)
    found = survey.catalog(lambda entry: serves_days(entry, first, last))
    plans = plan_days(found.entries, first, last)
    assert plans and plans == plan_days(scan([folder]).entries, first, last)
    return survey, found, plans


@pytest.mark.parametrize("packing", PACKINGS)
@pytest.mark.parametrize("make", [rinex2, rinex3])
def test_one_day_of_many_reads_only_its_neighbours(tmp_path, packing, make):
    fill(tmp_path, PACKINGS[packing], make, days=24)
    survey, _, _ = surveyed(tmp_path)
    assert len(survey.readings) <= 4


def test_outlines_have_the_spans_of_their_files():
    folder, entries, _ = simulated(STATION)
    outlines = {entry: outline(folder / entry.name) for entry in entries}
    assert {entry.summary.kind for entry, one in outlines.items() if not one} == {"space_weather"}
    for entry, one in outlines.items():
        if one:
            spans = [(s.start_s, s.end_s) for s in (one.summary, entry.summary)]
            assert spans[0] == pytest.approx(spans[1], abs=60)


@pytest.mark.parametrize("packing", ["plain", "gzip"])
def test_the_formats_of_missions_are_outlined(tmp_path, packing):
    found = set()
    for name, make in MAKERS.items():
        (path := tmp_path / name).write_bytes(PACKINGS[packing](make()))
        whole = scan([path]).entries[0].summary
        if whole.kind.startswith(("grace", "chorb")):
            summary = outline(path).summary
            assert (summary.start_s, summary.receiver) == (whole.start_s, whole.receiver)
            found.add(whole.kind)
    assert len(found) == 4


@pytest.mark.parametrize("packing", ["plain", "gzip"])
@pytest.mark.parametrize("joined", [(2, 20), (2, 20, 3), (25, 20, 26)])
def test_a_day_inside_a_joined_file_is_found(tmp_path, packing, joined):
    fill(tmp_path, PACKINGS[packing])
    for number in joined:
        (tmp_path / f"site{number:03}").unlink()
    data = b"".join(map(observations, joined))
    (tmp_path / "site002").write_bytes(PACKINGS[packing](data))
    surveyed(tmp_path)


def test_a_packed_file_may_fill_the_gap_that_follows_it(tmp_path):
    fill(tmp_path, gzip.compress, days=10)
    sparse = re.sub(rb"> 2021 03 10( 12 0[1-9])", rb"> 2021 03 21\1", observations(9))
    (tmp_path / "site009").write_bytes(gzip.compress(sparse))
    surveyed(tmp_path)


def test_a_namesake_outside_the_range_still_decides_the_name(tmp_path):
    fill(tmp_path)
    for number in range(30):
        place = f"{4e6 + 5000 * (number < 5):14.4f}{1e6:14.4f}{4.8e6:14.4f}".ljust(60).encode()
        path, end = tmp_path / f"site{number:03}", b" " * 60 + b"END OF HEADER"
        path.write_bytes(path.read_bytes().replace(end, place + b"APPROX POSITION XYZ\n" + end))
    _, found, (plan,) = surveyed(tmp_path)
    assert plan.receiver == "TEST 50N014E"
    assert all(entry.fetch() for entry in found.entries)  # Their codes can be asked.


def test_files_of_the_same_hours_are_read_to_tell_their_receivers_apart(tmp_path):
    fill(tmp_path)
    other = re.sub(rb"(?m)^(G03  )20", rb"\g<1>21", observations(3))
    (tmp_path / "site103").write_bytes(other)
    survey, _, _ = surveyed(tmp_path)
    assert {"site003", "site103"} <= {survey.files[number].name for number in survey.readings}


def test_damage_in_a_needed_file_is_told_with_its_line(tmp_path):
    fill(tmp_path)
    lines = observations(20).split(b"\n")
    lines[32] = lines[32][:8] + b"x" + lines[32][9:]
    (tmp_path / "site020").write_bytes(b"\n".join(lines))
    _, _, (plan,) = surveyed(tmp_path)
    assert any("site020, line 33" in w for entry in plan.entries for w in entry.summary.warnings)


@pytest.mark.parametrize("jobs", [1, 3])
def test_without_a_range_it_is_a_scan(tmp_path, monkeypatch, jobs):
    monkeypatch.setattr(surveying, "_LEAST_BYTES_TO_SHARE", 0)
    fill(tmp_path, days=12)
    broken = observations(40)[:200]
    odd = {"copy": observations(1), "cut": broken, "cut again": broken, "notes": b"Rain.\n"}
    odd |= {"more.tar": tarred({"a": observations(2), "b": observations(50)})}
    odd |= {"array.npy": b"\x93NUMPY\x01\0" + bytes(range(256)) * 40, "empty": b""}
    for name, data in odd.items():
        (tmp_path / name).write_bytes(data)
    _, found, _ = surveyed(tmp_path, None, None, jobs)
    whole = scan([tmp_path])
    assert (found.entries, found.skipped) == (whole.entries, whole.skipped)
    assert [*map(str, found.rejected)] == [*map(str, whole.rejected)] and len(found.rejected) == 1
    assert [entry.fetch() for entry in found.entries] == [entry.fetch() for entry in whole.entries]
