"""What the radio tells of its users' queues, and whom it names."""

import math
from itertools import pairwise

import pytest

from hal import EnergyLedger
from scheduler import InputError, Slot
from scheduler.model.settings import DEFAULTS
from sim_radio import RadioModel, TrafficModel
from sim_radio.channel.model import MOST_SENSORS
from tests.sim_radio.radio.test_radio import carry_out, radio_of, schedule_of


def radio_with(traffic, users=2, age=0, storage_j=None, **hardware):
    """Frames last a second, and a packet of 100 bytes is 0.1 bit/s/Hz of one."""
    model = RadioModel(estimate_age_frames=age, bandwidth_hz=8000)
    gain_db = [[-30.0 - user / 100 for user in range(users)]] * 12
    return radio_of(gain_db, model, {"traffic": traffic, "storage_j": storage_j}, **hardware)


def estimates_of(radio, frames):
    estimates = []
    for _ in range(frames):
        estimates.append(radio.estimate())
        radio.apply(None)
    return estimates


@pytest.mark.parametrize("age", [0, 2])
def test_backlogs_and_deadlines_are_told_as_late_as_gains(age):
    radio = radio_with(TrafficModel("periodic", [1, 0], max_delay_s=6), age=age)
    estimates = estimates_of(radio, 6)
    for frame, estimate in enumerate(estimates):
        packets = max(frame - age, 0)
        assert estimate.backlog_bps_hz == pytest.approx([0.1 * packets, 0])
        # The first packet came in frame 0, so frame 5 is the last that ends in time for it.
        assert estimate.due_frames == [6 - frame if packets else math.inf, math.inf]
        assert math.isnan(estimate.gain_db[0]) == (frame < age)


def test_a_user_pads_its_slot_and_pays_for_all_of_it():
    schedule = schedule_of(Slot(1.0, [0, 1], [1.0, 0.5]))
    padding, busy = (radio_with(TrafficModel(t, 1), storage_j=1) for t in ("periodic", "full"))
    outcomes = [carry_out(padding, schedule) for _ in range(2)]
    assert [outcome.goodput_bps_hz for outcome in outcomes] == [[0, 0], [0.1, 0.1]]
    assert outcomes[0].stored_energy_j == carry_out(busy, schedule).stored_energy_j


def test_what_was_not_decoded_stays_in_the_queue():
    radio = radio_with(TrafficModel("periodic", 1))
    carry_out(radio, None)
    outcome = carry_out(radio, schedule_of(Slot(1.0, [0, 1], [1.0, 9.0])))
    assert (outcome.slots_lost, outcome.goodput_bps_hz) == ([0, 1], [0.1, 0])
    assert radio.estimate().backlog_bps_hz == pytest.approx([0.1, 0.2])


def test_sleepers_are_not_named_and_a_schedule_goes_to_those_who_are():
    radio = radio_with(TrafficModel("periodic", [0, 1, 0, 1], sleep_when_idle=True), users=4)
    assert estimates_of(radio, 1)[0].users == []
    estimate = radio.estimate()
    assert (estimate.users, estimate.gain_db) == ([1, 3], [-30.01, -30.03])
    outcome = radio.apply(schedule_of(Slot(1.0, [1], [0.5])))
    assert (outcome.users, outcome.goodput_bps_hz) == ([1, 3], [0, 0.1])
    assert {user: each.delivered_packets for user, each in outcome.packets.items()} == {1: 0, 3: 1}


def test_a_sleeper_harvests_and_sends_no_pilot():
    traffic = TrafficModel("periodic", [0, 1], sleep_when_idle=True)
    radio = radio_with(traffic, storage_j=1, pilot_energy_j=1e-4)
    estimates_of(radio, 5)
    asleep_j, awake_j = (device.stored_energy_j for device in radio.devices)
    assert (asleep_j, awake_j) == pytest.approx((5e-3, 5e-3 * 10**-0.001 - 4e-4))


def test_users_take_turns_when_a_report_cannot_name_all_that_have_data():
    """Or 256 that can never be served would shut all others out."""
    radio = radio_with(TrafficModel("periodic", 1), users=400)
    reports = [estimate.users for estimate in estimates_of(radio, 6)[1:]]
    assert [len(users) for users in reports] == [256] * 5
    assert all(len({*first, *second}) == 400 for first, second in pairwise(reports))


def test_the_ledger_remembers_every_sensor_of_the_largest_cell():
    """It takes a forgotten sensor for empty, so the beacon would never rest."""
    ledger = EnergyLedger(1e-5, DEFAULTS.updated({"frame_s": 0.01}))
    for first in range(0, MOST_SENSORS, 250):
        ledger.amend({"users": list(range(first, first + 250)), "gain_db": [-30.0] * 250})
    assert len(ledger.stored_j) == MOST_SENSORS


@pytest.mark.parametrize(
    ("keys", "hardware", "message"),
    [
        ({"packets_per_s": [1, 2, 3]}, {}, "packets_per_s has 3 values for 2 users"),
        ({"packet_bytes": [1]}, {}, "packet_bytes has 1 values for 2 users"),
        ({"packets_per_s": 60_000}, {}, "120,000 packets in a frame, and the limit is 100,000"),
        ({"max_delay_s": [5, 1]}, {}, "max_delay_s is 1, but every packet takes longer"),
        ({"sleep_when_idle": True}, {"margin_db": [1, 2]}, "give margin_db one value"),
    ],
)
def test_traffic_that_does_not_fit_the_cell_is_refused(keys, hardware, message):
    with pytest.raises(InputError, match=message):
        radio_with(TrafficModel("poisson", **keys), **hardware)
