import threading
import time

import pytest

from hal import SchedulerError, SchedulerTimeout
from hal.frames.loop import run_frames
from hal.frames.radio import Estimate
from scheduler import InputError
from tests.hal.scripted import ScriptedRadio, ScriptedScheduler

LATE = SchedulerTimeout("late")


def solved_for(radio):
    return [schedule and schedule.tx_power_w[0] for schedule in radio.applied]


def test_a_report_carries_the_estimate_the_settings_and_what_the_radio_measured():
    radio = ScriptedRadio([Estimate(7, ["a"], [-50.0], {"noise_dbm": -100.0})])
    client = ScriptedScheduler()
    run_frames(radio, client, cell="lab", settings={"scheme": "sum-tdma", "noise_dbm": -90})
    expected = {"cell": "lab", "frame": 7, "users": ["a"], "gain_db": [-50.0]}
    assert client.reports == [{**expected, "scheme": "sum-tdma", "noise_dbm": -100.0}]


def test_misses_hold_then_only_harvest_and_the_loop_resumes():
    radio = ScriptedRadio.of_frames(9)
    client = ScriptedScheduler(dict.fromkeys([0, 2, 3, 4, 5, 7], LATE))
    stats = run_frames(radio, client, hold_frames=2)
    assert solved_for(radio) == [None, 1, 1, 1, None, None, 6, 6, 8]
    assert (stats.frames, stats.scheduled, stats.held, stats.harvest_only) == (9, 3, 3, 3)


def test_a_held_schedule_is_announced_as_the_present_frames():
    radio = ScriptedRadio.of_frames(2)
    run_frames(radio, ScriptedScheduler({1: LATE}))
    assert [schedule.frame for schedule in radio.applied] == [0, 1]


@pytest.mark.parametrize("users", [["b", "a"], ["a"], ["a", "b", "c"]])
def test_a_schedule_is_not_held_for_other_users(users):
    radio = ScriptedRadio(
        [Estimate(0, ["a", "b"], [-40, -40]), Estimate(1, users, [-40] * len(users))]
    )
    stats = run_frames(radio, ScriptedScheduler({1: LATE}))
    assert radio.applied[1] is None
    assert (stats.held, stats.harvest_only) == (0, 1)


@pytest.mark.parametrize("fault", [0, 5, SchedulerError("internal")])
def test_another_frames_schedule_or_a_failure_in_the_daemon_is_a_miss(fault):
    radio = ScriptedRadio.of_frames(3)
    stats = run_frames(radio, ScriptedScheduler({1: fault}), hold_frames=0)
    assert solved_for(radio) == [0, None, 2]
    assert stats.missed == 1


def test_a_refused_report_ends_the_run_and_closes_the_radio():
    radio = ScriptedRadio.of_frames(5)
    with pytest.raises(InputError, match="wrong sign"):
        run_frames(radio, ScriptedScheduler({1: InputError("wrong sign")}))
    assert solved_for(radio) == [0]
    assert radio.closed


def test_the_wait_ends_at_the_earlier_of_the_two_deadlines():
    now_s = time.monotonic()
    deadlines_s = [None, now_s + 5000, now_s + 500, now_s - 1]
    radio = ScriptedRadio(Estimate(k, [0], [-40], deadline_s=s) for k, s in enumerate(deadlines_s))
    client = ScriptedScheduler()
    stats = run_frames(radio, client, deadline_s=1000)
    assert client.timeouts_s[:2] == [1000, 1000]
    assert 400 < client.timeouts_s[2] <= 500
    assert (len(client.reports), stats.held) == (3, 1)


def test_the_loop_ends_after_its_frames_or_when_told():
    assert run_frames(ScriptedRadio.of_frames(9), ScriptedScheduler(), frames=4).frames == 4
    stop, radio = threading.Event(), ScriptedRadio.of_frames(9)
    stats = run_frames(radio, ScriptedScheduler(), stop=stop, on_frame=lambda _: stop.set())
    assert stats.frames == 1
    assert radio.closed
