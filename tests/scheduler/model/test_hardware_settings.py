"""Each hardware setting on a cell small enough to work out by hand."""

import csv
import math

import pytest
from pytest import approx

from scheduler import InputError, solve, verify
from scheduler.model.mcs import built_in_table
from scheduler.model.schemes import PAPER_SCHEMES
from scheduler.model.settings import SCHEMES
from tests.scheduler.reports import CURVE, LOGISTIC, OWN_TABLE

# It receives 0.1 mW, and at T = 0.5 radiates just what it harvests.
ONE = {"gain_db": [-40], "transmit_fraction": 0.5, "amplifier_efficiency": 1, "noise_dbm": -80}


def sigmoid(value):
    return 1 / (1 + math.exp(-value))


@pytest.mark.parametrize(
    ("settings", "power_w"),
    [
        ({}, 5e-5),
        ({"sensitivity_dbm": -10}, 5e-5),
        ({"harvested_power_w": 2e-5, "sensitivity_dbm": 0}, 2e-5),
        ({"harvested_power_w": [None]}, 5e-5),
        ({"stored_energy_j": 1e-7, "frame_s": 0.01}, 5e-5 + 1e-7 / 0.005),
        ({"stored_energy_j": 1e-7, "frame_s": 0.01, "sensitivity_dbm": 0}, 1e-7 / 0.005),
        ({"circuit_power_w": 1e-5, "amplifier_efficiency": 0.5}, 2e-5),
        ({"max_tx_power_dbm": -20}, 1e-5),
        ({"harvester_curve": {"input_dbm": [-20, 0], "output_w": [0, 99e-5]}}, 9e-5),
        ({"harvester_curve": {"input_dbm": [-30, -20], "output_w": [-1e-9, 4e-6]}}, 4e-6),
        (
            {"harvester_curve": LOGISTIC},  # in its published form
            0.024 * (sigmoid(150 * (1e-4 - 0.014)) - sigmoid(-2.1)) / (1 - sigmoid(-2.1)),
        ),
    ],
)
@pytest.mark.parametrize("scheme", SCHEMES)
def test_a_users_power(settings, power_w, scheme):
    schedule = solve(**ONE | settings, scheme=scheme)
    assert schedule.tx_power_w == approx([power_w], rel=1e-9, abs=0)
    assert schedule.rate_bps_hz == approx([0.5 * math.log2(1 + power_w * 1e-4 / 1e-11)])


@pytest.mark.parametrize("setting", [{"sensitivity_dbm": -20}, {"harvester_curve": CURVE}])
@pytest.mark.parametrize("scheme", SCHEMES)
def test_a_user_with_no_energy_is_idle_and_leaves_the_minimum_alone(setting, scheme):
    schedule = solve(gain_db=[-40, -55], scheme=scheme, **setting)
    assert schedule.idle == [1]
    assert schedule.min_rate_bps_hz == approx(solve(gain_db=[-40], **setting).min_rate_bps_hz)


@pytest.mark.parametrize(
    "curve",
    [
        {"input_dbm": [-20, 0], "output_w": [1e-6, 1.1e-3]},
        {"max_output_w": 0.024, "steepness_per_w": 1500, "midpoint_w": 0.014},
    ],
)
def test_a_curve_that_gives_more_than_it_takes_is_refused(curve):
    with pytest.raises(InputError, match="gives out more than it takes in"):
        solve(**ONE, harvester_curve=curve)


def test_margin_and_residue_lower_the_sinr():
    """The SNRs are 500 and 5."""
    report = ONE | {"gain_db": [-40, -50], "margin_db": [0, 10], "sic_residual": 0.01}
    (slot,) = solve(**report, scheme="sum-fixed").slots
    assert slot.spectral_efficiency == approx([math.log2(1 + 500 / 6), math.log2(1 + 5 / 6 / 10)])


def test_a_slot_carries_the_best_mcs_that_its_sinr_reaches():
    """The SINRs are 19.2 and 7.0 dB, and the best row for 6 dB is the third."""
    (slot,) = solve(**ONE | {"gain_db": [-40, -50]}, scheme="sum-fixed", mcs_table=OWN_TABLE).slots
    assert (slot.mcs, slot.spectral_efficiency) == ([3, 2], [4.0, 1.5])


def test_a_user_below_the_lowest_threshold_is_silent_in_that_slot():
    """Two equal users: whoever is decoded first has an SINR just under 0 dB."""
    report = ONE | {"gain_db": [-40, -40], "mcs_table": OWN_TABLE}
    schedule = solve(**report)
    assert sorted(slot.order for slot in schedule.slots) == [[0], [1]]
    assert schedule.rate_bps_hz == approx([1.0, 1.0])


def test_equal_shared_digs_out_a_user_buried_in_residue():
    report = {"gain_db": [-35, -55], "sic_residual": 0.01}
    buried = solve(**report, scheme="equal-fixed").min_rate_bps_hz
    in_turns = solve(**report, scheme="equal-tdma").min_rate_bps_hz
    assert solve(**report, scheme="equal-shared").min_rate_bps_hz >= in_turns > 10 * buried


def test_equal_shared_turns_a_strong_user_down_to_beat_taking_turns():
    report = {"gain_db": [-40, -58], "sic_residual": 1e-4}
    schedule = solve(**report, scheme="equal-shared")
    fraction = schedule.transmit_fraction
    assert max(len(slot.order) for slot in schedule.slots) == 2
    assert schedule.tx_power_w[0] < 0.5 * 0.19e-4 * (1 - fraction) / fraction
    assert schedule.min_rate_bps_hz > solve(**report, scheme="equal-tdma").min_rate_bps_hz


@pytest.mark.parametrize("scheme", PAPER_SCHEMES)
@pytest.mark.parametrize("samples", [{}, {"frame_samples": 100_000, "guard_samples": 10}])
def test_a_frame_ends_in_silence_if_the_user_cannot_pay_to_fill_it(scheme, samples):
    """It gathers 5 uW over the frame, and draws 20 uW at its cap: enough for a quarter."""
    report = {"gain_db": [-40], "amplifier_efficiency": 1, "max_beacon_duty": 0.1, **samples}
    report |= {"circuit_power_w": 1.9e-5, "max_tx_power_dbm": -30}
    assert solve(**report, scheme=scheme).slots == []
    schedule = solve(**report, scheme=scheme, spare_time="silence")
    assert [slot.order for slot in schedule.slots] == [[0], []]
    assert schedule.transmit_fraction == approx(0.9, abs=3e-4)
    load = math.log2(1 + 1e-6 * 1e-4 / 10**-14.4)
    assert schedule.rate_bps_hz == approx([0.25 * load], rel=1e-4)
    assert verify(schedule, **report, spare_time="silence").problems == ()
    assert verify(schedule, **report).problems == ("there are 2 slots for 1 users",)


@pytest.mark.parametrize("scheme", SCHEMES)
def test_a_user_that_lives_on_its_store_sends_until_it_is_empty(scheme):
    """It has 5 uJ for a second, and draws 20 uW at its cap."""
    report = {"gain_db": [-40], "harvested_power_w": 0, "stored_energy_j": 5e-6, "frame_s": 1}
    report |= {"amplifier_efficiency": 1, "circuit_power_w": 1.9e-5, "max_tx_power_dbm": -30}
    assert solve(**report, scheme=scheme).transmit_fraction == approx(0.25)


def test_a_rounded_frame():
    report = ONE | {"frame_samples": 1001, "pilot_samples": 90, "guard_samples": 11}
    schedule = solve(**report | {"transmit_fraction": 0.6})
    (slot,) = schedule.slots
    assert (schedule.harvest_samples, slot.start, slot.samples) == (299, 400, 601)
    assert schedule.tx_power_w == approx([5e-5 * 299 / 601], rel=1e-12, abs=0)


@pytest.mark.parametrize("scheme", SCHEMES)
def test_a_long_frame_loses_next_to_nothing_to_rounding(scheme):
    report = {"gain_db": [-55, -55.5, -56, -56.2], "scheme": scheme}
    rounded = solve(**report, frame_samples=10**6)
    assert rounded.min_rate_bps_hz == approx(solve(**report).min_rate_bps_hz, rel=1e-4)


def test_a_table_that_beats_shannon_is_refused():
    with pytest.raises(InputError, match="beats Shannon: mcs 0"):
        solve(**ONE, mcs_table={"sinr_db": [-0.1], "spectral_efficiency": [1]})


def test_built_in_thresholds_lie_at_the_gap_from_shannon():
    for row in built_in_table("low-se", 2.5).rows:
        assert math.log2(1 + 10 ** ((row.sinr_db - 2.5) / 10)) == approx(row.spectral_efficiency)


@pytest.mark.parametrize(("name", "table"), [("64qam", "5.1.3.1-1"), ("low-se", "5.1.3.1-3")])
def test_built_in_tables_are_those_of_ts_38_214(shared_data, name, table):
    with open(shared_data / "ts38214_mcs.csv", newline="") as file:
        rows = [row for row in csv.DictReader(file) if row["table"] == table]
    expected = {int(row["mcs"]): float(row["spectral_efficiency"]) for row in rows}
    found = {row.mcs: row.spectral_efficiency for row in built_in_table(name, 3.0).rows}
    assert found == approx(expected, abs=5.1e-5)
