"""The recording format, version 1: a header line, then records that can each be found alone.

A record is a marker, its body's length and CRC-32, and the body: one msgpack map. A reader that
meets a torn record looks for the next marker, so a daemon can append after any crash.
"""

import mmap
import re
import struct
import time
import zlib
from collections.abc import Iterator
from pathlib import Path

import msgpack

from scheduler.errors import InputError
from scheduler.wire.protocol import Message, decode_reply

FORMAT_VERSION = 1
HEADER = b"wpnoma recording %d\n" % FORMAT_VERSION
_MARKER = b"\xc1WPN"  # 0xc1 starts no msgpack value and occurs in no UTF-8
_MAX_BODY_BYTES = 64 * 1024 * 1024
_PREFIX = struct.Struct(">4sII")


def settings_record(settings: Message) -> bytes:
    """The settings behind every exchange up to the next such record."""
    return _record({"type": "settings", "time_s": time.time(), **settings})


def exchange_record(request: bytes, reply: bytes) -> bytes:
    return _record({"type": "exchange", "time_s": time.time(), "request": request, "reply": reply})


def _record(message: Message) -> bytes:
    body: bytes = msgpack.packb(message)
    return _PREFIX.pack(_MARKER, len(body), zlib.crc32(body)) + body


def check_header(start: bytes, path: Path) -> None:
    """Accepts the first bytes of a recording, even one that was cut off inside its header."""
    if start.startswith(HEADER) or HEADER.startswith(start):
        return
    if found := re.match(rb"wpnoma recording (\d+)\n", start):
        raise InputError(
            f"{path} is a recording of version {int(found[1])}, and this wpnoma knows version "
            f"{FORMAT_VERSION}; use a newer wpnoma"
        )
    raise InputError(f"{path} is not a wpnoma recording, and is left as it is; name another file")


class RecordingReader:
    """Iterates over the whole records. Afterwards `skipped_bytes` is what lay outside them."""

    def __init__(self, path: Path) -> None:
        if path.exists() and not path.is_file():
            raise InputError(f"{path} is not an ordinary file; name a recording")
        with path.open("rb") as file:
            check_header(file.read(64), path)
        self._path = path
        self.skipped_bytes = 0

    def __iter__(self) -> Iterator[Message]:
        if self._path.stat().st_size <= len(HEADER):
            return
        with (
            self._path.open("rb") as file,
            mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data,
        ):
            self.skipped_bytes = len(data) - len(HEADER)
            position = len(HEADER)
            while (position := data.find(_MARKER, position)) >= 0:
                found = _record_at(data, position)
                if found is None:
                    position += 1
                    continue
                record, size = found
                position += size
                self.skipped_bytes -= size
                yield record


def _record_at(data: mmap.mmap, position: int) -> tuple[Message, int] | None:
    try:
        _, length, checksum = _PREFIX.unpack_from(data, position)
        start = position + _PREFIX.size
        if length > min(len(data) - start, _MAX_BODY_BYTES):
            return None
        body = data[start : start + length]
        return (decode_reply(body), _PREFIX.size + length) if zlib.crc32(body) == checksum else None
    except (struct.error, ValueError):
        return None
