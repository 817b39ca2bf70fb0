import numpy as np
import pytest

import hal
from tests.released.programs import short_folder
from tests.released.stored import SAMPLES


@pytest.fixture
def folder():
    with short_folder() as path:
        yield path


@pytest.fixture(scope="module")
def endpoint():
    with hal.private_daemon() as address:
        yield address


@pytest.fixture(scope="module")
def air():
    with np.load(SAMPLES / "air-interface-v1.npz") as arrays:
        return dict(arrays)
