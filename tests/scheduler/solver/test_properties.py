"""What holds for every cell of the paper's radio, with gains from -150 to 0 dB."""

import math

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from scheduler import solve, verify
from scheduler.model.settings import METHODS, SCHEMES
from tests.scheduler.reports import EXACT_SCHEMES, ideal_reports, relabelled

schemes = st.sampled_from(SCHEMES)
shared_schemes = st.sampled_from(["sum-shared", "equal-shared"])


def optimised_rate(schedule):
    return sum(schedule.rate_bps_hz) if "sum" in schedule.scheme else schedule.min_rate_bps_hz


@pytest.mark.slow
@pytest.mark.parametrize("scheme", SCHEMES)
@given(report=ideal_reports(12), method=st.sampled_from(["greedy", "direct"]))
def test_every_schedule_can_be_run(report, scheme, method):
    schedule = solve(**report, scheme=scheme, method=method)
    assert verify(schedule, **report).problems == ()
    assert schedule.idle == [user for user, gain in enumerate(report["gain_db"]) if gain is None]
    assert schedule.min_rate_bps_hz > 0 or scheme == "sum-hybrid"  # it may serve the heaviest alone


@given(ideal_reports(5), shared_schemes)
def test_the_three_methods_agree_with_each_other_and_the_bound(report, scheme):
    bound = solve(**report, scheme=scheme, method="direct").min_rate_bound_bps_hz
    for method in METHODS:
        schedule = solve(**report, scheme=scheme, method=method)
        tolerance = 1e-9 if method == "direct" else 1e-6
        assert schedule.min_rate_bps_hz == approx(bound, rel=tolerance, abs=0)
        assert len(schedule.slots) <= len(report["gain_db"]) - len(schedule.idle)


@given(ideal_reports())
def test_the_sum_rate_ignores_the_order(report):
    schedule = solve(**report)
    uplink_db = report.get("uplink_gain_db", report["gain_db"])
    heard = zip(schedule.tx_power_w, uplink_db, strict=True)
    snr = sum(power_w * 10 ** (gain_db / 10 + 14.4) for power_w, gain_db in heard if power_w)
    capacity = math.log1p(snr) / math.log(2)
    for slot in [*schedule.slots, *solve(**report, scheme="sum-fixed").slots]:
        assert sum(slot.spectral_efficiency) == approx(capacity, rel=1e-9, abs=0)


@given(ideal_reports(), st.sampled_from(EXACT_SCHEMES), st.randoms())
def test_relabelling_users_changes_no_minimum_rate(report, scheme, random):
    shuffled = relabelled(report, random)
    expected = solve(**report, scheme=scheme).min_rate_bps_hz
    assert solve(**shuffled, scheme=scheme).min_rate_bps_hz == approx(expected, rel=1e-6, abs=0)


@given(ideal_reports(), st.sampled_from(EXACT_SCHEMES), st.floats(0, 30))
def test_more_beacon_power_never_lowers_the_optimised_rate(report, scheme, more_db):
    before = solve(**report, scheme=scheme)
    after = solve(**report, scheme=scheme, beacon_power_dbm=30 + more_db)
    assert optimised_rate(after) >= optimised_rate(before) * (1 - 1e-6)


@given(ideal_reports())
def test_equal_shared_is_never_below_another_schemes_minimum(report):
    best = solve(**report, scheme="equal-shared").min_rate_bps_hz
    for scheme in SCHEMES:
        assert best >= solve(**report, scheme=scheme).min_rate_bps_hz * (1 - 1e-6)


@given(ideal_reports(), ideal_reports(), schemes, schemes)
def test_a_schedule_does_not_depend_on_what_was_solved_before(report, other, scheme, other_scheme):
    first = solve(**report, scheme=scheme)
    solve(**other, scheme=other_scheme, margin_db=3, circuit_power_w=1e-9)
    solve(**other, scheme=other_scheme)
    assert solve(**report, scheme=scheme) == first
