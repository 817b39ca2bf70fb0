import math

import pytest

from tests.sim_radio.experiment.saving_up import RADIOS, gains_db, long_run_optimum, simulated

FAR_CELL = [gain_db - 3 for gain_db in gains_db([2, 2.5, 3, 4.5])]


def test_the_optimum_of_a_lone_user_with_one_power():
    """It sends for x of the time at the highest load: x drawn_w = harvest_w (usable - x)"""
    harvest_w, drawn_w = 0.5e-3, 1e-4 / 0.38 + 1e-3
    rate_bps_hz = 1.376 * 0.9328 * harvest_w / (harvest_w + drawn_w)
    optimum = long_run_optimum([-30], circuit_power_w=1e-3, **RADIOS["-10 dBm alone"])
    assert optimum == pytest.approx(rate_bps_hz)


@pytest.mark.parametrize(
    ("changes", "circuit_power_w", "frames"),
    [
        ({}, 1e-3, 100),
        (RADIOS["-20 to 0 dBm by 4 dB"], 5e-3, 400),
        (RADIOS["-10 dBm alone"], 20e-3, 1000),
        (RADIOS["5 dBm alone"], 100e-6, 500),
        ({"noise_dbm": -40, "max_layers": 2}, 100e-6, 300),  # the amplifier is what costs
        ({"pilot_energy_j": 0.35e-6, "max_layers": 2}, 100e-6, 200),  # 0.7 of the worst harvest
    ],
)
def test_users_that_save_up_come_near_their_long_run_optimum(changes, circuit_power_w, frames):
    cell = {"circuit_power_w": circuit_power_w, **changes}
    figures = simulated(FAR_CELL, frames, **cell)
    assert 0.9 <= figures["min_rate_bps_hz"] / long_run_optimum(FAR_CELL, **cell) <= 1
    assert figures["overdrawn_frames"] == 0


def test_a_cell_that_needs_no_saving_sends_in_every_frame_but_the_first():
    """Each frame is then the one that the solver plans without a store."""
    with_store, without = (
        simulated(FAR_CELL, 20, storage_j, circuit_power_w=100e-6)["min_rate_bps_hz"]
        for storage_j in (100e-6, None)
    )
    assert math.isclose(with_store, without * 19 / 20, rel_tol=0.005)
