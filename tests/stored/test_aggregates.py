"""The days of each release reach the TEC page."""

import sqlite3
from contextlib import closing

import pytest

from tests.stored.releases import RELEASES, python, unpack


@pytest.mark.web
@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)
def test_its_days_get_aggregates(release, tmp_path):
    unpack(release, tmp_path)
    python("tecweb", "manage", "aggregate", home=tmp_path / "home")
    query = (
        "SELECT mean_vtec_tecu, high_roti_tecu_min, length(by_hour), length(points) "
        "FROM tec_product LEFT JOIN tec_aggregate ON product_id = id"
    )
    with closing(sqlite3.connect(tmp_path / "home/tecweb.sqlite3")) as database:
        rows = database.execute(query).fetchall()
    assert len(rows) > 1
    assert all(
        0 < mean < 100 and roti > 0 and cells and points for mean, roti, cells, points in rows
    )
