"""Protocol version 1: bytes to messages and back, with no I/O."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import msgpack

from scheduler.errors import InputError, describe, unknown
from scheduler.model.report import read_cell, read_frame
from scheduler.model.values import MAX_USERS

Message = dict[str, Any]

PROTOCOL_VERSION = 1
DEFAULT_ENDPOINT = "tcp://127.0.0.1:5570"
MAX_REQUEST_BYTES = 64 * 1024
MAX_EXHAUSTIVE_USERS = 6
LIMITS = {
    "users": MAX_USERS,
    "request_bytes": MAX_REQUEST_BYTES,
    "exhaustive_users": MAX_EXHAUSTIVE_USERS,
}
ERROR_CODES = ("bad_request", "unsupported_version", "too_large", "superseded", "internal")
# ZeroMQ drops a connection, without a word, for a frame above this. It is far above the request
# limit, so that `too_large` can be said; but ZeroMQ may hold 32 such frames for a connection.
MAX_FRAME_BYTES = 4 * 1024 * 1024
# What is read of an oversized request, for its cell and frame. More would hold up other cells.
MAX_READ_BYTES = 4 * MAX_REQUEST_BYTES

_REQUEST_TYPES = ("report", "status")
# msgpack allocates a list at its declared length, at each of up to 1024 levels of nesting.
_MAX_LIST_LENGTH = 1024
_MAX_MAP_LENGTH = 64
_FIXMAP, _MAP_16 = 0x80, 0xDE
_ID_READERS = {"cell": read_cell, "frame": read_frame}


def new_packer() -> Any:
    """A msgpack packer that also takes NumPy values. Reuse it, but in one thread only."""
    return msgpack.Packer(default=_plain)


def _plain(value: Any) -> Any:
    if hasattr(value, "tolist") and type(plain := value.tolist()) is not type(value):
        return plain
    if isinstance(value, Mapping):
        return dict(value)
    if isinstance(value, range):
        return list(value)
    if hasattr(value, "dtype") and value.dtype.kind == "f":
        return float(value)  # a long double, which `tolist` leaves as it is
    raise TypeError(f"{describe(value)} cannot be sent")


def encode_request(packer: Any, request: Message) -> bytes:
    """Packs a request, or names the key whose value cannot travel."""
    try:
        payload: bytes = packer.pack(request)
    except (TypeError, ValueError, OverflowError):
        for key, value in request.items():
            try:
                packer.pack(value)
            except (TypeError, ValueError, OverflowError) as error:
                mend = "use real numbers, text, lists and maps"
                raise InputError(f"{key}: {error}; {mend}") from None
        raise
    if len(payload) > MAX_REQUEST_BYTES:
        raise _oversized(payload)
    return payload


def decode_request(payload: bytes) -> Message:
    """Any bytes give a version 1 request of a known type, or raise InputError."""
    if len(payload) > MAX_REQUEST_BYTES:
        raise _oversized(payload)
    try:
        request = msgpack.unpackb(
            payload, max_array_len=_MAX_LIST_LENGTH, max_map_len=_MAX_MAP_LENGTH
        )
    except Exception as error:  # msgpack's errors share no base class
        raise _undecodable(error) from None
    if not isinstance(request, dict):
        raise InputError(f"a request must be one msgpack map, not {describe(request)}")
    if payload[0] != _FIXMAP + len(request) and _declared_keys(payload) != len(request):
        raise InputError("a key appears twice in the request; send each key once")
    version = request.get("v")
    if type(version) is not int or version != PROTOCOL_VERSION:
        raise _wrong_version(version)
    kind = request.get("type")
    if kind != "report":
        _check_other_type(request, kind)
    return request


def _oversized(payload: bytes) -> InputError:
    size = len(payload) if len(payload) < MAX_READ_BYTES else f"at least {MAX_READ_BYTES}"
    cause = f"the request has {size} bytes and the limit is {MAX_REQUEST_BYTES}"
    return InputError(f"{cause}; send fewer users, or shorter ids and tables", "too_large")


def _undecodable(error: Exception) -> InputError:
    if "max_array_len" in str(error):
        cause = f"a list in the request has more than {_MAX_LIST_LENGTH} entries"
        return InputError(f"{cause}; a report takes at most {MAX_USERS} users", "too_large")
    if "max_map_len" in str(error):
        cause = f"a map in the request has more than {_MAX_MAP_LENGTH} keys"
    elif isinstance(error, msgpack.ExtraData):
        cause = "the request goes on after its first value (is it JSON or text?)"
    elif isinstance(error, msgpack.StackError):
        cause = "the request is nested too deeply"
    elif isinstance(error, UnicodeDecodeError):
        cause = "a string in the request is not UTF-8"
    elif "incomplete" in str(error):
        cause = "the request is empty or cut short"
    elif "map key" in str(error):
        cause = "a map in the request has a key that is not a string"
    else:
        cause = "the request is not msgpack"
    return InputError(f"{cause}; send one msgpack map with string keys")


def _declared_keys(payload: bytes) -> int:
    if payload[0] < _MAP_16:
        return payload[0] - _FIXMAP
    return int.from_bytes(payload[1:3] if payload[0] == _MAP_16 else payload[1:5], "big")


def _wrong_version(version: object) -> InputError:
    mend = f"set v to {PROTOCOL_VERSION}"
    if version is None:
        return InputError(f"v, the protocol version, is missing; {mend}")
    if type(version) is not int:
        return InputError(f"v must be an integer, not {describe(version)}; {mend}")
    return InputError(f"protocol version {version} is not supported; {mend}", "unsupported_version")


def _check_other_type(request: Message, kind: object) -> None:
    if kind is None:
        raise InputError(f"type is missing; use one of: {', '.join(_REQUEST_TYPES)}")
    if kind != "status":
        raise unknown("type", kind, _REQUEST_TYPES)
    for key in request:
        if key not in ("v", "type"):
            raise unknown("key in a status request", key, ("v", "type"))


def error_message(code: str, text: str, payload: bytes) -> Message:
    """The error reply to `payload`, with whatever can be read of its cell and frame."""
    return {"v": PROTOCOL_VERSION, "type": "error", **_ids(payload), "code": code, "message": text}


def _ids(payload: bytes) -> Message:
    """Walks the top level only, so it works on a request that is too large, deep or short."""
    ids: Message = {}
    unpacker = msgpack.Unpacker(max_array_len=0, max_map_len=0, read_size=1024)
    with suppress(Exception):  # what was read before the fault still stands
        unpacker.feed(payload[:MAX_READ_BYTES])
        for _ in range(min(unpacker.read_map_header(), _MAX_MAP_LENGTH)):
            key = unpacker.unpack()
            start = unpacker.tell()
            unpacker.skip()
            if key in _ID_READERS:
                with suppress(Exception):  # a bad cell does not hide a good frame
                    packed = payload[start : unpacker.tell()]
                    value = msgpack.unpackb(packed, max_array_len=0, max_map_len=0)
                    if value is not None:
                        ids[key] = _ID_READERS[key](value)
    return ids


def decode_reply(payload: bytes) -> Message:
    """Raises ValueError if `payload` is not a msgpack map."""
    try:
        reply = msgpack.unpackb(payload)
    except Exception as error:
        raise ValueError("the reply is not msgpack") from error
    if not isinstance(reply, dict):
        raise ValueError("the reply is not a msgpack map")
    return reply
