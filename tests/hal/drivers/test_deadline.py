from types import SimpleNamespace

import pytest

from hal.drivers import deadline


def test_waiting_uses_up_a_deadline_and_an_hour_suspended_does_not(monkeypatch):
    times_s = iter([0, 0.5, 3600, 3600.5, 3601])
    monkeypatch.setattr(deadline, "time", SimpleNamespace(monotonic=lambda: next(times_s)))
    limit = deadline.Deadline(2)
    assert limit.left_s() == pytest.approx(1.5)
    assert [limit.left_s() > 0 for _ in range(3)] == [True, True, False]
