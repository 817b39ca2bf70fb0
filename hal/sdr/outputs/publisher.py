"""`--announce` and `--packets`: each schedule or decoded packet, published as one msgpack map."""

import logging
from contextlib import ExitStack

import msgpack
import zmq

from hal.sdr.radio.captured import Packet
from scheduler.model.schedule import Schedule
from scheduler.runtime.warner import Warner
from scheduler.wire.binding import bind
from scheduler.wire.endpoints import check_endpoint

log = logging.getLogger(__name__)

DEFAULT_ANNOUNCE_ENDPOINT = "tcp://127.0.0.1:5575"
_SCHEDULE_BACKLOG = 16  # kept for a slow subscriber; older ones would be of no use to it
_PACKET_BACKLOG = 4096  # kept for each subscriber: a few seconds' worth
_PACKET_LINGER_MS = 500


class _Publisher:
    def __init__(self, endpoint: str, kind: int, backlog: int, linger_ms: int) -> None:
        self.endpoint = check_endpoint(endpoint)
        with ExitStack() as cleanup:
            context = zmq.Context()
            cleanup.callback(context.destroy)
            self.socket = context.socket(kind)
            # Before the bind, which copies it: a subscriber that left could stall closing for ever.
            self.socket.setsockopt(zmq.LINGER, linger_ms)
            self.socket.setsockopt(zmq.SNDHWM, backlog)
            self.socket.setsockopt(zmq.MAXMSGSIZE, 1024)  # all that comes in is subscriptions
            bind(self.socket, endpoint, 0o600, cleanup)
            self._cleanup = cleanup.pop_all()

    def close(self) -> None:
        self._cleanup.close()


class Announcer(_Publisher):
    """The default announcement hook."""

    def __init__(self, endpoint: str) -> None:
        super().__init__(endpoint, zmq.PUB, _SCHEDULE_BACKLOG, linger_ms=0)

    def __call__(self, schedule: Schedule) -> None:
        self.socket.send(msgpack.packb(schedule.to_wire()))


class PacketPublisher(_Publisher):
    """Never waits. A subscriber that falls behind loses packets, and the others lose none."""

    def __init__(self, endpoint: str) -> None:
        super().__init__(endpoint, zmq.XPUB, _PACKET_BACKLOG, _PACKET_LINGER_MS)
        self.socket.setsockopt(zmq.XPUB_NODROP, 1)  # unlike a PUB, it can tell of a full queue
        self._sequence, self._warner = 0, Warner(log)
        self.overruns = 0  # how often a subscriber's queue has filled

    def __call__(self, packet: Packet) -> None:
        delivery = packet.delivery
        message = msgpack.packb(
            {
                "v": 1,
                "type": "packet",
                "sequence": self._sequence,
                "user": packet.user,
                "frame": packet.frame,
                "slot": packet.slot,
                "mcs": packet.mcs,
                "sinr_db": packet.sinr_db,
                "content": packet.content,
                "data": delivery.data if delivery else b"",
                "position": delivery.position if delivery else None,
                "opened": bool(delivery and delivery.opened),
            }
            | ({"twins": True} if packet.twins else {})
        )
        self._sequence += 1
        while self.socket.poll(0):  # subscriptions would pile up unread
            self.socket.recv()
        try:
            self.socket.send(message, zmq.DONTWAIT)
        except zmq.Again:
            self._send_to_the_others(message)

    def _send_to_the_others(self, message: bytes) -> None:
        self.socket.setsockopt(zmq.XPUB_NODROP, 0)
        self.socket.send(message, zmq.DONTWAIT)
        self.socket.setsockopt(zmq.XPUB_NODROP, 1)
        self._warner.warn(
            "overrun",
            f"a subscriber to {self.endpoint} is too slow and misses packets; "
            "`sequence` shows which",
        )
        self.overruns += 1
