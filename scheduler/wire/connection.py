"""Requests with a deadline, to a daemon or to its standbys."""

import math
import select
import time
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path

from scheduler.errors import InputError, describe, printable
from scheduler.wire.link import Link, read_client_keys
from scheduler.wire.protocol import (
    DEFAULT_ENDPOINT,
    PROTOCOL_VERSION,
    Message,
    decode_reply,
    encode_request,
    new_packer,
)

STATUS_REQUEST: Message = {"v": PROTOCOL_VERSION, "type": "status"}

_MISSES_TO_MOVE = 2
_FIRST_REST_S = 1.0
_LONGEST_REST_S = 60.0
_LONGEST_WAIT_S = 1.0
_NAP_S = 50e-6
_PROBE_TAG = b"probe"
_REFUSALS = ("bad_request", "unsupported_version", "too_large")


class SchedulerTimeout(TimeoutError):
    """No reply came in time. The client stays usable, and discards the reply if it comes later."""


class SchedulerError(OSError):
    """A good request got no schedule. `code` is `superseded` or `internal`."""

    def __init__(self, message: str, code: str = "internal") -> None:
        super().__init__(message)
        self.code = code


class _Daemon:
    """One endpoint, and how well it has answered lately."""

    def __init__(self, link: Link) -> None:
        self.link = link
        self.misses = 0  # in a row
        self.rest_s = _FIRST_REST_S
        self.probe_at_s = 0.0

    def missed(self) -> None:
        self.misses += 1
        self.probe_at_s = time.monotonic() + self.rest_s

    def probe(self, payload: bytes) -> None:
        """Gives a daemon that was left another chance, once it answers a status request."""
        while frames := self.link.receive():
            if frames[0] == _PROBE_TAG and self.misses >= _MISSES_TO_MOVE:
                self.misses = _MISSES_TO_MOVE - 1
                # A daemon that is alive but always late must not cost a frame every second.
                self.rest_s = min(2 * self.rest_s, _LONGEST_REST_S)
        if self.misses >= _MISSES_TO_MOVE and (now_s := time.monotonic()) >= self.probe_at_s:
            self.link.send(_PROBE_TAG, payload)
            self.probe_at_s = now_s + self.rest_s


class Connection:
    """Uses the first endpoint that is connected and has not just missed twice. One thread only."""

    def __init__(
        self,
        endpoints: str | Sequence[str],
        secret_key: str | Path | None = None,
        server_key: str | Path | None = None,
    ) -> None:
        keys = read_client_keys(secret_key, server_key)
        self._daemons: list[_Daemon] = []
        with ExitStack() as undo:
            undo.callback(self.close)
            for endpoint in [endpoints] if isinstance(endpoints, str) else endpoints:
                self._daemons.append(_Daemon(Link(endpoint, keys)))
            undo.pop_all()
        if not self._daemons:
            raise InputError(f"no endpoint was given; the usual one is {DEFAULT_ENDPOINT}")
        self._packer = new_packer()
        self._sent = 0
        self.endpoint = self._daemons[0].link.endpoint  # the one last used

    def call(self, request: Message, timeout_s: float) -> Message:
        """The reply to this very request; an error reply is raised."""
        deadline_s = time.monotonic() + timeout_s
        if not math.isfinite(deadline_s):
            raise InputError(f"timeout_s must be finite, not {describe(float(timeout_s))}")
        if not self._daemons:
            raise ValueError("the client is closed")
        payload = encode_request(self._packer, request)
        if timeout_s <= 0:
            raise SchedulerTimeout("no time was left to ask the daemon")
        self._sent += 1
        tag = b"%d" % self._sent
        daemon = self._send(tag, payload, deadline_s)
        if daemon is None:
            endpoints = " or ".join(each.link.endpoint for each in self._daemons)
            mend = "is `wpnoma serve` running there, and do the CURVE keys match?"
            raise SchedulerTimeout(f"no daemon at {endpoints} within {timeout_s:.3g} s; {mend}")
        self.endpoint = daemon.link.endpoint
        answer = _await_reply(daemon.link, tag, deadline_s)
        if answer is None:
            daemon.missed()
            raise SchedulerTimeout(f"no reply from {self.endpoint} within {timeout_s:.3g} s")
        daemon.misses, daemon.rest_s = 0, _FIRST_REST_S
        return self._read(answer)

    def _send(self, tag: bytes, payload: bytes, deadline_s: float) -> _Daemon | None:
        daemons = self._daemons
        if len(daemons) > 1 and any(daemon.misses >= _MISSES_TO_MOVE for daemon in daemons):
            for daemon in daemons:
                daemon.probe(self._packer.pack(STATUS_REQUEST))
            daemons = sorted(daemons, key=lambda daemon: daemon.misses // _MISSES_TO_MOVE)
        while True:
            for daemon in daemons:
                if daemon.link.send(tag, payload):
                    return daemon
            links = [daemon.link for daemon in daemons]
            if time.monotonic() >= deadline_s:
                return None
            if not any(link.connected() for link in links):
                _wait([link.descriptor for link in links], deadline_s)

    def _read(self, answer: bytes) -> Message:
        try:
            reply = decode_reply(answer)
        except ValueError as error:
            raise SchedulerError(f"{error}; is {self.endpoint} a wpnoma daemon?") from None
        if reply.get("type") == "error":
            code, text = str(reply.get("code")), printable(str(reply.get("message")))
            raise InputError(text, code) if code in _REFUSALS else SchedulerError(text, code)
        return reply

    def close(self) -> None:
        while self._daemons:
            self._daemons.pop().link.close()


def _await_reply(link: Link, tag: bytes, deadline_s: float) -> bytes | None:
    while True:
        frames = link.receive()
        if frames and frames[0] == tag:
            return frames[-1]
        if time.monotonic() >= deadline_s:
            return None
        if frames is None:
            _wait([link.descriptor], deadline_s)


def _wait(descriptors: list[int], deadline_s: float) -> None:
    """Uses `select`, because ZeroMQ's own poll counts in whole milliseconds."""
    remaining_s = max(deadline_s - time.monotonic(), 0.0)
    try:
        select.select(descriptors, (), (), min(remaining_s, _LONGEST_WAIT_S))
    except ValueError:  # `select` takes no descriptor above 1023
        time.sleep(min(remaining_s, _NAP_S))
