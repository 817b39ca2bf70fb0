"""The radio's arithmetic, on schedules worked out by hand."""

import math
import time
from dataclasses import replace

import mpmath
import numpy as np
import pytest

from scheduler import InputError, Schedule, Slot
from scheduler.model.settings import DEFAULTS
from sim_radio.channel.model import RecordedChannel
from sim_radio.radio.devices import build_devices
from sim_radio.radio.simulated import RadioModel, SimulatedRadio

# Both users harvest 1 mW, so with T = 1/2 they can radiate 1 mW, which arrives with an SNR of 1000.
LAB = {"noise_dbm": -60, "harvest_efficiency": 1, "amplifier_efficiency": 1, "frame_s": 1}
SAMPLED = {"frame_samples": 1000, "pilot_samples": 80, "guard_samples": 10, "min_slot_samples": 50}


def radio_of(gain_db=((-30.0, -30.0),) * 3, model=None, options=None, **hardware):
    channel = RecordedChannel(list(range(len(gain_db[0]))), np.array(gain_db))
    settings = DEFAULTS.updated(LAB | hardware)
    return SimulatedRadio(channel, settings, model or RadioModel(), **options or {})


def schedule_of(*slots, power_w=(7e-6, 1e-6), transmit_fraction=0.5, harvest_samples=None):
    claims = [99.0, 99.0]  # which the radio must not believe
    fields = [transmit_fraction, [0, 1], [], list(power_w), claims, 99.0, 99.0, list(slots)]
    return Schedule("sum-shared", "direct", *fields, harvest_samples)


def carry_out(radio, schedule):
    radio.estimate()
    return radio.apply(schedule)


def at_sinrs(first, second):
    """By default the SNRs are 7 and 1, so the first user's SINR is 3.5."""
    return Slot(1.0, [0, 1], [math.log2(1 + first), math.log2(1 + second)])


def test_loads_at_capacity_are_delivered():
    outcome = carry_out(radio_of(), schedule_of(at_sinrs(3.5, 1)))
    assert outcome.goodput_bps_hz == pytest.approx([0.5 * math.log2(4.5), 0.5])
    assert (outcome.slots_sent, outcome.slots_lost) == ([1, 1], [0, 0])


@pytest.mark.parametrize(
    ("hardware", "sinrs", "lost"),
    [
        ({}, (3.5, 1.000001), [1]),
        ({}, (3.500001, 1), [0, 1]),  # the first is not cancelled, and buries the second
        ({}, (3.500001, 1 / 8), [0]),
        ({"sic_residual": [0.1, 0]}, (3.5, 1 / 1.7), []),
        ({"sic_residual": [0.1, 0]}, (3.5, 1 / 1.69), [1]),
        ({"sic_residual": [0, 0.1]}, (3.5, 1), []),
        ({"max_tx_power_dbm": -30}, (0.5, 1), []),
        ({"max_tx_power_dbm": -30}, (0.51, 0.1), [0]),
        ({"margin_db": 20}, (3.5, 1), []),  # a margin is the planner's, not nature's
    ],
)
def test_who_is_lost(hardware, sinrs, lost):
    outcome = carry_out(radio_of(**hardware), schedule_of(at_sinrs(*sinrs)))
    assert outcome.lost_by_slot == [lost]
    assert [rate == 0 for rate in outcome.goodput_bps_hz] == [user in lost for user in (0, 1)]


@pytest.mark.parametrize(
    ("load", "mcs", "lost"),
    [(1.0, [5], 0), (1.5, [5], 1), (2.0, [6], 1), (1.0, [9], 1), (0.7, None, 0), (1.1, None, 1)],
)
def test_an_mcs_needs_its_threshold_and_carries_only_its_load(load, mcs, lost):
    table = {"mcs": [5, 6], "sinr_db": [8.4, 8.5], "spectral_efficiency": [1, 2]}  # 7 is 8.45 dB
    outcome = carry_out(radio_of(mcs_table=table), schedule_of(Slot(1.0, [0], [load], mcs)))
    assert outcome.slots_lost == [lost, 0]


@pytest.mark.parametrize(
    ("hardware", "overdrawn_j"),
    [
        ({}, 0),
        ({"amplifier_efficiency": [0.5, 1]}, 5e-4),
        ({"harvest_efficiency": [0.5, 1]}, 2.5e-4),
        ({"circuit_power_w": 1e-4}, 5e-5),
        ({"circuit_power_w": 1e-4, "stored_energy_j": 5e-5}, 0),
        ({"sensitivity_dbm": 0}, 0),
        ({"sensitivity_dbm": 0.01}, 5e-4),
        ({"harvested_power_w": [2e-4, None]}, 4e-4),
        ({"max_beacon_duty": 0.4}, 1e-4),
    ],
)
def test_energy_overdrawn(hardware, overdrawn_j):
    radio = radio_of(**hardware)
    slot = Slot(1.0, [0], [math.log2(1001)])
    outcome = carry_out(radio, schedule_of(slot, power_w=(1e-3, 1e-3)))
    assert [device.overdrawn_energy_j for device in radio.devices] == pytest.approx(
        [overdrawn_j, 0]
    )
    assert outcome.slots_lost == [overdrawn_j > 0, 0]


def test_a_user_spends_only_in_its_own_slots():
    radio = radio_of()
    slots = [Slot(0.5, [user], [math.log2(2001)]) for user in (0, 1)]
    assert carry_out(radio, schedule_of(*slots, power_w=(2e-3, 2e-3))).slots_lost == [0, 0]
    assert not any(device.overdrawn_frames for device in radio.devices)


def test_a_store_keeps_what_is_left_up_to_its_size():
    radio = radio_of(options={"storage_j": 1.2e-3})
    assert carry_out(radio, None).stored_energy_j == pytest.approx([1e-3, 1e-3])
    outcome = carry_out(radio, schedule_of(at_sinrs(1, 1), power_w=(2e-3, 0)))
    assert outcome.stored_energy_j == pytest.approx([0.5e-3, 1.2e-3])


def test_a_measured_curve_is_followed_in_straight_lines():
    curve = {"input_dbm": [-10, 0], "output_w": [1e-5, 4.6e-4]}
    (device,) = build_devices(DEFAULTS.updated({"harvester_curve": curve}), 1, None)
    harvests_w = [device.harvest_w(power_w) for power_w in (0.99e-4, 1e-4, 2e-4, 1.0)]
    assert harvests_w == pytest.approx([0, 1e-5, 6e-5, 4.6e-4])


@pytest.mark.parametrize("received_w", [1e-15, 1e-6, 0.014, 10.0])
def test_the_logistic_curve_is_the_published_formula(received_w):
    curve = {"max_output_w": 0.012, "steepness_per_w": 150, "midpoint_w": 0.014}
    (device,) = build_devices(DEFAULTS.updated({"harvester_curve": curve}), 1, None)
    with mpmath.workdps(50):
        midpoint_w = mpmath.mpf(0.014)
        omega = 1 / (1 + mpmath.exp(150 * midpoint_w))
        sigmoid = 1 / (1 + mpmath.exp(-150 * (received_w - midpoint_w)))
        published_w = float(0.012 * (sigmoid - omega) / (1 - omega))
    assert device.harvest_w(received_w) == pytest.approx(published_w, rel=1e-12, abs=0)


def test_slots_beyond_the_frames_end_are_lost():
    slot = replace(at_sinrs(1, 0.1), share=0.6)
    assert carry_out(radio_of(), schedule_of(slot, slot)).lost_by_slot == [[], [0, 1]]


@pytest.mark.parametrize(
    ("start", "samples", "goodput"),
    [(800, 200, 0.4), (799, 200, 0.2), (800, 201, 0.2), (800, 49, 0.2)],
)
def test_slots_must_keep_their_guard_their_length_and_the_frame(start, samples, goodput):
    slots = [Slot(0.5, [0], [1.0], None, 590, 200), Slot(0.5, [0], [1.0], None, start, samples)]
    radio = radio_of(**SAMPLED)
    outcome = carry_out(radio, schedule_of(*slots, harvest_samples=500))
    assert outcome.goodput_bps_hz[0] == pytest.approx(goodput)
    assert radio.beacon_s == pytest.approx(0.5)


def test_a_schedule_without_samples_loses_the_pilots_and_guards():
    outcome = carry_out(radio_of(**SAMPLED), schedule_of(Slot(1.0, [0], [1.0])))
    assert outcome.goodput_bps_hz[0] == pytest.approx(0.5 * 0.91)


def test_old_estimates_are_reported_but_the_true_channel_decides():
    model = RadioModel(estimate_age_frames=1, measure_harvest=True)
    radio = radio_of([[-30, -30], [-30, -33]], model)
    assert np.isnan(radio.estimate().gain_db).all()
    radio.apply(None)
    estimate = radio.estimate()
    assert estimate.gain_db == [-30, -30]
    assert estimate.measured["harvested_power_w"] == pytest.approx([1e-3, 1e-3])
    assert radio.apply(schedule_of(at_sinrs(3.5, 1))).slots_lost == [0, 1]
    assert radio.estimate() is None


def test_estimation_errors_are_unbiased_with_the_given_spread():
    radio = radio_of(np.full((100, 200), -30.0), RadioModel(estimate_error_db=2))
    errors_db = np.array([radio.estimate().gain_db for _ in range(100)]) + 30
    assert (errors_db.mean(), errors_db.std()) == pytest.approx((0, 2), abs=0.05)


def test_a_paced_radio_waits_out_each_frame():
    radio = radio_of(options={"paced": True}, frame_s=0.02)
    first_deadline_s = radio.estimate().deadline_s
    second_deadline_s = radio.estimate().deadline_s
    assert time.monotonic() >= first_deadline_s
    assert second_deadline_s >= first_deadline_s + 0.0199


def test_a_list_for_other_users_is_refused():
    with pytest.raises(InputError, match="sic_residual has 3 values for 2 users"):
        radio_of(sic_residual=[0, 0, 0])


def hybrid(*powers_w):
    """Equal slots for user 0 alone, each with the load that its power just carries."""
    slots = [
        Slot(1 / len(powers_w), [0], [math.log2(1 + w * 1e6)], tx_power_w=[w]) for w in powers_w
    ]
    return schedule_of(*slots, power_w=(1e-9, 0))


@pytest.mark.parametrize(
    ("hardware", "lost", "overdrawn_j"),
    [({}, 0, 0), ({"max_tx_power_dbm": 0}, 1, 0), ({"pilot_energy_j": 1e-5}, 2, 1e-5)],
)
def test_each_slot_has_its_own_power_and_the_pilot_is_paid_first(hardware, lost, overdrawn_j):
    radio = radio_of(**hardware)
    assert carry_out(radio, hybrid(1.5e-3, 0.5e-3)).slots_lost == [lost, 0]
    assert radio.devices[0].overdrawn_energy_j == pytest.approx(overdrawn_j)


def test_a_user_is_heard_only_when_it_has_saved_up_for_a_pilot():
    radio, heard = radio_of([[-30, -30]] * 7, pilot_energy_j=[2.5e-3, 1e-3]), []
    while estimate := radio.estimate():
        heard.append(np.isfinite(estimate.gain_db).tolist())
        radio.apply(None)
    assert heard == [[frame % 3 == 0, True] for frame in range(7)]


@pytest.mark.parametrize(("layers", "lost"), [(2, []), (1, [1])])
def test_the_receiver_stops_after_its_last_layer(layers, lost):
    slot = replace(at_sinrs(3.5, 1), tx_power_w=[7e-6, 1e-6])
    assert carry_out(radio_of(max_layers=layers), schedule_of(slot)).lost_by_slot == [lost]


@pytest.mark.parametrize(("harvest_samples", "lost"), [(128, []), (127, [0])])
def test_a_beacon_that_is_too_short_loses_the_frame(harvest_samples, lost):
    schedule = schedule_of(Slot(1.0, [0], [1.0], None, 590, 200), harvest_samples=harvest_samples)
    assert carry_out(radio_of(**SAMPLED, min_harvest_samples=128), schedule).lost_by_slot == [lost]


def after_a_fade(fade_db, schedule, tracking_error_db):
    model = RadioModel(estimate_age_frames=1, tracking_error_db=tracking_error_db)
    radio = radio_of([[-30, -30], [-30 - fade_db, -30]], model)
    carry_out(radio, None)
    return carry_out(radio, schedule).lost_by_slot, radio.devices[0].overdrawn_frames


@pytest.mark.parametrize(
    ("fade_db", "tracking_error_db", "lost"),
    [(6, None, [0, 1]), (6, 0, []), (-6, 0, []), (15, 0, [0])],  # 15 dB would cost 7 harvests
)
def test_a_tracking_user_arrives_as_scheduled_or_not_at_all(fade_db, tracking_error_db, lost):
    assert after_a_fade(fade_db, schedule_of(at_sinrs(3.5, 1)), tracking_error_db) == ([lost], 0)


def test_tracking_hides_no_overdraft_of_the_schedules_own():
    assert after_a_fade(0, hybrid(1.1e-3), 0) == ([[0]], 1)


def test_tracking_errs_by_the_given_spread():
    radio = radio_of([[-30, -30]] * 2000, RadioModel(tracking_error_db=2))
    one_deviation = schedule_of(Slot(1.0, [0], [math.log2(1 + 7 / 10**0.2)]))
    lost = sum(carry_out(radio, one_deviation).slots_lost[0] for _ in range(2000))
    assert lost / 2000 == pytest.approx(0.1587, abs=0.025)


STEPPED = {"min_tx_power_dbm": -30, "tx_power_step_db": 10, "max_tx_power_dbm": -5}


@pytest.mark.parametrize(
    ("hardware", "ordered_w", "tracking", "radiated_w"),
    [
        (STEPPED, 1e-9, None, 1e-6),
        (STEPPED, 3.1e-6, None, 1e-6),  # half a step is a factor of 3.16
        (STEPPED, 3.2e-6, None, 1e-5),
        (STEPPED, 1.0, None, 1e-4),  # the cap lies between two steps
        (STEPPED | {"tx_power_step_db": 0.1, "max_tx_power_dbm": -29.7}, 1.0, None, 10**-5.97),
        (STEPPED, 0.0, None, 0.0),
        (STEPPED, 1e-5, 3.0, 1e-5),
        (STEPPED, 1e-5, 4.0, 1e-4),
        (STEPPED, 1e-5, 1e-3, 1e-6),
        ({"min_tx_power_dbm": -30}, 1e-9, None, 1e-6),
        ({"min_tx_power_dbm": -30}, 2e-6, 1.5, 3e-6),
        ({"min_tx_power_dbm": -20, "max_tx_power_dbm": -20}, 1e-6, 50.0, 1e-5),
    ],
)
def test_a_user_radiates_its_nearest_power_and_pays_for_that(
    hardware, ordered_w, tracking, radiated_w
):
    (device,) = build_devices(DEFAULTS.updated(LAB | hardware), 1, storage_j=1.0)
    assert device.transmit(1e-3, [ordered_w], [0.5], tracking) == pytest.approx([radiated_w])
    assert device.stored_energy_j == pytest.approx(1e-3 - 0.5 * radiated_w)


def test_a_user_that_cannot_afford_its_least_power_is_overdrawn_and_silent():
    radio = radio_of(min_tx_power_dbm=[10, None], options={"storage_j": 1.0})
    outcome = carry_out(radio, schedule_of(at_sinrs(1, 1)))
    assert outcome.lost_by_slot == [[0]]  # and it has not buried the other
    assert radio.devices[0].overdrawn_energy_j == pytest.approx(5e-3 - 0.5e-3)
    assert outcome.stored_energy_j[0] == pytest.approx(0.5e-3)


@pytest.mark.parametrize(
    ("max_mcs", "load", "mcs", "lost"),
    [([6, 5], 2, [6], 0), ([5, 6], 2, [6], 1), (5, 1, [6], 1), (5, 2, None, 1), (5, 1, None, 0)],
)
def test_an_mcs_above_a_users_highest_is_not_delivered(max_mcs, load, mcs, lost):
    table = {"mcs": [5, 6], "sinr_db": [5, 8], "spectral_efficiency": [1, 2]}
    radio = radio_of(mcs_table=table, max_mcs=max_mcs)
    assert carry_out(radio, schedule_of(Slot(1.0, [0], [load], mcs))).slots_lost == [lost, 0]
