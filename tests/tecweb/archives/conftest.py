import pytest

from tests.archive_servers import serving


@pytest.fixture(autouse=True)
def archive(tmp_path, monkeypatch):
    with serving(tmp_path, monkeypatch) as archive:
        yield archive
