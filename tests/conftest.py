import os
from pathlib import Path

import pytest
from hypothesis import settings

import ipm_bayes as ipm

# The workers already fill the cores, and idle BLAS threads spin.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def outside_data():
    """Other people's files, which may not enter the project. Tests that read them can skip."""
    folder = Path(__file__).parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the outside test files are not here")
    return folder


@pytest.fixture(scope="session")
def malawi_fit():
    """A short fit of Malawi, which converges. Shared between tests, so leave it unchanged."""
    return ipm.fit(ipm.example("malawi"), seed=1, iterations=10_000, cores=1, progress=False)


@pytest.hookimpl(tryfirst=True)  # before `-m` selects
def pytest_collection_modifyitems(items):
    for item in items:
        if "malawi_fit" in item.fixturenames:
            item.add_marker(pytest.mark.slow)
