"""The air, sample by sample, for the SDR path to run on."""

from sim_radio.air.simulated_cell import SimulatedCell

__all__ = ["SimulatedCell"]
