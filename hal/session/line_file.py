"""A file that a running cell writes to, and that cannot stop it whatever befalls it."""

import errno
import logging
import os
import sys
from contextlib import suppress
from pathlib import Path

from scheduler.errors import printable
from scheduler.runtime.growing_file import GrowingFile
from scheduler.runtime.warner import Warner

_DISK_TROUBLE = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EIO)


class LineFile:
    """Takes a frame's lines whole or not at all, and goes on once it can be written again.

    It is opened at the first frame, so that a refused run leaves an older file as it was.
    `header` is written at the start of every new file.
    """

    def __init__(self, path: Path, header: str = "") -> None:
        self._path, self._header = path, header
        self._file: GrowingFile | None = None
        self._frames_left_out = 0
        self._warner = Warner(logging.getLogger(__name__))

    def open(self) -> None:
        """Shows a wrong name now, for a writer whose first lines come only later."""
        self.write_frame("")

    def write_frame(self, lines: str) -> None:
        """Only the first call can raise, and only for a wrong name."""
        try:
            self._file = self._file or GrowingFile(self._path, os.O_WRONLY | os.O_TRUNC)
            if lines:
                self._append(self._file, lines)
        except OSError as error:
            if not (self._file or self._warner.warned or error.errno in _DISK_TROUBLE):
                raise
            text = f"{self._path}: {error.strerror}; the cell runs on, and frames are left out"
            self._warner.warn("write", printable(text))
            self._frames_left_out += bool(lines)

    def close(self) -> None:
        if self._file is not None:
            self._file.close()
        if self._frames_left_out:
            text = f"{self._path}: {self._frames_left_out:,} frames could not be written"
            with suppress(OSError):  # the log may be on the same disk
                print(printable(text), file=sys.stderr)

    def _append(self, file: GrowingFile, lines: str) -> None:
        file.follow_name()
        if self._header and not file.size_bytes:
            byte_order_mark = "" if lines.isascii() else "\ufeff"  # Excel needs it to see UTF-8
            lines = byte_order_mark + self._header + lines
        file.append(lines.encode())
