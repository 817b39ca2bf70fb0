"""A reading at a float's floor is no estimate, and a real but hopeless user is named."""

import math

import numpy as np
import pytest

import scheduler
from hal import Estimate, run_frames
from hal.session.summary import Summary
from tests.daemons import GAIN_DB, ask, connect, report, start_daemon

__all__ = ["connect", "start_daemon"]

FLOOR_DB = 10 * math.log10(np.finfo(np.float32).tiny)  # -379.3
EQUAL = {"scheme": "equal-shared"}
PAIR_BPS_HZ = scheduler.solve(gain_db=GAIN_DB, **EQUAL).min_rate_bps_hz


def readings(third_db):
    in_db, heard_db = [*GAIN_DB, third_db], [*GAIN_DB, -57.0]
    linear = [10 ** (db / 10) for db in in_db]
    return [
        {"gain_db": in_db},
        {"gain": linear},
        {"gain_db": heard_db, "uplink_gain_db": in_db},
        {"gain_db": heard_db, "uplink_gain": linear},
    ]


@pytest.mark.parametrize("gains", readings(FLOOR_DB) + readings(-300.01))
def test_the_library_leaves_that_user_out(gains):
    schedule = scheduler.solve(**gains, **EQUAL)
    assert (schedule.idle, schedule.min_rate_bps_hz) == ([2], PAIR_BPS_HZ)
    assert scheduler.verify(schedule, **gains, **EQUAL)
    batch = scheduler.solve_batch(**{key: [row] for key, row in gains.items()}, **EQUAL)
    assert batch.rate_bps_hz[0] == pytest.approx([PAIR_BPS_HZ, PAIR_BPS_HZ, 0])


def test_verify_refuses_to_serve_it():
    served = scheduler.solve(gain_db=[*GAIN_DB, -57.0], **EQUAL)
    assert "no estimate" in str(scheduler.verify(served, gain_db=[*GAIN_DB, FLOOR_DB], **EQUAL))


@pytest.mark.parametrize("gains", [{"gain_db": [-300.0]}, {"gain": [1e-30]}])
def test_the_limit_itself_is_an_estimate(gains):
    assert scheduler.solve(**gains, **EQUAL).idle == []


def test_the_daemon_leaves_it_out_and_names_a_hopeless_user(start_daemon, connect):
    daemon = start_daemon("--scheme", "equal-shared")
    client = connect(daemon.endpoint)
    for gains in readings(FLOOR_DB):
        assert ask(client, report(**{"gain_db": None, **gains}))["idle"] == [2]
    ask(client, report(cell="lab", users=["a", "b", "far"], gain_db=[*GAIN_DB, -120.0]))
    assert "cell 'lab': user 'far'" in daemon.await_log(".*sensitivity_dbm")


class FixedRadio:
    def __init__(self, third_db):
        self.estimates = (Estimate(n, ["a", "b", "far"], [*GAIN_DB, third_db]) for n in range(5))

    def estimate(self):
        return next(self.estimates, None)

    def apply(self, schedule):
        return None

    def close(self):
        pass


class Library:
    def request(self, *, timeout_s, **keys):
        return scheduler.solve(**keys)


class Listener:
    def __init__(self):
        self.seen_db = []

    def amend(self, report):
        self.seen_db.append(report["gain_db"][2])

    def observe(self, record):
        self.seen_db.append(record.estimate.gain_db[2])


def summary_of(third_db, adapters=()):
    summary = Summary()
    run_frames(
        FixedRadio(third_db), Library(), settings=EQUAL, adapters=adapters, on_frame=summary.add
    )
    return summary.to_json()


def test_adapters_and_the_summary_see_an_unheard_user():
    adapter = Listener()
    summary = summary_of(FLOOR_DB, [adapter])
    assert len(adapter.seen_db) == 10 and all(map(math.isnan, adapter.seen_db))
    assert summary["users"][2]["mean_gain_db"] is None
    assert not summary.get("advice")


def test_the_summary_names_a_hopeless_user():
    (advice,) = summary_of(-120.0)["advice"]
    assert "'far'" in advice and "sensitivity_dbm" in advice
