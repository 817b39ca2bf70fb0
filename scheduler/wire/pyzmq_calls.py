"""Multipart messages that never block, without the cost of pyzmq's enums and argument checks."""

from collections.abc import Iterable
from typing import Any

import zmq
import zmq.backend

Socket = zmq.Socket[bytes]
Frames = list[bytes]

_POLLIN = int(zmq.POLLIN)
_POLLOUT = int(zmq.POLLOUT)
_LAST = int(zmq.DONTWAIT)
_MORE = int(zmq.DONTWAIT | zmq.SNDMORE)
_send: Any = zmq.backend.Socket.send
_receive: Any = zmq.backend.Socket.recv
_poll: Any = zmq.backend.zmq_poll


def readable(socket: Socket) -> bool:
    """Also lets ZeroMQ notice other peers, which `recv` alone does only once in 100 calls."""
    return bool(_poll([(socket, _POLLIN)], 0))


def writable(socket: Socket) -> bool:
    return bool(_poll([(socket, _POLLOUT)], 0))


def await_readable(watched: list[Any], timeout_ms: int) -> list[Any]:
    """Those of these sockets and descriptors that can be read. A timeout of -1 is for ever.

    A signal may end the wait early.
    """
    return [ready for ready, _ in _poll([(each, _POLLIN) for each in watched], timeout_ms)]


def receive_frames(socket: Socket, most_bytes: int) -> Frames:
    """Call this once the socket is readable. A frame longer than `most_bytes` is cut there."""
    frames = []
    while True:
        frame = _receive(socket, _LAST, False)
        frames.append(frame.bytes if len(frame) <= most_bytes else bytes(frame.buffer[:most_bytes]))
        if not frame.more:
            return frames


def send_frames(socket: Socket, envelope: Iterable[bytes], body: bytes | zmq.Frame) -> None:
    """Raises zmq.ZMQError, having sent nothing, if the peer is absent or its queue is full."""
    for frame in envelope:
        _send(socket, frame, _MORE)
    _send(socket, body, _LAST)
