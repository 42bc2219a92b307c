import bz2
import gzip
import io
import lzma
import struct
import tracemalloc
import zipfile

import ncompress
import pytest

from processing.formats import catalog, unpack
from tests.processing.formats.samples import rinex3
from tests.processing.formats.test_catalog import tarred


def zipped(data, method=zipfile.ZIP_DEFLATED, declared=None):
    with zipfile.ZipFile(out := io.BytesIO(), "w", method) as archive:
        archive.writestr("a", data)
    packed = bytearray(out.getvalue())
    if declared:
        struct.pack_into("<I", packed, packed.rfind(b"PK\x01\x02") + 24, declared)
    return bytes(packed)


PACKINGS = {
    "gzip": gzip.compress,
    "gzip twice": lambda data: gzip.compress(gzip.compress(data, 0)),
    "compress": ncompress.compress,
    "bzip2": bz2.compress,
    "xz": lambda data: lzma.compress(data, preset=0),
    "tar.gz": lambda data: gzip.compress(tarred({"a": data})),
    "zip": zipped,
    "cut zip": lambda data: zipped(data)[:-70],
    "zip of gzip": lambda data: zipped(gzip.compress(data)),
    "zip that understates": lambda data: zipped(data, declared=1000),
    "bzip2 zip that understates": lambda data: zipped(data, zipfile.ZIP_BZIP2, 1000),
    "LZMA zip that understates": lambda data: zipped(data, zipfile.ZIP_LZMA, 1000),
}


@pytest.mark.parametrize("packing", PACKINGS)
def test_what_unpacks_past_the_limit_is_never_held_in_memory(packing, monkeypatch, tmp_path):
    monkeypatch.setattr(unpack, "EXPANSION_FREE_BYTES", 15 * unpack.MIB)
    monkeypatch.setattr(unpack, "_IN_MEMORY_BYTES", unpack.MIB)
    monkeypatch.setattr(unpack, "_STEP_BYTES", 512)
    (tmp_path / "a").write_bytes(PACKINGS[packing](b"\n" * 16 * unpack.MIB))
    tracemalloc.start()
    found = catalog.scan([tmp_path])
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert len(found.rejected) == 1 and peak_bytes < 13 * unpack.MIB


@pytest.mark.parametrize("pack", [gzip.compress, zipped])
def test_a_huge_file_is_refused_unread(pack, monkeypatch, tmp_path):
    monkeypatch.setattr(catalog, "_HUGE_BYTES", 100)
    (path := tmp_path / "a").write_bytes(pack(rinex3()))
    assert catalog.scan([path]).entries
    monkeypatch.setattr(unpack, "allowance", lambda *_: 1000)
    monkeypatch.setattr(type(path), "read_bytes", None)
    assert "unpacks to more than" in str(catalog.scan([path]).rejected[0])


@pytest.mark.parametrize("method", [zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA])
def test_rare_methods_of_zip_are_read_and_checked(method, monkeypatch):
    monkeypatch.setattr(unpack, "_IN_MEMORY_BYTES", 100)
    packed = zipped(rinex3(), method)
    assert catalog.scan_bytes("a.zip", packed).entries[0].fetch() == rinex3()
    at = packed.rfind(b"PK\x01\x02") + 16
    (error,) = catalog.scan_bytes("a.zip", packed[:at] + b"crc!" + packed[at + 4 :]).rejected
    assert "checksum" in str(error)
