"""`--packets`: each decoded packet, published as one msgpack map."""

import logging
from contextlib import ExitStack

import msgpack
import zmq

from hal.sdr.radio.captured import Packet
from scheduler.runtime.warner import Warner
from scheduler.wire.binding import bind
from scheduler.wire.endpoints import check_endpoint

log = logging.getLogger(__name__)

_BACKLOG = 4096  # packets kept for each subscriber: a few seconds' worth
_LINGER_MS = 500


class PacketPublisher:
    """Never waits. A subscriber that falls behind loses packets, and the others lose none."""

    def __init__(self, endpoint: str) -> None:
        self._endpoint = check_endpoint(endpoint)
        self._sequence, self._warner = 0, Warner(log)
        self.overruns = 0  # how often a subscriber's queue has filled
        with ExitStack() as cleanup:
            context = zmq.Context()
            cleanup.callback(context.destroy, linger=_LINGER_MS)
            self._socket = context.socket(zmq.XPUB)  # unlike a PUB, it can tell of a full queue
            self._socket.setsockopt(zmq.XPUB_NODROP, 1)
            self._socket.setsockopt(zmq.SNDHWM, _BACKLOG)
            self._socket.setsockopt(zmq.MAXMSGSIZE, 1024)  # all that comes in is subscriptions
            bind(self._socket, endpoint, 0o600, cleanup)
            self._cleanup = cleanup.pop_all()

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
        )
        self._sequence += 1
        while self._socket.poll(0):  # subscriptions would pile up unread
            self._socket.recv()
        try:
            self._socket.send(message, zmq.DONTWAIT)
        except zmq.Again:
            self._send_to_the_others(message)

    def _send_to_the_others(self, message: bytes) -> None:
        self._socket.setsockopt(zmq.XPUB_NODROP, 0)
        self._socket.send(message, zmq.DONTWAIT)
        self._socket.setsockopt(zmq.XPUB_NODROP, 1)
        self._warner.warn(
            "overrun",
            f"a subscriber to {self._endpoint} is too slow and misses packets; "
            "`sequence` shows which",
        )
        self.overruns += 1

    def close(self) -> None:
        self._cleanup.close()
