"""Multipart messages that never block. sockets.pyx, compiled in its place, calls libzmq itself."""

from scheduler.wire.pyzmq_calls import *  # noqa: F403
