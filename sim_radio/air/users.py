"""Simulated users: they send only what the beacon has paid for."""

import math
from typing import NamedTuple

import numpy as np

from hal.sdr.air_interface import SYNC_PERIOD, AirInterface, Floats
from hal.sdr.pilots import Waves
from scheduler.model.schedule import Schedule
from scheduler.model.settings import Settings
from sim_radio.air.waveforms import data_spectrum, delayed, pilot_wave
from sim_radio.radio.devices import build_devices, dbm_to_w

_SPREAD = 0.75  # how much of the allowed delay and carrier offset the users take up


class Burst(NamedTuple):
    user: int
    start: int
    wave: Waves


class Users:
    """Each has its own delay and carrier offset, and puts the next pilot's energy by first.

    Bursts start counting at the frame's first sample, and are in square roots of watts.
    """

    def __init__(
        self,
        air: AirInterface,
        settings: Settings,
        storage_j: float | None,
        rng: np.random.Generator,
    ) -> None:
        self._air = air
        self._devices = build_devices(settings, air.user_count, storage_j)
        delays, offsets = rng.uniform(-_SPREAD, _SPREAD, (2, air.user_count))
        self.delay_samples: Floats = delays * air.max_delay_samples
        self.offset_hz: Floats = offsets * air.max_offset_hz
        amplitude = math.sqrt(dbm_to_w(air.pilot_power_dbm))
        self._pilots = {
            (user, sync): amplitude * pilot_wave(air, user, delay, sync=sync)
            for user, delay in enumerate(self.delay_samples)
            for sync in (False, True)
        }
        self._harvested_j = np.zeros(air.user_count)  # in this frame
        self._put_by_j = np.zeros(air.user_count)
        self.pilot_j = np.array([self._pilot_cost_j(user) for user in range(air.user_count)])

    def harvest(self, received_w: Floats, samples: int) -> None:
        power_w = [device.harvest_w(w) for device, w in zip(self._devices, received_w, strict=True)]
        energy_j = np.array(power_w) * (samples / self._air.sample_rate_hz)
        put_by_j = np.minimum(self._put_by_j + energy_j, self.pilot_j)
        self._harvested_j += np.maximum(energy_j - (put_by_j - self._put_by_j), 0)
        self._put_by_j = put_by_j

    def pilots(self, frame: int) -> list[Burst]:
        for user in range(self._air.user_count):
            self._spend(user, 0.0, 0)  # what the last frame left over is stored, or lost
        able = np.flatnonzero(self._put_by_j >= self.pilot_j).tolist()
        self._put_by_j[able] = 0
        sync = frame % SYNC_PERIOD == 0
        return [Burst(u, self._air.window_start(u), self._pilots[u, sync]) for u in able]

    def uplink(self, schedule: Schedule) -> list[Burst]:
        air, bursts = self._air, []
        for user, ordered_w in enumerate(schedule.tx_power_w[: air.user_count]):
            slots = [
                (index, slot.start or 0, slot.samples or 0)
                for index, slot in enumerate(schedule.slots)
                if user in slot.order
            ]
            amplitude = math.sqrt(self._spend(user, ordered_w, sum(slot[2] for slot in slots)))
            for index, start, samples in slots:
                spectrum = data_spectrum(air, user, schedule.frame or 0, index, samples)
                count = samples + 2 * air.max_delay_samples
                wave = amplitude * delayed(spectrum, self.delay_samples[user], count)
                bursts.append(Burst(user, start - air.max_delay_samples, wave))
        return bursts

    def _spend(self, user: int, ordered_w: float, samples: int) -> float:
        """The power that the user can really keep up."""
        harvested_j, self._harvested_j[user] = float(self._harvested_j[user]), 0.0
        airtime_s = samples / self._air.sample_rate_hz
        return self._devices[user].transmit(harvested_j, ordered_w, airtime_s)

    def _pilot_cost_j(self, user: int) -> float:
        device, wave = self._devices[user], self._pilots[user, False]
        drawn_w = np.abs(wave) ** 2 / device.amplifier_efficiency + device.circuit_power_w
        return float(drawn_w.sum()) / self._air.sample_rate_hz
