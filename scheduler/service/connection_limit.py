"""Keeps a client that leaks connections from using up the daemon's file descriptors.

When they run out, libzmq (4.3.5) aborts on an ipc listener and spins on a tcp one, and it has no
limit on connections. So its socket monitor counts them. With 6/16 of the descriptors taken, the
listeners are paused. Their backlogs hold another 1/16, and any connection beyond that is cut.
The rest is for the daemon's files, and for what libzmq accepts before the count has caught up:
at most about 500 for each socket, as libzmq waits once its monitor has that many unread events.
"""

import resource
import socket
import struct
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress

import zmq

from scheduler.runtime.warner import Warner
from scheduler.service.logs import QUIET_S, log
from scheduler.service.process_settings import ProcessSettings
from scheduler.wire.binding import OwnFile, bind
from scheduler.wire.endpoints import ipc_path
from scheduler.wire.sockets import Socket

_WANTED_DESCRIPTORS = 8192
_LEAST_DESCRIPTORS = 1024  # for each socket, so that the count's lag fits
_EVENTS = zmq.EVENT_LISTENING | zmq.EVENT_ACCEPTED | zmq.EVENT_DISCONNECTED
_IP_MINTTL, _IPV6_MINHOPCOUNT = 21, 73  # from Linux's in.h and in6.h


class ConnectionLimit:
    """One count for all the endpoints of the process."""

    def __init__(self, process: ProcessSettings, cleanup: ExitStack) -> None:
        descriptors = _raise_descriptor_limit()
        endpoints = [*process.bind, *filter(None, [process.publish])]
        needed = _LEAST_DESCRIPTORS * (2 if process.publish else 1)
        if descriptors < needed and any(each.startswith("ipc://") for each in endpoints):
            log.warning(
                "a burst of connections could abort the daemon; raise `ulimit -Hn` to %d", needed
            )
        self._pause_at, self._cut_above = descriptors * 6 // 16, descriptors * 7 // 16
        self._backlog = (self._cut_above - self._pause_at) // len(endpoints)
        self._cleanup = cleanup
        self._connections: set[int] = set()  # their descriptors
        self._tcp_listeners: list[int] = []
        self._files: list[OwnFile] = []
        self._paused = False
        self._lock = threading.Lock()  # each monitor has a thread
        self._warner = Warner(log, QUIET_S)

    def bind(self, listener: Socket, endpoints: Sequence[str], ipc_mode: int) -> list[str]:
        """Returns the endpoints as bound."""
        listener.backlog = self._backlog
        monitor = self._cleanup.enter_context(open_monitor(listener))
        thread = threading.Thread(target=self._follow, args=[monitor], name="limit", daemon=True)
        thread.start()
        self._cleanup.callback(thread.join)
        self._cleanup.callback(listener.disable_monitor)
        bound = [bind(listener, endpoint, ipc_mode, self._cleanup) for endpoint in endpoints]
        for path in filter(None, map(ipc_path, endpoints)):
            with self._lock:
                self._files.append(file := OwnFile(path))
                file.set_hidden(self._paused)  # leaked sockets reconnect at once after a restart
            self._cleanup.callback(file.remove)  # wherever it is by then
        return bound

    def _follow(self, monitor: Socket) -> None:
        while True:
            header, endpoint = monitor.recv_multipart()
            event, descriptor = struct.unpack("=HI", header)  # see zmq_socket_monitor(3)
            if event == zmq.EVENT_MONITOR_STOPPED:
                return
            with self._lock:
                if event == zmq.EVENT_ACCEPTED:
                    self._admit(descriptor)
                elif event == zmq.EVENT_DISCONNECTED:
                    self._connections.discard(descriptor)
                elif endpoint.startswith(b"tcp") and sys.platform == "linux":
                    self._tcp_listeners.append(descriptor)
                full = len(self._connections) >= self._pause_at
                # Unread events may show that the room has been taken again.
                if full != self._paused and (full or not monitor.poll(0)):
                    self._set_paused(full)

    def _admit(self, descriptor: int) -> None:
        self._connections.add(descriptor)
        if len(self._connections) > self._cut_above:
            with suppress(OSError), _borrowed(descriptor) as connection:
                if connection.getsockname():  # or it has closed, and a worker has its number
                    connection.shutdown(socket.SHUT_RDWR)

    def _set_paused(self, paused: bool) -> None:
        self._paused = paused
        for file in self._files:
            file.set_hidden(paused)
        least_hops_left = 255 if paused else 0  # packets start with 64 or 128, so TCP must retry
        for descriptor in self._tcp_listeners:
            with suppress(OSError), _borrowed(descriptor) as listener:
                listener.setsockopt(socket.IPPROTO_IP, _IP_MINTTL, least_hops_left)
                listener.setsockopt(socket.IPPROTO_IPV6, _IPV6_MINHOPCOUNT, least_hops_left)
        if paused:
            mend = "find the client that leaks them, or raise `ulimit -n`"
            self._warner.warn("full", f"new connections must wait, as too many are open; {mend}")


def open_monitor(listener: Socket) -> Socket:
    address = f"inproc://connections-{listener.fileno()}"
    listener.monitor(address, _EVENTS | zmq.EVENT_MONITOR_STOPPED)
    monitor: Socket = listener.context.socket(zmq.PAIR)
    # libzmq's end would add its own 1,000 to this limit. Once a second is set, it takes the sum of
    # our two. That must be 501 or more, as it learns of our reading only at every 501st event.
    monitor.rcvhwm = 501
    monitor.connect(address)
    monitor.rcvhwm = 1
    return monitor


@contextmanager
def _borrowed(descriptor: int) -> Iterator[socket.socket]:
    borrowed = socket.socket(fileno=descriptor)
    try:
        yield borrowed
    finally:
        borrowed.detach()


def _raise_descriptor_limit() -> int:
    """Returns how many descriptors to count on."""
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    wanted = _WANTED_DESCRIPTORS if hard < 0 else min(hard, _WANTED_DESCRIPTORS)
    if 0 <= soft < wanted:
        try:
            resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, hard))
        except (OSError, ValueError):
            return soft
    return max(soft, wanted)
