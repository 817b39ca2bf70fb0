"""Simulated users: they send only what the beacon has paid for."""

import math

import numpy as np

from hal.modem.phy.air_interface import SYNC_PERIOD, AirInterface, Floats
from hal.modem.phy.pilots import Waves
from scheduler.model.schedule import Schedule
from scheduler.model.settings import Settings
from sim_radio.air.paths import Emission
from sim_radio.air.waveforms import data_wave, pilot_wave
from sim_radio.radio.devices import build_devices, dbm_to_w


class Users:
    """Each has its own delay, and puts the next pilot's energy by first.

    Emissions start counting at the frame's first sample, and are in square roots of watts.
    """

    def __init__(
        self, air: AirInterface, settings: Settings, storage_j: float | None, delay_samples: Floats
    ) -> None:
        self._air = air
        self.devices = build_devices(settings, air.user_count, storage_j)
        # A waveform has room for the allowed delay. Any more moves the whole burst.
        excess = np.ceil(np.abs(delay_samples) - air.max_delay_samples).clip(min=0)
        self._shift = np.copysign(excess, delay_samples).astype(int).tolist()
        self.wave_delay_samples = delay_samples - self._shift
        amplitude = math.sqrt(dbm_to_w(air.pilot_power_dbm))
        self._pilots = {
            (user, sync): amplitude * pilot_wave(air, user, delay, sync=sync)
            for user, delay in enumerate(self.wave_delay_samples)
            for sync in (False, True)
        }
        self._harvested_j = np.zeros(air.user_count)  # in this frame
        for user, device in enumerate(self.devices):
            device.pilot_energy_j = self._pilot_cost_j(user)

    def harvest(self, received_w: Floats, samples: int) -> None:
        power_w = [device.harvest_w(w) for device, w in zip(self.devices, received_w, strict=True)]
        self._harvested_j += np.array(power_w) * (samples / self._air.sample_rate_hz)

    def pilots(self, frame: int) -> list[Emission]:
        for user in range(self._air.user_count):
            self._spend(user, [], [])  # what the last frame left over is stored, or lost
        able = [user for user, device in enumerate(self.devices) if device.send_pilot()]
        sync = frame % SYNC_PERIOD == 0
        return [self._emission(u, self._air.window_start(u), self._pilots[u, sync]) for u in able]

    def uplink(self, schedule: Schedule, tracking: list[float] | None = None) -> list[Emission]:
        """`tracking` has the factor by which each user would correct its power."""
        air, frame, emissions = self._air, schedule.frame or 0, []
        for user in range(air.user_count):
            slots = {i: slot for i, slot in enumerate(schedule.slots) if user in slot.order}
            scheduled_w = [schedule.powers_w(s)[s.order.index(user)] for s in slots.values()]
            lengths = [slot.samples or 0 for slot in slots.values()]
            factor = tracking[user] if tracking else None
            powers_w = self._spend(user, scheduled_w, lengths, factor)
            for index, power_w in zip(slots, powers_w, strict=True):
                start, samples = slots[index].start or 0, slots[index].samples or 0
                wave = data_wave(air, user, frame, index, samples, self.wave_delay_samples[user])
                first = start - air.max_delay_samples
                emissions.append(self._emission(user, first, math.sqrt(power_w) * wave))
        return emissions

    def _emission(self, user: int, start: int, wave: Waves) -> Emission:
        return Emission(user, start + self._shift[user], wave)

    def _spend(
        self, user: int, scheduled_w: list[float], samples: list[int], tracking: float | None = None
    ) -> list[float]:
        """The powers that the user can really keep up, in slots of these lengths."""
        harvested_j, self._harvested_j[user] = float(self._harvested_j[user]), 0.0
        slots_s = [length / self._air.sample_rate_hz for length in samples]
        return self.devices[user].transmit(harvested_j, scheduled_w, slots_s, tracking)

    def _pilot_cost_j(self, user: int) -> float:
        device, wave = self.devices[user], self._pilots[user, False]
        drawn_w = np.abs(wave) ** 2 / device.amplifier_efficiency + device.circuit_power_w
        return float(drawn_w.sum()) / self._air.sample_rate_hz
