"""Radios with a least power, power steps and a highest MCS, against closed forms and HiGHS."""

import copy

import numpy as np
import pytest
from pytest import approx

from scheduler import InputError, solve, solve_batch, verify
from scheduler.model.power_steps import PowerSteps
from scheduler.model.schemes import HYBRID_SCHEMES, PAPER_SCHEMES
from scheduler.service.config import load_config
from scheduler.version import kernels_compiled
from tests.scheduler.solver.hybrid.cells import SDR_FRAME, lab_cell
from tests.scheduler.solver.hybrid.optimum import optimum, stepped_cell

# One user 100 dB above the noise per watt, who harvests 0.5 mW: 1 uW gives it an SNR of 40 dB.
ALONE = {"gain_db": [-30], "noise_dbm": -100, "scheme": "equal-hybrid"}
TWO_ROWS = {"sinr_db": [10.0, 20.0], "spectral_efficiency": [2.0, 4.0]}
STEPS = {"min_tx_power_dbm": -20, "tx_power_step_db": 4, "max_tx_power_dbm": 1}


def watts(power_dbm):
    return 10 ** (power_dbm / 10 - 3)


def rate_alone(load, power_dbm):
    """On air for T, where T power / 0.38 = (1 - T) 0.5 mW."""
    return load * 0.5e-3 / (0.5e-3 + watts(power_dbm) / 0.38)


def powers_dbm(schedule):
    return {round(10 * np.log10(w) + 30, 6) for slot in schedule.slots for w in slot.tx_power_w}


@pytest.mark.parametrize(
    ("powers", "power_dbm"),
    [
        ({"min_tx_power_dbm": -60}, -50),  # what the top row needs
        ({"min_tx_power_dbm": -5}, -5),
        ({"min_tx_power_dbm": -59, "tx_power_step_db": 4}, -47),
        ({"min_tx_power_dbm": -62, "tx_power_step_db": 4}, -46),  # -50 leaves nothing to spare
        ({"min_tx_power_dbm": 3, "max_tx_power_dbm": 3}, 3),
    ],
)
def test_a_lone_user_sends_at_the_least_power_that_it_has_for_the_top_row(powers, power_dbm):
    schedule = solve(**ALONE, **powers, mcs_table=TWO_ROWS, margin_db=1e-7)
    assert powers_dbm(schedule) == {power_dbm}
    assert schedule.min_rate_bps_hz == approx(rate_alone(4, power_dbm))


def test_a_cap_between_steps_leaves_the_step_under_it():
    powers = {"min_tx_power_dbm": -59, "tx_power_step_db": 4, "max_tx_power_dbm": -48}
    schedule = solve(**ALONE, **powers, mcs_table=TWO_ROWS)
    assert powers_dbm(schedule) <= {-59, -55, -51}
    assert schedule.min_rate_bps_hz == approx(rate_alone(2, -59), rel=1e-4)


def test_with_one_power_and_no_table_the_load_follows_from_the_power():
    schedule = solve(**ALONE, min_tx_power_dbm=-10, max_tx_power_dbm=-10)
    assert schedule.min_rate_bps_hz == approx(rate_alone(np.log2(1 + 1e6), -10))


def test_a_user_that_cannot_pay_for_its_least_power_in_a_shortest_slot_is_idle():
    """512 samples at 10 mW take 13.5 W x samples, and a frame's beacon gives under 5."""
    report = {**ALONE, **SDR_FRAME, "gain_db": [-30, -30], "min_tx_power_dbm": [10, None]}
    schedule = solve(**report)
    assert schedule.idle == [0] and schedule.min_rate_bps_hz > 0
    assert verify(schedule, **report).problems == ()


def test_max_mcs_brings_back_a_row_that_only_a_higher_one_made_useless():
    rows = {"mcs": [0, 1, 2], "sinr_db": [5, 15, 12], "spectral_efficiency": [1, 2, 3]}
    report = {**ALONE, "gain_db": [-30] * 3, "mcs_table": rows, "max_layers": 1}
    schedule = solve(**report, max_mcs=[0, 1, None])
    assert sorted((*slot.order, *slot.mcs) for slot in schedule.slots) == [(0, 0), (1, 1), (2, 2)]
    assert schedule.min_rate_bps_hz == approx(1 / (1 + 1 / 2 + 1 / 3), rel=1e-3)


@pytest.mark.parametrize("frame", [{}, SDR_FRAME])
def test_limits_that_do_not_bind_cost_nothing(frame):
    report = lab_cell(0, 4, "ldpc-qpsk") | frame
    free = solve(**report)
    assert solve(**report, max_mcs=3, min_tx_power_dbm=[None] * 4) == free
    low_floor = solve(**report, min_tx_power_dbm=-120)
    assert low_floor.min_rate_bps_hz == approx(free.min_rate_bps_hz, rel=5e-3)


@pytest.mark.parametrize("scheme", HYBRID_SCHEMES)
@pytest.mark.parametrize("users", [4, 18])  # the second has fewer slots than users
def test_every_power_in_whole_samples_is_a_step(scheme, users):
    report = lab_cell(1, users, "ldpc") | SDR_FRAME | STEPS | {"scheme": scheme, "max_mcs": 4}
    schedule = solve(**report)
    assert powers_dbm(schedule) <= {-20, -16, -12, -8, -4, 0}
    assert max(mcs for slot in schedule.slots for mcs in slot.mcs) == 4
    assert scheme == "sum-hybrid" or schedule.min_rate_bps_hz > 0
    assert verify(schedule, **report).problems == ()


def test_a_batch_has_the_same_rates():
    report = lab_cell(2, 4, "ldpc") | STEPS | {"max_mcs": [5, 2, 3, 0]}
    batch = solve_batch(**report | {"gain_db": [report["gain_db"]]})
    assert batch.rate_bps_hz[0].tolist() == solve(**report).rate_bps_hz


@pytest.mark.slow
@pytest.mark.parametrize("summed", [False, True])
@pytest.mark.parametrize("powers", ["steps", "one", "floor"])
def test_it_reaches_the_optimum_over_every_order_and_choice_of_steps(powers, summed):
    ratios = []
    for seed in range(2000, 2012):
        report = stepped_cell(seed, 2 + seed % 3, powers)
        schedule = solve(**report, scheme="sum-hybrid" if summed else "equal-hybrid")
        assert verify(schedule, **report).problems == ()
        if best := optimum(report, summed):
            total = np.sum(np.multiply(schedule.rate_bps_hz, report.get("weight", 1)))
            ratios.append((total if summed else schedule.min_rate_bps_hz) / best)
            assert summed or schedule.min_rate_bound_bps_hz >= best * (1 - 1e-7)
    assert np.mean(ratios) >= 0.98 and 0.9 <= min(ratios) <= max(ratios) <= 1 + 1e-6


@pytest.mark.parametrize(
    ("power_dbm", "problem"),
    [(-24, "below min_tx_power_dbm"), (-19.999, "between steps"), (4, "above max_tx_power_dbm")],
)
def test_verify_finds_a_power_that_the_radio_lacks(power_dbm, problem):
    report = {"gain_db": [-30], "noise_dbm": -100, "mcs_table": TWO_ROWS, **STEPS}
    schedule = solve(**report, scheme="equal-hybrid")
    assert verify(schedule, **report)  # which needs no `scheme`
    changed = copy.deepcopy(schedule)
    changed.tx_power_w = changed.slots[0].tx_power_w = [watts(power_dbm)]
    assert any(problem in each for each in verify(changed, **report).problems)


def test_verify_finds_an_mcs_above_max_mcs():
    report = {**ALONE, "mcs_table": TWO_ROWS}
    assert verify(solve(**report), **report, max_mcs=0).problems == (
        "slot 0: user 0 has mcs 1, above max_mcs",
    )


@pytest.mark.parametrize("scheme", PAPER_SCHEMES)
@pytest.mark.parametrize("limit", [{"min_tx_power_dbm": [None, -20]}, {"max_mcs": 1}])
def test_the_papers_schemes_refuse_and_name_a_hybrid_scheme(scheme, limit):
    advice = scheme.split("-")[0] + "-hybrid" + (" with max_layers = 1" * scheme.endswith("tdma"))
    settings = {"scheme": scheme, "mcs_table": "ldpc", **limit}
    with pytest.raises(
        InputError, match=f"cannot honour {next(iter(limit))}; use scheme {advice}$"
    ):
        solve(gain_db=[-30, -31], **settings)
    with pytest.raises(InputError, match=advice):
        solve_batch([[-30, -31]], **settings)
    with pytest.raises(InputError, match=advice):
        load_config(None, settings)
    assert solve(gain_db=[-30, -31], **settings | dict.fromkeys(limit, (None, None))).slots


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"tx_power_step_db": 2}, "tx_power_step_db needs min_tx_power_dbm"),
        ({"tx_power_step_db": 2, "min_tx_power_dbm": [0, None]}, "needs min_tx_power_dbm"),
        (
            {"min_tx_power_dbm": 0, "max_tx_power_dbm": [5, -1]},
            "= 0 is above max_tx_power_dbm = -1",
        ),
        ({"min_tx_power_dbm": [0, 0, 0]}, "min_tx_power_dbm has 3"),
        ({"min_tx_power_dbm": 0, "tx_power_step_db": 0}, "tx_power_step_db"),
        ({"max_mcs": 1}, "max_mcs needs mcs_table"),
        ({"max_mcs": 1.5, "mcs_table": "ldpc"}, "max_mcs"),
        ({"max_mcs": 1, "mcs_table": TWO_ROWS | {"mcs": [4, 5]}}, "lowest of mcs_table, 4"),
    ],
)
def test_settings_that_no_radio_has_are_refused(settings, cause):
    with pytest.raises(InputError, match=cause):
        solve(gain_db=[-30, -31], scheme="equal-hybrid", **settings)


@pytest.mark.parametrize(
    ("asked_dbm", "at_least_dbm", "nearest_dbm"),
    [
        (-90, -20, -20),
        (-16, -16, -16),
        (-15.9, -12, -16),
        (-13.9, -12, -12),
        (0.5, 0, 0),
        (9, 0, 0),
    ],
)
def test_a_transmitter_rounds_to_its_steps(asked_dbm, at_least_dbm, nearest_dbm):
    steps = PowerSteps.from_dbm(-20, 4, 3.5)
    assert steps.at_least(watts(asked_dbm)) == approx(watts(at_least_dbm))
    assert steps.nearest(watts(asked_dbm)) == approx(watts(nearest_dbm))


@pytest.mark.parametrize("gain_db", range(-34, -29))
def test_a_power_exactly_at_the_lowest_threshold_does_not_stop_the_others(gain_db):
    one_power = dict.fromkeys(("min_tx_power_dbm", "max_tx_power_dbm"), -90 - gain_db)
    schedule = solve(**ALONE | {"gain_db": [gain_db, -19]}, **one_power, mcs_table=TWO_ROWS)
    assert schedule.idle == [0] and schedule.rate_bps_hz[1] == approx(4, rel=1e-4)


@pytest.mark.parametrize("floor_dbm", [-150, -15])
def test_a_floor_that_tdma_keeps_anyway_does_not_cost_its_rate(floor_dbm):
    """Slots that spend all energy in the least time cannot pay for a second guard."""
    report = {"gain_db": [-35, -37, -36, -37], "sic_residual": 0.01, "transmit_fraction": 0.2}
    report |= {"frame_samples": 10_000, "guard_samples": 32, "min_slot_samples": 512}
    tdma = solve(**report, scheme="sum-tdma")
    assert min(power_w for power_w in tdma.tx_power_w if power_w) > watts(floor_dbm)
    report |= {"scheme": "sum-hybrid", "min_tx_power_dbm": floor_dbm}
    schedule = solve(**report)
    assert verify(schedule, **report).problems == ()
    assert sum(schedule.rate_bps_hz) >= 0.995 * sum(tdma.rate_bps_hz)


def test_a_user_that_finds_no_seat_does_not_starve_the_others():
    one_power = dict.fromkeys(("min_tx_power_dbm", "max_tx_power_dbm"), (-5, -5, None, None, None))
    report = {"scheme": "equal-hybrid", "sic_residual": 0.002, "max_layers": 2, **one_power}
    report |= {"frame_samples": 10_000, "guard_samples": 32, "min_slot_samples": 512}
    schedule = solve(gain_db=[-37, -40, -36, -37, -36], **report)
    assert verify(schedule, gain_db=[-37, -40, -36, -37, -36], **report).problems == ()
    without = solve(gain_db=[-37, None, -36, -37, -36], **report)
    assert schedule.rate_bps_hz == approx(without.rate_bps_hz)


@pytest.mark.skipif(not kernels_compiled(), reason="it takes minutes unless compiled")
def test_a_large_cell_does_about_as_well_as_its_halves_taking_turns():
    gain_db = np.random.default_rng(2).uniform(-36, -29, 80).tolist()
    report = lab_cell(0, 1, "ldpc") | {"margin_db": 2, "min_tx_power_dbm": -20}
    whole, *halves = (
        solve(**report | {"gain_db": part}, tx_power_step_db=4).min_rate_bps_hz
        for part in (gain_db, gain_db[:40], gain_db[40:])
    )
    assert whole >= 0.95 / sum(1 / rate for rate in halves)
