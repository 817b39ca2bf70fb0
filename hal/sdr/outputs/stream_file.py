"""One user's file under `--received`, and the list of the places at which its stream broke."""

import itertools
import json
import logging
import os
from contextlib import suppress
from pathlib import Path

from hal.modem import Delivery
from hal.modem.mac.records import WINDOW_BYTES
from scheduler.runtime.growing_file import DISPLACED, GrowingFile

log = logging.getLogger(__name__)

_OPENING_POSITIONS = 2**32
_LOCKED = "another base station is writing it"
_TWINS = "two nodes have this number, and the bytes before here may be of either"


class StreamFile:
    """Only ever appends. Bytes that do not follow on from the last get a line in the list first.

    A user that resumes after the base station's restart repeats what was not acknowledged. Those
    bytes are compared with the file's, and left out if they are the same.
    """

    def __init__(self, folder: Path, user: int) -> None:
        self.path, self._user = folder / f"user-{user}.bin", user
        self._breaks_path = folder / f"user-{user}.breaks.jsonl"
        # Without blocking, since a named pipe would wait for its reader.
        self._file = GrowingFile(self.path, os.O_RDWR | os.O_NONBLOCK, if_locked=_LOCKED)
        self._list: GrowingFile | None = None  # an unbroken stream has none
        self._listed = b""  # all that the list should hold
        self._offset, self._position = self._last_break()  # where the unbroken stretch began
        self._next: int | None = None  # the position that follows `_unwritten`, in this run
        self._repeated = b""  # the end of the file, which a resumed stream is expected to repeat
        self._unwritten = bytearray()
        self._cause: str | None = None  # of a break before `_unwritten`, not yet in the list
        self._twins = False  # the last line tells of them, so nothing may follow on from it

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

    def note_twins(self) -> None:
        """Lists a break at once, as no more bytes may come. Call `flush` after it too."""
        self._unwritten.clear()
        self._note_break(_TWINS)
        self._repeated, self._twins = b"", True

    @property
    def unwritten_bytes(self) -> int:
        return 0 if self._repeated else len(self._unwritten)

    def flush(self) -> None:
        """After an `OSError` it goes on where it stopped."""
        if self._file.follow_name():
            self._start_afresh()
        if self.unwritten_bytes and self._cause:
            self._note_break(self._cause)
        if self._listed:
            self._complete_list()
        start = self._file.size_bytes
        try:
            self._file.append(self._unwritten[: self.unwritten_bytes])
        finally:  # a pipe may have taken a part
            del self._unwritten[: self._file.size_bytes - start]

    def close(self) -> None:
        self._file.close()
        if self._list is not None:
            self._list.close()

    def _start_afresh(self) -> None:
        self._repeated, self._cause = b"", f"the file {DISPLACED}"
        self._offset, self._position = 0, None
        if not self._file.size_bytes:  # the list belongs to the file that is gone
            if self._list is not None:
                self._list.close()
            self._list, self._listed, self._position = None, b"", 0
            names = (f"{self._breaks_path}.old.{n}".removesuffix(".1") for n in itertools.count(1))
            with suppress(FileNotFoundError):
                self._breaks_path.replace(next(itertools.filterfalse(os.path.lexists, names)))

    def _complete_list(self) -> None:
        self._list = self._list or GrowingFile(self._breaks_path, os.O_RDWR | os.O_NONBLOCK)
        if self._list.follow_name():
            self._list.cut(0)
        self._list.append(self._listed[self._list.size_bytes :])

    def _begin(self, delivery: Delivery) -> None:
        self._unwritten.clear()
        self._repeated, self._cause = b"", None
        size = self._file.size_bytes
        stretch = size - self._offset
        overlap = ((self._position or 0) + stretch - delivery.position) % _OPENING_POSITIONS
        if self._twins:
            self._cause = "a new stream began after two nodes had this number"
        elif self._position is None:
            self._cause = f"{self._breaks_path.name} does not say where the earlier bytes end"
        elif delivery.position == 0 and size:
            self._cause = "the user started again"
        elif overlap <= min(stretch, 2 * WINDOW_BYTES):
            self._repeated = self._file.read(size - overlap, overlap)
        elif overlap > _OPENING_POSITIONS // 2:
            self._cause = f"{_OPENING_POSITIONS - overlap} bytes are missing"
        else:
            self._cause = "the user resumed at an earlier byte"

    def _note_break(self, cause: str) -> None:
        offset, position = self._file.size_bytes, (self._next or 0) - len(self._unwritten)
        line = json.dumps({"offset": offset, "position": position, "cause": cause})
        torn = self._listed[-1:] not in (b"", b"\n")
        self._listed += b"\n" * torn + line.encode() + b"\n"
        self._offset, self._position, self._cause, self._twins = offset, position, None, False
        log.warning(
            "%s breaks at byte %d, where it goes on with byte %d of user %d: %s. %s lists this",
            *(self.path, offset, position, self._user, cause, self._breaks_path.name),
        )

    def _last_break(self) -> tuple[int, int | None]:
        """The position is None if the list is damaged, or was made for another file."""
        try:
            self._listed = self._breaks_path.read_bytes()
            last = json.loads(self._listed.splitlines()[-1])
            offset, position = last["offset"], last["position"]
        except FileNotFoundError:
            return 0, 0
        except (OSError, ValueError, LookupError, TypeError, RecursionError):
            return 0, None
        sound = type(offset) is type(position) is int and 0 <= offset < self._file.size_bytes
        return (offset, position) if sound else (0, None)
