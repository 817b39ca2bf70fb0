"""Still cells whose users must save up, and the most that any schedule could give them in the end.

The optimum shares no code with the solver or the ledger. It knows no frames, stores, guards or
shortest slots, so no run can beat it.
"""

import math
from itertools import permutations, product

import numpy as np
from scipy.optimize import linprog

from scheduler.model.settings import DEFAULTS
from sim_radio.channel.model import RecordedChannel
from sim_radio.experiment.comparison import InProcess
from sim_radio.experiment.scenario import Scenario, overridden
from sim_radio.experiment.simulation import Simulation

CELL = {
    "scheme": "equal-hybrid",
    "mcs_table": "ldpc-qpsk",
    "noise_dbm": -104,
    "sic_residual": 0.002,
    "margin_db": 2,
    "frame_s": 0.01,
    "frame_samples": 10_000,
    "pilot_samples": 672,
    "guard_samples": 32,
    "min_slot_samples": 512,
}
RADIOS = {
    "any power": {},
    "-25 dBm or more": {"min_tx_power_dbm": -25},
    "-20 to 0 dBm by 4 dB": {"min_tx_power_dbm": -20, "tx_power_step_db": 4, "max_tx_power_dbm": 0},
    "-10 dBm alone": {"min_tx_power_dbm": -10, "max_tx_power_dbm": -10},
    "5 dBm alone": {"min_tx_power_dbm": 5, "max_tx_power_dbm": 5},
}
STORAGE_J = 100e-6
_NO_CAP_W = 1.0  # a whole store would keep this up for less than a shortest slot


def gains_db(distances_m):
    """In free space at 915 MHz, with 8 dB from the two antennas."""
    return [8 - 20 * math.log10(4 * math.pi * each * 915e6 / 299_792_458) for each in distances_m]


def simulated(gain_db, frames, storage_j=STORAGE_J, **changes):
    """The figures of a run that starts with empty stores."""
    scenario = overridden(Scenario(), {**CELL, "storage_j": storage_j, **changes})
    channel = RecordedChannel(list(range(len(gain_db))), np.tile(gain_db, (frames, 1)))
    return Simulation(scenario, channel).run(InProcess())


def long_run_optimum(gain_db, **changes):
    """HiGHS over every set of users, order and choice of MCS. All users have the same hardware.

    maximise t, where x is a slot's part of all time and H the beacon's:
        for each user:  sum of x load >= t,  sum of x drawn_w <= harvest_w H - pilot_w
        sum of x + H <= 1 - the pilots' part
    """
    rows, limits = _programme(gain_db, changes)
    return -linprog([0] * (rows.shape[1] - 1) + [-1], rows, limits, method="highs").fun


def least_beacon(gain_db, rates_bps_hz, **changes):
    """The least H of that programme that gives each user its own rate."""
    rows, limits = _programme(gain_db, changes)
    limits[: len(gain_db)] = np.negative(rates_bps_hz)
    return linprog([0] * (rows.shape[1] - 2) + [1, 0], rows, limits, method="highs").fun


def _programme(gain_db, changes):
    """Its columns are each slot's x, then H and t."""
    settings = DEFAULTS.updated({**CELL, **changes})
    gain, users = 10 ** (np.array(gain_db) / 10), len(gain_db)
    load, drawn_w = map(np.vstack, zip(*_every_slot(gain, settings), strict=True))
    harvest_w = settings.harvest_efficiency * _watts(settings.beacon_power_dbm) * gain
    ones, zeros = np.ones((users, 1)), np.zeros((users, 1))
    rows = np.block(
        [
            [-load.T, zeros, ones],
            [(drawn_w / harvest_w).T, -ones, zeros],
            [np.ones((1, len(load) + 1)), np.zeros((1, 1))],
        ]
    )
    usable = 1 - settings.pilot_samples / (settings.frame_samples or math.inf)
    limits = [*[0] * users, *(-settings.pilot_energy_j / settings.frame_s / harvest_w), usable]
    return rows, limits


def _every_slot(gain, settings):
    """For each order, the loads and drawn powers of its slots: a row for each slot."""
    ladder, users = settings.mcs_ladder(), len(gain)
    for layers in range(1, (settings.max_layers or users) + 1):
        rungs = np.array(list(product(range(len(ladder.mcs)), repeat=layers)))
        sinr = 10 ** ((np.array(ladder.sinr_db)[rungs] + settings.margin_db) / 10)
        for order in map(list, permutations(range(users), layers)):
            power_w = _least_powers_w(sinr, gain[order], settings)
            load, drawn_w = np.zeros((2, len(rungs), users))
            load[:, order] = np.array(ladder.spectral_efficiency)[rungs]
            drawn_w[:, order] = power_w / settings.amplifier_efficiency + settings.circuit_power_w
            possible = np.isfinite(power_w).all(axis=1)
            yield load[possible], drawn_w[possible]


def _least_powers_w(sinr, gain, settings):
    """Raises each power to what the others call for, until none moves. NaN where none will do."""
    layers = len(gain)
    disturbs = np.tri(layers, k=-1) + settings.sic_residual * np.tri(layers, k=-1).T
    least_w = _watts(settings.min_tx_power_dbm, otherwise=0.0)
    most_w = _watts(settings.max_tx_power_dbm, otherwise=_NO_CAP_W)
    power_w = np.zeros(sinr.shape)
    while True:
        needed_w = sinr * (_watts(settings.noise_dbm) + (power_w * gain) @ disturbs) / gain
        needed_w = np.maximum(needed_w, least_w)
        if step_db := settings.tx_power_step_db:
            steps = np.ceil(10 * np.log10(needed_w / least_w) / step_db - 1e-9)
            needed_w = least_w * 10 ** (steps * step_db / 10)
        needed_w[needed_w > most_w * (1 + 1e-9)] = np.nan
        if not (needed_w > power_w * (1 + 1e-6)).any():
            return needed_w
        power_w = needed_w


def _watts(power_dbm, otherwise=None):
    return otherwise if power_dbm is None else 10 ** (power_dbm / 10 - 3)
