"""Demands, guarantees and the resting beacon, against closed forms and HiGHS."""

from itertools import combinations

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy.optimize import brentq, minimize_scalar

from scheduler import InputError, solve, verify
from scheduler.model.schemes import HYBRID_SCHEMES, PAPER_SCHEMES
from scheduler.version import kernels_compiled
from tests.scheduler.solver.hybrid.cells import SDR_FRAME, lab_cell
from tests.scheduler.solver.hybrid.demands import KINDS, cell_with_needs, nearness
from tests.scheduler.solver.hybrid.optimum import random_cell, stepped_cell

# Its strength is a = 0.38 x 0.5 x 1 W x 1e-5^2 / 1e-13 W = 190.
ALONE = {"gain_db": [-50], "noise_dbm": -100, "scheme": "equal-hybrid"}
ONE_ROW = {"mcs_table": {"sinr_db": [10.0], "spectral_efficiency": [2.0]}}
# Strong enough that only time is short: each has 2 bit/s/Hz while it is on air.
IN_TURNS = {"gain_db": [-10] * 3, "max_layers": 1, **ONE_ROW}
EXAMPLES = 60 if kernels_compiled() else 5


def checked(**report):
    schedule = solve(**report)
    assert verify(schedule, **report).problems == ()
    return schedule


def beacon(schedule):
    return 1 - schedule.transmit_fraction


@pytest.mark.parametrize("scheme", [*PAPER_SCHEMES, *HYBRID_SCHEMES])
def test_a_user_without_data_is_left_out_as_one_without_an_estimate(scheme):
    schedule = checked(gain_db=[-50, -40, -52], demand_bps_hz=[None, 0, np.inf], scheme=scheme)
    assert schedule == solve(gain_db=[-50, None, -52], scheme=scheme)


@pytest.mark.parametrize("scheme", PAPER_SCHEMES)
def test_the_papers_schemes_ignore_other_demands_and_refuse_guarantees(scheme):
    report = {"gain_db": [-50, -52], "scheme": scheme}
    assert solve(**report, demand_bps_hz=[0.1, 0.2], guaranteed_bps_hz=[0, None]) == solve(**report)
    with pytest.raises(InputError, match=r"cannot honour guaranteed_bps_hz; use scheme \w+-hybrid"):
        solve(**report, guaranteed_bps_hz=[0, 0.1])


@pytest.mark.parametrize(
    ("needs", "message"),
    [
        ({"demand_bps_hz": [1, -1]}, r"demand_bps_hz\[1\] must be a number"),
        ({"demand_bps_hz": [np.nan, 1]}, r"demand_bps_hz\[0\] must be a number"),
        ({"demand_bps_hz": [True, 1]}, r"demand_bps_hz\[0\] must be a number"),
        ({"demand_bps_hz": 1}, "demand_bps_hz must be a list"),
        ({"demand_bps_hz": [1]}, "demand_bps_hz has 1 entries for 2 users"),
        ({"guaranteed_bps_hz": [np.inf, 1]}, r"guaranteed_bps_hz\[0\] must be a number"),
        ({"charge_fraction": 1.5}, "charge_fraction must be a number from 0 to 1"),
    ],
)
def test_bad_needs_are_refused_by_name(needs, message):
    with pytest.raises(InputError, match=message):
        solve(gain_db=[-50, -52], scheme="equal-hybrid", **needs)


@pytest.mark.parametrize(
    ("scheme", "needs", "rates"),
    [
        ("equal-hybrid", {"demand_bps_hz": [0.2, None, None]}, [0.2, 0.9, 0.9]),
        ("equal-hybrid", {"demand_bps_hz": [0.2, 0.8, None]}, [0.2, 0.8, 1.0]),
        ("equal-hybrid", {"guaranteed_bps_hz": [1.4, 0.1, None]}, [1.4, 0.3, 0.3]),
        ("sum-hybrid", {"demand_bps_hz": [0.5, 1, 1], "weight": [3, 2, 1]}, [0.5, 1, 0.5]),
        ("sum-hybrid", {"guaranteed_bps_hz": [0, 0.3, 0.4], "weight": [3, 2, 1]}, [1.3, 0.3, 0.4]),
    ],
)
def test_what_one_user_does_not_need_goes_to_the_others(scheme, needs, rates):
    assert checked(**IN_TURNS, **needs, scheme=scheme).rate_bps_hz == approx(rates, rel=1e-5)


@pytest.mark.parametrize("scheme", HYBRID_SCHEMES)
def test_guarantees_that_do_not_fit_are_cut_by_one_factor(scheme):
    rates = checked(**IN_TURNS, guaranteed_bps_hz=[3, 1, 0], scheme=scheme).rate_bps_hz
    assert rates[:2] == approx([1.5, 0.5], rel=0.01)


@pytest.mark.parametrize("hardware", [{}, {"margin_db": 1}])
def test_a_guarantee_that_cannot_be_met_does_not_starve_a_user_that_costs_it_nothing(hardware):
    report = {"gain_db": [-65, -40], "scheme": "equal-hybrid", **hardware}
    alone = solve(**report | {"gain_db": [-65]}).rate_bps_hz[0]
    rates = checked(**report, guaranteed_bps_hz=[9, 0]).rate_bps_hz
    assert rates[0] > 0.995 * alone
    assert rates[1] > 0.99 * alone


def test_the_minimum_covers_the_users_who_want_more():
    schedule = checked(**IN_TURNS, demand_bps_hz=[0.2, None, None], scheme="equal-hybrid")
    assert schedule.min_rate_bps_hz == approx(0.9, rel=1e-5)
    assert 0.9 <= schedule.min_rate_bound_bps_hz < 0.92


@pytest.mark.parametrize("scheme", HYBRID_SCHEMES)
@pytest.mark.parametrize("margin_db", [0, 3])
def test_a_lone_user_gets_the_beacon_that_shannon_needs_for_its_demand(scheme, margin_db):
    strength = 190 / 10 ** (margin_db / 10)
    least = brentq(lambda h: (1 - h) * np.log2(1 + strength * h / (1 - h)) - 1.5, 0, 0.2)
    schedule = checked(**ALONE | {"scheme": scheme}, margin_db=margin_db, demand_bps_hz=[1.5])
    assert least <= beacon(schedule) < 1.01 * least


def test_the_frame_ends_in_silence_once_the_demand_is_sent():
    """A tenth of the frame at an SNR of 10."""
    schedule = checked(**ALONE, **ONE_ROW, demand_bps_hz=[0.2])
    assert beacon(schedule) == approx(0.1 * 10 / 190, rel=1e-5)
    assert [slot.order for slot in schedule.slots] == [[0], []]


@pytest.mark.parametrize(("charge_fraction", "expected"), [(0.001, 1 / 190), (0.5, 0.5), (1, 0.9)])
def test_charging_lengthens_the_beacon_as_far_as_the_demand_allows(charge_fraction, expected):
    schedule = checked(**ALONE, **ONE_ROW, demand_bps_hz=[0.2], charge_fraction=charge_fraction)
    assert beacon(schedule) == approx(expected, rel=1e-5)
    assert schedule.rate_bps_hz[0] >= 0.2


@pytest.mark.parametrize("demand", [1e-10, 1e-20])
def test_a_tiny_demand_is_met_beside_a_beacon_that_fills_the_frame(demand):
    schedule = checked(**ALONE, **ONE_ROW, demand_bps_hz=[demand], charge_fraction=1)
    assert schedule.rate_bps_hz[0] >= demand


@pytest.mark.parametrize("margin_db", [0, 3])
def test_slots_make_room_for_charging(margin_db):
    """With no circuit the shortest beacon would leave no silence to take."""
    schedule = checked(**ALONE, margin_db=margin_db, demand_bps_hz=[1], charge_fraction=0.6)
    assert beacon(schedule) == approx(0.6, rel=1e-4)


@pytest.mark.parametrize("margin_db", [0, 3])
def test_a_full_store_is_not_spent_for_nothing(margin_db):
    """1 bit/s/Hz all through the frame takes an SNR of 1, which is 10 nW here."""
    store = {"stored_energy_j": 1e-3, "frame_s": 0.01, "margin_db": margin_db}
    schedule = checked(**ALONE, **store, demand_bps_hz=[1])
    assert beacon(schedule) < 1e-9
    assert schedule.tx_power_w[0] == approx(1e-8 * 10 ** (margin_db / 10), rel=0.1)


def test_the_beacon_does_not_rest_while_a_user_with_data_is_unheard():
    report = {**ALONE, **ONE_ROW, "gain_db": [-50, None]}
    assert beacon(checked(**report, demand_bps_hz=[0.2, 0.1])) == approx(0.9, rel=1e-5)
    assert beacon(checked(**report, demand_bps_hz=[0.2, 0])) < 0.01


@pytest.mark.parametrize("frame", [{}, SDR_FRAME])
def test_an_idle_cell_has_only_the_beacon_that_is_asked_for(frame):
    schedule = checked(**ALONE, **ONE_ROW, **frame, demand_bps_hz=[0], charge_fraction=0.25)
    assert [slot.order for slot in schedule.slots] == [[]]
    assert schedule.harvest_samples == 2500 if frame else beacon(schedule) == 0.25


@pytest.mark.parametrize("demand", [0, 0.1, None])
def test_the_beacon_pays_for_an_idle_users_pilot(demand):
    """It harvests 5 uW, so 15 nJ take 0.3 of the frame."""
    report = {**ALONE, "gain_db": [-50, -20], "pilot_energy_j": 15e-9, "frame_s": 0.01}
    assert beacon(checked(**report, demand_bps_hz=[0, demand])) == approx(0.3, rel=1e-4)


def test_polls_share_one_shortest_slot():
    report = lab_cell(1, 4, "ldpc-qpsk") | SDR_FRAME
    alone = solve(**report, demand_bps_hz=[None, 0, 0, 0]).rate_bps_hz[0]
    rates = checked(**report, demand_bps_hz=[None, 0.005, 0.005, 0.005]).rate_bps_hz
    assert min(rates) >= 0.005
    assert rates[0] >= alone * (1 - 544 / 8396) * 0.999


@pytest.mark.parametrize("seed", range(6))
def test_no_user_could_do_with_a_lower_row_in_any_slot(seed):
    report = lab_cell(seed, 3, None) | SDR_FRAME | {"demand_bps_hz": [None, 0.1, 0.3]}
    loads = [0.25, 0.5, 1, 1.5, 2, 3]
    report["mcs_table"] = {"sinr_db": [-5, -2, 2, 5, 7, 11], "spectral_efficiency": loads}
    schedule = checked(**report)
    for slot in schedule.slots:
        for user, row in zip(slot.order, slot.mcs, strict=True):
            if user > 0 and row > 0:
                saved = (loads[row] - loads[row - 1]) * slot.samples / 10_000
                assert schedule.rate_bps_hz[user] - saved < report["demand_bps_hz"][user] * 1.00001


@pytest.mark.parametrize("seed", [93, 393, 433])
def test_demands_that_fit_in_whole_samples_are_met(seed):
    """The slots of the shortest beacon leave these no room for their guards."""
    users = 2 + seed % 5
    report = lab_cell(seed, users, ["ldpc", "ldpc-qpsk"][seed % 3]) | SDR_FRAME
    weight = 10 ** np.random.default_rng(seed).uniform(-1, 1, users)
    demand = 0.9 * np.array(solve(**report, weight=weight).rate_bps_hz)
    assert (checked(**report, demand_bps_hz=demand).rate_bps_hz >= demand).all()


def room_on_the_papers_radio(strength, rates, harvest):
    """Every set of users must carry its rates: the least of log2(1 + their SNRs) T - the rates."""
    sets = [
        list(s) for size in range(len(rates)) for s in combinations(range(len(rates)), size + 1)
    ]
    snr = strength * harvest / (1 - harvest)
    return min((1 - harvest) * np.log2(1 + snr[s].sum()) - rates[s].sum() for s in sets)


@pytest.mark.parametrize("seed", range(4))
def test_on_the_papers_radio_t_and_the_beacon_are_those_of_the_capacity_region(seed):
    rng = np.random.default_rng(seed)
    gain_db, weight = rng.uniform(-62, -52, 4), rng.uniform(0.5, 2, 4)
    strength = 0.19 * 10 ** (2 * gain_db / 10) / 10**-14.4
    demand, guaranteed = np.array([0.2, 1.0, np.inf, np.inf]), np.array([0, 0, 0, 1.2])
    report = {"gain_db": gain_db, "weight": weight, "scheme": "equal-hybrid"}

    def room(t):
        needs = np.maximum(guaranteed, np.minimum(demand, weight * t))
        return -minimize_scalar(
            lambda h: -room_on_the_papers_radio(strength, needs, h),
            bounds=(1e-3, 0.99),
            options={"xatol": 1e-9},
        ).fun

    schedule = checked(**report, demand_bps_hz=demand, guaranteed_bps_hz=guaranteed)
    best = brentq(room, 1e-3, 20, xtol=1e-8)
    assert schedule.min_rate_bps_hz == approx(best, rel=1e-4)
    assert best <= schedule.min_rate_bound_bps_hz * (1 + 1e-6) < best * 1.01
    small = rng.uniform(0.1, 0.5, 4)
    least = brentq(lambda h: room_on_the_papers_radio(strength, small, h), 0, 0.3, xtol=1e-12)
    rested = checked(**report, demand_bps_hz=small)
    assert beacon(rested) == approx(least, rel=1e-4)
    assert rested.rate_bps_hz == approx(small, rel=1e-5)


def parts_of_the_optimum(kind, seeds, most_users):
    for seed in seeds:
        if cell := cell_with_needs(seed, 2 + seed % (most_users - 1), kind):
            for scheme in HYBRID_SCHEMES:
                report = cell[0] | {"scheme": scheme}
                yield nearness(checked(**report), report, cell[1])[1]


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    ("seeds", "most_users"),
    [(range(4), 3), pytest.param(range(100, 103), 4, marks=pytest.mark.slow)],
)
def test_schedules_are_near_the_optimum_of_highs(kind, seeds, most_users):
    parts = list(parts_of_the_optimum(kind, seeds, most_users))
    assert np.mean(parts) >= 0.995
    assert 0.98 <= min(parts) <= max(parts) <= 1 + 1e-6


@st.composite
def cells_and_rates(draw):
    """A cell of any kind, and rates that a schedule of it is known to give."""
    seed, users = draw(st.integers(0, 10**6)), draw(st.integers(2, 5))
    report = draw(
        st.sampled_from(
            [
                random_cell(seed, users),
                stepped_cell(seed, users, "steps"),
                lab_cell(seed, users, "ldpc") | SDR_FRAME,
                {"gain_db": lab_cell(seed, users, None)["gain_db"]},
            ]
        )
    ) | {"scheme": "equal-hybrid"}
    weight = draw(st.lists(st.floats(0.1, 10), min_size=users, max_size=users))
    rates = np.array(checked(**report | {"weight": weight}).rate_bps_hz)
    assume(rates.all())
    parts = st.lists(st.floats(0.05, 4) | st.just(np.inf), min_size=users, max_size=users)
    return report | {"demand_bps_hz": rates * draw(parts)}, rates


@settings(max_examples=EXAMPLES)
@given(cells_and_rates(), st.sampled_from(HYBRID_SCHEMES), st.data())
def test_no_guarantee_that_fits_is_broken(cell, scheme, data):
    """The search and the rounding need a little room: the guarantees fit with 5 % to spare."""
    report, rates = cell
    guaranteed = rates * [data.draw(st.just(0.95) | st.floats(0, 0.95)) for _ in rates]
    schedule = checked(**report | {"scheme": scheme}, guaranteed_bps_hz=guaranteed)
    assert (schedule.rate_bps_hz >= guaranteed).all()


@settings(max_examples=EXAMPLES)
@given(cells_and_rates(), st.floats(0, 1))
def test_lowering_a_demand_never_hurts_the_worst_of_the_others(cell, part):
    report, rates = cell
    demand, weight = report["demand_bps_hz"], np.array(report.get("weight", 1))
    lowered = np.append(part * min(demand[0], 2 * rates[0]), demand[1:])
    before, after = checked(**report), checked(**report | {"demand_bps_hz": lowered})
    # What each was owed before. It may have had more only where that cost nobody.
    t = before.min_rate_bps_hz if (before.rate_bps_hz < demand).any() else np.inf
    owed = (np.minimum(demand, weight * t) / weight)[1:].min()
    tolerance = 0.98 if "frame_samples" in report or "min_tx_power_dbm" in report else 0.995
    assert (np.minimum(after.rate_bps_hz, demand) / weight)[1:].min() >= tolerance * owed


def test_a_slot_that_is_used_twice_is_lowered_once():
    report = {"gain_db": [-50], "circuit_power_w": 1e-6, "scheme": "equal-hybrid", **SDR_FRAME}
    report |= {"pilot_samples": 600, "min_harvest_samples": 0, "weight": [0.0007269896897145607]}
    demand = 5.962298225035194
    assert checked(**report, demand_bps_hz=[demand]).rate_bps_hz[0] >= demand


def test_a_small_guarantee_costs_the_others_nothing_on_a_radio_with_one_power():
    report = {"gain_db": [-30, -30], "noise_dbm": -104, "scheme": "equal-hybrid"}
    report |= {"min_tx_power_dbm": -40, "max_tx_power_dbm": -40}
    schedule = checked(**report, guaranteed_bps_hz=[0.6144, 0])
    assert schedule.min_rate_bps_hz == approx(solve(**report).min_rate_bps_hz, rel=0.01)


def test_a_call_for_the_whole_frame_as_charge_leaves_the_demand_its_time():
    least = brentq(lambda t: t * np.log2(1 + 190 * (1 - t) / t) - 0.5, 1e-6, 0.5)
    schedule = checked(**ALONE, demand_bps_hz=[0.5], charge_fraction=1)
    assert schedule.transmit_fraction == approx(least, rel=1e-4)


@pytest.mark.skipif(not kernels_compiled(), reason="it takes minutes unless compiled")
def test_demands_are_met_when_the_search_runs_out_of_work():
    report = {"gain_db": [-40] * 32, "mcs_table": "ldpc-qpsk", "scheme": "equal-hybrid"}
    assert min(checked(**report, demand_bps_hz=[0.15] * 32).rate_bps_hz) >= 0.15


def test_a_small_guarantee_does_not_empty_a_frame_that_cannot_seat_everybody():
    report = lab_cell(0, 20, "ldpc-qpsk") | SDR_FRAME | {"frame_samples": 3000, "max_layers": 4}
    seated = np.count_nonzero(solve(**report).rate_bps_hz)
    strongest = np.argmax(report["gain_db"])
    rates = checked(**report, guaranteed_bps_hz=0.01 * (np.arange(20) == strongest)).rate_bps_hz
    assert rates[strongest] >= 0.01
    assert np.count_nonzero(rates) == seated < 20


def test_the_beacon_is_short_in_whole_samples_too_where_slow_slots_fill_the_frame():
    report = {**ALONE, "margin_db": 3, "frame_samples": 10_000, "guard_samples": 32}
    free, strength = 1 - 32 / 10_000, 190 / 10**0.3

    def spare(harvest, demand):
        return (free - harvest) * np.log2(1 + strength * harvest / (free - harvest)) - demand

    for demand in (0.7, 1.3, 1.9, 2.4):
        schedule = checked(**report, min_slot_samples=512, demand_bps_hz=[demand])
        assert schedule.harvest_samples <= 1.15e4 * brentq(spare, 0, 0.2, args=demand)


def test_a_small_harvest_does_not_shorten_slots_that_a_store_pays_for():
    report = {"gain_db": [-90] * 3, "max_layers": 1, "stored_energy_j": 1e-3, "frame_s": 0.01}
    demand = np.array([2.152285221970579, 8.738634621126515, 2.0550511816589245])
    schedule = checked(**report, scheme="equal-hybrid", demand_bps_hz=demand, charge_fraction=0.6)
    assert (schedule.rate_bps_hz >= demand).all()


@pytest.mark.skipif(not kernels_compiled(), reason="it takes minutes unless compiled")
def test_guarantees_are_cut_no_further_when_the_search_runs_out_of_work():
    gain_db = np.linspace(-50, -55, 128)
    best = solve(gain_db=gain_db[1::2], scheme="equal-shared").min_rate_bps_hz
    schedule = checked(gain_db=gain_db, scheme="sum-hybrid", guaranteed_bps_hz=np.arange(128) % 2)
    assert min(schedule.rate_bps_hz[1::2]) >= 0.995 * best
