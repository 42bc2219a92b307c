import pytest


@pytest.fixture
def dataset(db):
    from tests.tecweb.tec import made

    return made.satellite_dataset()


@pytest.fixture
def run(dataset):
    """Three short days of SIML, published."""
    from tests.tecweb import team
    from tests.tecweb.tec import made

    with team.days_computed_once("tec"):
        return made.run_of(dataset, published=True)
