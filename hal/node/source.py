"""The bytes that a node sends."""

import os
import stat
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from hal.modem import Outbox
from hal.modem.mac.records import WINDOW_BYTES

_READ_BYTES = 2**16


class Source:
    """Files one after another, read as there is room. With none, random bytes without end."""

    def __init__(self, paths: Sequence[Path], seed: int) -> None:
        self._random = None if paths else np.random.default_rng(seed)
        with ExitStack() as cleanup:
            self._files = [cleanup.enter_context(path.open("rb", buffering=0)) for path in paths]
            self._cleanup = cleanup.pop_all()
        for file in self._files:
            if not stat.S_ISREG(os.fstat(file.fileno()).st_mode):
                os.set_blocking(file.fileno(), False)  # a quiet pipe must not hold up the radio

    @property
    def ended(self) -> bool:
        return not (self._random or self._files)

    def top_up(self, outbox: Outbox) -> None:
        if self.ended or outbox.waiting_bytes >= WINDOW_BYTES:
            return
        data = self._random.bytes(_READ_BYTES) if self._random else self._files[0].read(_READ_BYTES)
        if data:
            outbox.write(data)
        elif data is not None:
            del self._files[0]

    def close(self) -> None:
        self._cleanup.close()
