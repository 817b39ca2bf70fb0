import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from scheduler import InputError, solve, solve_batch
from scheduler.model.settings import SCHEMES
from tests.scheduler.reports import hardware_reports, ideal_reports


def assert_agrees(batch, row, schedule):
    assert batch.transmit_fraction[row] == approx(schedule.transmit_fraction, rel=1e-9, abs=0)
    assert batch.rate_bps_hz[row] == approx(schedule.rate_bps_hz, rel=1e-9, abs=0)
    assert batch.min_rate_bps_hz[row] == approx(schedule.min_rate_bps_hz, rel=1e-9, abs=0)


@pytest.mark.parametrize("method", ["direct", "greedy"])
@pytest.mark.parametrize("scheme", SCHEMES)
def test_each_row_agrees_with_solve(scheme, method):
    rng = np.random.default_rng(0)
    down, up = rng.uniform(-65, -50, (2, 40, 4))
    down[rng.random(down.shape) < 0.2] = down[7] = np.nan
    weight = rng.uniform(0.5, 2, down.shape)
    settings = {"scheme": scheme, "method": method, "beacon_power_dbm": 27}
    batch = solve_batch(down, uplink_gain_db=up, weight=weight, **settings)
    assert batch.harvest_fraction == approx(1 - batch.transmit_fraction)
    for row in range(len(down)):
        schedule = solve(gain_db=down[row], uplink_gain_db=up[row], weight=weight[row], **settings)
        assert_agrees(batch, row, schedule)


@pytest.mark.parametrize("scheme", SCHEMES)
def test_each_row_has_its_own_demands(scheme):
    gain_db = np.random.default_rng(0).uniform(-55, -45, (5, 3))
    demand = [[0.1, 0.2, 0], [0.1, None, 9], [0, 0, 0], [np.inf, 0, None], [9, 9, 9]]
    keys = {"scheme": scheme, "method": "direct", "charge_fraction": 0.3}
    if "hybrid" in scheme:
        keys["guaranteed_bps_hz"] = [None, 0, 3.5]
    batch = solve_batch(gain_db, demand_bps_hz=demand, **keys)
    assert np.array_equal(batch.rate_bps_hz == 0, np.equal(demand, 0)) or "sum" in scheme
    for row, own in enumerate(demand):
        schedule = solve(gain_db=gain_db[row], demand_bps_hz=own, **keys)
        assert_agrees(batch, row, schedule)
        assert batch.harvest_fraction[row] == approx(1 - schedule.transmit_fraction)


@given(ideal_reports() | hardware_reports(), st.sampled_from(SCHEMES))
def test_any_report_agrees_with_solve(report, scheme):
    rows = {key: [report[key]] for key in ("gain_db", "uplink_gain_db") if key in report}
    # Linear gains, so that both see the same bits: a threshold would magnify the last one.
    linear = {key[:-3]: 10 ** (np.array(value, float) / 10) for key, value in rows.items()}
    settings = {key: value for key, value in report.items() if key not in rows}
    single = {key: value[0] for key, value in linear.items()}
    schedule = solve(**single, **settings, scheme=scheme, method="direct")
    assert_agrees(solve_batch(**linear, **settings, scheme=scheme), 0, schedule)


def test_any_layout_of_the_array_will_do():
    gain_db = -np.arange(50, 62).reshape(3, 4)
    expected = solve_batch(gain_db.astype(float)).rate_bps_hz
    read_only = np.asfortranarray(gain_db, ">f4")
    read_only.flags.writeable = False
    for same in (gain_db, gain_db.tolist(), read_only):
        assert solve_batch(same).rate_bps_hz == approx(expected)


@pytest.mark.parametrize("shape", [(0, 4), (3, 0)])
def test_an_empty_batch(shape):
    batch = solve_batch(np.zeros(shape))
    assert (batch.rate_bps_hz.shape, batch.transmit_fraction.shape) == (shape, shape[:1])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({}, "needs gain_db or gain"),
        ({"gain_db": [-50, -51]}, "frames x users"),
        ({"gain_db": [[-50, -51], [-50]]}, "rows of one length"),
        ({"gain_db": [[-50, -51], [50, -51]]}, "gain_db[1, 0] is 50 dB"),
        ({"gain": [[1e-3j]]}, "real numbers"),
        ({"gain_db": [[-50]], "uplink_gain_db": [[-50, -50]]}, "shape"),
        ({"gain_db": [[-50]], "weight": [0]}, "weight[0]"),
        ({"gain_db": [[-50]], "demand_bps_hz": [np.nan]}, "demand_bps_hz[0]"),
        ({"gain_db": [[-50, -50]], "demand_bps_hz": [None, np.nan]}, "demand_bps_hz[1]"),
        ({"gain_db": [[-50]], "demand_bps_hz": [[-1]]}, "demand_bps_hz[0, 0]"),
        ({"gain_db": [[-50]], "demand_bps_hz": [1, 1]}, "demand_bps_hz must have shape"),
        ({"gain_db": [[-50]], "guaranteed_bps_hz": [np.inf]}, "guaranteed_bps_hz[0]"),
        ({"gain_db": [[-50]], "guaranteed_bps_hz": [1]}, "hybrid"),
        ({"gain_db": [[-50]], "charge_fraction": 2}, "charge_fraction"),
        ({"gain_db": [[-50]], "sheme": "x"}, "did you mean 'scheme'?"),
        ({"gain_db": [[-50] * 257]}, "limit is 256"),
    ],
)
def test_bad_input_names_its_cause(arguments, message):
    with pytest.raises(InputError, match=re.escape(message)):
        solve_batch(**arguments)


def test_batches_compare_by_value():
    gain_db = np.array([[-50.0, -60.0], [-55.0, np.nan]])
    batch = solve_batch(gain_db)
    assert batch == batch == solve_batch(gain_db)
    assert batch not in (solve_batch(gain_db - 1), solve_batch(gain_db[:1]), None)
