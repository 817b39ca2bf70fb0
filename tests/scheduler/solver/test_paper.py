"""The paper's two examples, with its errata mended, and T* against closed forms."""

import math

import mpmath
import pytest
from hypothesis import given
from pytest import approx
from scipy.special import lambertw

from scheduler import solve
from scheduler.model.settings import METHODS
from tests.scheduler.reports import EXAMPLE_1, EXAMPLE_2, decades


def printed(value):
    """Equal to a value that is printed to six decimals."""
    return approx(value, abs=5.1e-7)


def fraction_for(strength):
    """T* of one user whose strength A is set by the beacon and the noise."""
    strength_db = 10 * math.log10(strength)
    return solve(
        gain_db=[min(strength_db, 0) / 2],
        beacon_power_dbm=max(strength_db, 0) / 4,
        noise_dbm=-max(strength_db, 0) * 3 / 4,
        harvest_efficiency=1,
        amplifier_efficiency=1,
    ).transmit_fraction


@pytest.mark.parametrize("method", METHODS)
def test_example_1_shares_two_orders(method):
    schedule = solve(**EXAMPLE_1, method=method)
    assert schedule.method == method
    assert schedule.transmit_fraction == printed(0.795785)
    assert schedule.rate_bps_hz == printed([2.789136, 2.789136])
    assert schedule.min_rate_bound_bps_hz == printed(2.789136)
    assert schedule.tx_power_w == approx([1.1735e-7, 1.0512e-7], rel=5e-5)
    slots = {tuple(slot.order): [slot.share, *slot.spectral_efficiency] for slot in schedule.slots}
    assert slots == {
        (0, 1): approx([0.53115, 1.15353, 5.85624], abs=5.1e-6),
        (1, 0): approx([0.46885, 0.84106, 6.16872], abs=5.1e-6),
    }


def test_example_1_in_one_order():
    schedule = solve(**EXAMPLE_1, scheme="sum-fixed")
    assert [slot.order for slot in schedule.slots] == [[0, 1]]
    assert schedule.rate_bps_hz == printed([0.917960, 4.660312])


@pytest.mark.parametrize(
    ("example", "scheme", "fraction", "rate"),
    [
        (EXAMPLE_1, "equal-fixed", 0.947478, 1.047844),
        (EXAMPLE_1, "equal-tdma", 0.795335, 2.783743),
        (EXAMPLE_2, "equal-shared", 0.540316, 1.422239),
    ],
)
def test_equal_rates(example, scheme, fraction, rate):
    schedule = solve(**example, scheme=scheme)
    assert (schedule.transmit_fraction, schedule.min_rate_bps_hz) == printed((fraction, rate))


@pytest.mark.parametrize("method", METHODS)
def test_example_2_needs_one_order(method):
    schedule = solve(**EXAMPLE_2, method=method)
    assert schedule.transmit_fraction == printed(0.889461)
    assert schedule.rate_bps_hz == [approx(10.88223, abs=5.1e-6), printed(0.725112)]
    pinned = solve(**EXAMPLE_2, method=method, transmit_fraction=0.54)
    assert pinned.transmit_fraction == 0.54
    assert pinned.rate_bps_hz == printed([7.124216, 1.422238])


def test_sum_tdma_has_the_same_t_and_shares_by_strength():
    schedule = solve(**EXAMPLE_1, scheme="sum-tdma")
    strengths = [gain**2 for gain in EXAMPLE_1["gain"]]
    assert schedule.transmit_fraction == printed(0.795785)
    assert [slot.share for slot in schedule.slots] == approx(
        [s / sum(strengths) for s in strengths]
    )
    assert sum(schedule.rate_bps_hz) == approx(2 * 2.789136, abs=1.1e-6)


@pytest.mark.parametrize(
    ("strength", "fraction"), [(1e-18, 7.0710678052e-10), (1, 1 / math.e), (1e30, 0.984596407796)]
)
def test_t_where_the_papers_form_fails(strength, fraction):
    assert fraction_for(strength) == approx(fraction, rel=1e-11, abs=0)


@given(decades(-2, 30))
def test_t_agrees_with_scipys_lambert_w(strength):
    root = math.exp(1 + lambertw((strength - 1) / math.e).real)
    assert fraction_for(strength) == approx(strength / (strength + root - 1), rel=1e-10, abs=0)


@given(decades(-30, 30))
def test_t_agrees_with_lambert_w_at_80_digits(strength):
    with mpmath.workdps(80):
        exact = mpmath.mpf(strength)
        root = mpmath.exp(1 + mpmath.lambertw((exact - 1) / mpmath.e).real)
        expected = float(exact / (exact + root - 1))
    assert fraction_for(strength) == approx(expected, rel=1e-12, abs=0)
