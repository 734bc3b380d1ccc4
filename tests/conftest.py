from pathlib import Path

import pytest

from gatefid.parallel import serial_blas

OUTSIDE_DATA = Path(__file__).resolve().parents[2] / "shared" / "data"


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
