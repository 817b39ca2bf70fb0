import math
import random
import tracemalloc
from statistics import fmean

import numpy as np
import pytest

from hal import (
    EnergyLedger,
    Estimate,
    FairWeights,
    FrameRecord,
    MarginLoop,
    Outcome,
    TrafficLoop,
    run_frames,
)
from hal.frames.loop import make_report
from hal.session.loop_options import LoopOptions
from scheduler import InputError
from scheduler.model.settings import DEFAULTS
from sim_radio.experiment.comparison import InProcess
from tests.hal.scripted import ScriptedRadio, ScriptedScheduler, record_of, schedule_for, session

USERS = ["a", "b"]


def told(backlogs, frame=0, users=USERS, **fields):
    return Estimate(frame, users, [-40.0] * len(users), backlog_bps_hz=backlogs, **fields)


def report_of(estimate, *adapters, **settings):
    return make_report(estimate, "cell", settings, adapters or [TrafficLoop()])


def served(loop, estimate, rates=None, outcome=None):
    """The frame's demands, which are met unless `rates` are given."""
    report = report_of(estimate, loop)
    demands = report["demand_bps_hz"]
    schedule = schedule_for(estimate.users, estimate.frame, rates=rates or demands)
    loop.observe(FrameRecord(estimate, schedule, outcome=outcome, report=report))
    return demands


def test_a_fresh_backlog_is_the_demand():
    report = report_of(told(np.array([2.5, 0])), scheme="equal-hybrid")
    assert report["demand_bps_hz"] == [2.5, 0.0]
    assert "weight" not in report


def test_a_radio_without_backlogs_gets_no_new_key():
    assert report_of(told(None), scheme="sum-hybrid").keys() == {
        *("scheme", "cell", "frame", "users", "gain_db")
    }


@pytest.mark.parametrize(
    "run", [session, lambda *both: run_frames(*both, adapters=[TrafficLoop()])]
)
def test_a_run_learns_the_daemons_scheme_and_weights_a_sum_by_backlog(run):
    scheduler = ScriptedScheduler()  # which answers with `sum-fixed`
    run(ScriptedRadio([told([1, 4], 0), told([1, 4], 1)]), scheduler)
    assert [report["demand_bps_hz"] for report in scheduler.reports] == [[1, 4], [1, 4]]
    assert scheduler.reports[1]["weight"] == [0.25, 1]


def test_deadlines_and_backlogs_multiply_the_given_weights():
    estimate = told([1, 4], due_frames=[2, math.inf])
    assert report_of(estimate, scheme="equal-hybrid", weight=[2, 5])["weight"] == [6, 5]
    assert report_of(estimate, scheme="sum-hybrid", weight=[2, 5])["weight"] == [1.5, 5]


def test_extreme_values_give_weights_that_a_report_may_have():
    estimate = told([math.inf, 1e-300, 0, 1e300], users=list("abcd"), due_frames=[-3, 0, 1, 1e-9])
    report = report_of(estimate, scheme="sum-hybrid", weight=[1e9, 1e-9, 1, 1])
    assert report["weight"] == pytest.approx([1e9, 1e-9, 5e-3, 5], abs=0)


def test_what_was_scheduled_since_is_not_asked_for_again():
    loop = TrafficLoop()
    # Both queues hold 5 until frame 0 serves them, which the radio sees from frame 3 on.
    assert served(loop, told([5, 5], 0, age_frames=2), rates=[2, 6]) == [5, 5]
    assert served(loop, told([5, 5], 1, age_frames=2), rates=[1, 0]) == [3, 0]
    assert served(loop, told([5, 5], 2, age_frames=2), rates=[2 - 1e-9, 0]) == [2, 0]
    assert served(loop, told([3, 0], 3, age_frames=2)) == [0, 0]


def test_a_lost_slot_is_asked_for_again_at_once():
    loop = TrafficLoop()
    outcome = Outcome(0, USERS, [2, 1], slots_lost=[1, 0], goodput_bps_hz=[1.0, 3.0])
    served(loop, told([4, 4], 0, age_frames=2), outcome=outcome)
    assert served(loop, told([4, 4], 1, age_frames=2)) == [3, 0]


def queue_behind(arrivals, age_frames):
    """The mean that is left in a queue after a frame, and the mean that is granted."""
    loop, backlogs, left, granted = TrafficLoop(), [0.0] * (age_frames + 1), [], []
    for frame, arrived in enumerate(arrivals):
        estimate = told([backlogs[-1 - age_frames]], frame, ["a"], age_frames=age_frames)
        granted.extend(served(loop, estimate))
        left.append(max(backlogs[-1] - granted[-1], 0))
        backlogs.append(left[-1] + arrived)
    return fmean(left[500:]), fmean(granted[500:])


@pytest.mark.parametrize("age_frames", [1, 3])
def test_steady_arrivals_are_served_before_the_radio_tells_of_them(age_frames):
    left, granted = queue_behind([2.0] * 1000, age_frames)
    assert left < 0.02
    assert granted == pytest.approx(2, rel=0.01)


def test_rare_packets_get_no_slots_on_a_guess():
    rng = random.Random(1)
    arrivals = [float(rng.random() < 0.05) for _ in range(2000)] + [0.0] * 3
    assert queue_behind(arrivals, 2)[1] == pytest.approx(fmean(arrivals[497:-3]), rel=0.02)


def test_a_guess_is_not_made_for_a_sliver_of_a_packet():
    """In whole samples any demand costs a shortest slot."""
    loop, demands = TrafficLoop(), []
    for frame in range(400):  # a packet in every other frame, which that frame serves
        demands += served(loop, told([frame % 2], frame, ["a"], age_frames=2), rates=[1.0])
    assert set(demands[200:]) == {0}


def test_a_radio_that_starts_again_is_not_charged_for_its_last_run():
    loop = TrafficLoop()
    for frame in (0, 1, 2):
        served(loop, told([9, 9], frame, age_frames=2), rates=[1, 1])
    assert served(loop, told([4, 4], 0, age_frames=2)) == [4, 4]


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"backlogs": [1]}, "Estimate.backlog_bps_hz has 1 entries for 2 users"),
        ({"backlogs": [1, -1]}, r"Estimate.backlog_bps_hz\[1\] must be a number from 0"),
        ({"backlogs": [math.nan, 1]}, r"Estimate.backlog_bps_hz\[0\] must be a number"),
        ({"backlogs": 3.0}, "Estimate.backlog_bps_hz must be a list"),
        ({"backlogs": [1, 1], "due_frames": [1]}, "Estimate.due_frames has 1 entries"),
        ({"backlogs": [1, 1], "due_frames": [1, None]}, r"Estimate.due_frames\[1\] must be"),
    ],
)
def test_a_radios_bad_values_are_refused_by_name(fields, cause):
    with pytest.raises(InputError, match=cause):
        run_frames(ScriptedRadio([told(**fields)]), ScriptedScheduler(), adapters=[TrafficLoop()])


def idle_frame(adapter, frame, **outcome):
    """User "a" sends, and "b" has no data."""
    estimate = told([1, 0], frame)
    report = report_of(estimate, TrafficLoop(), adapter)
    adapter.observe(FrameRecord(estimate, outcome=Outcome(frame, USERS, **outcome), report=report))
    return report


def test_an_idle_user_keeps_its_margin():
    loop = MarginLoop(0.05, DEFAULTS.updated({"margin_db": 3}))
    for frame in range(200):
        report = idle_frame(loop, frame, slots_sent=[1, 0], slots_lost=[0, 0])
    assert report["margin_db"][0] < report["margin_db"][1] == 3


def test_an_idle_user_does_not_fall_behind():
    fairness = FairWeights(10)
    for frame in range(200):
        report_of(told([1, 1], frame), fairness)
        fairness.observe(record_of(USERS, goodput_bps_hz=[1, 1]))
    for frame in range(200):
        report = idle_frame(fairness, frame, goodput_bps_hz=[1, 0])
    assert report["weight"] == pytest.approx([1 / 1.1, 1 / 1.1])


def test_fairness_multiplies_the_given_weights_and_the_backlogs():
    fairness = FairWeights(1)
    report_of(told([1, 4]), fairness)
    fairness.observe(record_of(USERS, goodput_bps_hz=[1, 3]))
    report = report_of(told([1, 4]), TrafficLoop(), fairness, scheme="sum-hybrid", weight=[2, 5])
    assert report["weight"] == pytest.approx([2 * 0.25 / 0.6, 5 / 1.6])


def test_users_that_come_and_go_take_no_more_memory():
    loop = TrafficLoop()
    tracemalloc.start()
    for frame in range(1000):
        served(loop, told([1, 1], frame, ["steady", frame], age_frames=2))
    held_bytes, _ = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert held_bytes < 30_000  # a thousand queues would take five times that


def test_gathered_data_waits_for_every_third_frame():
    loop = TrafficLoop(gather_frames=3)
    asked = [served(loop, told([1, 2], frame)) for frame in range(1, 7)]
    assert asked == [[0, 0], [0, 0], [1, 2]] * 2


def test_what_did_not_fit_and_what_is_due_do_not_wait():
    loop = TrafficLoop(gather_frames=10)
    served(loop, told([1, 2], 0), rates=[1, 1])
    assert served(loop, told([0, 1], 1)) == [0, 1]
    # Frame 10 is the 9th from frame 2, which leaves a frame to spare, and the 8th from frame 3.
    assert served(loop, told([1, 1], 2, due_frames=[10, math.inf])) == [0, 0]
    assert served(loop, told([1, 1], 3, due_frames=[8, math.inf])) == [1, 1]


def steady_demands(burst, frames, due_frames=math.inf):
    """What is asked, from frame 600 on, for a stream of 1 a frame that then brings `burst` more."""
    loop, backlog, asked = TrafficLoop(gather_frames=2), 0.0, []
    for frame in range(600 + frames):
        backlog += 1 + burst * (frame == 600)
        asked += served(loop, told([backlog], frame, ["a"], due_frames=[due_frames]))
        backlog -= asked[-1]
    return asked[600:]


def test_a_steady_stream_is_evened_out_and_catches_up():
    asked = steady_demands(2, 40)
    assert max(asked) == pytest.approx(1.1 * 2, rel=0.05)  # not the 4 that are queued
    assert sum(asked) == pytest.approx(40 + 2)


@pytest.mark.parametrize(("burst", "due_frames", "demand"), [(100, math.inf, 102), (2, 3, 4)])
def test_a_large_burst_and_data_that_is_due_are_not_evened_out(burst, due_frames, demand):
    assert steady_demands(burst, 1, due_frames) == [pytest.approx(demand)]


def test_a_runs_options_list_the_traffic_loop_only_if_they_ask_for_it():
    assert LoopOptions().adapters(DEFAULTS) == []
    assert list(map(type, LoopOptions(gather_frames=2).adapters(DEFAULTS))) == [TrafficLoop]


def test_gathered_data_of_a_missed_frame_goes_in_the_next():
    radio = ScriptedRadio(told([1, 1], frame) for frame in range(3))
    scheduler = ScriptedScheduler({0: TimeoutError()})
    session(radio, scheduler, LoopOptions(gather_frames=10))
    assert [report["demand_bps_hz"] for report in scheduler.reports] == [[1, 1], [1, 1], [0, 0]]


def test_gathering_needs_backlogs_and_a_number_of_frames():
    with pytest.raises(InputError, match="gather_frames needs a radio that tells backlogs"):
        report_of(told(None), TrafficLoop(gather_frames=3))
    with pytest.raises(InputError, match="gather_frames must be a whole number from 1"):
        TrafficLoop(gather_frames=0)


def test_a_demand_that_is_no_list_is_left_for_the_scheduler_to_refuse():
    ledger = EnergyLedger(1e-4, DEFAULTS.updated({"frame_s": 0.01, "scheme": "equal-hybrid"}))
    radio, settings = ScriptedRadio.of_frames(1), {"demand_bps_hz": 1.0}
    with pytest.raises(InputError, match="demand_bps_hz must be a list"):
        run_frames(radio, InProcess(), settings=settings, adapters=[ledger])


@pytest.mark.parametrize("huge", [1e9, 1e300, math.inf])
def test_a_huge_backlog_does_not_hide_a_later_packet(huge):
    loop = TrafficLoop()
    for frame, backlog in enumerate([0, huge, 0, 0, 0, 0]):
        served(loop, told([backlog], frame, ["a"], age_frames=1), rates=[0.0])
    assert served(loop, told([0.1], 6, ["a"], age_frames=1)) == [0.1]
