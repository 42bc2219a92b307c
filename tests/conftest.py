import gc
import os
from pathlib import Path

# Before numpy loads: BLAS threads only fight with the other test processes.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# The tests start dozens of processes, which would each compile the project anew.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)

import pytest
from hypothesis import settings

pytest_plugins = ["tests.web_fixtures"]

# As the command does: the collector would search the imported modules again and again.
gc.set_threshold(50_000)

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=40)
settings.load_profile("seeded")


def real_data(variable):
    folder = os.environ.get(variable)
    if not folder:
        pytest.skip(f"real data needed: set {variable}")
    return Path(folder).resolve()


@pytest.fixture(scope="session")
def reference_data():
    """The folder of real files, which are not part of the project."""
    return real_data("TECWEB_REFERENCE_DATA")


@pytest.fixture(scope="session")
def field_data():
    """A wider set of real files: more missions, stations, days and formats."""
    return real_data("TECWEB_FIELD_DATA")
