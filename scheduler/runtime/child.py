"""The one way to start a child process.

A child runs one function of this installation, and talks to its parent over a `Channel` of its own.
Whatever it prints is logged. It ends with its parent, and a thread of the parent sees if it stalls.
"""

import fcntl
import os
import pickle
import selectors
import signal
import socket
import struct
import sys
import threading
import time
from collections.abc import Mapping, Sequence
from contextlib import ExitStack, suppress
from importlib import import_module
from typing import Any, TypeVar

from scheduler.errors import printable
from scheduler.runtime.stop_signals import STOP_SIGNALS
from scheduler.runtime.warner import Warner
from scheduler.version import VERSION

# The child takes this process's import path. An upgrade may since have put another release there.
_PROGRAM = f"""\
import sys
sys.path[:] = sys.argv[4:]
from scheduler.version import VERSION
if VERSION != {VERSION!r}:
    sys.exit(f"wpnoma {{VERSION}} is installed now, but {VERSION} is running; restart it")
from scheduler.runtime.child import run_as_child
run_as_child(*sys.argv[1:4])
"""
_CHANNEL, _LIFELINE = 3, 4  # the child's descriptors; nothing is ever written to the lifeline
_HEADER = struct.Struct("=?Q")  # whether a message is pickled, and its length
_CHECK_S = 0.5
_STALL_S = 3.0
_LIMIT_S = 120.0  # far beyond any solve, frame or file, even uncompiled
_EXIT_S = 2.0

Source = TypeVar("Source", bound="Channel | int")


class Channel:
    """Carries whole messages. Raises EOFError or ConnectionError once the other side has gone."""

    def __init__(self, descriptor: int) -> None:
        self._socket = socket.socket(fileno=descriptor)
        self._socket.setblocking(True)  # whatever the default timeout is

    def fileno(self) -> int:
        return self._socket.fileno()

    def send(self, message: object) -> None:
        """Bytes travel as they are, so their reader makes no copy under the interpreter's lock."""
        data = message if isinstance(message, bytes) else pickle.dumps(message)
        self._socket.sendall(_HEADER.pack(data is not message, len(data)) + data)

    def receive(self) -> Any:
        pickled, length = _HEADER.unpack(self._read(_HEADER.size))
        return pickle.loads(self._read(length)) if pickled else self._read(length)

    def _read(self, count: int) -> bytes:
        data = b""
        while len(data) < count:
            if not (part := self._socket.recv(count - len(data), socket.MSG_WAITALL)):
                raise EOFError
            data += part
        return data


class Child(Channel):
    """A process that calls "module:function" with its `Channel`.

    A child has stalled if it is stopped, or sleeps while it owes an answer, for `_STALL_S`. It is
    then killed, as it is after `_LIMIT_S` without an answer, and `receive` says why. A `patient`
    child is only warned of and continued.

    An `interactive` child runs a user's code, and perhaps a debugger. It is patient, shares our
    stdin, and prints to our stderr. Any other leaves the stop signals to its parent.
    Only a `realtime` child inherits a real-time priority.
    """

    def __init__(
        self,
        name: str,
        function: str,
        warner: Warner,
        *,
        interactive: bool = False,
        realtime: bool = False,
        environment: Mapping[str, str] | None = None,
    ) -> None:
        self._name, self._warner, self._parent_pid = name, warner, os.getpid()
        self.patient = self._interactive = interactive
        self._owes_answer = self._reaped = False
        self._answers, self._fate, self._last_line = 0, "", ""
        with ExitStack() as ours, ExitStack() as theirs:
            channel, child_channel = _pair(ours, theirs, [s.detach() for s in socket.socketpair()])
            self._output, child_output = _pair(ours, theirs, os.pipe())
            self._lifeline, child_lifeline = _pair(ours, theirs, os.pipe()[::-1])
            given = {1: child_output, 2: child_output}
            given |= {_CHANNEL: child_channel, _LIFELINE: child_lifeline}
            self.pid = _spawn(function, given, environment or {}, interactive, realtime)
            ours.callback(self.kill)
            self._watcher = threading.Thread(target=self._watch, name=name, daemon=True)
            try:
                self._watcher.start()
            except RuntimeError as error:
                raise OSError(str(error)) from None
            ours.pop_all()
        super().__init__(channel)

    def send(self, message: object) -> None:
        self._owes_answer = True
        with suppress(ConnectionError):  # its death shows when its answer is due
            super().send(message)

    def receive(self) -> Any:
        """Raises ChildProcessError, which says what became of the child, if no answer can come."""
        self._owes_answer = True
        try:
            return super().receive()
        except (EOFError, ConnectionError):
            self._await_exit()
            raise ChildProcessError(self._fate or "it closed its channel") from None
        finally:
            self._owes_answer, self._answers = False, self._answers + 1

    def state(self) -> tuple[str, float]:
        """Linux's letter for what it is doing, and its CPU time in seconds; elsewhere "" and 0."""
        with suppress(OSError, IndexError), open(f"/proc/{self.pid}/stat", "rb") as file:
            fields = file.read().rpartition(b")")[2].split()
            ticks = int(fields[11]) + int(fields[12])
            return fields[0].decode(), ticks / os.sysconf("SC_CLK_TCK")
        return "", 0.0

    def kill(self) -> None:
        """Ends it, and whatever it has started. Any thread may call this; in a fork it is idle."""
        if self._reaped or os.getpid() != self._parent_pid:
            return
        for kill in (os.kill, os.killpg):
            with suppress(ProcessLookupError, PermissionError):
                kill(self.pid, signal.SIGKILL)

    def hang_up(self) -> None:
        """Ends its channel, even if a fork of this process holds that open too."""
        if os.getpid() == self._parent_pid:
            with suppress(OSError):
                self._socket.shutdown(socket.SHUT_RDWR)

    def let_finish(self) -> None:
        """After `hang_up`, waits for its exit handlers, which `close` would cut short."""
        self._owes_answer = True
        self._watcher.join(_LIMIT_S)

    def close(self, *, wait: bool = True) -> None:
        """Ends it as our own end would."""
        if self.fileno() >= 0:
            self.hang_up()
            self._socket.close()
            os.close(self._lifeline)
        if wait:
            self._await_exit()

    def _await_exit(self) -> None:
        self._watcher.join(_EXIT_S)
        self.kill()
        self._watcher.join(_EXIT_S)

    def _watch(self) -> None:
        """Counts checks and not seconds, so that a pause of this process is taken for no stall."""
        unfinished, answers = b"", 0
        check_at_s = owing_s = stalled_s = last_cpu_s = 0.0
        while True:
            if readable([self._output], _CHECK_S):
                if not (printed := os.read(self._output, 65536)):
                    break
                unfinished = self._relay(unfinished + printed)
            if time.monotonic() < check_at_s:
                continue
            check_at_s = time.monotonic() + _CHECK_S
            owes, answers = self._owes_answer and answers == self._answers, self._answers
            state, cpu_s = self.state() if owes or self.patient else ("", 0.0)
            if state == "Z":  # and what it started holds its descriptors open
                self.kill()
            # One that waits for a CPU or a disk is in neither state.
            stalled = cpu_s == last_cpu_s and (state == "T" or (state == "S" and owes))
            stalled_s, last_cpu_s = stalled_s + _CHECK_S if stalled else 0.0, cpu_s
            owing_s = owing_s + _CHECK_S if owes and not self.patient else 0.0
            if stalled_s >= _STALL_S:
                self._stalled(f"{'was stopped' if state == 'T' else 'slept'} for {_STALL_S:g} s")
            elif owing_s >= _LIMIT_S:
                self._stalled(f"gave no answer in {_LIMIT_S:g} s")
        self._relay(unfinished + b"\n" if unfinished else b"")
        self._reap()

    def _stalled(self, how: str) -> None:
        if self.patient:
            self._warner.warn(how, f"{self._name} {how}; letting it go on")
            with suppress(ProcessLookupError):
                os.kill(self.pid, signal.SIGCONT)
        else:
            self._fate = f"it {how}"
            self.kill()

    def _relay(self, printed: bytes) -> bytes:
        """Returns what must wait for the end of its line."""
        if self._interactive:
            with suppress(OSError, ValueError):
                print(printed.decode(errors="replace"), end="", file=sys.stderr, flush=True)
            return b""
        *lines, unfinished = printed.split(b"\n")
        for line in filter(None, lines):
            self._last_line = text = printable(line.decode(errors="replace"))
            self._warner.warn(text, f"{self._name}: {text}")
        return unfinished

    def _reap(self) -> None:
        os.close(self._output)
        self.kill()
        self._reaped, fate = True, "it ended"
        with suppress(ChildProcessError):  # whoever started this process left SIGCHLD ignored
            status = os.waitstatus_to_exitcode(os.waitpid(self.pid, 0)[1])
            fate += f" by signal {-status}" if status < 0 else f" with status {status}"
            fate += f": {self._last_line}" if status > 0 and self._last_line else ""
        self._fate = self._fate or fate


def readable(sources: Sequence[Source], timeout_s: float | None = None) -> list[Source]:
    """Waits for some to have a message or an end. Unlike `select`, it takes any descriptor."""
    with selectors.PollSelector() as selector:
        for source in sources:
            selector.register(source, selectors.EVENT_READ, source)
        return [key.data for key, _ in selector.select(timeout_s)]


def _pair(ours: ExitStack, theirs: ExitStack, ends: Sequence[int]) -> list[int]:
    """Moves both ends past the standard descriptors, which may be closed, and the child's own."""
    moved = []
    try:
        for end, owner in zip(ends, (ours, theirs), strict=True):
            moved.append(fcntl.fcntl(end, fcntl.F_DUPFD_CLOEXEC, _LIFELINE + 1))
            owner.callback(os.close, moved[-1])
    finally:
        for end in ends:
            os.close(end)
    return moved


def _spawn(
    function: str,
    given: Mapping[int, int],
    environment: Mapping[str, str],
    interactive: bool,
    realtime: bool,
) -> int:
    # Its own process group spares it the terminal's Ctrl-C. A session would too, but Linux can
    # share the CPUs out by session, and its priority would then count for nothing.
    options: dict[str, Any] = {} if interactive else {"setpgroup": 0}
    if sys.platform == "linux" and not realtime and os.sched_getparam(0).sched_priority:
        options["scheduler"] = os.SCHED_OTHER, os.sched_param(0)
    words = [*function.split(":"), "interactive" if interactive else ""]
    return os.posix_spawn(
        sys.executable,
        [sys.executable, "-u", "-c", _PROGRAM, *words, *map(str, sys.path)],
        {**os.environ, **environment},
        file_actions=[(os.POSIX_SPAWN_DUP2, end, number) for number, end in given.items()],
        setsigmask=STOP_SIGNALS,  # systemd sends them to every process of a service
        **options,
    )


def run_as_child(module: str, function: str, interactive: str) -> None:
    for descriptor in (_CHANNEL, _LIFELINE):
        os.set_inheritable(descriptor, False)
    for descriptor in map(int, os.listdir("/dev/fd") if os.path.isdir("/dev/fd") else ()):
        with suppress(OSError):  # what a C library left open in the parent, such as a device
            if descriptor > _LIFELINE and os.get_inheritable(descriptor):
                os.close(descriptor)
    os.dup(2)  # the parent takes the end of our output for our own end
    with suppress(EOFError, ConnectionError, KeyboardInterrupt):
        if interactive:
            os.setsid()  # from another session, reading the terminal stops no process
            signal.pthread_sigmask(signal.SIG_UNBLOCK, STOP_SIGNALS)
        at_parents_end(signal.SIGKILL)
        if not readable([_LIFELINE], 0):
            getattr(import_module(module), function)(Channel(_CHANNEL))


def at_parents_end(number: signal.Signals) -> None:
    """Has Linux send this signal to our group when the lifeline closes, whatever we are doing.

    PR_SET_PDEATHSIG would act as soon as the thread that started us ends.
    """
    if sys.platform == "linux":
        fcntl.fcntl(_LIFELINE, fcntl.F_SETOWN, -os.getpid())
        fcntl.fcntl(_LIFELINE, fcntl.F_SETSIG, number)
        fcntl.fcntl(_LIFELINE, fcntl.F_SETFL, os.O_ASYNC)
