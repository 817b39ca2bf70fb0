"""The small cell of `packet_rigs`, with a second node that also has the number 0."""

import itertools
from types import SimpleNamespace
from unittest import mock

import numpy as np

from scheduler.model.settings import DEFAULTS
from sim_radio.air.faults import Faults
from sim_radio.air.packet_medium import PacketAir
from sim_radio.air.payloads import RandomPayload
from tests.hal.sdr.packet_rigs import AIR, LINK, Cell, InlineDecoder

NEVER = 2**40
GAIN_DB = -35.0


class ScriptedChannel:
    """User 0's gain is a function of the frame. User 1's is steady."""

    def __init__(self, gain_db):
        self._gain_db = gain_db

    def coefficient_blocks(self):
        for frame in itertools.count():
            yield 10 ** (np.array([[self._gain_db(frame), GAIN_DB]]) / 20) + 0j


def steady(below_db):
    return ScriptedChannel(lambda frame: GAIN_DB - below_db)


def crossing(frame, sign):
    """From 6 dB on one side of the usual gain to 6 dB on the other, in ten frames."""
    return ScriptedChannel(lambda now: GAIN_DB + sign * np.clip(1.2 * (now - frame), -6, 6))


class TwinCell(Cell):
    """Each twin has its own bytes, channel, crystal and phase noise. Energy is plentiful."""

    def __init__(self, first, second, *, seed=1, faults=None, twin_faults=None):
        self.payloads = [RandomPayload(seed, user) for user in range(2)]
        self.twin_payload = RandomPayload(seed, 2)
        twin_faults = {"join_frame": (0, NEVER), **(twin_faults or {})}
        self.rooms = [
            _room(first, seed, self.payloads, faults or {}),
            _room(second, seed + 10_000, [self.twin_payload] * 2, twin_faults),
        ]
        # There is one receiver, and so one noise and one leak.
        self.rooms[1].front_end = SimpleNamespace(receive=lambda received, sent: received)
        self.medium, self.full_scale_dbm = self, self.rooms[0].full_scale_dbm

    def run(self, client, frames, **options):
        with mock.patch("hal.sdr.station.packet_parts.Decoder", InlineDecoder):  # a quicker start
            return super().run(client, frames, **options)

    def exchange(self, sent):
        return sum(room.exchange(sent) for room in self.rooms).astype(np.complex64)

    def barred_frame(self):
        """The first of the last frames in which number 0 was not offered to the scheduler."""
        offered = [r.estimate.frame for r in self.records if np.isfinite(r.estimate.gain_db[0])]
        return max(offered, default=-1) + 1

    def streams(self):
        """Those of number 0 that `on_packet` saw: each one's first position, and its bytes."""
        streams = []
        for delivery in (p.delivery for p in self.packets if p.user == 0 and p.delivery):
            if delivery.opened:
                streams.append((delivery.position, bytearray()))
            streams[-1][1].extend(delivery.data)
        return streams

    def spliced(self):
        """Whether a stream holds bytes of both twins."""
        sources = self.payloads[0], self.twin_payload
        return not all(
            any(data == source.read(first, len(data)) for source in sources)
            for first, data in self.streams()
        )

    def falsely_acknowledged_bytes(self):
        """For each twin, about how many bytes it saw acknowledged that never arrived."""
        counts = []
        for room, source in zip(self.rooms, (self.payloads[0], self.twin_payload), strict=True):
            missing = np.ones(room.users[0].node.outbox.acknowledged_bytes, bool)
            for first, data in self.streams():
                same = np.asarray(data) == np.asarray(bytearray(source.read(first, len(data))))
                part = missing[first : first + len(data)]
                part &= ~same[: len(part)]
            counts.append(int(missing.sum()))
        return counts


def _room(channel, seed, payloads, faults):
    settings = DEFAULTS.updated({"stored_energy_j": 1e-4})
    faults = Faults(**{"linewidth_hz": 10, **faults})
    return PacketAir(AIR, settings, channel, seed, link=LINK, payloads=payloads, faults=faults)
