"""The daemon's log: plain lines on stderr that nobody can forge or flood, and nobody waits for."""

import logging
import os
import select
import sys
import threading
import time
import traceback
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import datetime
from queue import SimpleQueue

from scheduler.errors import printable

log = logging.getLogger("wpnoma")

_STDERR = 2
QUIET_S = 10.0  # between two warnings with one cause
_OWN_REPEATS = 10  # of one of our lines in that time; a library gets one for each place in its code
_MAX_WAITING = 256
_CLOSE_S = 0.5


def describe_failure(error: BaseException) -> list[str]:
    stack = "".join(traceback.format_tb(error.__traceback__))
    return [*stack.splitlines(), f"  {error!r:.300}"]


class _Writer(logging.Handler):
    """Writes from its own thread: a paused terminal or a full pipe blocks that alone."""

    def __init__(self) -> None:
        super().__init__()
        self._timed = not _is_journal()
        self._waiting: SimpleQueue[tuple[float, list[str]] | None] = SimpleQueue()
        self._repeats: Counter[object] = Counter()
        self._forget_at_s = 0.0
        self._left_out = 0
        self._thread = threading.Thread(target=self._run, name="log", daemon=True)

    def emit(self, record: logging.LogRecord) -> None:
        if time.monotonic() >= self._forget_at_s:
            self._repeats.clear()
            self._forget_at_s = time.monotonic() + QUIET_S
        ours, text = record.name == log.name, record.getMessage()
        source = text if ours else (record.pathname, record.lineno)
        self._repeats[source] += 1
        repeated = self._repeats[source] > (_OWN_REPEATS if ours else 1)
        if repeated or self._waiting.qsize() >= _MAX_WAITING:
            self._left_out += 1
            return
        more = f" ({self._left_out} earlier lines were left out)" if self._left_out else ""
        self._left_out = 0
        error = record.exc_info and record.exc_info[1]
        details = describe_failure(error) if error else getattr(record, "details", [])
        self._waiting.put((record.created, [f"wpnoma: {text}{more}", *details]))
        if self._thread.ident is None:  # only now, so that it runs where the daemon has put itself
            with suppress(RuntimeError):
                self._thread.start()

    def _run(self) -> None:
        for time_s, lines in iter(self._waiting.get, None):
            stamp = datetime.fromtimestamp(time_s).astimezone().isoformat(timespec="milliseconds")
            start = f"{stamp} " if self._timed else ""
            text = "".join(f"{start}{printable(line)}\n" for line in lines)
            data = text.encode(errors="backslashreplace")
            with suppress(OSError):  # its reader has gone, or its disk is full
                while data:
                    select.select((), [_STDERR], ())  # another program may have set O_NONBLOCK
                    data = data[os.write(_STDERR, data) :]

    def finish(self) -> None:
        """Writes what waits, unless stderr is blocked."""
        self._waiting.put(None)
        if self._thread.is_alive():
            self._thread.join(_CLOSE_S)


def _is_journal() -> bool:
    with suppress(OSError):
        stderr = os.fstat(_STDERR)
        return os.environ.get("JOURNAL_STREAM") == f"{stderr.st_dev}:{stderr.st_ino}"
    return False


@contextmanager
def logging_to_stderr(level: int) -> Iterator[None]:
    """Takes over all that Python and its libraries would write there themselves."""
    writer, root = _Writer(), logging.getLogger()
    hooks = threading.excepthook, sys.unraisablehook
    root.addHandler(writer)
    log.setLevel(level)
    logging.captureWarnings(True)
    threading.excepthook = lambda failed: root.error("a thread failed", exc_info=failed.exc_value)
    sys.unraisablehook = lambda failed: root.error("a finaliser failed", exc_info=failed.exc_value)
    try:
        yield
    finally:
        threading.excepthook, sys.unraisablehook = hooks
        logging.captureWarnings(False)
        root.removeHandler(writer)
        writer.finish()
