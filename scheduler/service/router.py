"""The daemon's sockets, set up so that no client can block them or fill the memory."""

from collections import deque

import zmq

from scheduler.wire import sockets
from scheduler.wire.protocol import MAX_FRAME_BYTES
from scheduler.wire.sockets import Frames, Socket

_MAX_ENVELOPE_FRAMES = 16
_MAX_ROUTING_ID_BYTES = 255
# What ZeroMQ queues for each connection, in messages.
_UNREAD_REQUESTS = 32
_UNSENT_REPLIES = 2048
_UNSENT_PUBLICATIONS = 64
# 2048 schedules for 256 users would be over a gigabyte, so large replies are counted in bytes.
_LARGE_REPLY_BYTES = 4096
_UNSENT_LARGE_BYTES = 8 * 1024 * 1024


def new_socket(context: "zmq.Context[Socket]", kind: int) -> Socket:
    socket = context.socket(kind)
    socket.linger = 0
    socket.maxmsgsize = MAX_FRAME_BYTES
    socket.rcvhwm = _UNREAD_REQUESTS
    # A radio that loses power never closes its connection.
    socket.tcp_keepalive, socket.tcp_keepalive_idle, socket.tcp_keepalive_intvl = 1, 30, 10
    if kind == zmq.ROUTER:
        socket.sndhwm = _UNSENT_REPLIES
        socket.router_mandatory = 1  # or a reply that does not fit vanishes uncounted
    else:
        socket.sndhwm = _UNSENT_PUBLICATIONS
    return socket


def envelope_length(frames: Frames) -> int:
    """How many frames to echo: the connection's id, and all up to an empty delimiter if any."""
    for index in range(1, min(len(frames) - 1, _MAX_ENVELOPE_FRAMES)):
        if not frames[index]:
            return index + 1
        if len(frames[index]) > _MAX_ROUTING_ID_BYTES:
            break
    return 1


class _Unsent:
    """The large replies to one connection that ZeroMQ still holds, oldest first."""

    def __init__(self) -> None:
        self._replies: deque[tuple[zmq.MessageTracker, int]] = deque()
        self._bytes = 0

    def add(self, tracker: zmq.MessageTracker, size: int) -> None:
        self._replies.append((tracker, size))
        self._bytes += size

    def count_bytes(self) -> int:
        while self._replies and self._replies[0][0].done:
            self._bytes -= self._replies.popleft()[1]
        return self._bytes


class Replier:
    """Sends without ever waiting, and holds a bounded amount for a client that does not read."""

    def __init__(self, socket: Socket) -> None:
        self._socket = socket
        self._unsent: dict[bytes, _Unsent] = {}

    def send(self, envelope: Frames, reply: bytes) -> bool:
        """False if the reply was dropped."""
        try:
            if len(reply) > _LARGE_REPLY_BYTES:
                return self._send_large(envelope, reply)
            sockets.send_frames(self._socket, envelope, reply)
        except zmq.ZMQError as error:
            if error.errno not in (zmq.EAGAIN, zmq.EHOSTUNREACH):
                raise
            return False
        return True

    def _send_large(self, envelope: Frames, reply: bytes) -> bool:
        self._unsent = {key: held for key, held in self._unsent.items() if held.count_bytes()}
        unsent = self._unsent.setdefault(envelope[0], _Unsent())
        if unsent.count_bytes() > _UNSENT_LARGE_BYTES:
            return False
        frame = zmq.Frame(reply, track=True, copy=False)
        sockets.send_frames(self._socket, envelope, frame)
        assert frame.tracker is not None
        unsent.add(frame.tracker, len(reply))
        return True
