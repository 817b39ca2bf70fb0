"""What simulated users have to send, and a check of what arrives against it."""

from collections.abc import Sequence
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from hal.sdr.radio.captured import Packet
from scheduler.errors import InputError

_BLOCK_BYTES = 2**16
_LARGEST_FILE_BYTES = 2**26  # hours of simulation


class FilePayload:
    """Read once, so that the file may be a pipe, or one that the run itself appends to."""

    def __init__(self, path: Path) -> None:
        with open(path, "rb") as file:
            self._content = file.read(_LARGEST_FILE_BYTES + 1)
        if len(self._content) > _LARGEST_FILE_BYTES:
            raise InputError(f"{path}: a user sends {_LARGEST_FILE_BYTES:,} bytes at most")
        self.name, self.size = str(path), len(self._content)

    def read(self, position: int, count: int) -> bytes:
        return self._content[position : position + count]


class RandomPayload:
    """Seeded bytes without end."""

    name = size = None

    def __init__(self, seed: int, user: int) -> None:
        self._seed, self._user = seed, user

    def read(self, position: int, count: int) -> bytes:
        first, skipped = divmod(position, _BLOCK_BYTES)
        blocks = range(first, (position + count) // _BLOCK_BYTES + 1)
        return b"".join(_block(self._seed, self._user, b) for b in blocks)[skipped:][:count]


Payload = FilePayload | RandomPayload


@lru_cache(maxsize=64)
def _block(seed: int, user: int, number: int) -> bytes:
    return np.random.default_rng([seed, 7, user, number]).bytes(_BLOCK_BYTES)


class Arrivals:
    """A hook for the base station's packets. It holds each delivered byte against its source."""

    def __init__(self, payloads: Sequence[Payload]) -> None:
        self._payloads = payloads
        self._reached = [0] * len(payloads)  # the position after the last byte delivered
        self._wrong = [0] * len(payloads)
        self.last_frame = 0  # that delivered a byte

    def __call__(self, packet: Packet) -> None:
        if packet.delivery is None or not (data := packet.delivery.data):
            return
        position = packet.delivery.position
        sent = self._payloads[packet.user].read(position, len(data))
        if sent != data:
            self._wrong[packet.user] += len(data) - sum(map(int.__eq__, sent, data))
        self._reached[packet.user], self.last_frame = position + len(data), packet.frame

    @property
    def complete(self) -> bool:
        return self._reached == [payload.size for payload in self._payloads]

    def to_json(self) -> list[dict[str, Any]]:
        """Per user. `arrived` is None without a file."""
        return [
            {
                "file": payload.name,
                "file_bytes": payload.size,
                "wrong_bytes": wrong,
                "arrived": None if payload.size is None else reached == payload.size and not wrong,
            }
            for payload, reached, wrong in zip(
                self._payloads, self._reached, self._wrong, strict=True
            )
        ]
