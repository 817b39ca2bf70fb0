"""Writes the recording from its own thread, so that no disk can delay or stop a schedule."""

import threading
from collections import deque
from pathlib import Path

from scheduler.errors import InputError
from scheduler.runtime.growing_file import GrowingFile
from scheduler.runtime.warner import Warner
from scheduler.service.handler import Handler
from scheduler.service.logs import QUIET_S, log
from scheduler.service.stats import Stats
from scheduler.wire.protocol import MAX_REQUEST_BYTES
from scheduler.wire.recording import HEADER, check_header, exchange_record, settings_record
from scheduler.wire.reply import Reply

_MAX_WAITING_BYTES = 8 * 1024 * 1024
_BATCH_S = 0.05
_CLOSE_S = 0.5
_LOCKED = "another daemon records to it; choose another"


class Recorder:
    """Only ever appends. If the file is moved away or emptied, a new recording starts."""

    def __init__(self, path: Path, handler: Handler, stats: Stats) -> None:
        self._file = GrowingFile(path, mode=0o600, if_locked=_LOCKED)
        try:
            self._check_header()
        except (OSError, InputError):
            self._file.close()
            raise
        self._settings_written: bytes | None = None
        self._handler = handler
        self._counters = stats.counters
        self._settings = handler.settings
        self._settings_record = settings_record(self._settings.to_wire())
        # Each record waits with the settings behind it, so that no loss can part the two.
        self._waiting: deque[tuple[bytes, bytes]] = deque()
        # Each count has one writer: the first two the socket loop, the others the thread.
        self._queued_bytes = self._overflowed = self._taken_bytes = self._unwritten = 0
        self._work, self._closing = threading.Event(), threading.Event()
        self._failures = Warner(log, QUIET_S)
        self._thread = threading.Thread(target=self._run, name="recorder", daemon=True)
        self._thread.start()

    def record(self, request: bytes, reply: Reply) -> None:
        """Called after the reply has gone."""
        if reply.kind == "status":
            return
        if self._queued_bytes - self._taken_bytes > _MAX_WAITING_BYTES:
            self._overflowed += 1
            self._count_losses()
            return
        if self._handler.settings is not self._settings:
            self._settings = self._handler.settings
            self._settings_record = settings_record(self._settings.to_wire())
        record = exchange_record(request[:MAX_REQUEST_BYTES], reply.packed)
        self._queued_bytes += len(record)
        self._waiting.append((self._settings_record, record))
        if not self._work.is_set():
            self._work.set()

    def _count_losses(self) -> None:
        self._counters["dropped_records"] = self._overflowed + self._unwritten

    def _run(self) -> None:
        while self._waiting or not self._closing.is_set():
            if not self._closing.is_set():
                self._work.wait()
            self._closing.wait(_BATCH_S)
            self._work.clear()
            batch = [self._waiting.popleft() for _ in range(len(self._waiting))]
            try:
                self._append(batch)
            except (OSError, InputError) as error:
                self._unwritten += len(batch)
                self._count_losses()
                self._failures.warn("write", f"not recording to {self._file.path} for now: {error}")
            self._taken_bytes += sum(len(record) for _, record in batch)
        self._file.close()

    def close(self) -> None:
        """Writes what waits, unless the disk hangs."""
        self._closing.set()
        self._work.set()
        self._thread.join(_CLOSE_S)

    def _append(self, batch: list[tuple[bytes, bytes]]) -> None:
        current, self._settings_written = self._settings_written, None  # should the write fail
        if self._file.follow_name() or current is None:
            self._check_header()
            current = None
        parts = [HEADER[self._file.size_bytes :]]
        for settings, record in batch:
            if settings is not current:
                parts.append(current := settings)
            parts.append(record)
        self._file.append(b"".join(parts))
        self._settings_written = current

    def _check_header(self) -> None:
        check_header(self._file.read(0, 64), self._file.path)
