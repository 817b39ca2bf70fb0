"""The base station of air interface 2: its beacon announces, and it decodes the slots itself."""

import dataclasses
import logging
import math
import statistics
from collections import deque
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from hal.drivers.device import Device, Samples
from hal.frames.radio import Estimate, Outcome
from hal.modem import NOISE_BAND_DB, Link, Plan, Sender, announce, modulate_beacon
from hal.modem.mac.terms import check_air, terms
from hal.modem.phy.air_interface import AirInterface
from hal.modem.phy.beacon import BEACON_AMPLITUDE
from hal.sdr.radio.captured import CapturedFrame, CapturedSlot
from hal.sdr.radio.hooks import AnnounceHook, SlotCapture, SlotHook
from hal.sdr.radio.packet_delivery import PacketReceiver
from hal.sdr.radio.sdr_radio import DEFAULT_LEAD_FRAMES, SdrRadio
from hal.sdr.sync.frame_sync import ReceivedFrame
from scheduler.errors import InputError
from scheduler.model.per_user import for_each_user
from scheduler.model.schedule import Schedule, Slot
from scheduler.model.settings import Settings

log = logging.getLogger(__name__)

FrameHook = Callable[[CapturedFrame, Samples], object]  # with all of the frame's samples

_MARGIN_SAMPLES = 16  # around a slot, for the filters and echoes that the receiver fits
_OFFSET_FRAMES = 5  # a carrier drifts slowly, and one weak pilot may be far out


class PacketRadio(SdrRadio):
    """`settings` are the cell's. It owns the `receiver`. The hooks only watch."""

    def __init__(
        self,
        device: Device,
        air: AirInterface,
        receiver: PacketReceiver,
        settings: Settings,
        *,
        full_scale_dbm: float,
        measure_residue: bool = True,
        announce: AnnounceHook | None = None,
        on_slot: SlotHook | None = None,
        on_captured: Sequence[FrameHook] = (),
        lead_frames: int = DEFAULT_LEAD_FRAMES,
        users_track: bool = False,
    ) -> None:
        super().__init__(
            device,
            air,
            full_scale_dbm=full_scale_dbm,
            announce=announce or (lambda _: None),
            on_slot=on_slot,
            lead_frames=lead_frames,
            slot_powers=True,
            users_track=users_track,
        )
        self._link: Link = receiver.link
        check_air(air, self._link, lead_frames)
        self._packets, self._on_captured = receiver, on_captured
        self._margin_samples = max(
            air.max_delay_samples, min(_MARGIN_SAMPLES, air.guard_samples // 2)
        )
        self._offsets_hz = [deque[float](maxlen=_OFFSET_FRAMES) for _ in range(air.user_count)]
        self._delay_samples = np.zeros(air.user_count)
        self._unannounced_slots = 0
        self._health.warns_of_distortion = False
        self._measure_residue = measure_residue
        self._take(settings)

    def follow(self, settings: Settings) -> None:
        """Takes the daemon's new settings."""
        try:
            self._take(settings)
        except InputError as error:
            log.warning("the daemon's new settings will not do: %s", error)

    def _take(self, settings: Settings) -> None:
        self._terms = terms(self._air, self._link, settings, self._longest_beacon_samples)
        self._set_residuals: Sequence[float] | None = None
        if settings.sic_residual or not self._measure_residue:
            self._set_residuals = for_each_user(settings, "sic_residual", self._link.users)

    @property
    def sic_residuals(self) -> list[float]:
        """As measured, unless they are set."""
        return list(self._set_residuals or self._packets.residue.residuals)

    def estimate(self) -> Estimate:
        estimate = super().estimate()
        measured = {**estimate.measured, **self._terms.report}
        if "noise_dbm" in measured:
            measured["noise_dbm"] -= NOISE_BAND_DB
        estimate.measured = measured | {"sic_residual": self.sic_residuals}
        return estimate

    def apply(self, schedule: Schedule | None) -> Outcome | None:
        """Only where time stands still while we work does a beacon wait for the decoder."""
        frame, paced = self._receiver.frame + self._lead_frames, self._device.paced
        self._packets.collect(frame - self._link.ack_frames, wait=not paced)
        super().apply(schedule)
        if paced:
            self._packets.keep_up(frame, self._lead_frames)
        return self._packets.next_outcome()

    def close(self) -> None:
        try:
            super().close()
        finally:
            self._packets.close()

    def counters(self) -> dict[str, int]:
        unannounced = {"unannounced_slots": self._unannounced_slots}
        return super().counters() | unannounced | self._packets.counters()

    def view(self) -> dict[str, Any]:
        view = super().view()
        view["warnings"] |= self._packets.warnings
        return view | {"delivered_bytes": list(self._packets.delivered_bytes)}

    def _beacon(self, frame: int, schedule: Schedule | None) -> Samples:
        if schedule is not None:
            wanted = (schedule.harvest_samples or 0) + self._terms.extra_beacon_samples
            longer = dataclasses.replace(schedule, harvest_samples=wanted)
            self._harvest_samples = self._beacon_samples(longer)
        acks = self._packets.inbox.acks(frame)
        plan = announce(frame, schedule, acks, self._link, self._harvest_samples)
        if schedule is not None:
            self._on_air[frame] = _as_announced(schedule, plan, frame, self._harvest_samples)
            self._announce(self._on_air[frame])
        if plan.left_out:
            self._unannounced_slots += plan.left_out
            self._health.warn(
                "unannounced",
                "some slots do not fit the announcement and stay empty; allow a longer beacon "
                "(--frame-samples, --max-beacon-duty, --min-harvest-samples), or keep users' "
                "powers within 62 dB and under 36 dBm",
            )
        if plan.announcement is None:
            return np.full(self._harvest_samples, BEACON_AMPLITUDE, np.complex64)
        wave = modulate_beacon(plan.announcement, self._link, self._harvest_samples)
        wave *= BEACON_AMPLITUDE
        return wave

    def _receive_slots(self, ended: ReceivedFrame, schedule: Schedule, clipped: list[bool]) -> None:
        captures = self._captures(ended, schedule, clipped)
        reading, noise = ended.reading, self._health.noise.power
        for user in np.flatnonzero(np.isfinite(reading.power_dbfs)):
            self._offsets_hz[user].append(float(reading.offset_hz[user]))
            self._delay_samples[user] = reading.delay_samples[user]
        frame = CapturedFrame(
            ended.number,
            [self._captured(capture) for capture in captures],
            self._margin_samples,
            self._air.sample_rate_hz,
            10 * math.log10(noise) if noise else math.nan,
        )
        self._packets.submit(frame)
        for hook in self._on_captured:
            hook(frame, ended.samples[: self._air.frame_samples])
        if self._on_slot:
            for capture in captures:  # a hook may change its samples, which the decoder shares
                self._on_slot(dataclasses.replace(capture, samples=capture.samples.copy()))

    def _captured(self, capture: SlotCapture) -> CapturedSlot:
        """A user whose pilot was missed in this frame is looked for where it last was."""
        slot = capture.slot
        senders = [
            Sender(
                user,
                mcs,
                float(self._delay_samples[user]),
                statistics.median_low(self._offsets_hz[user] or [0.0]),
            )
            for user, mcs in zip(slot.order, slot.mcs or (), strict=True)
        ]
        return CapturedSlot(slot.start or 0, capture.samples, senders)


def _as_announced(schedule: Schedule, plan: Plan, frame: int, beacon_samples: int) -> Schedule:
    """The schedule with the slots, users and powers that the beacon really gave."""
    slots, announced_slots = [], plan.announcement.slots if plan.announcement else ()
    for index, announced in zip(plan.scheduled_slots, announced_slots, strict=True):
        slot, grants = schedule.slots[index], announced.grants
        loads = dict(zip(slot.order, slot.spectral_efficiency, strict=True))
        slots.append(
            Slot(
                share=slot.share * announced.samples / (slot.samples or 1),
                order=[grant.user for grant in grants],
                spectral_efficiency=[loads[grant.user] for grant in grants],
                mcs=[grant.mcs for grant in grants],
                start=announced.start,
                samples=announced.samples,
                tx_power_w=[10 ** (grant.power_dbm / 10 - 3) for grant in grants],
            )
        )
    return dataclasses.replace(schedule, frame=frame, harvest_samples=beacon_samples, slots=slots)
