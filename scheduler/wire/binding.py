"""Binding that never takes an endpoint from another process, nor replaces a user's file."""

import fcntl
import os
import socket
import stat
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import zmq

from scheduler.errors import InputError
from scheduler.wire.endpoints import ipc_path, is_ipv6
from scheduler.wire.sockets import Socket


class OwnFile:
    """A file that we made. Somebody may delete it, and a successor make its own in that place."""

    def __init__(self, path: Path, made: os.stat_result | None = None) -> None:
        self._path = self._place = path
        self._made = made or path.lstat()

    def set_hidden(self, hidden: bool) -> None:
        """Moves it aside or back, unless another file is there."""
        aside = Path(f"{self._path}.hidden-{self._made.st_ino}")
        target = aside if hidden else self._path
        with suppress(OSError):
            if self._is_in_place():
                os.link(self._place, target)  # unlike a rename, it replaces nothing
                self.remove()
                self._place = target

    def remove(self) -> None:
        with suppress(FileNotFoundError):
            if self._is_in_place():
                self._place.unlink()

    def _is_in_place(self) -> bool:
        found = self._place.lstat()
        # An inode's number alone can come again.
        return os.path.samestat(found, self._made) and found.st_mtime_ns == self._made.st_mtime_ns


def bind(listener: Socket, endpoint: str, ipc_mode: int, cleanup: ExitStack) -> str:
    """Returns the endpoint as bound, with a port of `*` filled in."""
    if path := ipc_path(endpoint):
        cleanup.enter_context(_claim(path, endpoint))
    listener.ipv6 = is_ipv6(endpoint)
    umask = os.umask(0o777 & ~ipc_mode)  # a later chmod would leave a moment of open access
    try:
        # libzmq looks up no names when it binds.
        listener.bind(endpoint.replace("tcp://localhost:", "tcp://127.0.0.1:"))
    except zmq.ZMQError as error:
        if error.errno == zmq.EADDRINUSE:
            raise _in_use(endpoint) from None
        raise InputError(f"cannot bind {endpoint}: {zmq.strerror(error.errno or 0)}") from None
    finally:
        os.umask(umask)
    if path:
        cleanup.callback(OwnFile(path).remove)
    return listener.getsockopt_string(zmq.LAST_ENDPOINT)


def _in_use(endpoint: str) -> InputError:
    return InputError(f"{endpoint} is already in use; stop the other daemon, or bind elsewhere")


@contextmanager
def _claim(path: Path, endpoint: str) -> Iterator[None]:
    """libzmq deletes whatever is at an ipc path, so find out first what that is."""
    if len(os.fsencode(path)) > zmq.IPC_PATH_MAX_LEN:
        raise InputError(f"{endpoint}: an ipc path has at most {zmq.IPC_PATH_MAX_LEN} bytes")
    if os.path.lexists(path) and not stat.S_ISSOCK(path.lstat().st_mode):
        raise InputError(f"{path} exists and is not a socket; choose another ipc path")
    lock_path = Path(f"{path}.lock")
    try:
        lock = os.open(lock_path, os.O_RDONLY | os.O_CREAT | os.O_NOFOLLOW, 0o600)
    except OSError as error:
        raise InputError(f"cannot bind {endpoint}: {error.strerror}") from None
    with ExitStack() as stack:
        stack.callback(os.close, lock)
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)  # two daemons may start at once
        except BlockingIOError:
            raise _in_use(endpoint) from None
        if not os.fstat(lock).st_size:  # one with contents is somebody else's
            stack.callback(OwnFile(lock_path, os.fstat(lock)).remove)
        if _is_listening(path):
            raise _in_use(endpoint)
        yield


def _is_listening(path: Path) -> bool:
    with socket.socket(socket.AF_UNIX) as probe:
        probe.setblocking(False)
        try:
            probe.connect(str(path))
        except (FileNotFoundError, ConnectionRefusedError):  # refused: left by a crash
            return False
        except (BlockingIOError, PermissionError):
            return True
    return True
