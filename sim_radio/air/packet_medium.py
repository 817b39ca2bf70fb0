"""The simulated air of air interface 2. Its users know only what their detectors hear."""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np

from hal.drivers.device import Samples
from hal.modem import NOISE_BAND_DB, Link
from hal.modem.phy.air_interface import AirInterface
from hal.modem.phy.beacon import BEACON_AMPLITUDE
from hal.node import Node, NodeOptions
from hal.node.burst import REACH_SAMPLES
from scheduler.model.per_user import for_each_user
from scheduler.model.settings import Settings
from sim_radio.air.faults import IDEAL, Faults
from sim_radio.air.packet_user import MisreadStore, PacketUser
from sim_radio.air.payloads import Payload
from sim_radio.air.room import Room
from sim_radio.channel.model import ChannelModel, FadingChannel
from sim_radio.radio.devices import Device, build_devices, dbm_to_w

DEFAULT_STORAGE_J = 100e-6  # about 22 uF at 3 V
_ON_AMPLITUDE = BEACON_AMPLITUDE / 4
_SILENCE_SAMPLES = 96  # heard on each side of a beacon; longer than any echo
_GARBLED_BITS = 32


class PacketAir:
    """`settings` are the truth about beacon, noise and users. Fading is constant in a frame."""

    def __init__(
        self,
        air: AirInterface,
        link: Link,
        settings: Settings,
        channel: FadingChannel,
        payloads: Sequence[Payload],
        seed: int,
        storage_j: float | None = None,
        *,
        faults: Faults = IDEAL,
        carrier_hz: float = ChannelModel.carrier_hz,
        options: NodeOptions | None = None,
        tracking_error_db: float = 0.0,
    ) -> None:
        self._air, self._link, self._faults = air, link, faults
        self._rng = np.random.default_rng([seed, 8])
        in_a_sample = settings.updated({"noise_dbm": settings.noise_dbm + NOISE_BAND_DB})
        self._room = room = Room(air, in_a_sample, channel, faults, carrier_hz, seed)
        self.full_scale_dbm = room.full_scale_dbm
        devices = build_devices(settings, air.user_count, storage_j or DEFAULT_STORAGE_J)
        noise_dbm = faults.detector_noise_dbm
        self.users = [
            PacketUser(
                partial(_node, user, air, link, devices[user], options),
                payloads[user],
                clock_error=room.paths.clock_errors[user],
                delay_samples=float(room.delay_samples[user]),
                noise_w=0.0 if noise_dbm is None else dbm_to_w(noise_dbm),
                rng=np.random.default_rng([seed, 9, user]),
            )
            for user in range(air.user_count)
        ]
        self._restarts = for_each_user(faults, "restart_frame", air.user_count)
        # The tracking error is that of one reading over another.
        self._reading_error_db = tracking_error_db / math.sqrt(2)
        self._reading_errors = np.ones(air.user_count)
        self._garbled = np.zeros(air.user_count, bool)
        self._recent: Samples = np.zeros(_SILENCE_SAMPLES, np.complex64)
        self._frame_end = self._beacon_start = 0
        self._frame = -1

    def exchange(self, sent: Samples) -> Samples:
        """As many samples as were sent, over the same stretch of time."""
        return self._room.exchange(sent, self._step_users)

    def _step_users(self, sent: Samples) -> int:
        now, air = self._room.now, self._air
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
                self._room.radiate(emission)
        return count

    def _begin_frame(self) -> None:
        self._frame += 1
        self._frame_end = max(self._frame_end, self._room.now + self._air.frame_samples)
        self._room.fade()
        users = self._air.user_count
        self._reading_errors = 10 ** (self._rng.normal(0, self._reading_error_db, users) / 10)
        self._garbled = self._rng.random(users) < self._faults.announcement_loss
        for user, frame in zip(self.users, self._restarts, strict=True):
            if frame == self._frame:
                user.restart()

    def _awake(self) -> list[int]:
        return [u for u in range(len(self.users)) if self._room.switched_on(u, self._frame)]

    def _listen(self, sent: Samples) -> None:
        samples = np.concatenate([self._recent, sent])
        self._recent = samples[-_SILENCE_SAMPLES:]
        on = np.flatnonzero(np.abs(samples) > _ON_AMPLITUDE)
        if not len(on):
            return
        skipped = max(int(on[0]) - _SILENCE_SAMPLES, 0)
        beacon = samples[skipped : on[-1] + _SILENCE_SAMPLES]
        first = self._room.now - _SILENCE_SAMPLES + skipped
        for user in self._awake():
            heard = self._without_preamble(first, beacon) if self._garbled[user] else beacon
            level = math.sqrt(self._room.beacon_w) * abs(self._room.channel[user])
            envelope = level * self._room.paths.downlink_envelope(user, heard)
            self.users[user].hear(first, envelope, float(self._reading_errors[user]))

    def _without_preamble(self, first: int, beacon: Samples) -> Samples:
        steady, start = beacon.copy(), self._beacon_start - first
        end = start + _GARBLED_BITS * self._link.bit_samples
        steady[max(start, 0) : max(end, 0)] = BEACON_AMPLITUDE
        return steady


def _node(
    user: int, air: AirInterface, link: Link, device: Device, options: NodeOptions | None
) -> Node:
    store = MisreadStore(
        device.harvest_w,
        amplifier_efficiency=device.amplifier_efficiency,
        circuit_power_w=device.circuit_power_w,
        storage_j=device.storage_j or 0.0,
        stored_j=device.stored_energy_j or 0.0,
    )
    cap_dbm = device.max_tx_power_dbm
    cap_w = math.inf if cap_dbm is None else dbm_to_w(cap_dbm)
    return Node(user, air, link, store=store, max_tx_power_w=cap_w, options=options)
