"""From captured frames to each user's bytes, the acknowledgements and the outer loops' outcomes."""

import logging
import math
from collections import deque
from collections.abc import Callable, Sequence

from hal.frames.radio import Outcome
from hal.modem import SAMPLES_PER_SYMBOL, Inbox, Link, Reception
from hal.sdr.radio.captured import CapturedFrame, Packet
from hal.sdr.radio.decoder import Decoder
from hal.sdr.radio.residue import ResidueTracker

log = logging.getLogger(__name__)

PacketHook = Callable[[Packet], object]  # runs in the frame loop, and so must not wait


class PacketReceiver:
    def __init__(self, link: Link, on_packet: Sequence[PacketHook] = ()) -> None:
        self.link, self._on_packet = link, on_packet
        self.inbox, self.residue = Inbox(link), ResidueTracker(link.users)
        self.delivered_bytes = [0] * link.users
        self.restarts = [0] * link.users  # streams that began after a user's first
        self.warnings: dict[str, str] = {}  # by cause
        self._streaming = [False] * link.users
        self._counts = {"packets": 0, "silent_slots": 0, "dropped_slots": 0}
        self._outcomes: deque[Outcome] = deque()
        self._decoder = Decoder()
        self._closed = False

    def submit(self, frame: CapturedFrame) -> None:
        self._decoder.submit(frame)

    def collect(self, through_frame: float, *, wait: bool) -> None:
        for job in self._decoder.finished(through_frame, wait=wait):
            if job.receptions is None:
                self._dropped(job.frame)
            else:
                self._accept(job.frame, job.receptions)

    def keep_up(self, announced_frame: int, lead_frames: int) -> None:
        """Drops the frames that have waited for half of the time to their acknowledgement.

        Packets decoded too late are sent again, so a decoder that was always late would stop
        every stream.
        """
        self.collect(math.inf, wait=False)
        time_frames = self.link.ack_frames - lead_frames - 1
        newest = announced_frame - lead_frames - 1
        for frame in self._decoder.drop_through(newest - max(time_frames // 2, 1)):
            self._dropped(frame)
            if "decoder behind" not in self.warnings:
                self.warnings["decoder behind"] = message = (
                    "the decoder is behind, so slots are dropped and sent again; compile the "
                    "kernels, free a core, or lower --sample-rate-hz or --max-layers"
                )
                log.warning(message)

    def next_outcome(self) -> Outcome | None:
        return self._outcomes.popleft() if self._outcomes else None

    def counters(self) -> dict[str, int]:
        late = self.inbox.late_packets
        return self._counts | {"late_packets": late, "stream_restarts": sum(self.restarts)}

    def close(self) -> None:
        """Delivers what was captured."""
        if self._closed:
            return
        self._closed = True
        try:
            self.collect(math.inf, wait=True)
        finally:
            self._decoder.close()

    def _dropped(self, frame: CapturedFrame) -> None:
        """It delivered nothing, and says nothing of margins."""
        self._counts["dropped_slots"] += frame.user_slots
        users = range(self.link.users)
        self._outcomes.append(Outcome(frame.number, users, goodput_bps_hz=[0.0] * len(users)))

    def _accept(self, frame: CapturedFrame, receptions: list[list[Reception]]) -> None:
        users = self.link.users
        sent, lost, goodput = [0] * users, [0] * users, [0.0] * users
        symbols = self.link.frame_samples / SAMPLES_PER_SYMBOL
        lost_by_slot = []
        for index, (slot, received) in enumerate(zip(frame.slots, receptions, strict=True)):
            for sender, reception in zip(slot.senders, received, strict=True):
                user, content = sender.user, reception.packet
                sent[user] += 1
                if content is None:
                    lost[user] += 1
                    continue
                goodput[user] += 8 * len(content) / symbols
                delivery = self.inbox.accept(user, frame.number, index, content)
                self._deliver(
                    Packet(
                        user, frame.number, index, sender.mcs, reception.sinr_db, content, delivery
                    )
                )
            lost_by_slot.append(failed := _failed(received))
            self._counts["silent_slots"] += sum(r.packet is None for r in received) - len(failed)
        self.residue.add(receptions)
        self._outcomes.append(
            Outcome(frame.number, range(users), sent, lost, goodput, lost_by_slot=lost_by_slot)
        )

    def _deliver(self, packet: Packet) -> None:
        self._counts["packets"] += 1
        user, delivery = packet.user, packet.delivery
        if delivery is not None:
            self.delivered_bytes[user] += len(delivery.data)
            if delivery.opened:
                self._note_opening(user, delivery.position)
        for hook in self._on_packet:
            hook(packet)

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
