"""Poisson traffic in a still cell, at a share of what HiGHS finds that the cell can carry."""

from typing import NamedTuple

import numpy as np

from scheduler.model.settings import SETTING_NAMES
from tests.sim_radio.experiment.saving_up import CELL, least_beacon, long_run_optimum, simulated

MOST_DELAY_FRAMES, MOST_BEACON = 3, 1.2
MOST_QUEUED_FRAMES = 5  # in 1,000 frames, a cell that carried 1 % too little would end with 10
CONTINUOUS = {"frame_samples": None, "pilot_samples": 0, "guard_samples": 0, "min_slot_samples": 1}
_USERS, _BANDWIDTH_HZ = 4, 1e6


class Carried(NamedTuple):
    delay_frames: float  # the mean
    queued_frames: float  # what is not delivered at the end, as frames' worth of arrivals
    beacon_over_least: float  # for the rates that were delivered
    overdrawn_frames: int


def carried(seed, load, frames, packet_bytes, storage_j=None, **options):
    """Every user offers `load` times the largest rate that all can have in the long run."""
    gain_db = np.random.default_rng(seed).uniform(-38, -28, _USERS).tolist()
    options = {"circuit_power_w": 100e-6, **options}
    cell = {name: value for name, value in options.items() if name in SETTING_NAMES}
    packets_per_s = load * long_run_optimum(gain_db, **cell) * _BANDWIDTH_HZ / (8 * packet_bytes)
    traffic = {"traffic": "poisson", "packets_per_s": packets_per_s, "packet_bytes": packet_bytes}
    if storage_j is not None:  # just under the ledger's mark, so that no store starts with a gift
        options["stored_energy_j"] = storage_j / 2
    figures = simulated(gain_db, frames, storage_j, seed=seed, **traffic, **options)
    rates_bps_hz = [user["rate_bps_hz"] for user in figures["users"]]
    undelivered = figures["offered_packets"] - figures["delivered_packets"]
    return Carried(
        figures["mean_delay_s"] / CELL["frame_s"],
        undelivered / (_USERS * packets_per_s * CELL["frame_s"]),
        figures["harvest_fraction"] / least_beacon(gain_db, rates_bps_hz, **cell),
        figures["overdrawn_frames"],
    )
