"""One user's file under `--received`, and the list of the places at which its stream broke."""

import fcntl
import json
import logging
import os
from pathlib import Path

from hal.modem import Delivery
from hal.modem.mac.records import WINDOW_BYTES
from scheduler.errors import InputError

log = logging.getLogger(__name__)

_OPENING_POSITIONS = 2**32
_LAST_LINE_BYTES = 1024


class StreamFile:
    """Only ever appends. Bytes that do not follow on from the last get a line in the list first.

    A user that resumes after the base station's restart repeats what was not acknowledged. Those
    bytes are compared with the file's, and left out if they are the same.
    """

    def __init__(self, folder: Path, user: int) -> None:
        self.path, self._user = folder / f"user-{user}.bin", user
        self._breaks_path = folder / f"user-{user}.breaks.jsonl"
        # Without blocking, since a named pipe would wait for its reader.
        self._file = os.open(self.path, os.O_RDWR | os.O_APPEND | os.O_CREAT | os.O_NONBLOCK, 0o666)
        try:
            fcntl.flock(self._file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            os.close(self._file)
            raise InputError(f"another base station is writing {self.path}") from None
        self._size = os.fstat(self._file).st_size
        self._offset, self._position = self._last_break()  # where the unbroken stretch began
        self._next: int | None = None  # the position that follows `_unwritten`, in this run
        self._repeated = b""  # the end of the file, which a resumed stream is expected to repeat
        self._unwritten = bytearray()
        self._cause: str | None = None  # of a break before `_unwritten`, not yet in the list

    def add(self, delivery: Delivery) -> None:
        """Call `flush` after each, until it succeeds."""
        if delivery.opened or delivery.position != self._next:
            self._begin(delivery)
        self._unwritten += delivery.data
        self._next = delivery.position + len(delivery.data)
        if not self._repeated.startswith(self._unwritten[: len(self._repeated)]):
            self._repeated, self._cause = b"", "the user resumed with other bytes than the file's"
        elif len(self._unwritten) >= len(self._repeated):
            del self._unwritten[: len(self._repeated)]
            self._repeated = b""

    @property
    def unwritten_bytes(self) -> int:
        return 0 if self._repeated else len(self._unwritten)

    def flush(self) -> None:
        """After an `OSError` it goes on where it stopped."""
        if self.unwritten_bytes and self._cause:
            self._note_break(self._cause)
        while self.unwritten_bytes:
            written = os.write(self._file, self._unwritten)
            self._size += written
            del self._unwritten[:written]

    def close(self) -> None:
        os.close(self._file)

    def _begin(self, delivery: Delivery) -> None:
        self._unwritten.clear()
        self._repeated, self._cause = b"", None
        stretch = self._size - self._offset
        overlap = ((self._position or 0) + stretch - delivery.position) % _OPENING_POSITIONS
        if self._position is None:
            self._cause = f"{self._breaks_path.name} does not say where the earlier bytes end"
        elif delivery.position == 0 and self._size:
            self._cause = "the user started again"
        elif overlap <= min(stretch, 2 * WINDOW_BYTES):
            self._repeated = os.pread(self._file, overlap, self._size - overlap) if overlap else b""
        elif overlap > _OPENING_POSITIONS // 2:
            self._cause = f"{_OPENING_POSITIONS - overlap} bytes are missing"
        else:
            self._cause = "the user resumed at an earlier byte"

    def _note_break(self, cause: str) -> None:
        position = (self._next or 0) - len(self._unwritten)
        line = json.dumps({"offset": self._size, "position": position, "cause": cause})
        with open(self._breaks_path, "a+b") as breaks:
            end = os.pread(breaks.fileno(), 1, max(breaks.tell() - 1, 0))
            torn = end not in (b"", b"\n")  # by a full disk
            breaks.write(b"\n" * torn + line.encode() + b"\n")
        self._offset, self._position, self._cause = self._size, position, None
        log.warning(
            "%s breaks at byte %d, where it goes on with byte %d of user %d: %s. %s lists this",
            *(self.path, self._size, position, self._user, cause, self._breaks_path.name),
        )

    def _last_break(self) -> tuple[int, int | None]:
        """The position is None if the list is damaged, or was made for another file."""
        try:
            with open(self._breaks_path, "rb") as breaks:
                breaks.seek(max(breaks.seek(0, os.SEEK_END) - _LAST_LINE_BYTES, 0))
                last = json.loads(breaks.read().splitlines()[-1])
            offset, position = last["offset"], last["position"]
        except FileNotFoundError:
            return 0, 0
        except (OSError, ValueError, LookupError, TypeError, RecursionError):
            return 0, None
        sound = type(offset) is type(position) is int and 0 <= offset < self._size
        return (offset, position) if sound else (0, None)
