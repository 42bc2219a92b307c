import os
from datetime import date

import numpy as np
import pytest

from processing import checkpoints
from processing.checkpoints import Checkpoints, fingerprint
from processing.formats.contents import FileSummary, Role

VALUE = FileSummary("sp3", (Role.CLOCKS,), 0.0, 1.0, 2, ("G01",)), date(2020, 1, 1), np.float32(2)


@pytest.fixture
def kept(tmp_path):
    kept = Checkpoints(tmp_path / "kept")
    kept.put("key", VALUE)
    return kept


def test_a_piece_is_computed_once(kept):
    assert kept.recall("key", lambda: 1 / 0) == VALUE
    arrays = [np.arange(1e5), np.arange(2e5).reshape(2, -1).T, np.arange(9)[::2]]
    assert kept.recall("other", lambda: arrays) is arrays
    assert all(map(np.array_equal, kept.recall("other", lambda: 1 / 0), arrays))


def test_other_software_or_another_format_finds_nothing(kept, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(checkpoints, "_software", lambda: "later")
        assert kept.get("key") is None
    monkeypatch.setattr(checkpoints, "_MARK", b"tecweb checkpoint 3\n")
    assert kept.get("key") is None


def test_a_cut_or_altered_piece_is_not_found(kept):
    (path,) = kept.folder.iterdir()
    whole = path.read_bytes()
    for at in range(len(whole)):
        for data in (whole[:at], whole[:at] + bytes([whole[at] ^ 1]) + whole[at + 1 :]):
            path.write_bytes(data)
            assert kept.get("key") is None


def test_a_piece_cannot_name_code(kept):
    class Call:
        def __reduce__(self):
            return os.mkdir, (str(kept.folder / "made"),)

    kept.put("key", Call())
    assert kept.get("key") is None and not (kept.folder / "made").exists()


def test_a_fingerprint_sees_all_of_an_array():
    values = np.zeros(10_000)
    before = fingerprint(values)
    assert fingerprint(values.copy()) == before
    values[5000] = 1e-300
    assert fingerprint(values) != before
