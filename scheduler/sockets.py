"""Multipart messages that never block, without the cost of pyzmq's enums and argument checks."""

from collections.abc import Iterable
from typing import Any

import zmq
import zmq.backend

Socket = zmq.Socket[bytes]
Frames = list[bytes]

_EVENTS = int(zmq.EVENTS)
_POLLIN = int(zmq.POLLIN)
_POLLOUT = int(zmq.POLLOUT)
_LAST = int(zmq.DONTWAIT)
_MORE = int(zmq.DONTWAIT | zmq.SNDMORE)
_send: Any = zmq.backend.Socket.send
_get: Any = zmq.backend.Socket.get


def readable(socket: Socket) -> bool:
    """Also lets ZeroMQ notice other peers, which `recv` alone does only once in 100 calls."""
    return bool(_get(socket, _EVENTS) & _POLLIN)


def writable(socket: Socket) -> bool:
    return bool(_get(socket, _EVENTS) & _POLLOUT)


def receive_frames(socket: Socket) -> Frames:
    """Call this once the socket is readable."""
    frame = socket.recv(_LAST, False)
    frames = [frame.bytes]
    while frame.more:
        frame = socket.recv(_LAST, False)
        frames.append(frame.bytes)
    return frames


def send_frames(socket: Socket, envelope: Iterable[bytes], body: bytes | zmq.Frame) -> None:
    """Raises zmq.ZMQError, having sent nothing, if the peer is absent or its queue is full."""
    for frame in envelope:
        _send(socket, frame, _MORE)
    _send(socket, body, _LAST)
