import math

import pytest

from hal.adapters.bursts import bursts_to_save_j
from hal.adapters.energy import EnergyLedger
from hal.session.loop_options import LoopOptions
from scheduler import InputError, Slot
from scheduler.model.settings import DEFAULTS
from tests.hal.scripted import record_of, schedule_for

# At -30 dB a user harvests 0.5 mW, which is 5 uJ in a whole frame.
SETTINGS = DEFAULTS.updated({"frame_s": 0.01, "amplifier_efficiency": 0.5})


def amended(ledger, gain_db=-30.0, **more):
    report = {"users": ["a"], "gain_db": [gain_db], **more}
    ledger.amend(report)
    return report


def most_spending_j(report):
    return report["harvested_power_w"][0] * report["frame_s"] + report["stored_energy_j"][0]


def test_the_ledger_books_harvest_and_spending():
    ledger = EnergyLedger(1.0, SETTINGS.updated({"circuit_power_w": 1e-4}))
    assert most_spending_j(amended(ledger)) == 0
    ledger.observe(record_of(["a"]))
    assert ledger.stored_j["a"] == pytest.approx(5e-6)
    amended(ledger)
    schedule = schedule_for(["a"], transmit_fraction=0.8, tx_power_w=1e-4)
    ledger.observe(record_of(["a"], 1, schedule=schedule))
    assert ledger.stored_j["a"] == pytest.approx(5e-6 + 0.2 * 5e-6 - 0.008 * (2e-4 + 1e-4))


@pytest.mark.parametrize(
    ("settings", "report", "stored_j"),
    [
        ({"sensitivity_dbm": 1}, {}, 0),
        ({}, {"gain_db": math.nan}, 0),
        ({}, {"harvested_power_w": [1e-4]}, 1e-6),
        ({"max_beacon_duty": 0.5}, {}, 2.5e-6),
        ({"frame_samples": 100, "pilot_samples": 10}, {}, 4.5e-6),
        ({"harvester_curve": {"input_dbm": [-20, -10], "output_w": [0, 2e-5]}}, {}, 2e-7),
        ({"beacon_power_dbm": 60}, {}, 1e-5),  # full
    ],
)
def test_a_frame_of_harvest_follows_the_hardware(settings, report, stored_j):
    ledger = EnergyLedger(1e-5, SETTINGS.updated(settings))
    amended(ledger, **report)
    ledger.observe(record_of(["a"]))
    assert ledger.stored_j["a"] == pytest.approx(stored_j)


@pytest.mark.parametrize("stored_j", [1e-9, 4e-6, 5e-6, 1e-3])
def test_no_report_allows_more_than_is_in_store(stored_j):
    ledger = EnergyLedger(1.0, SETTINGS.updated({"stored_energy_j": stored_j}))
    assert 0 < most_spending_j(amended(ledger)) <= stored_j * (1 + 1e-12)


def test_a_pipelined_reading_is_less_what_later_frames_will_spend():
    ledger = EnergyLedger(1.0, SETTINGS)
    schedule = schedule_for(["a"], transmit_fraction=0.5, tx_power_w=1e-4)  # 1 uJ
    for frame in (0, 1):
        amended(ledger)
        ledger.observe(record_of(["a"], frame, schedule=schedule))
    amended(ledger)
    ledger.observe(record_of(["a"], 2, schedule=schedule, of_frame=0, stored_energy_j=[9e-6]))
    assert ledger.stored_j["a"] == pytest.approx(7e-6)


def test_a_drained_user_that_harvests_nothing_is_offered_nothing():
    ledger = EnergyLedger(1.0, SETTINGS.updated({"stored_energy_j": 1e-3, "sensitivity_dbm": 1}))
    assert most_spending_j(amended(ledger)) > 0
    ledger.observe(record_of(["a"], stored_energy_j=[1e-9]))
    assert most_spending_j(amended(ledger)) == 0


def test_storage_needs_the_frames_length():
    with pytest.raises(InputError, match="storage_j needs frame_s"):
        EnergyLedger(1.0, DEFAULTS)


def test_with_storage_no_schedule_is_held_unless_asked():
    assert LoopOptions().frames_to_hold() > 0
    assert LoopOptions(storage_j=1.0).frames_to_hold() == 0
    assert LoopOptions(storage_j=1.0, hold_frames=2).frames_to_hold() == 2


def test_the_ledger_books_each_slots_own_power_and_the_pilot():
    ledger = EnergyLedger(1.0, SETTINGS.updated({"stored_energy_j": 1e-4}))
    amended(ledger, math.nan, pilot_energy_j=1e-6)
    schedule = schedule_for(["a"], tx_power_w=99.0)
    schedule.slots = [Slot(0.25, [0], [1], tx_power_w=[w]) for w in (1e-3, 3e-3)]
    schedule.slots.append(Slot(0.5, [], [], tx_power_w=[]))
    ledger.observe(record_of(["a"], schedule=schedule))
    assert ledger.stored_j["a"] == pytest.approx(1e-4 - 1e-6 - 1.25e-3 * 4e-3 / 0.5)


def test_a_user_that_is_left_out_comes_back_with_the_charge_that_it_had():
    ledger = EnergyLedger(1.0, SETTINGS.updated({"stored_energy_j": 1e-3}))
    amended(ledger)
    ledger.observe(record_of(["a"], stored_energy_j=[2e-6]))
    amended(ledger, users=["b"])
    ledger.observe(record_of(["b"], 1))
    assert most_spending_j(amended(ledger)) == pytest.approx(2e-6)


@pytest.mark.parametrize("unheard", [None, math.nan, -math.inf, -400.0])
def test_a_user_without_an_estimate_is_expected_to_harvest_nothing(unheard):
    ledger = EnergyLedger(1e-4, DEFAULTS.updated({"frame_s": 0.01, "stored_energy_j": 1e-4}))
    report = {"users": ["a", "b"], "gain_db": [unheard, -30.0]}
    ledger.amend(report)
    assert report["harvested_power_w"] == pytest.approx([0, 500e-6], abs=1e-30)


# The shortest slot lasts 1 ms, and so costs "a" 10 uJ. It saves up for three, and "b" for none.
SAVING = {"frame_samples": 1000, "min_slot_samples": 100, "circuit_power_w": [1e-2, 0]}


def spendable_j(ledger, gain_db=-30.0, **more):
    report = {"users": ["a", "b"], "gain_db": [gain_db, -30.0], **more}
    ledger.amend(report)
    offers = zip(report["harvested_power_w"], report["stored_energy_j"], strict=True)
    return [0.01 * harvest_w + stored_j for harvest_w, stored_j in offers]


def saving_ledger(stored_j, storage_j=1e-4, **changes):
    changes = {"scheme": "equal-hybrid", "stored_energy_j": [stored_j, 5e-6], **SAVING, **changes}
    return EnergyLedger(storage_j, SETTINGS.updated(changes))


@pytest.mark.parametrize(
    ("stored_j", "changes", "offered_j"),
    [
        (29e-6, {}, [0, 0]),
        (31e-6, {}, [30e-6, 5e-6]),
        (29e-6, {"scheme": "sum-hybrid"}, [0, 5e-6]),  # a sum gains nothing by a wait
        (29e-6, {"pilot_energy_j": 6e-6}, [0, 5e-6]),  # its pilots take all that it harvests
        (29e-6, {"pilot_energy_j": 3e-6, "max_beacon_duty": 0.5}, [0, 5e-6]),
        (29e-6, {"harvest_efficiency": [1e-3, 0.5]}, [0, 5e-6]),  # it would take 3,000 frames
        (29e-6, {"circuit_power_w": 0, "min_tx_power_dbm": [7, None]}, [0, 0]),
        (16e-6, {"storage_j": 20e-6}, [15e-6, 5e-6]),  # halfway from one slot to a full store
        (5e-6, {"storage_j": 9e-6}, [5e-6, 5e-6]),  # no store of its could pay for a slot
    ],
)
def test_who_waits_while_a_user_saves_up(stored_j, changes, offered_j):
    assert spendable_j(saving_ledger(stored_j, **changes)) == pytest.approx(offered_j)


@pytest.mark.parametrize(
    ("changes", "slot_j"),
    [
        ({}, 14e-6),  # 14 uJ carry 1.5 times what 12 uJ would
        ({"margin_db": 10}, 30e-6),  # but 50 uJ only 1.5 times what 30 uJ would
        ({"max_mcs": 0}, 12e-6),
        ({"max_tx_power_dbm": 1}, 12e-6),
    ],
)
def test_a_user_saves_up_for_its_thriftiest_mcs_and_a_spare_pilot(changes, slot_j):
    """The rows need 1 and 2 mW."""
    table = {"sinr_db": [10, 10 * math.log10(20)], "spectral_efficiency": [1, 1.5]}
    cell = {**SAVING, "mcs_table": table, "noise_dbm": -40, "pilot_energy_j": 1e-6, **changes}
    assert bursts_to_save_j(SETTINGS.updated(cell), [1e-3] * 2, 1.0)[0] == pytest.approx(
        3 * slot_j + 2e-6
    )


def test_the_shortest_slot_may_come_from_the_radio():
    assert spendable_j(saving_ledger(16e-6), min_slot_samples=50) == pytest.approx([15e-6, 5e-6])


@pytest.mark.parametrize("uplink", [{"uplink_gain_db": [-40, -30]}, {"uplink_gain": [1e-4, 1e-3]}])
def test_a_slot_is_priced_at_the_uplinks_own_gain(uplink):
    """The row needs 0.1 mW at -30 dB, and so 1 mW at -40 dB."""
    table = {"sinr_db": [10], "spectral_efficiency": [1]}
    ledger = saving_ledger(40e-6, mcs_table=table, noise_dbm=-50)
    assert spendable_j(ledger, **uplink)[0] == pytest.approx(3 * 12e-6)


def test_nobody_waits_for_a_user_that_is_not_heard():
    assert spendable_j(saving_ledger(0.0), math.nan) == pytest.approx([0, 5e-6])


def test_the_others_send_in_one_frame_of_fifty():
    ledger = saving_ledger(0.0)
    assert [frame for frame in range(1, 120) if any(spendable_j(ledger))] == [50, 100]


def test_steps_without_a_least_power_are_left_for_the_scheduler_to_refuse():
    assert spendable_j(saving_ledger(0.0, tx_power_step_db=3, mcs_table="ldpc")) == [0, 0]


def test_a_user_that_waited_is_offered_what_it_harvested_meanwhile():
    """It may need more than the user that it waited for, to be decoded above that one."""
    ledger = saving_ledger(0.0, stored_energy_j=[12e-6, 1e-4])
    for frame in range(4):
        assert spendable_j(ledger) == [0, 0]
        ledger.observe(record_of(["a", "b"], frame))
    assert spendable_j(ledger) == pytest.approx([30e-6, 5 * 5e-6])


@pytest.mark.parametrize(
    ("stored_j", "more", "charge_fraction"),
    [
        (0.0, {}, 1),
        (48e-6, {}, 0.4),  # 2 uJ short of half its store
        (48e-6, {"pilot_energy_j": 1e-6}, 0.6),
        (48e-6, {"charge_fraction": 0.7}, 0.7),
        (60e-6, {}, 0),
        (4.98e-6, {"gain_db": -50.0}, 0.4),  # 100 frames bring it 5 uJ, which is enough
        (0.5e-6, {"gain_db": math.nan, "pilot_energy_j": 1e-6}, 1),  # unheard for want of energy
        (2e-6, {"gain_db": math.nan, "pilot_energy_j": 1e-6}, 0),
    ],
)
def test_the_ledger_asks_for_the_beacon_that_fills_half_a_store(stored_j, more, charge_fraction):
    ledger = EnergyLedger(1e-4, SETTINGS.updated({"stored_energy_j": stored_j}))
    report = amended(ledger, demand_bps_hz=[0], **more)
    assert report["charge_fraction"] == pytest.approx(charge_fraction)


def test_a_report_without_demands_gets_no_charge_fraction():
    assert "charge_fraction" not in amended(EnergyLedger(1e-4, SETTINGS))


def test_an_idle_user_is_charged_beyond_its_burst_and_nobody_waits_for_it():
    report = {"users": ["a", "b"], "gain_db": [-30.0] * 2, "demand_bps_hz": [0, 1.0]}
    saving_ledger(0.0, 40e-6, stored_energy_j=[24e-6, 40e-6]).amend(report)
    assert report["harvested_power_w"] == pytest.approx([0, 500e-6])
    assert report["charge_fraction"] == 0.75  # though it has over half of its store


@pytest.mark.parametrize(("demand", "waits"), [(1.0, False), (1.5, True), (math.inf, True)])
def test_a_user_that_keeps_up_with_its_traffic_does_not_wait(demand, waits):
    ledger, demands = saving_ledger(0.0), {"demand_bps_hz": [1.0, demand]}
    spendable_j(ledger, **demands)
    record = record_of(["a", "b"], schedule=schedule_for(["a", "b"], rates=[0.0, 1.0]))
    record.report = {"users": ["a", "b"], **demands}
    ledger.observe(record)
    assert (spendable_j(ledger, **demands)[1] == 0) == waits


@pytest.mark.parametrize(("earlier", "demand"), [("c", 1.0), ("a", 0.0)])
def test_nobody_waits_for_a_newcomer_or_for_a_user_whose_data_is_gone(earlier, demand):
    """A newcomer's account is empty until its first reading. Among sensors there is always one."""
    ledger, users = saving_ledger(0.0), [earlier, "b"]
    spendable_j(ledger, users=users, demand_bps_hz=[1.0, 9.0])
    record = record_of(users, schedule=schedule_for(users, rates=[0.0, 1.0]))
    record.report = {"users": users, "demand_bps_hz": [1.0, 9.0]}
    ledger.observe(record)
    assert spendable_j(ledger, demand_bps_hz=[demand, 9.0])[1] > 0


@pytest.mark.parametrize(("demand", "charge_fraction"), [(1.0, 0.75), (9.0, 0), (None, 0)])
def test_charging_leaves_the_data_time_to_be_sent_cheaply(demand, charge_fraction):
    report = amended(EnergyLedger(1e-4, SETTINGS), demand_bps_hz=[demand])
    assert report["charge_fraction"] == charge_fraction
