import bz2
import gzip
import io
import json
import lzma
import os
import random
import tarfile
import zipfile
from dataclasses import replace

import hatanaka
import ncompress
import numpy as np
import pytest

from processing.errors import InputError
from processing.formats import catalog, kinds, unpack
from processing.formats.contents import SIMULATED_MARK, Role
from tests.processing.formats.samples import (
    MAKERS,
    START_S,
    arrays,
    assert_same,
    epoch3,
    header,
    line,
    read,
    rinex2,
    rinex3,
    types3,
    wdc,
)
from tests.simulated_days import LEO, having, simulated


def zipped(files):
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in files.items():
            archive.writestr(zipfile.ZipInfo(name), data, zipfile.ZIP_DEFLATED)
    return out.getvalue()


def tarred(files):
    out = io.BytesIO()
    with tarfile.open(fileobj=out, mode="w") as archive:
        for name, data in files.items():
            info = tarfile.TarInfo(name)
            info.size = len(data)
            archive.addfile(info, io.BytesIO(data))
    return out.getvalue()


def compress(data):
    return ncompress.compress(data)


def compact2():
    return hatanaka.rnx2crx(rinex2())


def compact3():
    return hatanaka.rnx2crx(rinex3())


EVERY_FORMAT = MAKERS | {"compact2": compact2, "compact3": compact3}
SAVINGS = {
    "CRLF": lambda data: data.replace(b"\n", b"\r\n"),
    "CR": lambda data: data.replace(b"\n", b"\r"),
    "byte-order mark": lambda data: b"\xef\xbb\xbf" + data,
    "UTF-16": lambda data: data.decode().encode("utf-16"),
    "UTF-16 without mark": lambda data: data.decode().encode("utf-16-be"),
    "stripped": lambda data: b"\n".join(row.rstrip() for row in data.split(b"\n")),
    "blank last lines": lambda data: data + b"\n  \n\n",
    "blank first line": lambda data: b"\n" + data,
    "no last newline": lambda data: data[:-1],
    "Ctrl-Z": lambda data: data + b"\x1a",
    "Ctrl-Z on a line of its own": lambda data: data + b"\x1a\r\n",
    "gzip": gzip.compress,
    "gzip twice": lambda data: gzip.compress(gzip.compress(data)),
    "gzip in two streams": lambda data: (
        gzip.compress(data[:99]) + gzip.compress(data[99:]) + bytes(9)
    ),
    "compress": compress,
    "bzip2": bz2.compress,
    "xz": lzma.compress,
    "zip": lambda data: zipped({"a/b.txt": data}),
    "tgz": lambda data: gzip.compress(tarred({"b.Z": compress(data)})),
}


@pytest.mark.parametrize("form", EVERY_FORMAT)
def test_every_saving_gives_the_same_values(form):
    data = EVERY_FORMAT[form]()
    expected, warnings = read(data)
    assert warnings == []
    for saving, save in SAVINGS.items():
        contents, warnings = read(save(data), "misleading.sp3.gz")
        assert_same(contents, expected)
        assert not warnings, saving


@pytest.mark.parametrize("compact", [False, True])
@pytest.mark.parametrize(
    "marker",
    [
        "Zürich".ljust(60).encode("latin-1"),
        "Zürich".ljust(60).encode(),
        "Zürich".encode().ljust(60),
    ],
    ids=["Latin-1", "UTF-8 by characters", "UTF-8 by bytes"],
)
def test_accents_in_the_header(marker, compact):
    contents, warnings = read(
        (compact3() if compact else rinex3()).replace(b"TEST".ljust(60), marker)
    )
    assert_same(contents, read(rinex3())[0])
    assert (contents.observations.receiver.name, warnings) == ("ZURICH", [])


@pytest.mark.parametrize("make", [rinex2, rinex3])
class TestHatanaka:
    def test_equals_the_plain_file_also_when_joined(self, make):
        joined = hatanaka.rnx2crx(make(range(3))) + hatanaka.rnx2crx(make(range(3, 6)))
        for data in (hatanaka.rnx2crx(make()), joined):
            assert_same(read(data)[0], read(make())[0])

    def test_an_event_passes(self, make):
        event = (">" + " " * 30 if make is rinex3 else " " * 28) + "4  1\n" + line("Hi", "COMMENT")
        data = make(range(3)) + event.encode() + make()[len(make(range(3))) :]
        contents, warnings = read(hatanaka.rnx2crx(data))
        assert_same(contents, read(make())[0])
        assert warnings == []

    def test_cut_short(self, make):
        data, expected = hatanaka.rnx2crx(make()), read(make(range(5)))[0]
        for size in range(len(hatanaka.rnx2crx(make(range(5)))) + 21, len(data) - 2, 3):
            contents, warnings = read(data[:size])
            assert_same(contents, expected)
            assert "cut short" in warnings[-1], size

    @pytest.mark.parametrize("fault", [b"9x500", b"91-00", b"91.00", b"91\n500"])
    def test_damage_costs_the_epochs_up_to_a_fresh_start(self, make, fault):
        data = hatanaka.rnx2crx(make(), reinit_every_nth=3)
        contents, warnings = read(data.replace(b"91500", fault, 1))
        assert_same(contents, read(make([0, 3, 4, 5]))[0])
        number = data[: data.index(b"91500")].count(b"\n") + 1 + 3 * (b"\n" in fault)
        assert f"line {number}: damaged Hatanaka data" in warnings[0]

    def test_damage_that_only_the_expansion_finds_has_its_line_too(self, make):
        # The first fault takes lines away from the program, which then counts differently.
        data = hatanaka.rnx2crx(make(range(9)), reinit_every_nth=3).replace(b"91500", b"9x500", 1)
        at = data.rindex(b"3&")
        contents, warnings = read(data[:at] + data[at + 2 :])
        assert_same(contents, read(make([0, 3, 4, 5]))[0])
        number = data[:at].count(b"\n") + 1
        assert f"sample, line {number}: damaged Hatanaka data" in warnings[1]


@pytest.mark.parametrize(("epochs", "in_doubt"), [(30, False), (29, True), (1, True)])
def test_a_last_range_without_line_end_is_whole_where_files_end(epochs, in_doubt):
    body = "".join(epoch3(30 * n, {"G01": [2e7 + n**3]}) for n in range(epochs))
    plain = (header("3.04", types3("G", "C1C")) + body).encode()
    contents, warnings = read(hatanaka.rnx2crx(plain).rstrip())
    assert_same(contents, read(plain)[0])
    assert ["may be cut short" in warning for warning in warnings] == [True] * in_doubt


@pytest.mark.parametrize(
    "pack",
    [
        *(gzip.compress, lzma.compress, compress),
        lambda data: zipped({"a": data}),
        lambda data: gzip.compress(data.replace(b"\n", b"\r")),
    ],
)
def test_a_compressed_file_cut_short_gives_its_whole_epochs(pack):
    data = pack(rinex3(range(100)))
    contents, warnings = read(data[: len(data) * 2 // 3])
    epochs = len(contents.observations.systems["G"].time_s) // 3
    assert 40 < epochs < 100 and "cut short" in warnings[0]
    assert_same(contents, read(rinex3(range(epochs)))[0])


def test_a_wrong_checksum_refuses_the_file():
    data = gzip.compress(rinex3())
    with pytest.raises(InputError, match="sample: the gzip data are damaged"):
        read(data[:-8] + bytes(4) + data[-4:])


def test_a_folder(tmp_path):
    (tmp_path / "sub").mkdir()
    (tmp_path / "sub" / "again").symlink_to(tmp_path)
    os.mkfifo(tmp_path / "pipe")
    files = {
        **{"a.21o": rinex2(), "sub/copy": rinex2(), "sub/kp": wdc(), "cut.rnx": rinex3()[:200]},
        **{"notes.txt": b"Hello\n", "empty": b"", "page.gz": b"<html>404</html>"},
        "book.xlsx": zipped({"[Content_Types].xml": b"<a/>"}),
        "product.csv": b"gps_time,satellite,stec_tecu,arc\n2021-03-04T00:00:00,G01,5.5,1\n",
    }
    for name, data in files.items():
        (tmp_path / name).write_bytes(data)
    found = catalog.scan([tmp_path, tmp_path / "gone"])
    assert [entry.name for entry in found.entries] == ["a.21o", "kp"]
    assert found.skipped == ["book.xlsx", "empty", "notes.txt", "page.gz", "pipe", "product.csv"]
    assert [error.file for error in found.rejected] == ["cut.rnx", "gone"]


def test_summary_and_its_stored_form():
    (entry,) = catalog.scan_bytes("a", rinex3(range(6), line(SIMULATED_MARK, "COMMENT"))).entries
    summary = entry.summary
    assert (summary.kind, summary.roles) == ("rinex_obs", (Role.OBSERVATIONS,))
    assert (summary.start_s, summary.end_s, summary.epochs) == (START_S, START_S + 150, 6)
    assert (summary.satellites, summary.receiver) == (("G03", "G07", "G12"), "TEST")
    assert summary.simulated
    stored = json.loads(json.dumps(catalog.summary_to_json(summary)))
    assert catalog.summary_from_json(stored) == summary
    with pytest.raises(InputError, match="newer version"):
        catalog.summary_from_json(stored | {"format_version": 99})


def test_only_our_own_netcdf_is_a_multipath_map():
    assert kinds.detect(b"\x89HDF\r\n\x1a\n tecweb multipath map") is kinds.MULTIPATH
    assert kinds.detect(b"\x89HDF\r\n\x1a\n sea surface height") is None


def test_scan_and_load_parse_once_and_the_cache_is_bounded(monkeypatch, tmp_path):
    monkeypatch.setattr(catalog, "CACHE_BYTES", 2 * len(rinex3()))
    for n in range(6):
        (tmp_path / str(n)).write_bytes(rinex3(range(n, n + 6)))
    first, *_, last = catalog.scan([tmp_path]).entries
    assert catalog.load(replace(last, fetch=None)).observations
    original = (tmp_path / "0").read_bytes()
    (tmp_path / "0").write_bytes(rinex2())
    with pytest.raises(InputError, match="has changed"):
        catalog.load(first)
    (tmp_path / "0").write_bytes(original)
    assert_same(catalog.load(first), read(original)[0])


@pytest.mark.parametrize("pack", [zipped, tarred])
def test_members_are_entries_with_harmless_names(pack, tmp_path):
    files = {"../../etc/a": rinex2(), "C:\\b\x1b": rinex3(), "/..": pack({"x/c": wdc()}), "d": b"?"}
    (tmp_path / "up").write_bytes(pack(files))
    found = catalog.scan([tmp_path])
    assert {entry.name: entry.fetch() for entry in found.entries} == {
        "a": rinex2(),
        "b_": rinex3(),
        "c": wdc(),
    }
    assert found.skipped == ["d"]


def test_an_archive_cut_short_gives_its_whole_members():
    found = catalog.scan_bytes("a.tar", tarred({"a": wdc(), "b": rinex3(range(50))})[:4000])
    assert [entry.name for entry in found.entries] == ["a"]
    assert "cut short" in str(found.rejected[-1])


@pytest.mark.parametrize(
    "pack",
    [gzip.compress, bz2.compress, lzma.compress, compress, lambda x: zipped({"a": x})],
)
def test_limit_on_the_unpacked_size(monkeypatch, pack):
    monkeypatch.setattr(unpack, "EXPANSION_FREE_BYTES", unpack.MIB)
    with pytest.raises(InputError, match="unpacks to more than 1 MiB"):
        read(pack(rinex3() + b"\n" * 3 * unpack.MIB))


def test_limits_on_size_members_and_nesting(monkeypatch):
    for pack in (gzip.compress, lambda data: zipped({"a": data})):
        data = wdc()
        for _ in range(unpack.MAX_NESTING):
            data = pack(data)
        assert read(data)[0].space_weather
        with pytest.raises(InputError, match="levels deep"):
            read(pack(data))
    monkeypatch.setattr(unpack, "MAX_MEMBERS", 4)
    with pytest.raises(InputError, match="limit of 4 files"):
        read(zipped(dict.fromkeys("abcde", b"")))
    with pytest.raises(InputError, match="exceed the limits"):
        read(zipped(dict.fromkeys("ab", zipped(dict.fromkeys("abc", b"")))))
    monkeypatch.setattr(unpack, "MAX_BYTES", 1000)
    with pytest.raises(InputError, match="larger than the limit"):
        read(rinex3())


def damage(data, chance):
    for _ in range(chance.choice([1, 1, 2, 8])):
        at, size = chance.randrange(len(data) + 1), chance.choice([0, 1, 1, 3, 40, 10**6])
        noise = bytes(
            chance.choices(b'0123456789 \n-.>&,;"eG\0\xff', k=chance.choice([0, 1, 1, 9]))
        )
        data = data[:at] + chance.choice([noise, noise, data[at // 2 :][:90]]) + data[at + size :]
    return data


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("form", [*EVERY_FORMAT, "zip", "tgz", "compress", "bzip2", "xz"])
def test_random_damage_gives_a_result_or_our_own_error(form):
    data = EVERY_FORMAT[form]() if form in EVERY_FORMAT else SAVINGS[form](rinex3())
    chance = random.Random(form)
    for _ in range(int(os.environ.get("TECWEB_DAMAGE_TRIALS", 60))):
        found = catalog.scan_bytes("a", damage(data, chance))
        assert found.entries or found.skipped or found.rejected
        for entry in found.entries:
            assert not any(
                np.isinf(column).any() for column in arrays(catalog.load(entry)).values()
            )


@pytest.mark.parametrize("make", [rinex2, rinex3, compact2, compact3])
def test_a_stray_character_never_changes_a_value(make):
    def rows(contents):
        gps = contents.observations.systems["G"]
        return set(zip(gps.satellite, gps.time_s, *gps.values.values(), strict=True))

    data, chance = make(), random.Random(1)
    truth = rows(read(data)[0])
    # Near the end, so that an epoch is left even of a Hatanaka file.
    for at in chance.sample(range(len(data) * 17 // 20, len(data) - 1), 60):
        contents, warnings = read(data[:at] + b"x" + data[at + chance.randrange(2) :])
        assert rows(contents) <= truth
        assert warnings or rows(contents) == truth


def test_a_standard_name_gives_the_grade_that_the_content_does_not():
    data = having(simulated(LEO)[1], Role.GNSS_ORBITS)[0].fetch()
    names = ("ESA0OPSRAP_20200610000_01D_15M_ORB.SP3", "igs20950.sp3", "orbit.sp3")
    grades = [catalog.scan_bytes(name, data).entries[0].summary.grade for name in names]
    assert grades == ["rapid", "final", ""]
