"""The greedy's iterates, and the multipliers against the conditions that define them."""

import numpy as np
import pytest
from pytest import approx

from scheduler import InputError, greedy_iterates, multipliers, solve
from tests.scheduler.reference import Bench, random_report
from tests.scheduler.reports import EXAMPLE_1, EXAMPLE_2


def test_example_1_takes_one_iteration():
    first, second = greedy_iterates(**EXAMPLE_1)
    assert (first.order, second.order) == ([0, 1], [1, 0])
    assert first.rate_bps_hz == approx([0.917960, 4.660312], abs=5.1e-7)
    assert second.rate_bps_hz == approx([2.789136, 2.789136], abs=5.1e-7)


def test_iterates_speak_of_the_reports_users():
    iterates = greedy_iterates(gain=[None, *EXAMPLE_1["gain"]])
    assert [iterate.order for iterate in iterates] == [[1, 2], [2, 1]]
    assert iterates[-1].rate_bps_hz[0] == 0


def test_prices_reach_the_optimum_where_the_papers_ties_stop_short():
    short = {"prices": 0, "paper": 0}
    for gain_db in np.random.default_rng(0).uniform(-56.5, -55, (40, 8)):
        bound = solve(gain_db=gain_db).min_rate_bound_bps_hz
        for rule in short:
            rates = [
                step.min_rate_bps_hz for step in greedy_iterates(gain_db=gain_db, tie_rule=rule)
            ]
            assert np.all(np.diff(rates) >= -1e-9)
            short[rule] += rates[-1] < bound * (1 - 1e-6)
    assert short["prices"] == 0
    assert short["paper"] > 20


def test_direct_finishes_for_a_greedy_that_runs_out_of_iterations():
    gain_db = np.linspace(-56.5, -55, 8)
    assert len(greedy_iterates(gain_db=gain_db, max_iterations=2)) == 3
    cut_short, whole = solve(gain_db=gain_db, max_iterations=2), solve(gain_db=gain_db)
    assert (cut_short.method, whole.method) == ("direct", "greedy")
    assert cut_short.min_rate_bps_hz == approx(whole.min_rate_bps_hz)


def test_the_far_user_holds_example_2_back():
    found = multipliers(**EXAMPLE_2, users=["near", "far"])
    assert (found.users, found.bottleneck) == (["near", "far"], [1])
    assert found.multiplier == approx([0, 1 / 1.422239], rel=1e-6)


def curves(bench, scheme, fraction):
    """Each user's constraint on the common rate, as the paper writes it."""
    if scheme == "equal-fixed":
        return bench.fixed_rates(fraction) / bench.weight
    snr, values = bench.snr(fraction), np.zeros(bench.users)
    order = np.argsort(snr / bench.weight)
    values[order] = fraction * np.log2(1 + snr[order].cumsum()) / bench.weight[order].cumsum()
    return values


@pytest.mark.parametrize("scheme", ["equal-fixed", "equal-shared"])
def test_multipliers_meet_the_optimality_conditions(scheme):
    crossings = 0
    for seed in range(60):
        report = random_report(seed, 3, spread_db=14.0)
        bench, schedule = Bench(report), solve(**report, scheme=scheme)
        fraction, rate = schedule.transmit_fraction, schedule.min_rate_bps_hz
        weights = np.array(multipliers(**report, scheme=scheme).multiplier) * rate
        step = 1e-5 * min(fraction, 1 - fraction)
        below, at, above = (curves(bench, scheme, fraction + d) for d in (-step, 0, step))
        assert weights.min() >= 0
        assert weights.sum() == approx(1)
        assert at[weights > 0] == approx(rate)
        assert weights @ (above - below) / (2 * step) == approx(0, abs=1e-6)
        crossings += np.count_nonzero(weights) == 2
    assert 0 < crossings < 60


@pytest.mark.parametrize("seed", range(5))
def test_a_tdma_multiplier_is_what_a_users_weight_costs(seed):
    """By the envelope theorem, d ln(rate) / d ln(weight) = -multiplier x rate."""
    report = random_report(seed, 3) | {"scheme": "equal-tdma"}
    rate = solve(**report).min_rate_bps_hz
    for user, multiplier in enumerate(multipliers(**report).multiplier):
        heavier = np.array(report["weight"])
        heavier[user] *= 1 + 1e-6
        fall = 1 - solve(**report | {"weight": heavier}).min_rate_bps_hz / rate
        assert fall / 1e-6 == approx(multiplier * rate, rel=1e-3)


@pytest.mark.parametrize(
    ("function", "settings", "message"),
    [
        (multipliers, {"scheme": "sum-shared"}, "needs scheme equal-shared"),
        (multipliers, {"margin_db": 3}, "margin_db"),
        (greedy_iterates, {"scheme": "sum-tdma"}, "needs scheme sum-shared"),
        (greedy_iterates, {"tie_rule": "price"}, "did you mean 'prices'"),
    ],
)
def test_what_the_paper_does_not_describe_is_refused(function, settings, message):
    with pytest.raises(InputError, match=message):
        function(**EXAMPLE_1, **settings)


def test_a_user_without_data_holds_nobody_back():
    without_data = {"gain_db": [-64.0, -44.0, -50.0], "demand_bps_hz": [0, 1, None]}
    unheard = {"gain_db": [None, -44.0, -50.0]}
    assert multipliers(**without_data) == multipliers(**unheard)
    assert greedy_iterates(**without_data) == greedy_iterates(**unheard)
