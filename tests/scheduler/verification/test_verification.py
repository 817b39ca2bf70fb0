"""`verify` accepts schedules worked out by hand, and names what is wrong with spoiled ones."""

import math

import pytest

from scheduler import InputError, solve, verify
from tests.scheduler.reports import CURVE, LOGISTIC

IDEAL = {"gain_db": [-56.2, -56.7, None]}
HARDWARE = {
    "gain_db": [-42.0, -42.5, None],
    "beacon_power_dbm": 36,
    "noise_dbm": -90,
    "mcs_table": "64qam",
    "frame_samples": 10_000,
    "pilot_samples": 200,
    "guard_samples": 10,
}


def test_a_schedule_worked_out_by_hand():
    """1 W x 1e-6 x 0.5 x 0.38 for half a frame, heard at 1e-6 over 1e-15 W: an SNR of 190."""
    load = math.log2(191)
    message = {
        "scheme": "sum-fixed",
        "method": "direct",
        "transmit_fraction": 0.5,
        "users": ["a"],
        "idle": [],
        "tx_power_w": [1.9e-7],
        "rate_bps_hz": [load / 2],
        "min_rate_bps_hz": load / 2,
        "min_rate_bound_bps_hz": load / 2,
        "slots": [{"share": 1.0, "order": [0], "spectral_efficiency": [load]}],
    }
    assert verify(message, gain=[1e-6], noise_dbm=-120)
    assert not verify(message, gain=[1e-6], noise_dbm=-119.9999)
    assert not verify(message, gain=[1e-6], noise_dbm=-120, harvest_efficiency=0.49999)


def nudged(value):
    return value * (1 + 1e-7)


@pytest.mark.parametrize(
    ("report", "path", "change", "problem"),
    [
        (IDEAL, ("tx_power_w", 0), nudged, "user 0 overdraws"),
        (IDEAL, ("tx_power_w", 1), lambda w: w / 2, "its SINR carries"),
        (IDEAL, ("tx_power_w", 2), lambda w: 1e-9, "user 2 is idle, but"),
        (IDEAL, ("tx_power_w", 0), lambda w: math.nan, "finite"),
        (IDEAL, ("tx_power_w",), lambda powers: powers[:2], "each of 3 users"),
        (IDEAL, ("transmit_fraction",), nudged, "overdraws"),
        (IDEAL, ("transmit_fraction",), lambda t: 1.5, "outside"),
        (IDEAL, ("rate_bps_hz", 1), nudged, "user 1 is said to get"),
        (IDEAL, ("min_rate_bps_hz",), nudged, "min_rate_bps_hz is"),
        (IDEAL, ("min_rate_bound_bps_hz",), lambda rate: rate / 2, "no bound"),
        (IDEAL, ("idle",), lambda idle: [], "user 2 has no estimate"),
        (IDEAL, ("idle",), lambda idle: [0, 2], "user 0 is idle, but"),
        (IDEAL, ("slots",), lambda slots: slots * 2, "4 slots for 3 users"),
        (IDEAL, ("slots",), lambda slots: [], "must be 0"),
        (IDEAL, ("slots",), lambda slots: None, "not a schedule message"),
        (IDEAL, ("slots", 0, "share"), nudged, "shares sum to"),
        (IDEAL, ("slots", 0, "share"), lambda share: -share, "share must be positive"),
        (IDEAL, ("slots", 0, "order"), lambda order: order[::-1], "its SINR carries"),
        (IDEAL, ("slots", 0, "order"), lambda order: [0, 0], "distinct"),
        (IDEAL, ("slots", 0, "order"), lambda order: [0, 3], "distinct"),
        (IDEAL, ("slots", 1, "spectral_efficiency", 1), nudged, "slot 1: user"),
        (HARDWARE, ("harvest_samples",), lambda count: count - 1, "not one guard after"),
        (HARDWARE, ("harvest_samples",), float, "whole number"),
        (HARDWARE, ("slots", -1, "samples"), lambda count: count + 1, "frame ends at"),
        (HARDWARE, ("slots", 0, "start"), lambda start: None, "whole numbers"),
        (HARDWARE, ("slots", 0, "mcs"), lambda mcs: None, "mcs must hold"),
        (HARDWARE, ("slots", 0, "mcs", 0), lambda mcs: mcs + 1, "has no mcs"),
    ],
)
def test_a_spoiled_schedule_is_rejected(report, path, change, problem):
    holder = message = solve(**report).to_wire()
    assert verify(message, **report)
    for key in path[:-1]:
        holder = holder[key]
    holder[path[-1]] = change(holder[path[-1]])
    verdict = verify(message, **report)
    assert not verdict
    assert problem in "\n".join(verdict.problems)


@pytest.mark.parametrize(
    ("report", "harsher", "problem"),
    [
        (IDEAL, {"sensitivity_dbm": -26.5}, "user 1 overdraws"),
        (IDEAL, {"harvester_curve": CURVE}, "overdraws"),
        (IDEAL, {"harvester_curve": LOGISTIC}, "overdraws"),
        (IDEAL, {"harvested_power_w": [None, 1e-7, None]}, "user 1 overdraws"),
        (IDEAL, {"circuit_power_w": 1e-12}, "overdraws"),
        (IDEAL, {"amplifier_efficiency": [0.37, 0.38, 0.38]}, "user 0 overdraws"),
        (IDEAL | {"stored_energy_j": 1e-9, "frame_s": 0.01}, {"frame_s": 0.011}, "overdraws"),
        (IDEAL, {"max_tx_power_dbm": -45}, "above max_tx_power_dbm"),
        (IDEAL, {"max_beacon_duty": 0.2}, "above max_beacon_duty"),
        (IDEAL, {"margin_db": 0.01}, "its SINR carries"),
        (IDEAL, {"sic_residual": 1e-6}, "its SINR carries"),
        (IDEAL, {"uplink_gain_db": [-56.3, -56.8, None]}, "its SINR carries"),
        (IDEAL, {"transmit_fraction": 0.5}, "pinned"),
        (IDEAL, {"users": ["a", "b", "c"]}, "not those of the report"),
        (HARDWARE, {"mcs_gap_db": 3.1}, "is below the"),
        (HARDWARE, {"guard_samples": 11}, "not one guard after"),
        (HARDWARE, {"min_slot_samples": 9000}, "fewer than min_slot_samples"),
    ],
)
def test_a_schedule_for_a_kinder_radio_is_rejected(report, harsher, problem):
    assert problem in "\n".join(verify(solve(**report), **report | harsher).problems)


def test_a_bad_report_is_an_error_and_no_verdict():
    with pytest.raises(InputError, match="path loss"):
        verify(solve(**IDEAL), gain_db=[56.2, 56.7, None])
