import math
import random
from statistics import NormalDist, fmean

import pytest

from hal import FairWeights, MarginLoop
from hal.adapters.memory import REMEMBERED_USERS
from scheduler.model.settings import DEFAULTS
from tests.hal.scripted import record_of, schedule_for

USERS = ["a", "b"]


def amended(adapter, users=USERS):
    report = {"users": users}
    adapter.amend(report)
    return report


@pytest.mark.parametrize("target", [0.01, 0.05, 0.2])
def test_margins_settle_at_the_quantile_of_each_users_error(target):
    rng, loop, errors_db = random.Random(1), MarginLoop(target), [2.0, 4.0]
    margins_db, losses = [], []
    for _ in range(20_000):
        margins_db.append(amended(loop)["margin_db"])
        lost = [int(rng.gauss(0, e) > m) for e, m in zip(errors_db, margins_db[-1], strict=True)]
        losses.append(lost)
        loop.observe(record_of(USERS, slots_sent=[1, 1], slots_lost=lost))
    for user, error_db in enumerate(errors_db):
        quantile_db = NormalDist(0, error_db).inv_cdf(1 - target)
        assert fmean(m[user] for m in margins_db[2000:]) == pytest.approx(quantile_db, rel=0.1)
        assert fmean(lost[user] for lost in losses[2000:]) == pytest.approx(target, rel=0.1)


def test_a_buried_user_is_not_blamed():
    loop = MarginLoop(0.05, DEFAULTS.updated({"margin_db": 3}))
    amended(loop)
    loop.observe(record_of(USERS, slots_sent=[1, 1], slots_lost=[1, 1], lost_by_slot=[[1, 0]]))
    victim_db, culprit_db = amended(loop)["margin_db"]
    assert victim_db < 3 < culprit_db


def test_a_silenced_users_margin_comes_down_but_not_below_zero():
    loop = MarginLoop(0.05, DEFAULTS.updated({"margin_db": [20, 0]}))
    amended(loop)
    loop.observe(record_of(USERS, slots_sent=[0, 0], slots_lost=[0, 0]))
    margins_db = amended(loop)["margin_db"]
    assert margins_db[0] < 20
    assert margins_db[1] == 0


def test_margins_follow_users_by_name_and_rest_without_decoding_results():
    loop = MarginLoop(0.05)
    amended(loop)
    loop.observe(record_of(USERS, slots_sent=[1, 1], slots_lost=[1, 0]))
    raised_db = amended(loop)["margin_db"][0]
    loop.observe(record_of(USERS))
    assert raised_db > 0
    assert amended(loop, ["new", "a"])["margin_db"] == [0, raised_db]


def margins_through(shortfalls_db, silent_above_db=60):
    """One user's margins, if it needs this much more in each frame than its 2 dB error does."""
    rng, loop, margins_db = random.Random(2), MarginLoop(0.05), []
    for shortfall_db in shortfalls_db:
        margins_db += amended(loop, ["a"])["margin_db"]
        sent = int(margins_db[-1] <= silent_above_db)
        lost = sent * (rng.gauss(shortfall_db, 2) > margins_db[-1])
        loop.observe(record_of(["a"], slots_sent=[sent], slots_lost=[lost]))
    return margins_db


@pytest.mark.parametrize("silent_above_db", [60, 15])
@pytest.mark.parametrize("frames", [30, 300, 3000])
def test_an_outage_is_forgotten_in_about_its_length(frames, silent_above_db):
    margins_db = margins_through([0] * 1000 + [999] * frames + [0] * frames * 2, silent_above_db)
    before_db, (during_db, *after_db) = margins_db[1000], margins_db[1000 + frames :]
    assert during_db > before_db + 5
    assert min(after_db[: int(1.4 * min(frames, 300))]) < before_db + 0.5


def test_a_lasting_loss_of_20_db_is_still_learnt():
    margins_db = margins_through([0] * 500 + [20] * 2500)
    assert fmean(margins_db[1000:]) == pytest.approx(NormalDist(20, 2).inv_cdf(0.95), abs=0.5)


def test_a_user_that_is_left_out_or_unheard_keeps_its_margin_until_too_many_others_have_come():
    loop = MarginLoop(0.05)
    amended(loop)
    loop.observe(record_of(USERS, slots_sent=[1, 1], slots_lost=[1, 0]))
    raised_db = amended(loop)["margin_db"][0]
    loop.observe(record_of(USERS, gain_db=[math.nan, -40], slots_sent=[0, 1], slots_lost=[0, 0]))
    for passer_by in range(REMEMBERED_USERS - 2):
        amended(loop, ["b", passer_by])
    assert loop.margin_db["a"] == raised_db > 0
    amended(loop, ["b", "one too many"])
    assert len(loop.margin_db) == REMEMBERED_USERS
    assert amended(loop)["margin_db"][0] == 0


def test_a_user_that_is_left_out_keeps_its_average():
    fairness = FairWeights(10)
    amended(fairness)
    fairness.observe(record_of(USERS, goodput_bps_hz=[1.0, 5.0]))
    weights = amended(fairness)["weight"]
    amended(fairness, ["b"])
    assert amended(fairness)["weight"] == weights


def test_weights_favour_the_user_whose_goodput_fell_behind():
    fairness = FairWeights(10)
    assert "weight" not in amended(fairness)
    schedule = schedule_for(USERS, rates=[1.0, 5.0])
    fairness.observe(record_of(USERS, schedule=schedule, goodput_bps_hz=[1.0, 0.0]))
    ahead, starved, newcomer = amended(fairness, [*USERS, "new"])["weight"]
    assert ahead < newcomer < starved < 100


def test_weights_use_scheduled_rates_if_the_radio_cannot_decode():
    fairness = FairWeights(10)
    amended(fairness)
    fairness.observe(record_of(USERS, schedule=schedule_for(USERS, rates=[1.0, 5.0])))
    behind, ahead = amended(fairness)["weight"]
    assert behind > ahead
