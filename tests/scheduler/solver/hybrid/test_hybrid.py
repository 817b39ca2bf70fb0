"""The hybrid schemes against closed forms, HiGHS over all slots, and the simpler schemes."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from scheduler import solve, solve_batch, verify
from scheduler.model.schemes import HYBRID_SCHEMES, PAPER_SCHEMES
from scheduler.version import kernels_compiled
from tests.scheduler.reports import CURVE, EXAMPLE_2, hardware_reports, ideal_reports, relabelled
from tests.scheduler.solver.hybrid.cells import lab_cell
from tests.scheduler.solver.hybrid.optimum import QAM, QPSK, optimum, random_cell, table

LAB = {"noise_dbm": -104, "mcs_table": QPSK, "sic_residual": 0.002, "margin_db": 2}
ONE_ROW = {"sinr_db": [10.0], "spectral_efficiency": [2.0]}


def weights(report):
    return np.array(report.get("weight", [1.0] * len(report["gain_db"])))


def goal(schedule, report, summed, idle=()):
    rates = np.array(schedule.rate_bps_hz)
    if summed:
        return rates @ weights(report)
    return np.delete(rates / weights(report), idle).min(initial=np.inf)


def test_two_users_on_one_row_share_the_frame_at_their_least_powers():
    """SNRs of 10 and 110 with no residue. Each has either for half of T, so 60 on average."""
    gain, noise_w = 1e-6, 10 ** (-114 / 10 - 3)
    schedule = solve(gain=[gain] * 2, scheme="equal-hybrid", mcs_table=ONE_ROW, noise_dbm=-124)
    strength = 0.5 * 0.38 * gain * gain / (noise_w / 10)
    assert schedule.min_rate_bps_hz == approx(2 * strength / (strength + 60), rel=1e-8)
    assert sorted(slot.order for slot in schedule.slots) == [[0, 1], [1, 0]]
    for slot in schedule.slots:
        assert slot.tx_power_w == approx([snr * noise_w / 10 / gain for snr in (110, 10)])
    assert schedule.tx_power_w == approx([60 * noise_w / 10 / gain] * 2)


def test_on_the_papers_radio_it_is_the_papers_optimum():
    schedule = solve(**EXAMPLE_2, scheme="equal-hybrid")
    assert (schedule.transmit_fraction, schedule.min_rate_bps_hz) == approx((0.540316, 1.422239))
    assert schedule.min_rate_bound_bps_hz == approx(1.422239)


@pytest.mark.slow
@pytest.mark.parametrize("summed", [False, True])
@pytest.mark.parametrize(("capped", "mean"), [(False, 0.995), (True, 0.98)])
def test_it_reaches_the_optimum_over_every_order_and_choice_of_loads(summed, capped, mean):
    ratios = []
    for seed in range(24):
        users = 2 + seed % 3
        report = random_cell(seed, users, capped, most_rows=4 if users == 4 else 8)
        schedule = solve(**report, scheme="sum-hybrid" if summed else "equal-hybrid")
        assert verify(schedule, **report).problems == ()
        best = optimum(report, summed)
        ratios.append(goal(schedule, report, summed, schedule.idle) / best)
        assert schedule.min_rate_bound_bps_hz >= optimum(report) * (1 - 1e-7)
    assert 0.95 <= min(ratios) <= max(ratios) <= 1 + 1e-6
    assert np.mean(ratios) >= mean


def test_the_bound_is_within_3_percent_at_8_users():
    schedules = [solve(**random_cell(seed, 8), scheme="equal-hybrid") for seed in range(12)]
    assert 1 <= np.mean([s.min_rate_bound_bps_hz / s.min_rate_bps_hz for s in schedules]) <= 1.03


@pytest.mark.parametrize("scheme", HYBRID_SCHEMES)
@given(report=hardware_reports() | ideal_reports(5))
def test_it_is_never_worse_than_time_sharing_or_tdma(report, scheme):
    """A limit on layers forbids time-sharing's slots, so then only TDMA counts."""
    hybrid, summed = solve(**report, scheme=scheme), scheme == "sum-hybrid"
    assert verify(hybrid, **report).problems == ()
    all_may_share = report.get("max_layers", 256) >= len(report["gain_db"])
    for planner in ("shared", "tdma") if all_may_share else ("tdma",):
        other = solve(**report, scheme=scheme.replace("hybrid", planner))
        if hybrid.slots:
            reached = goal(other, report, summed, hybrid.idle)
            assert goal(hybrid, report, summed, hybrid.idle) >= 0.995 * reached
            least = goal(other, report, False, hybrid.idle)
            assert hybrid.min_rate_bound_bps_hz >= least * (1 - 1e-9)
        else:
            assert not other.slots


@given(ideal_reports(5), st.randoms())
def test_relabelling_users_changes_the_weighted_sum_by_less_than_is_promised(report, random):
    reports = report, relabelled(report, random)
    first, second = (
        goal(solve(**each, scheme="sum-hybrid"), each, summed=True) for each in reports
    )
    assert first == approx(second, rel=0.005, abs=0)


@pytest.mark.parametrize("users", [40, 256])
@pytest.mark.parametrize("hardware", [LAB, LAB | {"mcs_table": None}], ids=["table", "shannon"])
@pytest.mark.parametrize("scheme", HYBRID_SCHEMES)
def test_large_cells_are_no_worse_either(users, hardware, scheme):
    if not kernels_compiled():
        users //= 8  # the work allowed for a large cell takes minutes in plain Python
    report = {"gain_db": np.random.default_rng(users).uniform(-40, -30, users), **hardware}
    hybrid, summed = solve(**report, scheme=scheme), scheme == "sum-hybrid"
    assert verify(hybrid, **report).problems == ()
    for planner in ("shared", "tdma"):
        other = solve(**report, scheme=scheme.replace("hybrid", planner))
        assert goal(hybrid, report, summed) >= 0.995 * goal(other, report, summed)


def test_many_users_with_the_same_loads_do_not_confuse_the_simplex():
    """Hundreds of ties, among which a pivot on rounding noise would ruin the programme."""
    users = 64 if kernels_compiled() else 16
    gain_db = np.random.default_rng(1).uniform(-36, -29, (2, users))[1]
    samples = {"frame_samples": 80_000, "pilot_samples": 1280, "guard_samples": 16}
    schedule = solve(gain_db=gain_db, scheme="equal-hybrid", min_slot_samples=256, **LAB, **samples)
    assert schedule.min_rate_bps_hz >= 0.95 * schedule.min_rate_bound_bps_hz


@pytest.mark.parametrize("layers", [1, 2, 3])
def test_max_layers_is_a_limit_that_costs_rate(layers):
    report = {"gain_db": [-30.0, -32.0, -33.0, -35.0], "scheme": "equal-hybrid", **LAB}
    schedule = solve(**report, max_layers=layers)
    assert max(len(slot.order) for slot in schedule.slots) == layers
    assert schedule.min_rate_bps_hz < solve(**report, max_layers=layers + 1).min_rate_bps_hz
    assert (
        "more than max_layers" in verify(solve(**report), **report, max_layers=layers).problems[0]
    )


@pytest.mark.parametrize("samples", [{}, {"frame_samples": 10_000, "guard_samples": 10}])
def test_time_that_a_duty_cap_leaves_is_silent_if_nobody_can_pay_for_it(samples):
    """One row, and a circuit that takes nearly all: the beacon's energy lasts for a known time."""
    report = {"gain": [1e-4], "mcs_table": ONE_ROW, "circuit_power_w": 1e-4, "max_beacon_duty": 0.1}
    schedule = solve(**report, **samples, scheme="equal-hybrid")
    assert [slot.order for slot in schedule.slots] == [[0], []]
    assert schedule.rate_bps_hz == approx([2 * 0.5e-4 * 0.1 / 1e-4], rel=3e-3)
    assert verify(schedule, **report, **samples)


@pytest.mark.parametrize(
    ("spoil", "problem"),
    [
        (lambda slot: slot["tx_power_w"].reverse(), "below the"),
        (lambda slot: slot["tx_power_w"].pop(), "tx_power_w must hold"),
        (lambda slot: slot.pop("tx_power_w"), "tx_power_w must hold"),
        (lambda slot: slot.update(tx_power_w=[2 * w for w in slot["tx_power_w"]]), "overdraws"),
        (lambda slot: slot.update(tx_power_w=[2 * w for w in slot["tx_power_w"]]), "not the mean"),
    ],
)
def test_verify_reads_the_slots_powers(spoil, problem):
    report = {"gain_db": [-55.0, -56.0], "mcs_table": ONE_ROW}
    message = solve(**report, scheme="equal-hybrid").to_wire()
    spoil(max(message["slots"], key=lambda slot: len(slot["order"])))
    assert problem in " ".join(verify(message, **report).problems)


@given(hardware_reports(), st.sampled_from(PAPER_SCHEMES))
def test_the_papers_schemes_keep_one_power_for_each_user(report, scheme):
    assert all(slot.tx_power_w is None for slot in solve(**report, scheme=scheme).slots)


@pytest.mark.parametrize("scheme", HYBRID_SCHEMES)
def test_a_batch_gives_what_solve_gives(scheme):
    gain_db = np.random.default_rng(0).uniform(-40, -30, (5, 3))
    batch = solve_batch(gain_db, scheme=scheme, **LAB)
    for row, rates in zip(gain_db, batch.rate_bps_hz, strict=True):
        assert rates == approx(solve(gain_db=row, scheme=scheme, **LAB).rate_bps_hz, rel=1e-6)


def test_the_bound_is_tight_where_residues_make_tdma_the_best():
    for seed in range(5):
        report = lab_cell(seed, 8, None)
        tdma_bps_hz = solve(**report | {"scheme": "equal-tdma"}).min_rate_bps_hz
        assert 1 <= solve(**report).min_rate_bound_bps_hz / tdma_bps_hz < 1.004


@given(st.integers(0, 10**6), st.integers(2, 3), st.sampled_from([1e-4, 2e-3, 0.05, 0.7]))
def test_the_bound_with_no_table_covers_a_fine_table_on_shannons_limit(seed, users, residual):
    report = random_cell(seed, users) | {"sic_residual": residual}
    fine = table(np.linspace(0.5, 21, 42 if users == 2 else 9).tolist(), gap_db=0)
    schedule = solve(**report | {"mcs_table": None}, scheme="equal-hybrid")
    assert schedule.min_rate_bound_bps_hz >= optimum(report | {"mcs_table": fine}) * (1 - 1e-6)


def test_light_users_get_their_top_row_where_energy_is_nearly_free():
    """Their rows differ by less than a bin of the search, beside a user of 20 times the weight."""
    report = {"gain_db": [-35.801] * 3, "weight": [0.3318, 6.983, 0.3105], "noise_dbm": -103.47}
    report |= {"circuit_power_w": [4.008e-8, 9.606e-7, 1.4055e-5], "harvester_curve": CURVE}
    report |= {"stored_energy_j": [0, 3.83e-9, 6.18e-6], "pilot_energy_j": [1.47e-9, 0, 0]}
    schedule = solve(**report, frame_s=0.01, mcs_table=QPSK, margin_db=1.4534, scheme="sum-hybrid")
    assert [slot.spectral_efficiency for slot in schedule.slots] == [[1.66] * 3]


def test_a_load_that_does_not_pay_for_its_circuit_puts_nobody_in_a_slot_twice():
    report = {"gain_db": [-39.03] * 3, "noise_dbm": -110.6305, "mcs_table": "low-se"}
    report |= {"circuit_power_w": [3.5986e-6, 1.293e-7, 2.75278e-5], "harvester_curve": CURVE}
    report |= {"max_tx_power_dbm": [-17.855, -2.351, -42.665], "margin_db": [0.834, 1.34, 5.111]}
    report |= {"stored_energy_j": 8.9568e-10, "frame_s": 0.01, "max_beacon_duty": 0.753}
    assert verify(solve(**report, scheme="equal-hybrid"), **report).problems == ()


def test_a_capped_user_that_earns_less_than_a_bin_is_still_served():
    report = {"gain_db": [-33.0, -31.76], "weight": [5.94, 0.388], "noise_dbm": -90.02}
    report |= {"max_tx_power_dbm": [-4.88, -53.56], "margin_db": 0.29, "mcs_table": QAM}
    report |= {"stored_energy_j": [1.35e-6, 2.1e-6], "frame_s": 0.01}
    rates = solve(**report, scheme="sum-hybrid").rate_bps_hz
    assert weights(report) @ rates >= 0.998 * optimum(report, summed=True)


@pytest.mark.parametrize(
    "report",
    [
        {  # a light user's rows differ by less than a bin
            "gain_db": [-67.952, -72.782, -51.9655, -55.091],
            "weight": [9.9949, 2.411, 0.2062, 0.2093],
            "noise_dbm": -111.3532,
            "circuit_power_w": [3.969e-6, 1.0733e-5, 2.29e-8, 4.685e-7],
            "max_tx_power_dbm": [-24.177, -46.007, -16.318, -66.739],
            "harvester_curve": CURVE,
            "stored_energy_j": 4.27536e-6,
            "frame_s": 0.01,
            "mcs_table": "64qam",
        },
        {  # a light user's cap lets it be decoded only last
            "gain_db": [-35.7956, -30.3379, -30.8149],
            "weight": [0.1044, 2.889, 6.223],
            "noise_dbm": -96.3593,
            "max_tx_power_dbm": [-59.0025, -21.35, -44.713],
            "mcs_table": QPSK,
        },
    ],
)
def test_light_users_are_not_lost_in_the_search(report):
    hybrid, shared = solve(**report, scheme="sum-hybrid"), solve(**report, scheme="sum-shared")
    assert goal(hybrid, report, summed=True) >= 0.995 * goal(shared, report, summed=True)
