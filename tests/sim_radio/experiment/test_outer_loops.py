"""The outer loops together, with the real scheduler. benchmarks/closed_loop.py has long runs."""

from dataclasses import replace
from statistics import fmean

import pytest

from hal import run_frames
from sim_radio import RadioModel, SimulatedRadio
from sim_radio.experiment.comparison import InProcess
from sim_radio.experiment.simulation import Simulation
from tests.sim_radio.experiment.qpsk_lab import CASES, LAB


def with_settings(scenario, **settings):
    return replace(scenario, settings={**scenario.settings, **settings})


def figures_of(scenario):
    return Simulation(scenario).run(InProcess())


@pytest.mark.parametrize("case", CASES)
def test_the_qpsk_lab_gains_from_hybrid_slots_and_overdraws_nobody(case):
    margin_db = 0.8 if "tracking" in case else 2.5  # near where a long run's margins rest
    lab = replace(LAB, frames=150, radio=CASES[case].radio)
    lab = with_settings(lab, margin_db=margin_db, pilot_energy_j=1e-9)
    hybrid, tdma = figures_of(lab), figures_of(with_settings(lab, scheme="equal-tdma"))
    assert hybrid["min_rate_bps_hz"] > CASES[case].of_tdma * tdma["min_rate_bps_hz"]
    assert hybrid["overdrawn_frames"] == 0


@pytest.mark.parametrize("age_frames", [0, 2])
def test_prediction_does_no_harm_when_frames_are_independent(age_frames):
    lab = replace(
        with_settings(LAB, scheme="equal-tdma", mcs_table=None, margin_db=6),
        frames=1000,
        channel=replace(LAB.channel, doppler_hz=None),
        radio=RadioModel(estimate_error_db=1, estimate_age_frames=age_frames),
    )
    plain = figures_of(replace(lab, loop=replace(lab.loop, predict_frames=None)))
    assert figures_of(lab)["min_rate_bps_hz"] >= plain["min_rate_bps_hz"]


def goodput_through_an_outage(scheme, frames, outage):
    """The cell's, in each frame. During the `outage` a jammer lets nothing be decoded."""
    simulation = Simulation(with_settings(LAB, scheme=scheme, mcs_table="64qam", margin_db=2))
    hardware, loop, goodput_bps_hz = simulation.hardware, LAB.loop, []
    radio = SimulatedRadio(simulation.channel(), hardware, LAB.radio, storage_j=loop.storage_j)

    def jam(record):
        goodput_bps_hz.append(sum(record.outcome.goodput_bps_hz))
        if len(goodput_bps_hz) in (outage.start, outage.stop):
            jammed = len(goodput_bps_hz) == outage.start
            radio.follow(hardware.updated({"noise_dbm": 50}) if jammed else hardware)

    options = {"settings": simulation.reported_settings(), "adapters": loop.adapters(hardware)}
    run_frames(radio, InProcess(), frames=frames, on_frame=jam, **options)
    return goodput_bps_hz


@pytest.mark.slow
@pytest.mark.parametrize("scheme", ["equal-tdma", "equal-shared"])
def test_three_seconds_after_a_three_second_outage_the_rate_is_back(scheme):
    calm = goodput_through_an_outage(scheme, 900, range(0))
    jammed = goodput_through_an_outage(scheme, 900, range(200, 500))
    assert max(jammed[200:500]) == pytest.approx(0, abs=1e-9)
    assert fmean(jammed[800:]) > 0.95 * fmean(calm[800:])
