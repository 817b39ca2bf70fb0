"""A worker process: answers requests from its daemon, on the socket that is its stdin.

A message is two parts, each after its length: a msgpack map, and a request's or a reply's bytes.
"""

import ctypes
import logging
import os
import signal
import socket
import struct
from typing import Any

import msgpack

from scheduler.model.settings import DEFAULTS
from scheduler.service.adviser import advice_for
from scheduler.service.config import CellSettings
from scheduler.service.handler import Handler
from scheduler.service.logs import log
from scheduler.service.stats import summarise
from scheduler.wire.protocol import Message

_LENGTHS = struct.Struct("II")
_PR_SET_PDEATHSIG = 1


def send(channel: socket.socket, notes: Message, body: bytes) -> None:
    packed = msgpack.packb(notes)
    channel.sendall(_LENGTHS.pack(len(packed), len(body)) + packed + body)


def receive(channel: socket.socket) -> tuple[Message, bytes]:
    notes_bytes, body_bytes = _LENGTHS.unpack(_exactly(channel, _LENGTHS.size))
    return msgpack.unpackb(_exactly(channel, notes_bytes)), _exactly(channel, body_bytes)


def _exactly(channel: socket.socket, count: int) -> bytes:
    data = b""
    while len(data) < count:  # usually once, with no copy made under the interpreter's lock
        if not (part := channel.recv(count - len(data), socket.MSG_WAITALL)):
            raise ConnectionResetError("it ended")
        data += part
    return data


class _Warnings(logging.Handler):
    """For the daemon to log: this process has no stderr."""

    def __init__(self) -> None:
        super().__init__()
        self.unsent: list[Any] = []

    def emit(self, record: logging.LogRecord) -> None:
        self.unsent.append([record.getMessage(), getattr(record, "details", [])])


def main(daemon_pid: int) -> None:
    # The channel's end would show only after the solve in hand.
    if prctl := getattr(ctypes.CDLL(None), "prctl", None):
        prctl(_PR_SET_PDEATHSIG, ctypes.c_ulong(signal.SIGKILL))
    channel, handler = socket.socket(fileno=0), Handler(CellSettings(), dict)
    log.addHandler(warnings := _Warnings())
    while os.getppid() == daemon_pid:
        settings, request = receive(channel)
        if settings:
            handler.settings = CellSettings(DEFAULTS.updated(settings))
        reply = handler.answer(request)
        notes: Message = {"type": reply.kind, "code": reply.code, "warnings": warnings.unsent}
        notes |= {"cell": reply.cell, "frame": reply.frame}
        if reply.kind == "schedule":
            notes |= {"summary": summarise(reply.message()), "advice": advice_for(request, reply)}
        send(channel, notes, reply.packed)
        warnings.unsent.clear()
