"""The QPSK lab with two kinds of estimate, and what the outer loops must deliver in each."""

from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from sim_radio.experiment.scenario import read_scenario
from sim_radio.radio.simulated import RadioModel

LAB = read_scenario(Path(__file__).parents[3] / "examples/scenarios/qpsk-lab.toml")


class Case(NamedTuple):
    radio: RadioModel
    of_hindsight: float  # the targets
    of_tdma: float


CASES = {
    "1 dB": Case(LAB.radio, 0.65, 2.0),
    "0.2 dB, tracking": Case(
        replace(LAB.radio, estimate_error_db=0.2, tracking_error_db=0.2), 0.80, 2.5
    ),
}
