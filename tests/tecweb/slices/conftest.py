import pytest

from tests.tecweb.tec.conftest import dataset, run  # noqa: F401


@pytest.fixture
def stations(db):
    """SIMG and SIMH on the first of those days, published."""
    from tests.tecweb import team
    from tests.tecweb.tec import made

    with team.days_computed_once("tec"):
        return made.run_of(team.dataset_of(made.station_files(), "Stations"), published=True)
