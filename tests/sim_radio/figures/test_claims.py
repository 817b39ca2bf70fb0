"""The claims of the paper's Section VI, as docs/performance.md lists them, on a seeded run."""

import numpy as np
import pytest

from scheduler.model.schemes import PAPER_SCHEMES
from sim_radio.figures.monte_carlo import (
    GREEDY_USER_COUNTS,
    MOST_ITERATIONS,
    POWERS_DBM,
    USER_COUNTS,
    Key,
    Mean,
    measure_schemes,
    run_study,
    tasks,
)

MIN_RATE, CHARGING = "min_rate_bps_hz", "harvest_fraction"
EFFICIENCY = "energy_efficiency_bit_per_j_hz"
POWERS = np.array(POWERS_DBM)


@pytest.fixture(scope="module")
def study():
    return run_study(list(tasks(500, seed=0)), jobs=1)


@pytest.fixture
def curve(study):
    return lambda *key: np.array([study[Key(*key, power)].value for power in POWERS_DBM])


def test_the_sum_schemes_share_one_sum_rate_and_one_charging_time(curve):
    for quantity in ("sum_rate_per_user_bps_hz", CHARGING):
        for scheme in ("sum-fixed", "sum-tdma"):
            assert curve(quantity, scheme, 3) == pytest.approx(curve(quantity, "sum-shared", 3))


def test_figure_5_noma_and_time_sharing_raise_the_minimum(curve):
    rate = {scheme: curve(MIN_RATE, scheme, 3) for scheme in PAPER_SCHEMES}
    assert all(rate["sum-fixed"] > 3 * rate["sum-tdma"])
    assert all(rate["sum-shared"] > rate["sum-fixed"])
    assert all(rate["equal-shared"] > rate["equal-fixed"])
    assert all((rate["sum-shared"] > rate["equal-tdma"])[POWERS >= 25])
    assert all((rate["sum-shared"] < rate["equal-tdma"])[POWERS <= 10])
    lead = rate["equal-shared"] - rate["equal-tdma"]
    assert lead[0] > 0 and all(np.diff(lead) > 0)


def test_figure_6_more_users_get_less(study, curve):
    shared, by_sum, tdma = (
        np.array([study[Key(MIN_RATE, scheme, users, 20)].value for users in USER_COUNTS])
        for scheme in ("equal-shared", "sum-shared", "equal-tdma")
    )
    assert all(np.diff(shared) < 0) and all(np.diff(by_sum) < 0)
    assert all(shared > tdma)
    two, four = (
        curve(MIN_RATE, "equal-shared", n) / curve(MIN_RATE, "sum-shared", n) for n in (2, 4)
    )
    assert all(four > two)


def test_figure_7_charging_time(curve):
    assert all(curve(CHARGING, "sum-shared", 4) < curve(CHARGING, "sum-shared", 2))
    assert all(curve(CHARGING, "equal-shared", 4) > curve(CHARGING, "equal-shared", 2))
    for users in (2, 4):
        extra = curve(CHARGING, "equal-shared", users) - curve(CHARGING, "equal-tdma", users)
        assert all(extra[POWERS <= 35] > 0) and all(abs(extra) < 0.05)


@pytest.mark.parametrize("users", [2, 4])
def test_figure_8_noma_is_more_efficient_and_power_costs_efficiency(curve, users):
    noma = curve(EFFICIENCY, "equal-shared", users)
    assert all(noma > curve(EFFICIENCY, "equal-tdma", users))
    assert all(np.diff(noma) < 0)


@pytest.mark.parametrize("users", [2, 4])
def test_figure_9_noma_is_fairer(curve, users):
    shared, fixed, tdma = (
        curve("jain_index", f"sum-{slots}", users) for slots in ("shared", "fixed", "tdma")
    )
    assert all(shared > fixed) and all(fixed > tdma)


@pytest.mark.parametrize("users", GREEDY_USER_COUNTS)
def test_figure_10_only_our_tie_rule_always_converges(study, users):
    optimum = study[Key(MIN_RATE, "optimum", users, 0)].value
    assert 0.995 < study[Key(MIN_RATE, "prices", users, users + 1)].value / optimum < 1 + 1e-6
    assert study[Key("share_short", "prices", users, MOST_ITERATIONS)].value == 0
    assert study[Key("share_short", "paper", users, MOST_ITERATIONS)].value > 0.02


def test_the_measures_of_the_papers_example_1():
    study = measure_schemes(np.array([[2.4067e-6, 2.156e-6]]))
    efficiency = study[Key(EFFICIENCY, "equal-tdma", 2, 30)].value
    assert efficiency == pytest.approx(2 * 2.783743 / (1 - 0.795335), rel=1e-5)
    jain = (0.917960 + 4.660312) ** 2 / (2 * (0.917960**2 + 4.660312**2))
    assert study[Key("jain_index", "sum-fixed", 2, 30)].value == pytest.approx(jain, rel=1e-5)


def test_merged_means_give_the_whole_samples_interval():
    sample = np.random.default_rng(0).exponential(size=100)
    mean = Mean.of(sample[:30]).merged(Mean.of(sample[30:]))
    assert mean.value == pytest.approx(sample.mean())
    assert mean.half_width == pytest.approx(1.96 * sample.std(ddof=1) / 10, rel=1e-4)
