"""A .sigmf-meta file that is whole JSON at every moment, while its two lists grow.

Each list is followed by blanks, and a new item overwrites some. That needs no new space on the
disk, and the closing brackets never move. When the blanks run low, a larger copy takes the file's
place. On closing, a copy without them does.
"""

import contextlib
import json
import os
import threading
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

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
    """A thread does the writing, so that no frame waits for a copy, and no item for a frame."""

    def __init__(self, path: Path, global_info: dict[str, Any]) -> None:
        self._path = path
        self._head = f'{{"global": {json.dumps(global_info, indent=2)}'.encode()
        self._pending: deque[tuple[bytes, bytes]] = deque()
        self._regions = [_Region(0, 0, 0) for _ in _LISTS]
        self._file: IO[bytes] = path.open("x+b")
        try:
            self._rewrite(_FIRST_ROOM_BYTES)
        except OSError:
            self._file.close()
            path.unlink()
            raise
        self._error: OSError | None = None
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._run, name="sigmf", daemon=True)
        self._thread.start()

    def add(self, capture: dict[str, Any], annotation: dict[str, Any]) -> None:
        if self._error is not None:
            raise self._error
        self._pending.append((json.dumps(capture).encode(), json.dumps(annotation).encode()))

    def close(self) -> None:
        self._closing.set()
        self._thread.join()
        self._flush()
        with contextlib.suppress(OSError):  # on a full disk the blanks stay
            self._rewrite([region.used for region in self._regions])
        self._file.close()
        if self._error is not None:
            raise self._error

    def _run(self) -> None:
        while not self._closing.wait(_FLUSH_S):
            self._flush()

    def _flush(self) -> None:
        """After an error nothing more is written, so that the lists have no holes."""
        slots = [self._pending.popleft() for _ in range(len(self._pending))]
        if self._error is not None:
            return
        lists = [[slot[index] for slot in slots] for index in range(len(_LISTS))]
        try:
            try:
                self._make_room(lists)
            finally:
                self._write(lists)
        except OSError as error:
            self._error = OSError(error.errno, error.strerror, str(self._path))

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
        for region, its_lines in zip(self._regions, lines, strict=True):
            self._file.seek(region.start + region.used)
            written = self._file.write(b"".join(its_lines[:count]))
            self._file.flush()
            region.used += written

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
        self._file.close()
        self._file, self._regions = self._path.open("r+b"), regions
