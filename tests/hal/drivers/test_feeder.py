import sys
import threading

import numpy as np
import pytest

from hal.drivers import DeviceError, feeder


def test_a_write_that_never_returns_ends_in_an_error(monkeypatch):
    monkeypatch.setattr(feeder, "STALL_TIMEOUT_S", 0.05)
    released, interval_s = threading.Event(), sys.getswitchinterval()
    stuck = feeder.Feeder(lambda _: released.wait(), buffer_samples=10, most_samples=100)
    with pytest.raises(DeviceError, match="hangs in a write"):
        for _ in range(4):
            stuck.put(np.ones(50, np.complex64), None)
    assert not stuck.stop()  # so its stream is not freed under it
    released.set()
    assert sys.getswitchinterval() == pytest.approx(interval_s, rel=1e-3)
