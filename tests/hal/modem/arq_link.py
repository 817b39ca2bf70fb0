"""A user's Outbox and the base station's Inbox, joined by a link that loses and delays."""

from collections import deque

import numpy as np

from hal.modem.mac.announcement import Announcement, Link
from hal.modem.mac.inbox import Inbox
from hal.modem.mac.outbox import Outbox
from hal.modem.phy.modulation import SlotCodec, packet_bytes
from scheduler.model.mcs import LDPC_ROWS

LINK = Link(users=1)


class Conversation:
    def __init__(self, rng, link=LINK):
        self.rng, self.link = rng, link
        self.streams = []  # each as [its first position, the bytes delivered, the bytes written]
        self.offered_bytes = self.packets = self.lost_packets = 0
        self.restart_user()
        self.restart_base_station()

    def restart_user(self):
        self.outbox, self.written = Outbox(0, self.link), bytearray()

    def restart_base_station(self, frame=0):
        self.inbox, self.frame, self._decoding = Inbox(self.link), frame, deque()

    def write(self, count):
        data = self.rng.bytes(count)
        self.written += data
        self.outbox.write(data)

    def run_frame(self, sizes, carry=lambda packet: packet, heard=True, lag_frames=5):
        """`carry` returns what is decoded of a packet, `lag_frames` before it can be told of."""
        while self._decoding and self._decoding[0][0] <= self.frame - lag_frames:
            frame, slot, packet, written = self._decoding.popleft()
            if delivery := self.inbox.accept(0, frame, slot, packet):
                if delivery.opened:
                    self.streams.append([delivery.position, bytearray(), written])
                self.streams[-1][1] += delivery.data
                assert self.streams[-1][2] is written, "a restart went unnoticed"
        acks = self.inbox.acks(self.frame)
        self.offered_bytes += sum(sizes)
        if heard:
            self.outbox.hear(Announcement(self.frame % 2**16, (), acks))
            for slot, size in enumerate(sizes):
                packet = carry(self.outbox.packet(slot, size))
                self.packets += 1
                self.lost_packets += packet is None
                if packet is not None:
                    self._decoding.append((self.frame, slot, packet, self.written))
        self.frame += 1

    @property
    def delivered_bytes(self):
        return sum(len(data) for _, data, _ in self.streams)

    def wrong_bytes(self):
        return sum(
            int(
                np.count_nonzero(np.asarray(data) != np.asarray(written[first : first + len(data)]))
            )
            for first, data, written in self.streams
        )


def delivered_share(rng, slot_loss, announcement_loss, frames=2000):
    """Of the table's bit/s/Hz, with three slots a frame, of random rows and lengths."""
    conversation, scheduled_bits = Conversation(rng), 0.0
    conversation.write(frames * 1000)
    for _ in range(frames):
        slots = [(int(rng.integers(4)), int(rng.integers(512, 3500))) for _ in range(3)]
        scheduled_bits += sum(LDPC_ROWS[mcs].spectral_efficiency * n / 2 for mcs, n in slots)
        conversation.run_frame(
            [packet_bytes(mcs, samples - samples % 16) for mcs, samples in slots],
            lambda packet: None if rng.random() < slot_loss else packet,
            heard=rng.random() >= announcement_loss,
        )
    return 8 * conversation.delivered_bytes / scheduled_bits


def through_noise(rng, packets, slot_samples=512):
    """The shortest slots, through the real code and CRC, from the threshold to 4 dB under it."""
    conversation = Conversation(rng)
    while conversation.packets < packets:
        mcs = int(rng.integers(2, 4))
        codec = SlotCodec(0, conversation.frame, mcs, slot_samples)
        noise = 10 ** ((rng.uniform(0, 4) - LDPC_ROWS[mcs].sinr_db) / 10)

        def carry(packet, codec=codec, noise=noise):
            unit = rng.standard_normal(2 * codec.length, np.float32).view(np.complex64)
            return codec.decode(codec.symbols(packet) + unit * (noise / 2) ** 0.5, noise)[0]

        if conversation.outbox.waiting_bytes < 20_000:
            conversation.write(20_000)
        conversation.run_frame([packet_bytes(mcs, slot_samples)] * 2, carry)
    return conversation
