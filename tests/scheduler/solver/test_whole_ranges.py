"""Every accepted report gets a schedule that can be run, however far it is from a real cell.

Plain Python raises where compiled code carries on with an infinity, so both builds matter.
"""

import math
import random
from contextlib import suppress

import pytest

from scheduler import InputError, solve, verify
from scheduler.model.settings import SCHEMES
from scheduler.version import kernels_compiled


def random_report(seed):
    """Half of the cells are a lab's, and the others range over all that the settings allow."""
    draw = random.Random(seed)
    users, extreme = draw.randint(1, 8), draw.random() < 0.5

    def decades(low, high):
        return 10 ** draw.uniform(low, high)

    def each(value):
        return value() if draw.random() < 0.5 else [value() for _ in range(users)]

    gain_db, spread_db = draw.uniform(-120 if extreme else -60, -25), draw.choice([0, 1, 10, 25])
    report = {
        "scheme": draw.choice(SCHEMES),
        "gain_db": [gain_db + draw.uniform(0, spread_db) for _ in range(users)],
        "beacon_power_dbm": draw.uniform(-100, 100) if extreme else draw.uniform(20, 40),
        "noise_dbm": draw.uniform(-250, 50) if extreme else draw.uniform(-120, -80),
        "frame_s": 0.01,
    }
    optional = {
        "weight": [decades(-2, 2) for _ in range(users)],
        "harvest_efficiency": each(lambda: decades(-9 if extreme else -1, 0)),
        "stored_energy_j": each(lambda: decades(-14, -4)),
        "pilot_energy_j": each(lambda: decades(-14, -6)),
        "circuit_power_w": each(lambda: decades(-12, -2)),
        "max_tx_power_dbm": each(lambda: draw.uniform(-60, 20)),
        "max_beacon_duty": draw.uniform(0.01, 1),
        "spare_time": "silence",
        "transmit_fraction": draw.uniform(0.01, 0.99),
        "margin_db": each(lambda: draw.uniform(0, 60 if extreme else 6)),
        "sic_residual": each(lambda: decades(-9, 0)),
        "mcs_table": draw.choice(["64qam", "low-se", "ldpc", "ldpc-qpsk"]),
        "max_layers": draw.randint(1, 4),
    }
    report |= {name: value for name, value in optional.items() if draw.random() < 0.3}
    if draw.random() < 0.6:
        frame = report["frame_samples"] = int(decades(2, 9 if extreme else 5))
        for name in ("pilot_samples", "guard_samples", "min_slot_samples", "min_harvest_samples"):
            if draw.random() < 0.6:
                report[name] = math.ceil(frame * decades(-3, -0.7))
    if draw.random() < 0.25:  # the weakest user spends much of its harvest on its pilot
        harvested_w = 0.5 * 10 ** ((report["beacon_power_dbm"] - 30 + gain_db) / 10)
        report["pilot_energy_j"] = harvested_w * report["frame_s"] * draw.random()
    if report["scheme"].endswith("hybrid") and draw.random() < 0.5:
        least_dbm = draw.uniform(-200, 70) if extreme else draw.uniform(-70, 0)
        report["min_tx_power_dbm"] = each(lambda: least_dbm - draw.choice([0, 0, 6]))
        transmitter = {
            "max_tx_power_dbm": least_dbm + draw.choice([0, 17.5, 30]),
            "tx_power_step_db": each(lambda: decades(-2, 2) if extreme else draw.uniform(0.25, 6)),
            "max_mcs": each(lambda: draw.randint(0, 20)) if "mcs_table" in report else None,
        }
        report.pop("max_tx_power_dbm", None)
        report |= {name: value for name, value in transmitter.items() if draw.random() < 0.6}
    return report


def with_needs(report, seed):
    """Demands and guarantees around the rates that its users get without any."""
    draw = random.Random(seed)
    rates = [rate or 1e-3 for rate in solve(**report).rate_bps_hz]
    low, high = draw.choice([(-2, 0), (-1, 1), (-0.3, 0.3), (-40, 12)])
    endless, idle, guaranteed = (draw.choice([0, 0, 0.3, 1]) for _ in range(3))

    def around(rate):
        return rate * 10 ** draw.uniform(low, high)

    needs = {"demand_bps_hz": [None if draw.random() < endless else around(r) for r in rates]}
    needs["demand_bps_hz"] = [0 if draw.random() < idle else d for d in needs["demand_bps_hz"]]
    if report["scheme"].endswith("hybrid"):
        needs["guaranteed_bps_hz"] = [
            min(around(rate), 1e9) if draw.random() < guaranteed else None for rate in rates
        ]
    return report | needs | {"charge_fraction": draw.choice([0, 0, 1, draw.random()])}


def checked_schedule(report):
    schedule = solve(**report)
    assert verify(schedule, **report).problems == (), report
    return schedule


@pytest.mark.slow
def test_every_accepted_report_gets_a_schedule_that_can_be_run():
    count, served = 20_000 if kernels_compiled() else 500, 0
    for seed in range(count):
        with suppress(InputError):
            served += bool(checked_schedule(random_report(seed)).slots)
    assert served > count / 2


@pytest.mark.slow
def test_every_report_with_demands_gets_a_schedule_that_can_be_run():
    count, rested = 2000 if kernels_compiled() else 100, 0
    for seed in range(count):
        report = random_report(seed)
        if seed % 8:
            report["scheme"] = report["scheme"].partition("-")[0] + "-hybrid"
        with suppress(InputError):
            slots = checked_schedule(with_needs(report, seed)).slots
            rested += bool(slots and not slots[-1].order)
    assert rested > count / 10


def test_what_is_left_of_a_harvest_that_just_pays_the_pilot_is_no_energy():
    report = {"gain_db": [-40, 0], "scheme": "equal-hybrid", "frame_s": 1, "max_beacon_duty": 0.1}
    report |= {"pilot_energy_j": 1e-7, "harvested_power_w": 1.000000000000001e-06}
    report |= {"circuit_power_w": 2e-5, "max_tx_power_dbm": -20}
    assert checked_schedule(report | {"stored_energy_j": [0, 1e-3]}).idle == [0]


def test_the_beacon_pays_for_a_pilot_that_takes_the_last_digits_of_t():
    report = {"gain_db": [-40, -55], "scheme": "sum-hybrid", "demand_bps_hz": [0, 0.1]}
    report |= {"pilot_energy_j": 1e-14, "frame_s": 0.01, "harvested_power_w": 1}
    schedule = checked_schedule(report | {"stored_energy_j": [0, 1e-3], "circuit_power_w": 1e-5})
    assert 1 - schedule.transmit_fraction >= 1e-12


def test_a_seat_is_not_tried_at_a_load_whose_sinr_no_float_can_hold():
    """In one sample, the heaviest user would need thousands of bit/s/Hz."""
    report = {"gain_db": [-30.73] * 5, "beacon_power_dbm": 25, "noise_dbm": -84.5}
    report |= {"weight": [1, 1, 7.365, 1, 0.1075], "frame_samples": 4096, "scheme": "equal-hybrid"}
    assert checked_schedule(report).min_rate_bps_hz > 0


@pytest.mark.parametrize("noise_dbm", [-133, -131, -129, -127])
def test_powers_keep_their_digits_far_above_the_residue(noise_dbm):
    report = {"gain_db": [-25, -26], "noise_dbm": noise_dbm, "sic_residual": 0.1}
    report |= {"weight": [100, 1], "frame_samples": 1000, "guard_samples": 50}
    assert checked_schedule(report | {"scheme": "equal-hybrid"}).min_rate_bps_hz > 0


@pytest.mark.parametrize("pinned", [{}, {"transmit_fraction": 0.1}])
@pytest.mark.parametrize("scheme", SCHEMES)
def test_guards_leave_the_beacon_long_enough_for_the_pilots(scheme, pinned):
    """Each user harvests 0.5 x 1 W x 1e-3 for 1 s, so its pilot takes 7,500 samples of beacon."""
    report = {"gain_db": [-30] * 5, "frame_s": 1, "pilot_energy_j": 0.75 * 0.5e-3, "scheme": scheme}
    report |= {"frame_samples": 10_000, "guard_samples": 600, "min_slot_samples": 100} | pinned
    schedule = checked_schedule(report)
    assert schedule.harvest_samples >= 7500
    assert sum(schedule.rate_bps_hz) > 0
