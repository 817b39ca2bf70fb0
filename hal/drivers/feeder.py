"""Feeds a transmitter that has no clock, from a thread of its own.

Its queue is shorter than the lead, so a write waits for the air, and the receiver cannot.
"""

import sys
import threading
from collections import deque
from collections.abc import Callable

import numpy as np

from hal.drivers.deadline import Deadline
from hal.drivers.device import STALL_TIMEOUT_S, DeviceError, Samples

_SWITCH_INTERVAL_S = 5e-4  # Python's own 5 ms would outlast the radio's queue at a few MS/s


class Feeder:
    """The driver sends whole buffers only, and a starved converter may hold its last sample.

    So if the last whole buffer ended within a burst, and no more samples come, zeros fill the next.
    They take the place of the samples that were late, which keeps the stream's count.
    """

    def __init__(
        self, write: Callable[[Samples], object], buffer_samples: int, most_samples: int
    ) -> None:
        self._write, self._buffer_samples, self._most_samples = write, buffer_samples, most_samples
        self._changed = threading.Condition()
        self._pieces: deque[Samples] = deque()  # none crosses the end of a buffer
        self._filled = 0  # of the last buffer, once all the pieces are written
        self._ends_loud = False  # the last whole buffer, likewise
        self._patience_s: float | None = None
        self._padding = 0  # zeros that stand in for samples still to come
        self._stopping = False
        self._error: Exception | None = None
        self._switch_interval_s = sys.getswitchinterval()
        sys.setswitchinterval(min(self._switch_interval_s, _SWITCH_INTERVAL_S))
        self._thread = threading.Thread(target=self._run, name="transmit", daemon=True)
        self._thread.start()

    @property
    def idle(self) -> bool:
        """Whether the thread will write nothing more until the next `put`."""
        with self._changed:
            return not (self._pieces or (self._ends_loud and self._patience_s is not None))

    def put(self, samples: Samples, patience_s: float | None) -> bool:
        """False if zeros took the place of the burst's start: then none of it is sent.

        `patience_s` is how long the radio can go on after the last write. None is for ever.
        """
        with self._changed:
            self._await_room()
            self.check()
            replaced, samples = samples[: self._padding], samples[self._padding :]
            self._padding -= len(replaced)
            on_time = not replaced.any()
            self._append(samples if on_time else np.zeros_like(samples))
            self._patience_s = patience_s
            self._changed.notify_all()
        return on_time

    def check(self) -> None:
        """Raises what stopped the thread."""
        if self._error is not None:
            raise DeviceError(str(self._error)) from self._error

    def stop(self) -> bool:
        """Drops what is unwritten. False if the thread is stuck in the driver."""
        with self._changed:
            self._stopping = True
            self._changed.notify_all()
        self._thread.join(2 * STALL_TIMEOUT_S)
        sys.setswitchinterval(self._switch_interval_s)
        return not self._thread.is_alive()

    def _await_room(self) -> None:
        deadline = Deadline(2 * STALL_TIMEOUT_S)
        while sum(map(len, self._pieces)) > self._most_samples:
            if self._changed.wait(0.1):
                deadline = Deadline(2 * STALL_TIMEOUT_S)
            elif deadline.left_s() < 0:
                raise DeviceError("the device's driver hangs in a write; check its cable")

    def _append(self, samples: Samples) -> None:
        while len(samples):
            room = self._buffer_samples - self._filled
            piece, samples = samples[:room], samples[room:]
            self._pieces.append(piece)
            self._filled = (self._filled + len(piece)) % self._buffer_samples
            if not self._filled:
                self._ends_loud = bool(piece[-1])

    def _run(self) -> None:
        try:
            while (piece := self._next_piece()) is not None:
                self._write(piece)
                with self._changed:
                    self._pieces.popleft()
                    self._changed.notify_all()
        except Exception as error:
            self._error = error
        finally:
            with self._changed:
                self._pieces.clear()
                self._ends_loud = False
                self._changed.notify_all()

    def _next_piece(self) -> Samples | None:
        with self._changed:
            patience_s = self._patience_s if self._ends_loud else None
            if not self._changed.wait_for(lambda: self._pieces or self._stopping, patience_s):
                room = self._buffer_samples - self._filled
                self._padding += room
                self._append(np.zeros(room, np.complex64))
            return None if self._stopping else self._pieces[0]
