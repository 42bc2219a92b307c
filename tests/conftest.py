import os
from pathlib import Path

# Before numpy loads: BLAS threads only fight with the other test processes.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pytest
from hypothesis import settings

pytest_plugins = ["tests.web_fixtures"]

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=40)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def reference_data():
    """The folder of real files, which are not part of the project."""
    folder = os.environ.get("TECWEB_REFERENCE_DATA")
    if not folder:
        pytest.skip("real data needed: set TECWEB_REFERENCE_DATA")
    return Path(folder).resolve()
