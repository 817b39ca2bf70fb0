"""The loops behind `target_loss`, with the real solver and a radio whose faults are a rule."""

import math
from collections import deque
from statistics import fmean

import numpy as np
import pytest

import scheduler
from hal import GainPredictor, MarginLoop
from hal.frames.radio import Estimate, Outcome
from hal.frames.record import FrameRecord
from hal.session.frame_settings import FrameSettings
from hal.session.loop_options import LoopOptions
from scheduler.model.settings import DEFAULTS
from tests.hal.adapters.test_adaptation import amended
from tests.hal.scripted import record_of

USERS = [0, 1, 2]
GAINS_DB = [-32.0, -35.0, -38.0]
CELL = {
    "scheme": "equal-hybrid",
    "mcs_table": "ldpc",
    "margin_db": 2,
    "sic_residual": 0.002,
    "frame_samples": 10_000,
    "min_harvest_samples": 1000,
}
LAG_FRAMES = 5  # as on the SDR path


def run(fails, frames, loop=None, **settings):
    """`fails(report, slot, place)` loses that layer, and with it all that follow in the slot."""
    settings = CELL | settings
    loop = loop or MarginLoop(0.05, DEFAULTS.updated(settings), lowers_mcs=True)
    on_air = deque([None] * LAG_FRAMES)
    reports, outcomes, solved = [], [], {}
    for frame in range(frames):
        report = settings | {"frame": frame, "users": USERS, "gain_db": GAINS_DB}
        loop.amend(report)
        # To the nearest half dB, so that few reports need solving.
        asked = report | {"frame": 0, "margin_db": [round(2 * m) / 2 for m in report["margin_db"]]}
        if (key := repr(asked)) not in solved:
            solved[key] = scheduler.solve(**asked, slot_powers=True)
        reports.append(report)
        outcomes.append(outcome_of(report, solved[key], fails))
        on_air.append(outcomes[-1])
        estimate = Estimate(frame, USERS, GAINS_DB)
        loop.observe(FrameRecord(estimate, solved[key], outcome=on_air.popleft(), report=report))
    return reports, outcomes


def outcome_of(report, schedule, fails):
    outcome = Outcome(report["frame"], USERS, [0] * 3, [0] * 3, [0.0] * 3, lost_by_slot=[])
    for slot in schedule.slots:
        outcome.lost_by_slot.append(lost := [])
        for place, user in enumerate(slot.order):
            outcome.slots_sent[user] += 1
            if lost or fails(report, slot, place):
                lost.append(user)
                outcome.slots_lost[user] += 1
            else:
                load = slot.spectral_efficiency[place]
                outcome.goodput_bps_hz[user] += schedule.transmit_fraction * slot.share * load
    return outcome


def worst_bps_hz(outcomes):
    return min(fmean(outcome.goodput_bps_hz[user] for outcome in outcomes) for user in USERS)


def best_bps_hz(**settings):
    return scheduler.solve(gain_db=GAINS_DB, slot_powers=True, **CELL | settings).min_rate_bps_hz


def shares(report, slot, place):
    return len(slot.order) > 1


def distorts(report, slot, place):
    return slot.order[place] == 1 and slot.mcs[place] > 3


def test_a_user_that_cannot_send_16qam_loses_only_its_own_mcs():
    reports, outcomes = run(distorts, 300)
    assert reports[-1]["max_mcs"] == [None, 3, None] and "max_layers" not in reports[-1]
    assert worst_bps_hz(outcomes) > 0.9 * best_bps_hz(max_mcs=[5, 3, 5])


def test_users_that_cannot_share_get_tdmas_rate_and_spare_power_as_margin():
    reports, outcomes = run(shares, 300)
    assert reports[-1]["max_layers"] == 1 and "max_mcs" not in reports[-1]
    assert worst_bps_hz(outcomes) > 0.9 * 2.784 * 0.9 / 3  # the top load, for a third of the time
    assert min(reports[-1]["margin_db"]) > 12


def test_margin_that_bought_nothing_is_given_back():
    margins_db = [report["margin_db"][1] for report in run(distorts, 30)[0]]
    assert max(margins_db) > 5.3 and margins_db[-1] <= 2


def test_probes_find_the_most_layers_that_work():
    # With no residue the solver wants three layers at any likely margin.
    reports, outcomes = run(lambda _, slot, place: len(slot.order) > 2, 200, sic_residual=0)
    assert [reports[frame]["max_layers"] for frame in (25, 199)] == [1, 2]
    assert worst_bps_hz(outcomes[130:]) > 0.9 * best_bps_hz(max_layers=2, sic_residual=0)


@pytest.mark.parametrize("fault", [shares, distorts])
def test_limits_go_when_the_fault_does(fault):
    reports, _ = run(lambda report, *layer: report["frame"] < 80 and fault(report, *layer), 150)
    limited = [bool(report.keys() & {"max_mcs", "max_layers"}) for report in reports]
    assert limited[75] and not any(limited[130:])


@pytest.mark.parametrize(("fault_frames", "is_limited"), [(20, False), (100, True)])
def test_a_cell_that_has_worked_is_limited_only_by_a_fault_that_lasts(fault_frames, is_limited):
    def fails(report, *layer):
        return 100 <= report["frame"] < 100 + fault_frames and shares(report, *layer)

    reports, _ = run(fails, 170)
    assert any("max_layers" in report for report in reports) == is_limited


def test_a_probe_that_was_lucky_is_undone_and_no_more():
    reports, _ = run(lambda r, *layer: not 35 < r["frame"] < 60 and distorts(r, *layer), 110)
    limits = [report.get("max_mcs", [None] * 3)[1] for report in reports]
    assert [limits[frame] for frame in (30, 58, 85)] == [3, None, 3]
    assert set(limits) <= {3, 4, None}


def test_a_loss_that_margin_cures_leaves_mcs_and_layers_alone():
    def needs_4_db(report, slot, place):
        return report["margin_db"][slot.order[place]] < 4

    reports, _ = run(needs_4_db, 100)
    assert not any(report.keys() & {"max_mcs", "max_layers"} for report in reports[20:])
    assert min(reports[-1]["margin_db"]) > 3.8


def test_the_settings_own_limits_hold_in_every_trial_and_probe():
    reports, _ = run(distorts, 120, max_layers=2, max_mcs=[2, 4, None])
    assert reports[-1]["max_mcs"] in ([2, 2, None], [2, 3, None])
    for report in reports:
        assert report["max_layers"] <= 2 and report["max_mcs"][0] == 2 and report["max_mcs"][1] <= 4


def test_a_loop_without_settings_names_no_layers_that_a_daemon_might_forbid():
    reports, _ = run(shares, 120, MarginLoop(0.05))
    assert {report.get("max_layers") for report in reports} == {1, None}


def test_the_papers_schemes_get_no_limits():
    reports, _ = run(lambda *_: True, 40, scheme="equal-tdma")
    assert not any(report.keys() & {"max_mcs", "max_layers"} for report in reports)


def test_a_reload_to_one_of_the_papers_schemes_lifts_the_limits():
    loop, report = MarginLoop(0.05, DEFAULTS.updated(CELL), lowers_mcs=True), {}
    schedule = scheduler.solve(gain_db=GAINS_DB, slot_powers=True, **CELL)
    for frame in range(8):
        report = amended(loop, USERS)
        outcome = outcome_of({"frame": frame}, schedule, lambda *_: True)
        loop.observe(FrameRecord(Estimate(frame, USERS, GAINS_DB), schedule, outcome=outcome))
    assert "max_mcs" in report
    loop.follow(DEFAULTS.updated(CELL | {"scheme": "equal-tdma"}))
    assert amended(loop, USERS).keys() == {"users", "margin_db"}


def losing(loop, frames, users=lambda frame: USERS, goodput=(0.0,) * 3, **settings):
    """The reports of a cell that loses every slot."""
    schedule, reports = scheduler.solve(gain_db=GAINS_DB, slot_powers=True, **CELL), []
    for frame in range(frames):
        schedule.users = users(frame)
        reports.append(CELL | settings | {"users": schedule.users, "gain_db": GAINS_DB})
        loop.amend(reports[-1])
        outcome = Outcome(frame, schedule.users, [1] * 3, [1] * 3, goodput)
        estimate = Estimate(frame, schedule.users, GAINS_DB)
        loop.observe(FrameRecord(estimate, schedule, outcome=outcome))
    return reports


def test_a_loop_that_is_not_asked_to_lower_mcss_adds_no_max_mcs():
    reports = losing(MarginLoop(0.05), 20)
    assert not any("max_mcs" in report for report in reports)
    assert any(report.get("max_layers") == 1 for report in reports)
    assert any(report["max_mcs"] != 5 for report in losing(MarginLoop(0.05), 20, max_mcs=5))


@pytest.mark.parametrize("own", [[], [GainPredictor(8)]])
def test_a_run_with_an_adapter_of_its_own_does_not_ask_for_that(own):
    settings = FrameSettings(DEFAULTS, CELL, LoopOptions(target_loss=0.05), adapters=own)
    assert any("max_mcs" in report for report in losing(settings.adapters[-1], 20)) == (not own)


def test_a_radio_may_give_its_goodput_as_an_array():
    as_array, as_tuple = (losing(MarginLoop(0.05), 20, goodput=g) for g in (np.zeros(3), (0,) * 3))
    assert as_array == as_tuple


def test_a_goodput_that_is_not_a_number_wins_no_trial():
    loop = MarginLoop(0.05, DEFAULTS.updated({"max_mcs": 5}))
    limits = [report.get("max_layers") for report in losing(loop, 40, goodput=[math.nan] * 3)]
    assert 1 in limits and None in limits[limits.index(1) :]


def test_the_limits_of_users_that_are_forgotten_go_too(monkeypatch):
    monkeypatch.setattr("hal.adapters.memory.REMEMBERED_USERS", 6)
    loop = MarginLoop(0.05)
    losing(loop, 400, lambda frame: [(frame // 20, user) for user in USERS], max_mcs=5)
    assert 0 < len(loop._fallback._limits.mcs) <= 6


def test_the_target_holds_for_users_that_take_turns():
    loop, lost = MarginLoop(0.05, DEFAULTS.updated({"margin_db": 3})), []
    for frame in range(9000):
        margin_db, sent = amended(loop, USERS)["margin_db"][frame % 3], [0, 0, 0]
        sent[frame % 3] = 1
        lost.append(int(4 * (frame * math.pi % 1) > margin_db))  # an error spread over 0 to 4 dB
        loop.observe(record_of(USERS, slots_sent=sent, slots_lost=[lost[-1] * n for n in sent]))
    assert fmean(lost) == pytest.approx(0.05, rel=0.2)


def offsets_and_losses(too_low_db, frames, **keys):
    loop, offsets_db, lost = MarginLoop(0.05), [], []
    for _ in range(frames):
        report = {"users": ["a"], "gain_db": [-40.0], **keys}
        loop.amend(report)
        assert report["gain_db"] == [-40.0] and report["margin_db"][0] >= 0
        offsets_db.append(report.get("uplink_gain_db", [-40])[0] + 40 - report["margin_db"][0])
        lost.append(int(offsets_db[-1] > too_low_db))
        loop.observe(record_of(["a"], slots_sent=[1], slots_lost=lost[-1:]))
    return offsets_db, lost


def test_estimates_that_are_too_low_raise_the_uplink_gain():
    offsets_db, lost = offsets_and_losses(3, 2000)
    assert 2.5 < fmean(offsets_db[500:]) < 3 and fmean(lost) < 0.01


def test_the_offset_adds_to_the_gain_that_the_predictor_keeps_for_tracking_users():
    offsets_db, _ = offsets_and_losses(99, 1000, uplink_gain_db=[-45.0])
    assert (offsets_db[0], offsets_db[-1]) == (-5, 5)


def test_true_estimates_lose_next_to_nothing_to_that_search():
    offsets_db, lost = offsets_and_losses(0, 4000)
    assert sum(lost) <= 2 and min(offsets_db) == 0


def test_silent_frames_do_not_use_up_a_trial():
    loop = MarginLoop(0.05)
    trying = losing(loop, 4)[-1]["margin_db"]
    assert min(trying) > 3
    silence = scheduler.solve(gain_db=GAINS_DB, slot_powers=True, **CELL)
    silence.slots = [scheduler.Slot(1.0, [], [], tx_power_w=[])]
    for frame in range(4, 14):
        report = CELL | {"users": USERS, "gain_db": GAINS_DB}
        loop.amend(report)
        loop.observe(FrameRecord(Estimate(frame, USERS, GAINS_DB), silence))
    assert min(report["margin_db"]) > 3
