"""How far a long command has come, on stderr."""

import os
import sys
import time
from contextlib import suppress

_BAR_CHARACTERS = 30
_COLUMNS = 100  # where the width is not known
_REDRAW_S = 0.1
_QUIET_S = 2.0  # a log hears nothing of a command that is over this soon
_LINES_IN_LOG = 10


class Progress:
    """A bar on a terminal, and a line for each tenth anywhere else."""

    def __init__(self, total: int, *, always: bool) -> None:
        self._total, self._always = total, always
        self._start_s = self._drawn_s = time.monotonic()
        self._done = self._width = 0
        if sys.stderr.isatty():
            self._draw(self._line(0.0))

    def advance(self) -> None:
        self._done += 1
        now_s = time.monotonic()
        elapsed_s = now_s - self._start_s
        tenths = [_LINES_IN_LOG * done // self._total for done in (self._done - 1, self._done)]
        if sys.stderr.isatty():
            if now_s >= self._drawn_s + _REDRAW_S or tenths[0] < tenths[1]:
                self._drawn_s = now_s
                self._draw(self._line(elapsed_s))
        elif tenths[0] < tenths[1] and (self._always or elapsed_s > _QUIET_S):
            print(self._line(elapsed_s), file=sys.stderr, flush=True)

    def close(self) -> None:
        if self._width:
            self._draw("")

    def _line(self, elapsed_s: float) -> str:
        done, total = self._done, self._total
        left = f", about {elapsed_s * (total - done) / done:.0f} s left" if 0 < done < total else ""
        text = f"{done:,} of {total:,} runs{left}"
        length = min(_BAR_CHARACTERS, _room() - len(f"[] {text}"))
        return f"[{'#' * (length * done // total):<{length}}] {text}" if length > 0 else text

    def _draw(self, line: str) -> None:
        self._width = min(max(self._width, len(line)), _room())
        print(f"\r{line:<{self._width}.{self._width}}", end="\r", file=sys.stderr, flush=True)


def _room() -> int:
    """A line that reaches the terminal's last column wraps, and cannot be drawn over."""
    with suppress(OSError, ValueError):
        return (os.get_terminal_size(sys.stderr.fileno()).columns or _COLUMNS) - 1
    return _COLUMNS
