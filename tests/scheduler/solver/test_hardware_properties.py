"""What holds under any mix of the energy, decoding and time settings."""

import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from pytest import approx

from scheduler import solve, verify
from scheduler.model.schemes import HYBRID_SCHEMES
from scheduler.model.settings import DEFAULTS, HARDWARE_NAMES, METHODS, SCHEMES
from tests.scheduler import reports
from tests.scheduler.reference import best_sinr_alone
from tests.scheduler.reports import energy_reports, hardware_reports, stepped_reports

schemes = st.sampled_from(SCHEMES)


def minimum(schedule, report):
    """With idle users counted, so that no scheme gains by leaving someone out."""
    weights = report.get("weight", [1] * len(schedule.users))
    return min(rate / weight for rate, weight in zip(schedule.rate_bps_hz, weights, strict=True))


def test_the_strategies_reach_every_setting():
    seen = set()

    @given(stepped_reports())
    def note(report):
        seen.update(report)

    note()
    assert seen >= set(HARDWARE_NAMES)


@pytest.mark.slow
@pytest.mark.parametrize("scheme", SCHEMES)
@given(report=hardware_reports(), method=st.sampled_from(["greedy", "direct"]))
def test_every_schedule_can_be_run(report, scheme, method):
    assert verify(solve(**report, scheme=scheme, method=method), **report).problems == ()


@pytest.mark.slow
@given(stepped_reports(), st.sampled_from(HYBRID_SCHEMES))
def test_every_schedule_on_power_steps_can_be_run(report, scheme):
    assert verify(solve(**report, scheme=scheme), **report).problems == ()


def servable(report, airtime=None):
    """The users who could clearly send something if they had the air to themselves."""
    ladder = DEFAULTS.updated({k: report[k] for k in report if k.startswith("mcs")}).mcs_ladder()
    least_sinr = 10 ** (ladder.sinr_db[0] / 10) if ladder else 1e-9
    sinrs = best_sinr_alone(report, airtime)
    return {user for user, sinr in enumerate(sinrs) if sinr > least_sinr * (1 + 1e-6)}


def may_stay_silent(report):
    """Otherwise users have to fill a least T, and perhaps cannot pay for that."""
    return "transmit_fraction" not in report and "max_beacon_duty" not in report


@pytest.mark.slow
@pytest.mark.parametrize("scheme", SCHEMES)
@given(report=hardware_reports())
def test_no_user_who_could_be_served_is_idle(report, scheme):
    schedule = solve(**report, scheme=scheme)
    if not schedule.slots:
        assert not (servable(report) and may_stay_silent(report))
    elif scheme in ("sum-fixed", "sum-shared"):  # whoever they serve is on air for all of T
        on_air = schedule.transmit_fraction * sum(s.share for s in schedule.slots if s.order)
        assert not servable(report, on_air * 1.1 + 0.02) & set(schedule.idle)
    else:
        assert not servable(report) & set(schedule.idle)


@pytest.mark.slow
@pytest.mark.parametrize("scheme", SCHEMES)
@given(report=hardware_reports())
def test_users_who_can_pay_for_the_whole_of_t_are_served(report, scheme):
    least = report.get("transmit_fraction", 1 - report.get("max_beacon_duty", 1))
    assume(len(servable(report, max(least, 0.4))) == len(report["gain_db"]))
    assert sum(solve(**report, scheme=scheme).rate_bps_hz) > 0


@given(energy_reports(4), st.sampled_from(METHODS))
def test_energy_settings_keep_every_method_at_the_bound(report, method):
    schedule = solve(**report, method=method)
    assert schedule.min_rate_bps_hz == approx(schedule.min_rate_bound_bps_hz, rel=1e-6, abs=0)


@given(hardware_reports(), st.sampled_from(["greedy", "direct"]))
def test_equal_shared_is_never_below_equal_fixed_or_equal_tdma(report, method):
    shared = solve(**report, scheme="equal-shared", method=method)
    for scheme in ("equal-fixed", "equal-tdma"):
        other = solve(**report, scheme=scheme)
        assert minimum(shared, report) >= minimum(other, report) * (1 - 1e-6)
        assert shared.min_rate_bps_hz >= other.min_rate_bps_hz * (1 - 1e-6)


@given(hardware_reports(4), st.sampled_from(METHODS))
def test_time_sharing_is_never_below_the_fixed_order(report, method):
    fixed = solve(**report, scheme="sum-fixed")
    assert solve(**report, method=method).min_rate_bps_hz >= fixed.min_rate_bps_hz * (1 - 1e-6)


@given(energy_reports(), st.sampled_from(["equal-shared", "equal-tdma"]), st.randoms())
def test_relabelling_users_changes_no_minimum_rate(report, scheme, random):
    shuffled = reports.relabelled(report, random)
    expected = solve(**report, scheme=scheme).min_rate_bps_hz
    assert solve(**shuffled, scheme=scheme).min_rate_bps_hz == approx(expected, rel=1e-6, abs=0)


@given(energy_reports(), st.sampled_from(["sum-shared", "sum-tdma"]), st.floats(0, 10))
def test_more_beacon_power_never_lowers_the_sum_rate(report, scheme, more_db):
    louder = report | {"beacon_power_dbm": report["beacon_power_dbm"] + more_db}
    before, after = (sum(solve(**each, scheme=scheme).rate_bps_hz) for each in (report, louder))
    assert after >= before * (1 - 1e-6)


@given(hardware_reports(), schemes)
def test_samples_fill_the_frame_exactly(report, scheme):
    report = {"frame_samples": 4096} | report
    schedule = solve(**report, scheme=scheme)
    used = report.get("pilot_samples", 0) + schedule.harvest_samples
    used += sum(report.get("guard_samples", 0) + slot.samples for slot in schedule.slots)
    assert used == report["frame_samples"] or not schedule.slots
    on_air = sum(slot.samples for slot in schedule.slots)
    assert schedule.transmit_fraction == on_air / report["frame_samples"]


@pytest.mark.slow
@given(hardware_reports(), hardware_reports(), schemes, schemes)
def test_a_schedule_does_not_depend_on_what_was_solved_before(report, other, scheme, other_scheme):
    first = solve(**report, scheme=scheme)
    solve(**other, scheme=other_scheme)
    assert solve(**report, scheme=scheme) == first


@given(reports.ideal_reports(), st.sampled_from(reports.EXACT_SCHEMES))
def test_settings_that_do_not_bite_change_nothing(report, scheme):
    users = len(report["gain_db"])
    idle_settings = {"margin_db": [0] * users, "sensitivity_dbm": -200, "max_beacon_duty": 1}
    expected = solve(**report, scheme=scheme).min_rate_bps_hz
    schedule = solve(**report, scheme=scheme, **idle_settings)
    assert schedule.min_rate_bps_hz == approx(expected, rel=1e-6, abs=0)
