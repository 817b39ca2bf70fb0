"""The recording format, version 1: a header line, then records that can each be found alone.

A record is a marker, its body's length and CRC-32, and the body: one msgpack map. A reader that
meets a torn record looks for the next marker, so a daemon can append after any crash.
"""

import os
import re
import struct
import time
import zlib
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

import msgpack

from scheduler.errors import InputError
from scheduler.version import VERSION
from scheduler.wire.protocol import Message, decode_reply

FORMAT_VERSION = 1
HEADER = b"wpnoma recording %d\n" % FORMAT_VERSION
FIRST_RELEASE = "0.1.0"  # the one whose recordings do not name their release
_MARKER = b"\xc1WPN"  # 0xc1 starts no msgpack value and occurs in no UTF-8
_MAX_BODY_BYTES = 64 * 1024 * 1024
_PREFIX = struct.Struct(">4sII")
_SEARCH_BYTES = 4096
_MOST_REREADS = 8  # of the whole file, on behalf of markers that start no record


def settings_record(settings: Message) -> bytes:
    """The settings behind every exchange up to the next such record."""
    return _record({"type": "settings", "time_s": time.time(), "release": VERSION, **settings})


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
        # Not mapped into memory: a log rotation that truncates a mapped file kills its reader.
        with self._path.open("rb") as file:
            end = os.fstat(file.fileno()).st_size
            position = len(HEADER)
            self.skipped_bytes = max(end - position, 0)
            spare_bytes = _MOST_REREADS * end + _MAX_BODY_BYTES
            while position + _PREFIX.size <= end:
                body, checksum = _body_at(file, position, end)
                if zlib.crc32(body) == checksum and (record := _decoded(body)) is not None:
                    position += _PREFIX.size + len(body)
                    self.skipped_bytes -= _PREFIX.size + len(body)
                    yield record
                    continue
                # A torn record's request may be full of markers, each with a long false body.
                if (spare_bytes := spare_bytes - len(body)) < 0:
                    problem = f"too damaged to read past byte {position}; cut the file there"
                    raise InputError(f"{self._path}: {problem}")
                position = _next_marker(file, position + 1, end)


def recorded_reply(exchange: Message) -> Message:
    """The reply in an exchange's record. A checksum does not show that a daemon wrote it."""
    with suppress(ValueError, KeyError, TypeError):
        reply = decode_reply(exchange["reply"])
        if reply["type"] != "schedule":
            return reply
        figures = [reply["transmit_fraction"], reply["min_rate_bps_hz"], *reply["rate_bps_hz"]]
        if (
            all(isinstance(figure, int | float) for figure in figures)
            and all(isinstance(user, int) for user in reply["idle"])
            and isinstance(reply.get("cell"), str | None)
        ):
            return reply
    raise InputError("the recording holds a reply that no daemon sent; was it edited?")


def _body_at(file: BinaryIO, position: int, end: int) -> tuple[bytes, int | None]:
    """The body and the checksum that the prefix there claims; no checksum if it is no prefix."""
    file.seek(position)
    marker, length, checksum = _PREFIX.unpack(file.read(_PREFIX.size).ljust(_PREFIX.size, b"\0"))
    if marker != _MARKER or length > min(end - position - _PREFIX.size, _MAX_BODY_BYTES):
        return b"", None
    return file.read(length), checksum


def _next_marker(file: BinaryIO, position: int, end: int) -> int:
    for start in range(position, end, _SEARCH_BYTES):
        file.seek(start)
        if (found := file.read(_SEARCH_BYTES + len(_MARKER) - 1).find(_MARKER)) >= 0:
            return start + found
    return end


def _decoded(body: bytes) -> Message | None:
    """A record with what its type needs. Types that a later release may add pass as they are."""
    try:
        record = decode_reply(body)
    except ValueError:
        return None
    if record.get("type") == "exchange":
        is_whole = all(isinstance(record.get(key), bytes) for key in ("request", "reply"))
    elif record.get("type") == "settings":
        cells = record.get("cell_settings")
        maps = [record.get("settings"), *cells.values()] if isinstance(cells, dict) else [None]
        is_whole = all(isinstance(each, dict) for each in maps)
    else:
        is_whole = True
    return record if is_whole else None
