"""`verify` with demands, guarantees and a resting beacon, on schedules worked out by hand."""

import pytest

from scheduler import verify

# Each user harvests 1 W x 1e-3 x 0.5 = 500 uW, and is heard with an SNR of 1,000 at 1 uW.
CELL = {"gain": [1e-3] * 3, "noise_dbm": -90, "frame_s": 0.01}
FITS = CELL | {"demand_bps_hz": [0.2, 0.4, 0]}  # of users who get 0.2, 0.4 and nothing


def resting(least=0.2, bound=0.2, **changes):
    """A beacon of 0.2, users 0 and 1 for 0.2 each, and a silence of 0.4."""
    return {
        "scheme": "equal-hybrid",
        "method": "columns",
        "transmit_fraction": 0.8,
        "users": [0, 1, 2],
        "idle": [2],
        "tx_power_w": [1e-6, 1e-6, 0.0],
        "rate_bps_hz": [0.2, 0.4, 0.0],
        "min_rate_bps_hz": least,
        "min_rate_bound_bps_hz": bound,
        "slots": [
            {"share": 0.25, "order": [0], "spectral_efficiency": [1.0], "tx_power_w": [1e-6]},
            {"share": 0.25, "order": [1], "spectral_efficiency": [2.0], "tx_power_w": [1e-6]},
            {"share": 0.5, "order": [], "spectral_efficiency": [], "tx_power_w": []},
        ],
        **changes,
    }


def problems(schedule, **report):
    return "\n".join(verify(schedule, **FITS | report).problems)


def test_a_user_with_no_demand_must_be_idle():
    assert not problems(resting())
    assert "user 2 has a demand of 0, but is not idle" in problems(resting(idle=[]))
    assert "user 1 has a demand of 0" in problems(resting(), demand_bps_hz=[0.2, 0, 0])


@pytest.mark.parametrize(
    ("report", "least"),
    [
        ({"demand_bps_hz": [0.2, None, 0]}, 0.4),
        ({"demand_bps_hz": [0.1, 0.5, 0]}, 0.4),
        ({"demand_bps_hz": [0.2 * (1 + 5e-10), None, 0]}, 0.4),
        ({"demand_bps_hz": [0.2 * (1 + 2e-9), None, 0]}, 0.2),
        ({"demand_bps_hz": [0.2, None, 0], "weight": [1, 4, 1]}, 0.1),
        ({"demand_bps_hz": [0.2, 0.4, 7]}, 0.2),  # the only user who wants more is idle
    ],
)
def test_the_minimum_covers_users_who_want_more(report, least):
    assert not problems(resting(least, least), **report)
    assert "min_rate_bps_hz is 0.3" in problems(resting(0.3, 0.5), **report)
    assert "no bound" in problems(resting(least, least / 2), **report)


def test_once_every_demand_is_met_the_bound_is_the_minimum():
    assert "every demand is met" in problems(resting(bound=0.3))
    assert not problems(resting(bound=0.3), demand_bps_hz=[0.3, 0.4, 0])


def test_the_papers_schemes_ignore_a_demand_above_zero():
    schedule = resting(scheme="equal-tdma", bound=0.3)
    for slot in schedule["slots"]:
        del slot["tx_power_w"]
    assert not problems(schedule, demand_bps_hz=[0.2, None, 0], spare_time="silence")


@pytest.mark.parametrize(
    ("report", "problem"),
    [
        ({"charge_fraction": 0.2}, ""),
        ({"charge_fraction": 0.21}, "below charge_fraction"),
        ({"charge_fraction": 1}, "below charge_fraction"),
        # A beacon of 0.2 gives each user 1 uJ, and one of 0.6 would give it 3 uJ.
        ({"pilot_energy_j": [0, 0, 1e-6]}, ""),
        ({"pilot_energy_j": [0, 0, 1.01e-6]}, "user 2 cannot pay for its pilot"),
        ({"pilot_energy_j": [0, 0, 2.9e-6]}, "user 2 cannot pay for its pilot"),
        ({"pilot_energy_j": [0, 0, 3.1e-6]}, ""),
        ({"pilot_energy_j": [0, 0, 2e-6], "stored_energy_j": 1e-6}, ""),
        ({"pilot_energy_j": [0, 0, 2e-6], "uplink_gain": [1e-3, 1e-3, None]}, ""),
        ({"guaranteed_bps_hz": [0.2, 0.4, 9]}, ""),
        ({"guaranteed_bps_hz": [0.21, None, 0]}, "user 0 gets 0.2 bit/s/Hz, below its guarantee"),
    ],
)
def test_a_beacon_may_rest_only_if_nobody_needs_it(report, problem):
    found = problems(resting(), **report)
    assert problem in found if problem else not found
    # Where a setting forbids a longer beacon, the silence is no fault of the schedule.
    assert not problems(resting(), **report, max_beacon_duty=0.2)
    assert not problems(resting(), **report, transmit_fraction=0.8)


def test_a_guarantee_may_be_cut_in_a_full_frame():
    """Only a solver could tell whether it would have fitted."""
    full = resting(transmit_fraction=0.4)
    full["slots"] = [slot | {"share": 0.5} for slot in full["slots"][:2]]
    assert not problems(full, guaranteed_bps_hz=[0.3, 0.6, 0], charge_fraction=0.9)


@pytest.mark.parametrize(
    ("beacon", "charge", "valid"),
    [(0, 0, True), (300, 0.3, True), (298, 0.3, False), (840, 1, True), (830, 1, False)],
)
def test_a_frame_of_silence_in_whole_samples(beacon, charge, valid):
    timing = {"frame_samples": 1000, "pilot_samples": 100}
    timing |= {"guard_samples": 10, "min_slot_samples": 50}
    silence = {"share": 1.0, "order": [], "spectral_efficiency": [], "tx_power_w": []}
    schedule = resting(
        0.0,
        0.0,
        transmit_fraction=(890 - beacon) / 1000,
        harvest_samples=beacon,
        idle=[0, 1, 2],
        tx_power_w=[0.0] * 3,
        rate_bps_hz=[0.0] * 3,
        slots=[silence | {"start": 110 + beacon, "samples": 890 - beacon}],
    )
    found = problems(schedule, demand_bps_hz=[0] * 3, charge_fraction=charge, **timing)
    assert not found if valid else "below charge_fraction" in found
