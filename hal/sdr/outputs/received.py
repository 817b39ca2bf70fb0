"""`--received`: each user's bytes, appended to its file by a thread that may wait for the disk."""

import logging
import threading
from collections import deque
from contextlib import ExitStack
from pathlib import Path

from hal.modem import Delivery
from hal.sdr.outputs.stream_file import StreamFile
from hal.sdr.radio.captured import Packet
from scheduler.errors import InputError
from scheduler.runtime.warner import Warner

log = logging.getLogger(__name__)

_MOST_HELD_BYTES = 2**25  # a few minutes of a cell at 1 MS/s
_DELIVERY_BYTES = 200  # what holding one costs, beside its data
_RETRY_S = 0.1
_LAST_WRITE_S = 10.0


class ReceivedFiles:
    """While the disk is full or stuck, bytes are held in memory. Past a limit they are lost."""

    def __init__(self, folder: Path, users: int) -> None:
        self._folder = folder
        with ExitStack() as cleanup:
            try:
                folder.mkdir(parents=True, exist_ok=True)
                self._files = []
                for user in range(users):
                    self._files.append(StreamFile(folder, user))
                    cleanup.callback(self._files[-1].close)
            except OSError as error:
                reason = "it is not a folder" if folder.is_file() else error.strerror
                raise InputError(f"cannot write to {error.filename or folder}: {reason}") from None
            self._cleanup = cleanup.pop_all()
        self._queues = [deque[Delivery | None]() for _ in range(users)]  # None: twins were found
        self._queued_bytes = self._taken_bytes = 0  # each is counted by one thread
        self._lost_bytes = 0
        self._reopened = [False] * users  # by a delivery that was lost
        self._warner = Warner(log)  # its causes are the files that cannot be written
        self._closing, self._news = False, threading.Event()
        self._thread = threading.Thread(target=self._run, name="received", daemon=True)
        self._thread.start()

    def __call__(self, packet: Packet) -> None:
        user, delivery = packet.user, packet.delivery
        if delivery is None or not (delivery.data or delivery.opened):
            return
        if self._queued_bytes - self._taken_bytes < _MOST_HELD_BYTES:
            opened, self._reopened[user] = delivery.opened or self._reopened[user], False
            self._queued_bytes += len(delivery.data) + _DELIVERY_BYTES
            self._queues[user].append(Delivery(delivery.data, delivery.position, opened))
            if not self._warner.warned:
                self._news.set()  # at once: what is acknowledged will not be sent again
            return
        if delivery.data and not self._lost_bytes:
            log.warning("no more can be held for %s, so its files will have gaps", self._folder)
        self._lost_bytes += len(delivery.data)
        self._reopened[user] |= delivery.opened

    def note_twins(self, user: int) -> None:
        if None not in list(self._queues[user])[-1:]:  # so a stuck disk cannot pile them up
            self._queues[user].append(None)
            self._news.set()

    @property
    def unwritten_bytes(self) -> int:
        """Delivered, and not in the files. Ask after `close`."""
        held = sum(len(each.data) for queue in self._queues for each in list(queue) if each)
        return self._lost_bytes + held + sum(file.unwritten_bytes for file in self._files)

    def close(self) -> None:
        if self._closing:
            return
        self._closing = True
        self._news.set()
        self._thread.join(_LAST_WRITE_S)
        if not self._thread.is_alive():
            self._cleanup.close()
        if unwritten := self.unwritten_bytes:
            log.warning("%d bytes were delivered but not written to %s", unwritten, self._folder)

    def _run(self) -> None:
        last = False
        while not last:
            woken = self._news.wait(_RETRY_S)
            self._news.clear()
            last = self._closing
            for file, queue in zip(self._files, self._queues, strict=True):
                if queue or last or not woken:  # an idle file is looked at only in a lull
                    self._write(file, queue)

    def _write(self, file: StreamFile, queue: deque[Delivery | None]) -> None:
        try:
            file.flush()
            while queue:
                if (delivery := queue[0]) is None:
                    file.note_twins()
                else:
                    file.add(delivery)
                    self._taken_bytes += len(delivery.data) + _DELIVERY_BYTES
                queue.popleft()
                file.flush()
        except OSError as error:
            cause = f"cannot write {error.filename or file.path}: {error.strerror}"
            text = f"{cause}. The cell goes on, and holds the bytes until it can"
            self._warner.warn(file.path.name, text)
        else:
            self._warner.clear(file.path.name, f"{file.path} is being written again")
