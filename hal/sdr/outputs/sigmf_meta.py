"""A .sigmf-meta file that is whole JSON at every moment, while its two lists grow.

Each list is followed by blanks, and a new item overwrites some. That needs no new space on the
disk, and the closing brackets never move. When the blanks run low, a larger copy takes the file's
place. On closing, a copy without them does.
"""

import contextlib
import errno
import json
import os
import threading
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

from scheduler.runtime.growing_file import DISPLACED, is_displaced

_FLUSH_S = 0.25
_LISTS = ("captures", "annotations")
_FIRST_ROOM_BYTES = (2**16, 2**19)
# SIGKILL can cut a write only where a page ends, so no item that fits in a page lies across two.
_PAGE_BYTES = 4096
_COPY_BYTES = 2**20


@dataclass
class _Region:
    """Where a list lies in the file, in bytes."""

    start: int
    used: int
    room: int

    def lay_out(self, items: list[bytes]) -> list[bytes]:
        """The text of each item that fits, to follow those that are already there."""
        lines, used = [], self.used
        for item in items:
            line = (b",\n" if used else b"\n") + item
            left_in_page = -(self.start + used) % _PAGE_BYTES
            if left_in_page < len(line) <= _PAGE_BYTES:
                line = b" " * left_in_page + line
            used += len(line)
            if used > self.room:
                break
            lines.append(line)
        return lines


class GrowingMetadata:
    """A thread does the writing, so that no frame waits for a copy, and no item for a frame.

    While `error` is set, what was added waits for the next try, so that the lists have no holes.
    """

    def __init__(self, path: Path, global_info: dict[str, Any]) -> None:
        self._path = path.absolute()
        self._head = f'{{"global": {json.dumps(global_info, indent=2)}'.encode()
        self._pending: deque[tuple[bytes, bytes]] = deque()
        self._regions = [_Region(0, 0, 0) for _ in _LISTS]
        self._file: IO[bytes] = path.open("x+b", buffering=0)
        try:
            self._rewrite(_FIRST_ROOM_BYTES)
        except OSError:
            self._file.close()
            path.unlink()
            raise
        self.error: OSError | None = None
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._run, name="sigmf", daemon=True)
        self._thread.start()

    def add(self, capture: dict[str, Any], annotation: dict[str, Any]) -> None:
        self._pending.append((json.dumps(capture).encode(), json.dumps(annotation).encode()))

    def close(self) -> list[dict[str, Any]]:
        """Returns the captures of the last slots, if those could not be written."""
        self._closing.set()
        self._thread.join()
        self._flush()
        with contextlib.suppress(OSError):  # on a full disk the blanks stay
            self._check_place()
            self._rewrite([region.used for region in self._regions])
        self._file.close()
        return [json.loads(capture) for capture, _ in self._pending]

    def _run(self) -> None:
        while not self._closing.wait(_FLUSH_S):
            self._flush()

    def _flush(self) -> None:
        slots = self._pending.copy()
        lists = [[slot[index] for slot in slots] for index in range(len(_LISTS))]
        try:
            self._check_place()
            try:
                self._make_room(lists)
            finally:
                self._write(lists)
            self.error = None
        except OSError as error:
            self.error = error

    def _check_place(self) -> None:
        end = self._regions[-1].start + self._regions[-1].room
        if is_displaced(self._path, os.fstat(self._file.fileno()), end):
            raise OSError(None, f"it {DISPLACED}")

    def _make_room(self, lists: list[list[bytes]]) -> None:
        # Keeping items within pages wastes less than they take.
        needs = [
            region.used + 2 * sum(len(item) + 2 for item in items)
            for region, items in zip(self._regions, lists, strict=True)
        ]
        if any(need > region.room for need, region in zip(needs, self._regions, strict=True)):
            self._rewrite([2 * need for need in needs])

    def _write(self, lists: list[list[bytes]]) -> None:
        """As many slots as there is room for, their captures first."""
        lines = [region.lay_out(items) for region, items in zip(self._regions, lists, strict=True)]
        count = min(map(len, lines))
        texts = [b"".join(its_lines[:count]) for its_lines in lines]
        for region, text in zip(self._regions, texts, strict=True):
            if os.pwrite(self._file.fileno(), text, region.start + region.used) < len(text):
                raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        # Only now, so that a second try writes over the first.
        for region, text in zip(self._regions, texts, strict=True):
            region.used += len(text)
        for _ in range(count):
            self._pending.popleft()

    def _rewrite(self, rooms: Sequence[int]) -> None:
        """Replaces the file in one step, or leaves it as it was."""
        draft_path = self._path.with_name(f"{self._path.name}.part")
        regions = []
        try:
            with draft_path.open("wb") as draft:
                draft.write(self._head)
                for name, old, room in zip(_LISTS, self._regions, rooms, strict=True):
                    draft.write(f',\n"{name}": ['.encode())
                    regions.append(_Region(draft.tell(), old.used, room))
                    self._file.seek(old.start)
                    for done in range(0, room, _COPY_BYTES):
                        size = min(_COPY_BYTES, room - done)
                        draft.write(self._file.read(min(size, max(old.used - done, 0))).ljust(size))
                    draft.write(b"\n]")
                draft.write(b"}\n")
            os.replace(draft_path, self._path)
        except BaseException:
            draft_path.unlink(missing_ok=True)
            raise
        old_file, self._file = self._file, self._path.open("r+b", buffering=0)
        self._regions = regions
        old_file.close()
