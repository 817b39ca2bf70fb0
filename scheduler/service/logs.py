"""The daemon's log: plain lines on stderr that a client can neither forge nor flood."""

import logging
import time
import traceback

from scheduler.errors import printable

log = logging.getLogger("wpnoma")

_QUIET_S = 10.0


class _InertFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        lines = [f"wpnoma: {record.getMessage()}"]
        if record.exc_info and record.exc_info[1]:
            stack = "".join(traceback.format_tb(record.exc_info[2]))
            lines += [*stack.splitlines(), f"  {record.exc_info[1]!r:.300}"]
        return "\n".join(map(printable, lines))


def log_to_stderr(level: int) -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(_InertFormatter())
    log.addHandler(handler)
    log.setLevel(level)


class Throttle:
    """Logs one kind of warning at most once in ten seconds, and says how many it left out."""

    def __init__(self) -> None:
        self._next_s = 0.0
        self._left_out = 0

    def warn(self, text: str, error: Exception | None = None) -> None:
        if time.monotonic() < self._next_s:
            self._left_out += 1
            return
        more = f" ({self._left_out} more like it since the last)" if self._left_out else ""
        log.warning("%s%s", text, more, exc_info=error)
        self._next_s, self._left_out = time.monotonic() + _QUIET_S, 0
