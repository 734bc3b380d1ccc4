from pathlib import Path

import pytest

OUTSIDE_DATA = Path(__file__).resolve().parents[2] / "shared" / "data"


@pytest.fixture(scope="session")
def outside_data():
    if not OUTSIDE_DATA.is_dir():
        pytest.skip("the outside test data is not beside this checkout")
    return OUTSIDE_DATA
