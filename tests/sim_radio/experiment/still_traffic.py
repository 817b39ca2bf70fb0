"""Poisson traffic in a still cell, at a share of what HiGHS finds that the cell can carry."""

from typing import NamedTuple

import numpy as np

from scheduler.model.settings import SETTING_NAMES
from tests.sim_radio.experiment.saving_up import CELL, least_beacon, long_run_optimum, simulated

MOST_DELAY_FRAMES, MOST_BEACON = 3, 1.2
MOST_QUEUED_FRAMES = 5  # in 1,000 frames, a cell that carried 1 % too little would end with 10
CONTINUOUS = {"frame_samples": None, "pilot_samples": 0, "guard_samples": 0, "min_slot_samples": 1}
_USERS, _BANDWIDTH_HZ = 4, 1e6
_CIRCUIT = {"circuit_power_w": 100e-6}


class Carried(NamedTuple):
    delay_frames: float  # the mean
    queued_frames: float  # what is not delivered at the end, as frames' worth of arrivals
    beacon_over_least: float  # for the rates that were delivered
    overdrawn_frames: int


def carried(seed, load, frames, packet_bytes, storage_j=None, **options):
    """Every user offers `load` times the largest rate that all can have in the long run."""
    gain_db, options = _gain_db(seed), _CIRCUIT | options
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


def least_beacon_sent_at_once(seed, load, packet_bytes):
    """Over the least beacon, for users without stores that send each packet in its first frame.

    A frame's beacon is at least the most that any user needs for that frame's packets alone.
    """
    gain_db = _gain_db(seed)
    rate_bps_hz = load * long_run_optimum(gain_db, **_CIRCUIT)
    packet_bps_hz = 8 * packet_bytes / (_BANDWIDTH_HZ * CELL["frame_s"])
    needs = [least_beacon(gain_db, alone, **_CIRCUIT) for alone in packet_bps_hz * np.eye(_USERS)]
    packets = np.random.default_rng(seed).poisson(rate_bps_hz / packet_bps_hz, (10**5, _USERS))
    least = least_beacon(gain_db, [rate_bps_hz] * _USERS, **_CIRCUIT)
    return (packets * needs).max(axis=1).mean() / least


def _gain_db(seed):
    return np.random.default_rng(seed).uniform(-38, -28, _USERS).tolist()
