"""A switch takes NumPy's booleans, as a number takes NumPy's numbers."""

import numpy as np
import pytest

import hal
import scheduler
import sim_radio
from scheduler.model.options import SWITCH

REPORT = {"gain_db": [-50.0, -60.0]}


@pytest.mark.parametrize("value", [np.True_, np.False_, np.array(True)])
def test_a_numpy_boolean_becomes_pythons(value):
    assert SWITCH.check("watch", value) is bool(value)


@pytest.mark.parametrize("value", [1, np.int8(1), np.float64(0), "true", np.array([True])])
def test_nothing_else_is_a_switch(value):
    with pytest.raises(scheduler.InputError, match="watch must be true or false"):
        SWITCH.check("watch", value)


def test_a_report_takes_one_in_the_library_and_through_the_client():
    schedule = scheduler.solve(**REPORT, slot_powers=np.True_)
    assert scheduler.verify(schedule, **REPORT, slot_powers=np.True_)
    with hal.private_daemon() as endpoint, hal.SchedulerClient(endpoint) as client:
        assert client.request(**REPORT, slot_powers=np.True_, timeout_s=60) == schedule


def test_a_trace_takes_one(tmp_path):
    (tmp_path / "t.csv").write_text("a,b\n-100,-120\n")
    trace = sim_radio.read_trace(tmp_path / "t.csv", round_trip=np.True_)
    assert trace.gain_db.tolist() == [[-50, -60]]
