"""A file that a running cell writes to, and that cannot stop it by filling the disk."""

import errno
import sys
from contextlib import suppress
from io import FileIO
from pathlib import Path

from scheduler.errors import printable

_DISK_TROUBLE = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EIO)


class LineFile:
    """Takes a frame's lines whole or not at all, and goes on once the disk has room again.

    It is opened at the first frame, so that a refused run leaves an older file as it was.
    `header` is written at the start of every new file.
    """

    def __init__(self, path: Path, header: str = "") -> None:
        self._path, self._header = path, header
        self._file: FileIO | None = None
        self._frames_left_out = 0
        self._written_bytes = 0

    def open(self) -> None:
        """Shows a wrong name now, for a writer whose first lines come only later."""
        try:
            self._file = self._file or FileIO(self._path, "w")
        except OSError as error:
            if error.errno not in _DISK_TROUBLE:
                raise

    def write_frame(self, lines: str) -> None:
        if self._header and not self._written_bytes:
            byte_order_mark = "" if lines.isascii() else "\ufeff"  # Excel needs it to see UTF-8
            lines = byte_order_mark + self._header + lines
        data = lines.encode()
        try:
            if self._file is None:
                self._file = FileIO(self._path, "w")
            done = 0
            while done < len(data):
                done += self._file.write(data[done:])
            self._written_bytes += done
        except OSError as error:
            if error.errno not in _DISK_TROUBLE:
                raise
            self._drop_torn_line()
            if not self._frames_left_out:
                self._warn(f"{error.strerror}; the cell runs on, and frames are left out")
            self._frames_left_out += 1

    def close(self) -> None:
        if self._file is not None:
            self._file.close()
        if self._frames_left_out:
            self._warn(f"{self._frames_left_out:,} frames could not be written")

    def _drop_torn_line(self) -> None:
        if self._file is not None:
            with suppress(OSError):  # a device cannot be cut
                self._file.truncate(self._file.seek(self._written_bytes))

    def _warn(self, text: str) -> None:
        with suppress(OSError):  # the log may be on the same disk
            print(printable(f"{self._path}: {text}"), file=sys.stderr)
