"""What `solve` takes, and what it says of everything else."""

import math
import re

import numpy as np
import pytest
from pytest import approx

from scheduler import InputError, Schedule, solve
from scheduler.model.settings import SCHEMES

TWO = {"gain_db": [-56.0, -57.0]}


@pytest.mark.parametrize(
    "gain_db",
    [
        (-56, -57),
        range(-56, -58, -1),
        [np.float32(-56), np.int64(-57)],
        np.array([-56, -57], np.int8),
        np.array([-56, -57], np.float16),
        np.array([-56, -57], np.longdouble),
        np.array([-56, 0, -57], ">f8")[::2],
    ],
)
def test_any_real_sequence_is_a_list_of_gains(gain_db):
    assert solve(gain_db=gain_db) == solve(**TWO)


def test_numpy_values_come_back_as_pythons():
    schedule = solve(
        **TWO, users=np.array(["a", "b"]), frame=np.uint8(7), noise_dbm=np.float32(-114)
    )
    assert [type(user) for user in schedule.users] == [str, str]
    assert type(schedule.frame) is int
    assert Schedule.from_wire(schedule.to_wire()) == schedule


def test_linear_gains_are_decibels():
    assert solve(gain=[1e-6, 1e-5]).rate_bps_hz == approx(solve(gain_db=[-60, -50]).rate_bps_hz)


@pytest.mark.parametrize(
    "report",
    [
        {"gain_db": [-56, None, -57]},
        {"gain_db": [-56, math.nan, -57]},
        {"gain_db": [-56, -math.inf, -57]},
        {"gain_db": np.ma.masked_equal([-56, -1, -57], -1)},
        {"gain_db": [-56, -50, -57], "uplink_gain": [10**-5.6, 0, 10**-5.7]},
    ],
)
def test_a_user_with_no_estimate_sits_out(report):
    schedule = solve(**report)
    assert (schedule.idle, schedule.tx_power_w[1], schedule.rate_bps_hz[1]) == ([1], 0, 0)
    assert schedule.min_rate_bps_hz == approx(solve(**TWO).min_rate_bps_hz)


@pytest.mark.parametrize("gain_db", [[], [None, None]])
@pytest.mark.parametrize("scheme", SCHEMES)
def test_with_nobody_to_serve_the_frame_only_harvests(gain_db, scheme):
    schedule = solve(gain_db=gain_db, scheme=scheme)
    assert (schedule.slots, schedule.transmit_fraction, schedule.min_rate_bps_hz) == ([], 0, 0)
    assert schedule.idle == list(range(len(gain_db)))


@pytest.mark.parametrize(
    ("report", "message"),
    [
        ({}, "needs gain_db or gain"),
        ({"gain_db": -56}, "gain_db must be a list"),
        ({"gain_db": "-56"}, "gain_db must be a list"),
        ({"gain_db": [-56, 57]}, "gain_db[1] is 57 dB"),
        ({"gain_db": [-56, True]}, "gain_db[1] must be a real number"),
        ({"gain_db": [-56, "-57"]}, "gain_db[1] must be a real number"),
        ({"gain_db": np.array([1e-3j])}, "gain_db[0] must be a real number"),
        ({"gain_db": np.zeros((2, 2))}, "gain_db[0] must be a real number"),
        ({"gain": [-56]}, "for decibels use gain_db"),
        (TWO | {"gain": [0.1, 0.1]}, "not both"),
        (TWO | {"uplink_gain_db": [-50]}, "uplink_gain_db has 1 entries for 2 users"),
        (TWO | {"weight": [1, 0]}, "weight[1] must be a number"),
        (TWO | {"weight": [1, math.nan]}, "weight[1] must be a number"),
        (TWO | {"users": ["a", "a"]}, "users[1] repeats 'a'"),
        (TWO | {"users": ["a", 1.5]}, "users[1] must be an integer or a string"),
        (TWO | {"cell": 3}, "cell must be a string"),
        (TWO | {"frame": 1.5}, "frame must be a whole number"),
        (TWO | {"sheme": "sum-fixed"}, "did you mean 'scheme'?"),
        (TWO | {"scheme": "equal_shared"}, "did you mean 'equal-shared'?"),
        (TWO | {"transmit_fraction": 1}, "transmit_fraction must be a number"),
        (TWO | {"harvest_efficiency": 50}, "harvest_efficiency must be a number"),
        (TWO | {"margin_db": [1, 2, 3]}, "margin_db has 3 entries for 2 users"),
        (TWO | {"margin_db": [1, -2]}, "margin_db[1] must be a number"),
        (TWO | {"harvester_curve": "curve.csv"}, "only a settings file or a flag"),
        (TWO | {"mcs_table": {"file": "table.csv"}}, "only a settings file or a flag"),
    ],
)
def test_bad_input_names_its_cause(report, message):
    with pytest.raises(ValueError, match=re.escape(message)) as caught:
        solve(**report)
    assert caught.value.code == "bad_request"


@pytest.mark.parametrize(
    "settings",
    [
        {"stored_energy_j": 1e-6, "frame_s": None},
        {"guard_samples": 4, "frame_samples": None},
        {"transmit_fraction": 0.3, "max_beacon_duty": 0.5},
        {"frame_samples": 100, "pilot_samples": 90, "min_slot_samples": 10},
        {"frame_samples": 100, "max_beacon_duty": 0.001},
        {"frame_samples": 100, "transmit_fraction": 0.95, "pilot_samples": 10},
        {"frame_samples": 100, "min_slot_samples": 60, "scheme": "equal-tdma"},
    ],
)
def test_contradictory_settings_are_all_named(settings):
    with pytest.raises(InputError) as caught:
        solve(**TWO, **settings)
    assert all(name in str(caught.value) for name in settings if name != "scheme")


@pytest.mark.parametrize(
    "report",
    [
        {"gain_db": [-50] * 257},
        {"gain_db": np.broadcast_to(-50.0, 10**12)},
        {"gain_db": [-50] * 9, "method": "exhaustive"},
    ],
)
def test_input_past_a_limit_is_too_large(report):
    with pytest.raises(InputError) as caught:
        solve(**report)
    assert caught.value.code == "too_large"


def test_settings_that_were_just_checked_are_never_taken_for_others():
    def rate(**settings):
        return solve(gain_db=[-50.0, -50.0], scheme="equal-tdma", **settings).min_rate_bps_hz

    margins_db, table = [1.0, 1.0], {"sinr_db": [3.0], "spectral_efficiency": [1.0]}
    first = rate(margin_db=margins_db, mcs_table=table)
    table["spectral_efficiency"][0] = 0.5
    assert rate(margin_db=margins_db, mcs_table=table) == pytest.approx(first / 2)
    margins_db[1] = True  # equal to 1.0, and no number
    with pytest.raises(InputError, match=r"margin_db\[1\]"):
        rate(margin_db=margins_db, mcs_table=table)
    rate(margin_db=[1.0, 1.0])
    with pytest.raises(InputError, match="2 entries for 3 users"):
        solve(gain_db=[-50.0] * 3, scheme="equal-tdma", margin_db=[1.0, 1.0])
    array_db = np.zeros(2)
    before = rate(margin_db=array_db)
    array_db += 3
    assert rate(margin_db=array_db) < before
