import random
import secrets
from pathlib import Path

import pytest

from gatefid.parallel import serial_blas

OUTSIDE_DATA = Path(__file__).resolve().parents[2] / "shared" / "data"

_SEEDS = random.Random()


@pytest.fixture(scope="session", autouse=True)
def _repeatable_seeds():
    """A call with no seed still draws a fresh one, but the same one in every run of its test."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(secrets, "randbits", _SEEDS.getrandbits)
        yield


def pytest_fixture_setup(fixturedef):
    _SEEDS.seed(fixturedef.argname)


def pytest_runtest_call(item):
    _SEEDS.seed(item.nodeid)


@pytest.fixture(scope="session", autouse=True)
def _one_blas_thread():
    """Test workers share the cores, and BLAS threads that wait for one another crawl."""
    with serial_blas():
        yield


@pytest.fixture(scope="session")
def outside_data():
    if not OUTSIDE_DATA.is_dir():
        pytest.skip("the outside test data is not beside this checkout")
    return OUTSIDE_DATA
