"""Lets ZeroMQ accept a connection only while the process has descriptors to spare.

When they run out, libzmq (4.3.5) aborts on an ipc listener and spins on a tcp one, and it has no
limit on connections. Closing the surplus afterwards would lose the race against a burst. So each
listener's entry in libzmq's epoll set is made one-shot: it accepts once, and then waits until we
renew the entry. Open connections are not touched. Where there is no epoll, nothing is done.
"""

import ctypes
import os
import re
import resource
import select
import socket
import threading
import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from scheduler.runtime.warner import Warner
from scheduler.service.logs import QUIET_S, log

_WANTED_DESCRIPTORS = 4096
_KEPT_DESCRIPTORS = 48  # for reloads, the recording, workers, scrapes and systemd
_EPOLL_CTL_MOD = 3
_ENTRY = re.compile(r"tfd: *(\d+) +events: *(\w+) +data: *(\w+)")  # see proc_pid_fdinfo(5)
_ACCEPT_S, _FULL_S, _REGISTER_S = 200e-6, 0.1, 1.0


class _Listener(NamedTuple):
    epoll: int
    descriptor: int
    data: int  # libzmq's own pointer, which must go back unchanged

    def accept_one(self, libc: ctypes.CDLL) -> None:
        # struct epoll_event is packed on x86 alone.
        packed = os.uname().machine in ("x86_64", "i386", "i686")
        events = ctypes.c_uint32(select.EPOLLIN | select.EPOLLONESHOT)
        event = bytes(events) + bytes(0 if packed else 4) + bytes(ctypes.c_uint64(self.data))
        libc.epoll_ctl(self.epoll, _EPOLL_CTL_MOD, self.descriptor, event)


class Doorman:
    """Make it once that many endpoints are bound, and close it before their sockets."""

    def __init__(self, endpoints: int) -> None:
        _raise_limit()
        self._libc = ctypes.CDLL(None)
        self._listeners = {each.descriptor: each for each in _await_listeners(endpoints)}
        for listener in self._listeners.values():
            listener.accept_one(self._libc)
        self._closed, self._closing = os.pipe()
        self._thread = threading.Thread(target=self._run, name="doorman", daemon=True)
        self._thread.start()

    def _run(self) -> None:
        knocks, warnings = select.poll(), Warner(log, QUIET_S)
        for descriptor in (self._closed, *self._listeners):
            knocks.register(descriptor, select.POLLIN)
        while self._closed not in (ready := dict(knocks.poll())):
            limit = resource.getrlimit(resource.RLIMIT_NOFILE)[0]
            if self._lowest_free(limit) < limit - min(_KEPT_DESCRIPTORS, limit // 2):
                for descriptor in ready:
                    self._listeners[descriptor].accept_one(self._libc)
                time.sleep(_ACCEPT_S)
            else:
                warnings.warn(
                    "descriptors",
                    f"new connections must wait, as nearly all {limit} descriptors are in use; "
                    "find the client that leaks connections, or raise `ulimit -n`",
                )
                time.sleep(_FULL_S)

    def _lowest_free(self, limit: int) -> int:
        """A connection gets this number, so the highest ones stay free for the daemon itself."""
        try:
            os.close(descriptor := os.dup(self._closed))
        except OSError:
            return limit
        return descriptor

    def close(self) -> None:
        os.close(self._closing)
        self._thread.join()
        os.close(self._closed)


def _raise_limit() -> None:
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    wanted = _WANTED_DESCRIPTORS if hard < 0 else min(hard, _WANTED_DESCRIPTORS)
    if 0 <= soft < wanted:
        with suppress(OSError, ValueError):
            resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, hard))


def _await_listeners(count: int) -> list[_Listener]:
    """libzmq's own thread registers them, a moment after the bind."""
    deadline_s = time.monotonic() + _REGISTER_S
    while True:
        entries = _epoll_entries()
        listeners = [entry for entry in entries if _is_listening(entry.descriptor)]
        if len(listeners) >= count or not entries or time.monotonic() > deadline_s:
            return listeners
        time.sleep(_ACCEPT_S)


def _epoll_entries() -> list[_Listener]:
    entries = []
    for path in Path("/proc/self/fdinfo").glob("*"):
        with suppress(OSError):  # closed meanwhile
            for descriptor, events, data in _ENTRY.findall(path.read_text()):
                if int(events, 16) & select.EPOLLIN:
                    entries.append(_Listener(int(path.name), int(descriptor), int(data, 16)))
    return entries


def _is_listening(descriptor: int) -> bool:
    with suppress(OSError):
        borrowed = socket.socket(fileno=descriptor)
        try:
            return bool(borrowed.getsockopt(socket.SOL_SOCKET, socket.SO_ACCEPTCONN))
        finally:
            borrowed.detach()
    return False
