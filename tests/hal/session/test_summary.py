import math

import pytest

from hal.frames.radio import Estimate
from hal.frames.record import FrameRecord, LoopStats
from hal.session.summary import Summary, jain_index
from hal.session.summary_text import print_figures
from tests.hal.scripted import record_of, schedule_for


@pytest.mark.parametrize(
    ("rates", "index"),
    [([2, 2, 2], 1), ([5, 0, 0, 0], 0.25), ([1, 3], 0.8), ([1e-200, 3e-200], 0.8), ([0, 0], None)],
)
def test_jains_index(rates, index):
    assert jain_index(rates) == pytest.approx(index)


def test_round_trip_percentiles_are_by_nearest_rank():
    stats = LoopStats()
    assert stats.round_trip_s(50) is None
    for round_trip_s in range(200, 0, -1):
        stats.count(FrameRecord(Estimate(0, [], []), round_trip_s=round_trip_s))
    assert [stats.round_trip_s(p) for p in (0, 50, 99, 100)] == [1, 100, 198, 200]


def test_figures_are_means_over_frames_and_leave_out_a_user_never_heard():
    summary, users = Summary(), ["a", "b", "never"]
    for frame, (goodput, lost) in enumerate([([4, 0, 0], [0, 1, 0]), ([2, 2, 0], [0, 0, 0])]):
        record = record_of(
            users,
            frame,
            schedule=schedule_for(users, rates=[3.0, 2.0, 0.0]),
            gain_db=[-40, -50, math.nan],
            goodput_bps_hz=goodput,
            slots_sent=[1, 1, 0],
            slots_lost=lost,
        )
        summary.add(record)
    figures = summary.to_json()
    assert [user["rate_bps_hz"] for user in figures["users"]] == [3, 1, 0]
    assert [user["scheduled_bps_hz"] for user in figures["users"]] == [3, 2, 0]
    assert (figures["min_rate_bps_hz"], figures["sum_rate_bps_hz"]) == (1, 4)
    assert figures["frame_min_rate_bps_hz"] == (0 + 2) / 2
    assert figures["jain_index"] == pytest.approx(0.8)
    assert figures["loss_rate"] == 0.25


def test_goodput_is_a_mean_over_empty_frames_too_but_not_over_those_still_on_the_air():
    summary, users = Summary(), ["a"]
    schedule = schedule_for(users, rates=[6.0])
    summary.add(record_of(users, 0))
    summary.add(record_of(users, 1, schedule=schedule))
    summary.add(record_of(users, 2, schedule=schedule, of_frame=1, goodput_bps_hz=[6.0]))
    (user,) = summary.to_json()["users"]
    assert (user["scheduled_bps_hz"], user["goodput_bps_hz"]) == (12 / 3, 6 / 2)


def test_a_radio_that_cannot_decode_claims_no_delivery_and_names_stay_text(capsys):
    summary, users = Summary(), ["\x1b[2Ja", 7]
    summary.add(record_of(users, schedule=schedule_for(users, rates=[1.0, 3.0])))
    print_figures(summary.to_json(), as_json=False)
    text = capsys.readouterr().out
    assert summary.to_json()["sum_rate_bps_hz"] == 4
    assert "scheduled" in text
    assert "delivered" not in text
    assert "\x1b" not in text


def test_users_that_were_expected_and_not_heard_come_first(capsys):
    summary, users = Summary(), ["here", "lost", "late", "never"]
    for frame in range(40):
        heard = [True, frame < 10 or frame == 35, frame >= 30, False]  # 35: a false detection
        gain_db = [-40 if each else math.nan for each in heard]
        summary.add(record_of(users, frame, schedule=schedule_for(users), gain_db=gain_db))
    assert summary.to_json()["unheard_users"] == ["lost", "never"]
    print_figures(summary.to_json(), as_json=False, heading="A cell")
    lines = capsys.readouterr().out.splitlines()
    assert lines[0] == "NOT HEARD, 2 of 4 users: lost (not of late), never (never)"
    assert [line.split()[0] for line in lines[6:10]] == ["lost", "never", "here", "late"]
