"""The uplink of air interface 1: a testbed's own hook decodes the slots, in any waveform."""

import logging
from collections.abc import Sequence
from typing import Any

import numpy as np

from hal.frames.radio import Outcome
from hal.modem import Acks
from hal.modem.phy.air_interface import AirInterface
from hal.sdr.radio.hooks import SlotCapture, SlotHook
from hal.sdr.sync.frame_sync import ReceivedFrame
from scheduler.errors import InputError
from scheduler.model.schedule import UserId
from scheduler.runtime.warner import Warner


class HookUplink:
    """Has the members of `PacketUplink` that the radio uses. It acknowledges nothing."""

    models_distortion = False
    noise_band_db = 0.0
    demands = None

    def __init__(self, air: AirInterface, users: Sequence[UserId], hook: SlotHook | None) -> None:
        self._users, self._hook = users, hook
        self.listens, self.margin_samples = hook is not None, air.max_delay_samples
        self.warner = Warner(logging.getLogger(__name__))
        self.barred = [False] * len(users)
        self.counters: dict[str, int] = {}
        self._outcome: Outcome | None = None

    def measured_defaults(self) -> dict[str, Any]:
        return {}

    def view(self) -> dict[str, Any]:
        return {}

    def review(self, begun: ReceivedFrame) -> None:
        pass

    def acks(self, frame: int, *, paced: bool) -> Acks:
        return Acks()

    def receive(self, ended: ReceivedFrame, captures: list[SlotCapture], noise_dbfs: float) -> None:
        sent, lost = [0] * len(self._users), [0] * len(self._users)
        goodput = [0.0] * len(self._users)
        lost_by_slot = []
        frame, schedule = captures[0].frame, captures[0].schedule
        for capture in captures:
            slot = capture.slot
            decoded = self._hook(capture) if self._hook and slot.order else ()
            if decoded is None:
                continue
            # A dict or a set would be read by its keys.
            if not isinstance(decoded, Sequence | np.ndarray) or len(decoded) != len(slot.order):
                raise InputError("the slot hook must return None, or a list of a flag per user")
            lost_by_slot.append([u for u, ok in zip(slot.order, decoded, strict=True) if not ok])
            for user, load, ok in zip(slot.order, slot.spectral_efficiency, decoded, strict=True):
                sent[user] += 1
                lost[user] += not ok
                goodput[user] += schedule.transmit_fraction * slot.share * load if ok else 0.0
        if any(sent):
            self._outcome = Outcome(
                frame, self._users, sent, lost, goodput, lost_by_slot=lost_by_slot
            )

    def next_outcome(self, announced_frame: int, *, paced: bool) -> Outcome | None:
        outcome, self._outcome = self._outcome, None
        return outcome
