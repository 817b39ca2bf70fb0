"""Simulated users: they send only what the beacon has paid for."""

import math
from typing import NamedTuple

import numpy as np

from hal.modem.phy.air_interface import SYNC_PERIOD, AirInterface, Floats
from hal.modem.phy.pilots import Waves
from scheduler.model.per_user import for_each_user
from scheduler.model.schedule import Schedule
from scheduler.model.settings import Settings
from sim_radio.air.faults import Faults
from sim_radio.air.waveforms import data_spectrum, delayed, pilot_wave
from sim_radio.radio.devices import build_devices, dbm_to_w

_SPREAD = 0.75  # how much of the allowed delay and carrier offset the users take up


class Burst(NamedTuple):
    user: int
    start: int
    wave: Waves


def delays_and_offsets(
    air: AirInterface, faults: Faults, carrier_hz: float, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """Each user's, in samples and in Hz: as the faults say, or else at random."""
    delays, offsets = rng.uniform(-_SPREAD, _SPREAD, (2, air.user_count))
    delay_samples, offset_hz = delays * air.max_delay_samples, offsets * air.max_offset_hz
    for user, delay in enumerate(for_each_user(faults, "user_delay_samples", air.user_count)):
        if delay is not None:
            delay_samples[user] = delay
    for user, ppm in enumerate(for_each_user(faults, "carrier_error_ppm", air.user_count)):
        if ppm is not None:
            offset_hz[user] = 1e-6 * ppm * carrier_hz
    return delay_samples, offset_hz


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
        faults: Faults,
        carrier_hz: float,
    ) -> None:
        self._air = air
        self.devices = build_devices(settings, air.user_count, storage_j)
        self.delay_samples, self.offset_hz = delays_and_offsets(air, faults, carrier_hz, rng)
        # A waveform has room for the allowed delay. Any more moves the whole burst.
        excess = np.ceil(np.abs(self.delay_samples) - air.max_delay_samples).clip(min=0)
        self._shift = np.copysign(excess, self.delay_samples).astype(int).tolist()
        self._wave_delay = self.delay_samples - self._shift
        amplitude = math.sqrt(dbm_to_w(air.pilot_power_dbm))
        self._pilots = {
            (user, sync): amplitude * pilot_wave(air, user, delay, sync=sync)
            for user, delay in enumerate(self._wave_delay)
            for sync in (False, True)
        }
        self._harvested_j = np.zeros(air.user_count)  # in this frame
        for user, device in enumerate(self.devices):
            device.pilot_energy_j = self._pilot_cost_j(user)

    def harvest(self, received_w: Floats, samples: int) -> None:
        power_w = [device.harvest_w(w) for device, w in zip(self.devices, received_w, strict=True)]
        self._harvested_j += np.array(power_w) * (samples / self._air.sample_rate_hz)

    def pilots(self, frame: int) -> list[Burst]:
        for user in range(self._air.user_count):
            self._spend(user, [], [])  # what the last frame left over is stored, or lost
        able = [user for user, device in enumerate(self.devices) if device.send_pilot()]
        sync = frame % SYNC_PERIOD == 0
        return [self._burst(u, self._air.window_start(u), self._pilots[u, sync]) for u in able]

    def uplink(self, schedule: Schedule, tracking: list[float] | None = None) -> list[Burst]:
        """`tracking` has the factor by which each user would correct its power."""
        air, bursts = self._air, []
        for user in range(air.user_count):
            slots = {i: slot for i, slot in enumerate(schedule.slots) if user in slot.order}
            ordered_w = [schedule.powers_w(s)[s.order.index(user)] for s in slots.values()]
            lengths = [slot.samples or 0 for slot in slots.values()]
            powers_w = self._spend(user, ordered_w, lengths, tracking[user] if tracking else None)
            for index, power_w in zip(slots, powers_w, strict=True):
                start, samples = slots[index].start or 0, slots[index].samples or 0
                spectrum = data_spectrum(air, user, schedule.frame or 0, index, samples)
                wave = delayed(
                    spectrum, self._wave_delay[user], samples + 2 * air.max_delay_samples
                )
                bursts.append(
                    self._burst(user, start - air.max_delay_samples, math.sqrt(power_w) * wave)
                )
        return bursts

    def _burst(self, user: int, start: int, wave: Waves) -> Burst:
        return Burst(user, start + self._shift[user], wave)

    def _spend(
        self, user: int, ordered_w: list[float], samples: list[int], tracking: float | None = None
    ) -> list[float]:
        """The powers that the user can really keep up, in slots of these lengths."""
        harvested_j, self._harvested_j[user] = float(self._harvested_j[user]), 0.0
        slots_s = [length / self._air.sample_rate_hz for length in samples]
        return self.devices[user].transmit(harvested_j, ordered_w, slots_s, tracking)

    def _pilot_cost_j(self, user: int) -> float:
        device, wave = self.devices[user], self._pilots[user, False]
        drawn_w = np.abs(wave) ** 2 / device.amplifier_efficiency + device.circuit_power_w
        return float(drawn_w.sum()) / self._air.sample_rate_hz
