"""The solver's optima against slow numerical searches, and on the largest cells."""

import numpy as np
import pytest
from pytest import approx

from scheduler import solve, verify
from scheduler.model.mcs import built_in_table
from scheduler.model.settings import METHODS, SCHEMES
from tests.scheduler.reference import Bench, random_report
from tests.scheduler.reports import OWN_TABLE
from tests.scheduler.solver.lossy_cells import MODELS, greedy_over_exhaustive

# Users at -50 to -60 dB harvest 0.5 to 5 uW, and radiate about -40 dBm.
RADIOS = {
    "ideal": {},
    "not reciprocal": {"uplink_gain_db": [-70.0, -52.0, -61.0]},
    "own efficiencies": {"harvest_efficiency": [0.1, 0.5, 0.9], "amplifier_efficiency": 0.2},
    "stored": {"stored_energy_j": [2e-9, 0.0, 2e-8], "frame_s": 0.01},
    "circuit": {"circuit_power_w": [2e-7, 2e-6, 5e-7]},
    "greedy circuit": {"circuit_power_w": 2e-5},
    "cap": {"max_tx_power_dbm": [-42.0, -38.0, -45.0]},
    "duty": {"max_beacon_duty": 0.1},
    "silence": {"max_beacon_duty": 0.05, "circuit_power_w": 1e-6, "spare_time": "silence"},
    "all": {
        "stored_energy_j": [1e-9, 0.0, 5e-9],
        "frame_s": 0.01,
        "circuit_power_w": 3e-7,
        "max_tx_power_dbm": -37.0,
        "max_beacon_duty": 0.5,
    },
}
LOSSY = {"margin": {"margin_db": [3.0, 1.0, 6.0]}, "residue": {"sic_residual": 0.01}}
seeds = pytest.mark.parametrize("seed", range(3))


def reaches(found, searched):
    """The solver is at least as good as the search, and the search good enough to show it."""
    return searched * (1 - 1e-7) <= found <= searched * (1 + 1e-4)


@pytest.mark.parametrize("users", [2, 3, 4, 5])
@pytest.mark.parametrize("method", METHODS)
@seeds
def test_slots_match_the_programme_over_all_orders(users, method, seed):
    report = random_report(seed, users, spread_db=4.0)
    schedule = solve(**report, method=method)
    expected = Bench(report).shared_minimum(schedule.transmit_fraction)
    assert schedule.method == method
    assert schedule.min_rate_bps_hz == approx(expected, rel=1e-8)
    assert schedule.min_rate_bound_bps_hz == approx(expected, rel=1e-8)


@pytest.mark.slow
@pytest.mark.parametrize("radio", RADIOS)
@seeds
def test_t_is_optimal_for_noma(radio, seed):
    report = random_report(seed, 3, **RADIOS[radio])
    bench = Bench(report)
    best_sum = bench.highest(bench.fixed_sum)
    for scheme in ("sum-fixed", "sum-shared"):
        assert reaches(sum(solve(**report, scheme=scheme).rate_bps_hz), best_sum)
    fixed = solve(**report, scheme="equal-fixed")
    assert reaches(fixed.min_rate_bps_hz, bench.highest(bench.fixed_minimum))
    # With circuit power, taking turns can beat all being on air at once.
    in_turns = bench.best_tdma(equal=True) if "circuit_power_w" in report else 0.0
    shared = solve(**report, scheme="equal-shared")
    assert reaches(shared.min_rate_bps_hz, max(bench.highest(bench.subset_minimum), in_turns))


@pytest.mark.slow
@pytest.mark.parametrize("radio", [*RADIOS, "margin"])
@seeds
def test_t_and_slots_are_optimal_for_tdma(radio, seed):
    report = random_report(seed, 3, **(RADIOS | LOSSY)[radio])
    bench = Bench(report)
    assert reaches(sum(solve(**report, scheme="sum-tdma").rate_bps_hz), bench.best_tdma(False))
    assert reaches(solve(**report, scheme="equal-tdma").min_rate_bps_hz, bench.best_tdma(True))


@pytest.mark.slow
@pytest.mark.parametrize("radio", ["ideal", "stored", "circuit", "cap", "margin", "silence"])
@seeds
def test_equal_tdma_chooses_the_best_rungs(radio, seed):
    report = random_report(seed, 3, **(RADIOS | LOSSY)[radio], mcs_table=OWN_TABLE)
    expected = Bench(report).best_tdma_on_rungs(*OWN_TABLE.values())
    assert solve(**report, scheme="equal-tdma").min_rate_bps_hz == approx(expected, rel=1e-6)


@pytest.mark.parametrize("radio", LOSSY)
@seeds
def test_t_and_slots_under_a_margin_or_a_residue(radio, seed):
    report = random_report(seed, 3, **LOSSY[radio])
    bench = Bench(report)
    by_sum = solve(**report, scheme="sum-fixed")
    assert reaches(sum(by_sum.rate_bps_hz), bench.highest(bench.fixed_sum))
    by_minimum = solve(**report, scheme="equal-fixed")
    assert reaches(by_minimum.min_rate_bps_hz, bench.highest(bench.fixed_minimum))
    shared = solve(**report, method="exhaustive")
    assert shared.min_rate_bps_hz == approx(bench.shared_minimum(shared.transmit_fraction))


def test_the_best_sum_may_lie_where_a_later_user_fades_out():
    report = {"gain_db": [-41.3, -36.4, -37.1, -41.0], "noise_dbm": -95}
    report |= {"circuit_power_w": 3e-5, "sic_residual": 0.01}
    bench = Bench(report)
    searched = max(map(bench.fixed_sum, np.linspace(0.001, 0.999, 4000)))
    assert searched <= sum(solve(**report, scheme="sum-fixed").rate_bps_hz) <= 1.01 * searched


@pytest.mark.parametrize(
    ("scheme", "gain_db", "settings"),
    [
        ("sum-fixed", [-48.9, -40.1, -35.2, -40.9], {"circuit_power_w": 4e-6, "margin_db": 3}),
        ("equal-fixed", [-46.3, -47.2], {"noise_dbm": -80, "max_tx_power_dbm": -31}),
        ("equal-fixed", [-50.5, -55.3, -54.9], {"circuit_power_w": 3e-7}),
    ],
)
@pytest.mark.parametrize("table", ["64qam", "low-se"])
def test_t_is_optimal_where_a_load_rises_as_an_interferer_fades(scheme, gain_db, settings, table):
    report, worth = {"gain_db": gain_db, **settings}, sum if scheme == "sum-fixed" else min
    bench, rows = Bench(report), built_in_table(table, 3.0).rows
    rungs = [row.sinr_db for row in rows], [row.spectral_efficiency for row in rows]
    grid = np.linspace(0.001, 0.9999, 4000)
    searched = max(worth(bench.fixed_rates_on_rungs(fraction, *rungs)) for fraction in grid)
    schedule = solve(**report, scheme=scheme, mcs_table=table)
    found = worth(schedule.rate_bps_hz)
    assert found >= searched * (1 - 1e-6)
    # A peak can be narrower than the grid, so the reference confirms it where it was found.
    around = schedule.transmit_fraction * np.array([1 - 1e-9, 1, 1 + 1e-9])
    assert found == approx(max(worth(bench.fixed_rates_on_rungs(t, *rungs)) for t in around))


@pytest.mark.slow
@pytest.mark.parametrize("spread_db", [0.0, 1.5, 30.0, 150.0])
@pytest.mark.parametrize("users", [1, 17, 80, 256])
def test_large_cells_reach_the_bound(users, spread_db):
    gain_db = -np.random.default_rng(users).uniform(0, spread_db, users) - (150 - spread_db) / 3
    for scheme, method, tolerance in [
        ("sum-shared", "greedy", 1e-6),
        ("equal-shared", "direct", 1e-9),
    ]:
        schedule = solve(gain_db=gain_db, scheme=scheme, method=method)
        fraction = schedule.transmit_fraction
        snr = np.sort(Bench({"gain_db": gain_db}).snr(fraction))
        bound = fraction * min(np.log1p(np.cumsum(snr)) / np.arange(1, users + 1)) / np.log(2)
        assert schedule.min_rate_bps_hz == approx(bound, rel=tolerance, abs=0)
        assert verify(schedule, gain_db=gain_db).problems == ()


@pytest.mark.parametrize("scheme", [s for s in SCHEMES if "shared" not in s])
def test_the_other_schemes_serve_the_largest_cell(scheme):
    gain_db = np.linspace(-150, 0, 256)
    schedule = solve(gain_db=gain_db, scheme=scheme)
    assert verify(schedule, gain_db=gain_db).problems == ()
    assert schedule.min_rate_bps_hz > 0


def test_direct_serves_the_others_as_well_as_can_be():
    """One far user sets the minimum. The two near ones split what is left evenly."""
    report = {"gain_db": [-50.0, -50.5, -65.0]}
    schedule = solve(**report, method="direct")
    snr = Bench(report).snr(schedule.transmit_fraction)
    rest = schedule.transmit_fraction * np.log2(1 + (snr[0] + snr[1]) / (1 + snr[2]))
    assert schedule.rate_bps_hz[:2] == approx([rest / 2, rest / 2], rel=1e-12)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("scheme", ["sum-shared", "equal-shared"])
def test_greedy_is_near_exhaustive_on_lossy_radios(scheme, model):
    """The local search stops once an order could add less than 0.1 %."""
    ratios = greedy_over_exhaustive(scheme, MODELS[model], 30)
    assert len(ratios) >= 10
    assert ratios.mean() >= 0.999
    assert ratios.min() >= 0.98
    assert ratios.max() <= 1 + 1e-6


def test_that_test_needs_the_local_search():
    """With no iterations, `greedy` only mixes the orders that it starts from."""
    unsearched = greedy_over_exhaustive("sum-shared", MODELS["64qam"] | {"max_iterations": 0}, 30)
    assert unsearched.mean() < 0.999


@pytest.mark.parametrize("scheme", ["sum-fixed", "equal-fixed"])
def test_t_is_found_where_the_circuit_takes_a_hundred_times_the_harvest(scheme):
    """All that the user can send lies in the first hundredth of the frame."""
    report = {"gain_db": [-30.0], "noise_dbm": -81, "harvest_efficiency": 1e-3}
    report |= {"amplifier_efficiency": 1, "circuit_power_w": 1e-4}
    rows = built_in_table("64qam", 0.0).rows
    expected = Bench(report).best_tdma_on_rungs(
        [row.sinr_db for row in rows], [row.spectral_efficiency for row in rows]
    )
    schedule = solve(**report, scheme=scheme, mcs_table="64qam", mcs_gap_db=0)
    assert schedule.min_rate_bps_hz == approx(expected, rel=1e-6)
