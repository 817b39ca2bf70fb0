"""Multipart messages that never block. sockets.pyx, compiled in its place, calls libzmq itself."""

from scheduler.wire.pyzmq_calls import (
    Frames,
    Socket,
    await_readable,
    readable,
    receive_frames,
    send_frames,
    writable,
)

__all__ = [
    "Frames",
    "Socket",
    "await_readable",
    "readable",
    "receive_frames",
    "send_frames",
    "writable",
]
