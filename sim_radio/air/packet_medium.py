"""The simulated air of air interface 2. Its users know only what their detectors hear."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from hal.drivers.device import Samples
from hal.modem import NOISE_BAND_DB, Link
from hal.modem.phy.beacon import BEACON_AMPLITUDE
from hal.node import Node, NodeOptions
from hal.node.burst import REACH_SAMPLES
from hal.node.node import RADIO_SETTINGS
from scheduler.model.per_user import for_each_user
from sim_radio.air.packet_user import MisreadStore, PacketUser
from sim_radio.air.payloads import Payload
from sim_radio.air.room import Room
from sim_radio.radio.devices import Device, build_devices, dbm_to_w

DEFAULT_STORAGE_J = 100e-6  # about 22 uF at 3 V
_ON_AMPLITUDE = BEACON_AMPLITUDE / 4
_SILENCE_SAMPLES = 96  # heard on each side of a beacon; longer than any echo
_GARBLED_BITS = 32


@dataclass(eq=False, kw_only=True)
class PacketAir(Room):
    """Each user is a node with these `options`. Fading is constant in a frame."""

    link: Link
    payloads: Sequence[Payload]
    options: NodeOptions | None = None

    noise_band_db = NOISE_BAND_DB

    def __post_init__(self) -> None:
        super().__post_init__()
        air, faults, seed = self.air, self.faults, self.seed
        self._rng = np.random.default_rng([seed, 8])
        devices = build_devices(self.settings, air.user_count, self.storage_j or DEFAULT_STORAGE_J)
        noise_dbm = faults.detector_noise_dbm
        self.users = [
            PacketUser(
                partial(self._new_node, user, devices[user]),
                self.payloads[user],
                self.transmitters[user],
                clock_error=self.paths.clock_errors[user],
                delay_samples=float(self.delay_samples[user]),
                noise_w=0.0 if noise_dbm is None else dbm_to_w(noise_dbm),
                detector_snr_db=faults.detector_snr_db,
                rng=np.random.default_rng([seed, 9, user]),
            )
            for user in range(air.user_count)
        ]
        self._restarts = for_each_user(faults, "restart_frame", air.user_count)
        # The tracking error is that of one reading over another.
        self._reading_error_db = (self.tracking_error_db or 0.0) / math.sqrt(2)
        self._reading_errors = np.ones(air.user_count)
        self._garbled = np.zeros(air.user_count, bool)
        self._recent: Samples = np.zeros(_SILENCE_SAMPLES, np.complex64)
        self._frame_end = self._beacon_start = 0
        self._frame = -1

    def step_users(self, sent: Samples) -> int:
        now, air = self.now, self.air
        on = np.abs(np.concatenate([self._recent[-1:], sent[: air.frame_samples]])) > _ON_AMPLITUDE
        rises = np.flatnonzero(on[1:] & ~on[:-1]).tolist()
        if rises and rises[0] == 0:
            del rises[0]
            self._beacon_start, self._frame_end = now, now - air.pilot_samples + air.frame_samples
        if now >= self._frame_end or self._frame < 0:
            self._begin_frame()
        # Users act before they hear the next beacon, so that none of them sees the future.
        count: int = min(len(sent), self._frame_end - now, *rises[:1])
        self._listen(sent[:count])
        for user in self._awake():
            for emission in self.users[user].emissions(now + count + REACH_SAMPLES):
                self.radiate(emission)
        return count

    def _begin_frame(self) -> None:
        self._frame += 1
        self._frame_end = max(self._frame_end, self.now + self.air.frame_samples)
        self.fade()
        users = self.air.user_count
        self._reading_errors = 10 ** (self._rng.normal(0, self._reading_error_db, users) / 10)
        self._garbled = self._rng.random(users) < self.faults.announcement_loss
        for user, frame in zip(self.users, self._restarts, strict=True):
            if frame == self._frame:
                user.restart()

    def _awake(self) -> list[int]:
        return [u for u in range(len(self.users)) if self.switched_on(u, self._frame)]

    def _listen(self, sent: Samples) -> None:
        samples = np.concatenate([self._recent, sent])
        self._recent = samples[-_SILENCE_SAMPLES:]
        on = np.flatnonzero(np.abs(samples) > _ON_AMPLITUDE)
        if not len(on):
            return
        skipped = max(int(on[0]) - _SILENCE_SAMPLES, 0)
        beacon = samples[skipped : on[-1] + _SILENCE_SAMPLES]
        first = self.now - _SILENCE_SAMPLES + skipped
        for user in self._awake():
            heard = self._without_preamble(first, beacon) if self._garbled[user] else beacon
            level = math.sqrt(self.beacon_w) * abs(self.coefficients[user])
            envelope = level * self.paths.downlink_envelope(user, heard)
            error = float(self._reading_errors[user])
            self.users[user].hear(first, envelope, level * BEACON_AMPLITUDE, error)

    def _without_preamble(self, first: int, beacon: Samples) -> Samples:
        steady, start = beacon.copy(), self._beacon_start - first
        end = start + _GARBLED_BITS * self.link.bit_samples
        steady[max(start, 0) : max(end, 0)] = BEACON_AMPLITUDE
        return steady

    def _new_node(self, user: int, device: Device) -> Node:
        store = MisreadStore(
            device.harvest_w,
            amplifier_efficiency=device.amplifier_efficiency,
            circuit_power_w=device.circuit_power_w,
            storage_j=device.storage_j or 0.0,
            stored_j=device.stored_energy_j or 0.0,
        )
        users = self.air.user_count
        radio = {name: for_each_user(self.settings, name, users)[user] for name in RADIO_SETTINGS}
        return Node(user, self.air, self.link, store=store, options=self.options, **radio)
