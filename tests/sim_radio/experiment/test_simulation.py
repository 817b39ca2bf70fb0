"""The scheduler's real schedules on the simulated radio."""

from dataclasses import replace
from pathlib import Path

import pytest

from hal.session.loop_options import LoopOptions
from scheduler.model.settings import SCHEMES
from sim_radio.channel.model import ChannelModel
from sim_radio.experiment.comparison import InProcess
from sim_radio.experiment.scenario import Scenario, read_scenario
from sim_radio.experiment.simulation import Simulation
from sim_radio.radio.simulated import RadioModel

LAB = read_scenario(Path(__file__).parents[3] / "examples/scenarios/lab.toml")
NEARBY = ChannelModel(distances_m=(5.0, 5.5, 6.0))
HARDWARE = {
    "ideal": {},
    "energy": {
        "sensitivity_dbm": 0,
        "circuit_power_w": [1e-5, 1e-4, 0],
        "max_tx_power_dbm": -8,
        "max_beacon_duty": 0.3,
        "stored_energy_j": [0, 1e-7, 0],
        "frame_s": 0.01,
    },
    "curves": {
        "harvester_curve": [
            {"input_dbm": [-10, 0, 5], "output_w": [-1e-7, 4e-4, 1e-3]},
            {"max_output_w": 0.012, "steepness_per_w": 150, "midpoint_w": 0.014},
            None,
        ],
        "amplifier_efficiency": [0.2, 0.3, 0.4],
    },
    "residue": {"sic_residual": [0.01, 0.02, 0.0], "margin_db": 1, "noise_dbm": -60},
    "mcs": {"mcs_table": "64qam", "sic_residual": 0.01, "noise_dbm": -50},
    "samples": {"frame_samples": 997, "pilot_samples": 64, "guard_samples": 8},
    "overheads": {
        "frame_s": 0.01,
        "pilot_energy_j": 1e-9,
        "frame_samples": 1000,
        "min_harvest_samples": 128,
        "max_layers": 2,
    },
}


def figures_of(scenario, planning="adapted", client=None):
    return Simulation(scenario, planning=planning).run(client or InProcess())


@pytest.mark.parametrize("hardware", HARDWARE)
@pytest.mark.parametrize("scheme", SCHEMES)
def test_with_exact_estimates_all_that_is_scheduled_is_delivered(scheme, hardware):
    settings = HARDWARE[hardware] | {"scheme": scheme}
    figures = figures_of(Scenario(frames=30, channel=NEARBY, settings=settings))
    assert figures["slots_sent"] > 30
    assert (figures["slots_lost"], figures["overdrawn_frames"]) == (0, 0)
    for user in figures["users"]:
        assert user["goodput_bps_hz"] == pytest.approx(user["scheduled_bps_hz"], rel=1e-9)


def more_power(schedule):
    schedule.tx_power_w[0] *= 1.0001


def more_load(schedule):
    schedule.slots[0].spectral_efficiency[-1] *= 1.0001


def less_harvest(schedule):
    schedule.transmit_fraction *= 1.0001


def swapped_order(schedule):
    schedule.slots[0].order.reverse()
    schedule.slots[0].spectral_efficiency.reverse()


@pytest.mark.parametrize(
    ("spoil", "caught_as"),
    [
        (more_power, "overdrawn_frames"),
        (less_harvest, "overdrawn_frames"),
        (more_load, "slots_lost"),
        (swapped_order, "slots_lost"),
    ],
)
def test_the_radio_catches_a_spoiled_schedule_in_every_frame(spoil, caught_as):
    class Spoiler(InProcess):
        def request(self, **report):
            schedule = super().request(**report)
            spoil(schedule)
            return schedule

    assert figures_of(Scenario(frames=20, channel=NEARBY), client=Spoiler())[caught_as] >= 20


def test_the_papers_example_1_in_bits():
    channel = ChannelModel(
        distances_m=(9.9, 10.1), base_antenna_gain_db=0, user_antenna_gain_db=0, fading="none"
    )
    figures = figures_of(Scenario(frames=100, channel=channel))  # one second in 1 MHz
    bits = [user["bits_delivered"] for user in figures["users"]]
    assert bits == pytest.approx([2.7891e6, 2.7891e6], rel=5e-5)
    assert figures["harvest_fraction"] == pytest.approx(1 - 0.7958, abs=5e-5)


@pytest.mark.slow
@pytest.mark.parametrize("scheme", ["equal-shared", "sum-shared"])
def test_the_adapted_lab_meets_its_target_and_overdraws_nobody(scheme):
    scenario = replace(LAB, frames=1500, settings={**LAB.settings, "scheme": scheme})
    adapted, ideal = figures_of(scenario), figures_of(scenario, "ideal")
    assert 0.03 <= adapted["loss_rate"] <= 0.07
    assert adapted["overdrawn_frames"] == 0 < ideal["overdrawn_frames"]
    assert adapted["min_rate_bps_hz"] >= 2 * ideal["min_rate_bps_hz"]


def test_no_channel_or_error_can_overdraw_a_user_whose_energy_is_carried():
    scenario = Scenario(
        frames=300,
        channel=NEARBY,  # each frame's fading is new, so an old estimate says nothing
        radio=RadioModel(estimate_error_db=6, estimate_age_frames=2),
        loop=LoopOptions(storage_j=1e-5),
        settings={"sensitivity_dbm": -2, "circuit_power_w": 1e-5, "scheme": "equal-tdma"},
    )
    figures = figures_of(scenario)
    assert figures["overdrawn_frames"] == 0 < figures["min_rate_bps_hz"]
    assert figures_of(scenario, "open-loop")["overdrawn_frames"] > 0


def test_weights_lift_the_user_that_often_cannot_harvest():
    settings = {"scheme": "equal-tdma", "sensitivity_dbm": [-50, -50, 1]}
    scenario = Scenario(frames=400, channel=NEARBY, settings=settings)
    plain = figures_of(scenario)
    fair = figures_of(replace(scenario, loop=LoopOptions(fairness_frames=50)))
    assert fair["min_rate_bps_hz"] > 1.1 * plain["min_rate_bps_hz"]
    assert fair["jain_index"] > plain["jain_index"]
