"""The daemon's hold on one worker process: starts it, sets its priority and replaces it.

A compiled solve keeps the interpreter's lock, so a thread could not stand in for the process.
"""

import os
import select
import signal
import socket
import struct
import sys
import time
from contextlib import suppress
from pathlib import Path

from scheduler.model.settings import Settings
from scheduler.service import worker_main
from scheduler.wire.protocol import Message

_PROGRAM = (
    "import sys; sys.path[:] = sys.argv[2:]; "
    "from scheduler.service.worker_main import main; main(int(sys.argv[1]))"
)
_PATIENCE_S = 120  # far beyond any solve, even uncompiled
_LOOK_S, _STARVED_SHARE = 0.125, 0.05  # of a CPU, since the last look
_UNYIELDING_S = 60.0  # after it has starved


class StartError(Exception):
    """The operating system would not start a process."""


class _Starved(Exception):
    pass


class Worker:
    """`solve` blocks. Always call it from one thread, with whose end the process dies."""

    def __init__(self, cpus: set[int]) -> None:
        self._cpus = cpus  # none: those of the daemon
        self._pid = 0
        self._ended: list[int] = []
        self._settings: Settings | None = None
        self._yielding = False
        self._unyielding_until_s = 0.0

    def solve(self, request: bytes, settings: Settings, yielding: bool) -> tuple[Message, bytes]:
        """If `yielding`, on CPU time that nobody else wants. Raises OSError if the process dies."""
        self._ended = [pid for pid in self._ended if not _reaped(pid)]
        if not self._pid:
            self._start()
        try:
            if yielding and not self._yielding and time.monotonic() > self._unyielding_until_s:
                self._yield()
            news = {} if settings is self._settings else settings.to_wire()
            self._settings = settings
            worker_main.send(self._channel, news, request)
            self._await_reply()
            return worker_main.receive(self._channel)
        except OSError:
            self._end()
            raise
        except _Starved:  # and without privileges, a priority cannot be raised again
            self._end()
            self._unyielding_until_s = time.monotonic() + _UNYIELDING_S
            return self.solve(request, settings, yielding=False)

    def _start(self) -> None:
        try:
            self._channel, theirs = socket.socketpair()
            with theirs:
                self._pid = _spawn(theirs.fileno())
        except OSError as error:
            raise StartError(error.strerror) from None
        self._settings, self._yielding = None, False
        for option in (socket.SO_RCVTIMEO, socket.SO_SNDTIMEO):
            self._channel.setsockopt(socket.SOL_SOCKET, option, struct.pack("ll", _PATIENCE_S, 0))
        if self._cpus:
            with suppress(OSError):
                os.sched_setaffinity(self._pid, self._cpus)

    def _yield(self) -> None:
        """Unlike a nice value, this gives way at once to whatever wakes up."""
        with suppress(OSError, AttributeError):
            os.sched_setscheduler(self._pid, os.SCHED_IDLE, os.sched_param(0))
            self._yielding = True

    def _await_reply(self) -> None:
        reply = select.poll()
        reply.register(self._channel, select.POLLIN)
        before_s = None
        for _ in range(round(_PATIENCE_S / _LOOK_S)):
            if reply.poll(_LOOK_S * 1000):
                return
            if self._yielding and (used_s := _cpu_s(self._pid)) is not None:
                if before_s is not None and used_s - before_s < _STARVED_SHARE * _LOOK_S:
                    raise _Starved
                before_s = used_s
        raise TimeoutError(f"it gave no answer in {_PATIENCE_S} s")

    def _end(self) -> None:
        self.kill()
        self._ended.append(self._pid)  # a starved process is slow even to die
        self._pid = 0
        self._channel.close()

    def kill(self) -> None:
        """Any thread may call this."""
        if pid := self._pid:
            with suppress(ProcessLookupError):
                os.kill(pid, signal.SIGKILL)


def _spawn(channel: int) -> int:
    ordinary = {}
    if sys.platform == "linux" and os.sched_getscheduler(0) in (os.SCHED_FIFO, os.SCHED_RR):
        ordinary["scheduler"] = os.SCHED_OTHER, os.sched_param(0)
    return os.posix_spawn(
        sys.executable,
        [sys.executable, "-c", _PROGRAM, str(os.getpid()), *sys.path],
        os.environ,
        file_actions=[
            (os.POSIX_SPAWN_DUP2, channel, 0),
            *[(os.POSIX_SPAWN_OPEN, output, os.devnull, os.O_WRONLY, 0) for output in (1, 2)],
        ],
        # Ctrl-C and systemd signal the whole group, and these are for the daemon alone.
        setsigmask=(signal.SIGINT, signal.SIGTERM, signal.SIGHUP),
        **ordinary,  # type: ignore[arg-type]
    )


def _reaped(pid: int) -> bool:
    try:
        return os.waitpid(pid, os.WNOHANG)[0] != 0
    except ChildProcessError:  # whoever started the daemon left SIGCHLD ignored
        return True


def _cpu_s(pid: int) -> float | None:
    with suppress(OSError):
        user, system = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[11:13]
        return (int(user) + int(system)) / os.sysconf("SC_CLK_TCK")
    return None
