"""Requests with a deadline, to a daemon or to its standbys."""

import math
import os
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
# A daemon in doubt has this part of the timeout to itself, before the next one's reply counts.
_GRACE = 0.5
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

    def reply_to(self, tag: bytes, deadline_s: float) -> bytes | None:
        """The reply with this tag, if it is waiting. Those before it came too late."""
        while frames := self.link.receive():
            if frames[0] == tag:
                self.misses, self.rest_s = 0, _FIRST_REST_S
                return frames[-1]
            if time.monotonic() >= deadline_s:
                break
        return None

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


class _Exchange:
    """One request. It goes on to the next daemon if the first just missed, fails or disconnects.

    A killed process frees its memory before it closes its sockets, and so for some
    milliseconds it is only silent.
    """

    def __init__(
        self, daemons: list[_Daemon], tag: bytes, payload: bytes, deadline_s: float
    ) -> None:
        self._unasked = daemons
        self._asked: list[_Daemon] = []
        self._has_standby = len(daemons) > 1
        self._tag, self._payload, self._deadline_s = tag, payload, deadline_s

    def send(self) -> bool:
        """False if no daemon was connected by the deadline."""
        while not self._ask_next():
            if time.monotonic() >= self._deadline_s:
                return False
            if not _connected(self._unasked):
                _wait(self._unasked, self._deadline_s)
        if self._asked[0].misses:
            self._ask_next()
        return True

    def _ask_next(self) -> bool:
        for daemon in self._unasked:
            if daemon.link.send(self._tag, self._payload):
                self._unasked.remove(daemon)
                self._asked.append(daemon)
                return True
        return False

    def go_on_without(self, failed: _Daemon) -> bool:
        """False if no other daemon has the request, or can be given it."""
        failed.missed()
        self._asked.remove(failed)
        return bool(self._asked) or (time.monotonic() < self._deadline_s and self._ask_next())

    def await_reply(self, grace_ends_s: float) -> tuple[_Daemon, bytes | None]:
        """Who answered, and what; or who was asked first. Until the grace ends, only it counts."""
        asked, first = self._asked, self._asked[0]
        while True:
            # Before reading, since asking about a connection uses up its descriptor's signal.
            alive = _connected(asked) if self._has_standby else asked
            in_grace = len(asked) > 1 and first in alive and time.monotonic() < grace_ends_s
            heard = [first] if in_grace else asked
            for place, daemon in enumerate(heard):
                if (answer := daemon.reply_to(self._tag, self._deadline_s)) is not None:
                    for slower in asked[:place]:
                        slower.missed()
                    return daemon, answer
            if time.monotonic() >= self._deadline_s:
                for daemon in asked:
                    daemon.missed()
                return first, None
            if alive:
                _wait(heard, grace_ends_s if in_grace else self._deadline_s)
            elif _connected(self._unasked):
                self._ask_next()
            else:
                _wait(asked + self._unasked, self._deadline_s)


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
        self._pid = os.getpid()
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
        if self._pid != os.getpid():  # ZeroMQ's threads do not survive a fork
            for daemon in self._daemons:
                daemon.link.reopen()
            self._pid = os.getpid()
        self._sent += 1
        exchange = _Exchange(self._in_order_of_trust(), b"%d" % self._sent, payload, deadline_s)
        if not exchange.send():
            endpoints = " or ".join(each.link.endpoint for each in self._daemons)
            mend = "is `wpnoma serve` running there, and do the CURVE keys match?"
            raise SchedulerTimeout(f"no daemon at {endpoints} within {timeout_s:.3g} s; {mend}")
        while True:
            daemon, answer = exchange.await_reply(deadline_s - (1 - _GRACE) * timeout_s)
            self.endpoint = daemon.link.endpoint
            if answer is None:
                raise SchedulerTimeout(f"no reply from {self.endpoint} within {timeout_s:.3g} s")
            try:
                return self._read(answer)
            except SchedulerError:  # unlike a refusal, this may be that daemon's fault alone
                if not exchange.go_on_without(daemon):
                    raise

    def _in_order_of_trust(self) -> list[_Daemon]:
        daemons = self._daemons
        if len(daemons) == 1 or all(daemon.misses < _MISSES_TO_MOVE for daemon in daemons):
            return daemons.copy()
        for daemon in daemons:
            daemon.probe(self._packer.pack(STATUS_REQUEST))
        return sorted(daemons, key=lambda daemon: daemon.misses // _MISSES_TO_MOVE)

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


def _connected(daemons: list[_Daemon]) -> list[_Daemon]:
    return [daemon for daemon in daemons if daemon.link.connected()]


def _wait(daemons: list[_Daemon], deadline_s: float) -> None:
    """Uses `select`, because ZeroMQ's own poll counts in whole milliseconds."""
    descriptors = [daemon.link.descriptor for daemon in daemons]
    remaining_s = max(deadline_s - time.monotonic(), 0.0)
    try:
        select.select(descriptors, (), (), min(remaining_s, _LONGEST_WAIT_S))
    except ValueError:  # `select` takes no descriptor above 1023
        time.sleep(min(remaining_s, _NAP_S))
