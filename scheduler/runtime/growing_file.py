"""The one way to write a file that grows while a cell or the daemon runs."""

import fcntl
import logging
import os
import stat
from contextlib import suppress
from io import FileIO
from pathlib import Path

from scheduler.errors import printable

log = logging.getLogger(__name__)

DISPLACED = "was moved, deleted or cut short"


def is_displaced(path: Path, opened: os.stat_result, size_bytes: int) -> bool:
    """Whether `path` no longer leads to that file with that many bytes. Never true of a pipe."""
    if not stat.S_ISREG(opened.st_mode):
        return False
    try:
        found = path.stat()
    except (FileNotFoundError, NotADirectoryError):
        return True
    return not os.path.samestat(found, opened) or found.st_size < size_bytes


class GrowingFile:
    """Appends whole pieces, and can follow its name to a new file. Any trouble is an `OSError`.

    `flags` are for `os.open`. With `if_locked` the file is locked, and that text is the error for
    a second writer. A pipe or a device will do too, but cannot be read back or cut.
    """

    def __init__(
        self, path: Path, flags: int = os.O_RDWR, mode: int = 0o666, if_locked: str = ""
    ) -> None:
        self.path, self._mode, self._if_locked = path, mode, if_locked
        self._place = path.absolute()  # the program may change its folder
        self._open(path, flags)
        # Later it must neither empty another's file nor wait for a pipe's reader.
        self._later_flags = flags & ~os.O_TRUNC | os.O_NONBLOCK

    def is_displaced(self) -> bool:
        return is_displaced(self._place, self._opened, self.size_bytes)

    def follow_name(self) -> bool:
        """If the file is displaced, warns and goes on in the one of that name, made if need be."""
        if not self.is_displaced():
            return False
        if is_displaced(self._place, self._opened, 0):
            self._place.parent.mkdir(parents=True, exist_ok=True)
            old_file = self._file
            self._open(self._place, self._later_flags)
            old_file.close()
        self.size_bytes = os.fstat(self._file.fileno()).st_size
        log.warning("%s %s, and begins again", printable(str(self.path)), DISPLACED)
        return True

    def append(self, data: bytes | bytearray | memoryview) -> None:
        """All of it, or else none: no reader finds a torn end."""
        start = self.size_bytes
        try:
            while (done := self.size_bytes - start) < len(data):
                self.size_bytes += os.write(self._file.fileno(), data[done:])
        except OSError as error:
            self.cut(start)
            raise OSError(error.errno, error.strerror, str(self.path)) from None

    def cut(self, size_bytes: int) -> None:
        """Takes back what was appended beyond that size, where that can be done."""
        with suppress(OSError):
            end = os.fstat(self._file.fileno()).st_size  # with others' lines, if this is a log
            if size_bytes < self.size_bytes <= end:
                self._file.truncate(end - (self.size_bytes - size_bytes))
                self.size_bytes = size_bytes

    def read(self, offset: int, count: int) -> bytes:
        is_file = stat.S_ISREG(self._opened.st_mode)
        return os.pread(self._file.fileno(), count, offset) if is_file else b""

    def close(self) -> None:
        self._file.close()

    def _open(self, path: Path, flags: int) -> None:
        file = FileIO(os.open(path, flags | os.O_APPEND | os.O_CREAT, self._mode), "w")
        opened = os.fstat(file.fileno())
        try:
            if self._if_locked and not stat.S_ISCHR(opened.st_mode):  # all may share /dev/null
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            file.close()
            reason = self._if_locked if isinstance(error, BlockingIOError) else error.strerror
            raise OSError(error.errno, reason, str(self.path)) from None
        self._file, self._opened, self.size_bytes = file, opened, opened.st_size
