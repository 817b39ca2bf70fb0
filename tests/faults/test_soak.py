"""Each fault once, with real processes."""

import pytest

from scheduler.wire import connection
from tests.faults.judge import BrokenPromise
from tests.faults.soak import KINDS, soak

FRAME_S = 0.04


@pytest.mark.slow
def test_no_wrong_schedule_is_applied_and_service_resumes_after_each_fault():
    counts, _ = soak(0, len(KINDS), 200.0, FRAME_S)
    assert [counts[kind] for kind in KINDS] == [1] * len(KINDS)
    assert counts["frames"] > counts["scheduled"] > 70  # the stop costs a frame


def test_a_client_that_changes_a_schedule_is_caught(monkeypatch):
    real = connection.decode_reply
    monkeypatch.setattr(connection, "decode_reply", lambda reply: {**real(reply), "idle": [0]})
    with pytest.raises(BrokenPromise, match="wrong or stale"):
        soak(0, len(KINDS), 200.0, FRAME_S)
