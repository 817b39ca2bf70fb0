"""One worker process: the daemon's hold on it, and what it runs.

A compiled solve keeps the interpreter's lock, so a thread could not stand in for the process.
"""

import logging
import os
import time
from contextlib import suppress

from scheduler.model.settings import DEFAULTS, Settings
from scheduler.runtime.child import Channel, Child, readable
from scheduler.runtime.warner import Warner
from scheduler.service.adviser import advice_for
from scheduler.service.config import CellSettings
from scheduler.service.handler import Handler
from scheduler.service.logs import QUIET_S, log
from scheduler.service.stats import summarise
from scheduler.wire.protocol import Message
from scheduler.wire.reply import Reply, other_reply

_CHECK_S, _STARVED_SHARE = 0.125, 0.05  # of a CPU, since the last check
_UNYIELDING_S = 60.0  # after it has starved


class Worker:
    """Starts its process when it is first needed, and replaces it when it fails."""

    def __init__(self, cpus: set[int]) -> None:
        self._cpus = cpus  # none: those of the daemon
        self._child: Child | None = None
        self._settings: Settings | None = None
        self._yielding = self._closed = False
        self._unyielding_until_s = 0.0
        self._warner = Warner(log, QUIET_S)

    def solve(self, request: bytes, settings: Settings, yielding: bool) -> Reply:
        """Blocks. If `yielding`, it runs on CPU time that nobody else wants.

        Raises ChildProcessError if two processes fail, and another OSError if none can start.
        """
        try:
            return self._attempt(request, settings, yielding)
        except ChildProcessError as error:
            if self._closed:
                raise
            self._warner.warn("death", f"replacing a worker: {error}")
        return self._attempt(request, settings, yielding)  # only once: the report may be the cause

    def close(self) -> None:
        """Any thread may call this."""
        self._closed = True
        if child := self._child:
            child.kill()

    def _attempt(self, request: bytes, settings: Settings, yielding: bool) -> Reply:
        child = self._child or self._start()
        if yielding and not self._yielding and time.monotonic() > self._unyielding_until_s:
            with suppress(OSError, AttributeError):  # unlike a nice value, this gives way at once
                os.sched_setscheduler(child.pid, os.SCHED_IDLE, os.sched_param(0))
                self._yielding = True
        try:
            child.send(({} if settings is self._settings else settings.to_wire(), request))
            self._settings = settings
            if self._yielding and _starves(child):  # only privileges could raise its priority
                self._unyielding_until_s = time.monotonic() + _UNYIELDING_S
                raise ChildProcessError("it got no CPU time at idle priority")
            notes, packed = child.receive(), child.receive()
        except ChildProcessError:
            self._child = None
            child.kill()
            child.close(wait=False)  # a starved process is slow even to die
            raise
        reply = other_reply(notes, packed)
        reply.notes = notes
        return reply

    def _start(self) -> Child:
        self._child = child = Child("a worker", f"{__name__}:serve", self._warner)
        self._settings, self._yielding = None, False
        if self._cpus:
            with suppress(OSError):
                os.sched_setaffinity(child.pid, self._cpus)
        return child


def _starves(child: Child) -> bool:
    """Waits until it answers or starves."""
    before_s = None
    while not readable([child], _CHECK_S):
        state, used_s = child.state()
        if state and before_s is not None and used_s - before_s < _STARVED_SHARE * _CHECK_S:
            return True
        before_s = used_s
    return False


class _WithDetails(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        return "\n".join([record.getMessage(), *getattr(record, "details", [])])


def serve(daemon: Channel) -> None:
    log.addHandler(stderr := logging.StreamHandler())
    stderr.setFormatter(_WithDetails())
    handler = Handler(CellSettings(), dict)
    while True:
        settings, request = daemon.receive()
        if settings:
            handler.settings = CellSettings(DEFAULTS.updated(settings))
        reply = handler.answer(request)
        notes: Message = {"type": reply.kind, "code": reply.code}
        notes |= {"cell": reply.cell, "frame": reply.frame}
        if reply.kind == "schedule":
            notes |= {"summary": summarise(reply.message()), "advice": advice_for(request, reply)}
        daemon.send(notes)
        daemon.send(reply.packed)
