"""The uplink of air interface 2: from slots to bytes, acknowledgements and outcomes."""

import logging
import math
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from hal.drivers.device import Samples
from hal.frames.radio import Outcome
from hal.modem import NOISE_BAND_DB, SAMPLES_PER_SYMBOL, Acks, Inbox, Link, Reception
from hal.modem.mac.demand import DemandTracker
from hal.modem.phy.air_interface import AirInterface
from hal.sdr.radio.captured import CapturedFrame, Packet, SenderTracker
from hal.sdr.radio.decoder import Decoder
from hal.sdr.radio.hooks import SlotCapture, SlotHook
from hal.sdr.radio.residue import ResidueTracker
from hal.sdr.radio.twins import TwinWatch
from hal.sdr.sync.frame_sync import ReceivedFrame
from scheduler.runtime.warner import Warner

log = logging.getLogger(__name__)

# These run in the frame loop, and so must not wait.
PacketHook = Callable[[Packet], object]
FrameHook = Callable[[CapturedFrame, Samples], object]  # with all of the frame's samples

_MARGIN_SAMPLES = 16  # around a slot, for the filters and echoes that the receiver fits


class PacketUplink:
    """Has the `decoder` cancel and decode each slot. The hooks only watch.

    Only where time stands still while we work, on a device that is not `paced`, does a beacon
    wait for the decoder.
    """

    listens = models_distortion = True
    noise_band_db = NOISE_BAND_DB

    def __init__(
        self,
        air: AirInterface,
        link: Link,
        decoder: Decoder,
        lead_frames: int,
        *,
        on_slot: SlotHook | None = None,
        on_captured: Sequence[FrameHook] = (),
        on_packet: Sequence[PacketHook] = (),
        on_twins: Sequence[Callable[[int], object]] = (),
        trust_pilots: bool = False,
        demands: DemandTracker | None = None,
    ) -> None:
        self._air, self._link, self._decoder, self._lead_frames = air, link, decoder, lead_frames
        self._on_slot, self._on_captured, self._on_packet = on_slot, on_captured, on_packet
        self.margin_samples = max(
            air.max_delay_samples, min(_MARGIN_SAMPLES, air.guard_samples // 2)
        )
        self._senders = SenderTracker(link.users)
        self._inbox, self._residue = Inbox(link), ResidueTracker(link.users)
        self.twins = TwinWatch(air, self._inbox, self._tell_of_twins, trusting=trust_pilots)
        self._on_twins, self.demands = on_twins, demands
        self._had_twins = [False] * link.users  # from an alarm until the next stream opens
        self.delivered_bytes = [0] * link.users
        self.restarts = [0] * link.users  # streams that began after a user's first
        self.warner = Warner(log)
        self._streaming = [False] * link.users
        self._counts = {"packets": 0, "silent_slots": 0, "dropped_slots": 0}
        self._outcomes: deque[Outcome] = deque()

    @property
    def counters(self) -> dict[str, int]:
        return self._counts | {
            "late_packets": self._inbox.late_packets,
            "stream_restarts": sum(self.restarts),
            "withheld_packets": self.twins.withheld_packets,
            "twin_alarms": sum(self.twins.alarms),
        }

    @property
    def barred(self) -> list[bool]:
        """The users that are not to be scheduled."""
        return self.twins.barred

    def measured_defaults(self) -> dict[str, Any]:
        return {"sic_residual": self._residue.residuals}

    def view(self) -> dict[str, Any]:
        return {"delivered_bytes": list(self.delivered_bytes), "twins": self.barred}

    def review(self, begun: ReceivedFrame) -> None:
        """Takes each frame's pilots, after its deadline."""
        self.twins.review(begun)

    def acks(self, frame: int, *, paced: bool) -> Acks:
        self._collect(frame - self._link.ack_frames, wait=not paced)
        return self._inbox.acks(frame)

    def receive(self, ended: ReceivedFrame, captures: list[SlotCapture], noise_dbfs: float) -> None:
        self._senders.follow(ended.reading)
        slots = [self._senders.captured(capture) for capture in captures]
        rate_hz = self._air.sample_rate_hz
        frame = CapturedFrame(ended.number, slots, self.margin_samples, rate_hz, noise_dbfs)
        self._decoder.submit(frame)
        for hook in self._on_captured:
            hook(frame, ended.samples[: self._air.frame_samples])
        if self._on_slot:
            for capture in captures:  # a hook may change its samples, which the decoder shares
                self._on_slot(replace(capture, samples=capture.samples.copy()))

    def next_outcome(self, announced_frame: int, *, paced: bool) -> Outcome | None:
        if paced:
            self._keep_up(announced_frame)
        else:  # the outer loops learn of a frame no later than they would in real time
            self._collect(self._last_due_frame(announced_frame), wait=True)
        return self._outcomes.popleft() if self._outcomes else None

    def finish(self) -> None:
        """Delivers what was captured."""
        self._collect(math.inf, wait=True)

    def _collect(self, through_frame: float, *, wait: bool) -> None:
        for frame, receptions in self._decoder.finished(through_frame, wait=wait):
            if receptions is None:
                self._dropped(frame)
            else:
                self._accept(frame, receptions)

    def _keep_up(self, announced_frame: int) -> None:
        """Drops the frames that have waited for half of the time to their acknowledgement.

        Packets decoded too late are sent again, so a decoder that was always late would stop
        every stream.
        """
        self._collect(math.inf, wait=False)
        for frame in self._decoder.drop_through(self._last_due_frame(announced_frame)):
            self._dropped(frame)
            self.twins.spare_cpu()
            self.warner.warn(
                "decoder behind",
                "the decoder is behind, so slots are dropped and sent again; compile the "
                "kernels, free a core, or lower --sample-rate-hz or --max-layers",
            )

    def _last_due_frame(self, announced_frame: int) -> int:
        time_frames = self._link.ack_frames - self._lead_frames - 1
        newest = announced_frame - self._lead_frames - 1
        return newest - max(time_frames // 2, 1)

    def _dropped(self, frame: CapturedFrame) -> None:
        """It delivered nothing, and says nothing of margins."""
        self._counts["dropped_slots"] += frame.user_slots
        users = range(self._link.users)
        self._outcomes.append(Outcome(frame.number, users, goodput_bps_hz=[0.0] * len(users)))

    def _accept(self, frame: CapturedFrame, receptions: list[list[Reception]]) -> None:
        users = self._link.users
        sent, lost, goodput = [0] * users, [0] * users, [0.0] * users
        symbols = self._link.frame_samples / SAMPLES_PER_SYMBOL
        lost_by_slot = []
        for index, (slot, received) in enumerate(zip(frame.slots, receptions, strict=True)):
            for sender, reception in zip(slot.senders, received, strict=True):
                user, content = sender.user, reception.packet
                sent[user] += 1
                if self.demands:
                    self.demands.note_slot(user, frame.number, content)
                if content is None:
                    lost[user] += 1
                    continue
                goodput[user] += 8 * len(content) / symbols
                delivery = self.twins.accept(user, frame.number, index, content)
                self._deliver(
                    Packet(
                        user, frame.number, index, sender.mcs, reception.sinr_db, content, delivery
                    )
                )
            lost_by_slot.append(failed := _failed(received))
            self._counts["silent_slots"] += sum(r.packet is None for r in received) - len(failed)
        self._residue.add(receptions)
        self._outcomes.append(
            Outcome(frame.number, range(users), sent, lost, goodput, lost_by_slot=lost_by_slot)
        )

    def _deliver(self, packet: Packet) -> None:
        self._counts["packets"] += 1
        user, delivery = packet.user, packet.delivery
        packet = replace(packet, twins=True) if self._had_twins[user] else packet
        if delivery is not None:
            self._had_twins[user] = False
            self.delivered_bytes[user] += len(delivery.data)
            if delivery.opened:
                self._note_opening(user, delivery.position)
        for hook in self._on_packet:
            hook(packet)

    def _tell_of_twins(self, user: int, sign: str) -> None:
        self._had_twins[user] = True
        self.warner.warn(
            f"twins {user}",
            f"two nodes seem to have the number {user}: {sign}. Its bytes so far may be of either, "
            "and it is left out while that lasts; give each node its own --user",
        )
        for hook in self._on_twins:
            hook(user)

    def _note_opening(self, user: int, position: int) -> None:
        if position:
            log.warning("user %d resumes an earlier stream at its byte %d", user, position)
        elif self._streaming[user]:
            log.warning("user %d has restarted, and sends from its first byte", user)
        self.restarts[user] += bool(position or self._streaming[user])
        self._streaming[user] = True


def _failed(slot: list[Reception]) -> list[int]:
    """The lost users from the first that was heard on, which may have buried the others.

    Any before it stayed silent, for want of energy or of the announcement. No margin helps that.
    """
    lost = [reception for reception in slot if reception.packet is None]
    first = next((place for place, reception in enumerate(lost) if reception.heard), len(lost))
    return [reception.user for reception in lost[first:]]
