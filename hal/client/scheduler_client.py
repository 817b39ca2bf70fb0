"""Asks a daemon for schedules, never waiting longer than it is told."""

import logging
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from scheduler.errors import InputError
from scheduler.model.schedule import Schedule
from scheduler.wire.connection import STATUS_REQUEST, Connection, SchedulerError
from scheduler.wire.protocol import DEFAULT_ENDPOINT, PROTOCOL_VERSION, Message

log = logging.getLogger(__name__)

_DEFAULT_TIMEOUT_S = 1.0


class SchedulerClient:
    """A connection to a daemon, or to a daemon and its standbys in order of preference.

    It connects in the background and reconnects by itself. It moves to the next endpoint at once
    when a connection breaks, or after two timeouts in a row, and returns when the preferred
    daemon answers again. After one timeout it asks both. For CURVE give both key files. Use one
    client per thread; in the child of a `fork` it makes new connections.

    An older daemon refuses a key that it does not know. If that is one of `dispensable_keys`,
    the client asks again without it, and from then on leaves it out.

    >>> import hal
    >>> with hal.private_daemon() as endpoint, hal.SchedulerClient(endpoint) as client:
    ...     schedule = client.request(gain_db=[-56.18578, -56.66351], timeout_s=60)
    >>> round(schedule.min_rate_bps_hz, 4)
    2.7891
    """

    def __init__(
        self,
        endpoints: str | Sequence[str] = DEFAULT_ENDPOINT,
        *,
        secret_key: str | Path | None = None,
        server_key: str | Path | None = None,
    ) -> None:
        self._connection = Connection(endpoints, secret_key, server_key)
        self.dispensable_keys = {"slot_powers"}
        self._left_out: set[str] = set()

    @property
    def endpoint(self) -> str:
        """The daemon that answered the last request, or else the first that it went to."""
        return self._connection.endpoint

    def request(self, *, timeout_s: float = _DEFAULT_TIMEOUT_S, **report: Any) -> Schedule:
        """The schedule for this report, whose keys are the wire's, and never for an earlier one.

        Raises SchedulerTimeout if it is late, InputError if the report is refused, and
        SchedulerError if the daemon could not solve it.
        """
        request = {"v": PROTOCOL_VERSION, "type": "report", **report}
        reply = self._negotiate(request, timeout_s)
        try:
            schedule = Schedule.from_wire(reply)
        except (KeyError, TypeError, AttributeError):
            raise SchedulerError(f"the reply from {self.endpoint} is not a schedule") from None
        if schedule.frame != report.get("frame") or schedule.cell != report.get("cell"):
            raise SchedulerError(f"the reply from {self.endpoint} is for another cell or frame")
        return schedule

    def _negotiate(self, request: Message, timeout_s: float) -> Message:
        deadline_s, endpoint = time.monotonic() + timeout_s, self.endpoint
        from_memory = bool(self._left_out)
        while True:
            sent = request
            if self._left_out:
                sent = {key: value for key, value in request.items() if key not in self._left_out}
            try:
                reply = self._connection.call(sent, timeout_s)
            except InputError as error:
                keys = self.dispensable_keys & sent.keys()
                if refused := {key for key in keys if f"unknown key {key!r}" in str(error)}:
                    log.info("the daemon at %s is too old for %s", self.endpoint, *refused)
                    self._left_out |= refused
                elif from_memory:  # a newer daemon may have taken its place, and need the key
                    self._left_out, from_memory = set(), False
                else:
                    raise
                timeout_s = deadline_s - time.monotonic()
                continue
            if from_memory and self.endpoint != endpoint:
                self._left_out = set()
            return reply

    def status(self, *, timeout_s: float = _DEFAULT_TIMEOUT_S) -> dict[str, Any]:
        """The daemon's status message."""
        return self._connection.call(STATUS_REQUEST, timeout_s)

    def close(self) -> None:
        self._connection.close()

    def __enter__(self) -> "SchedulerClient":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
