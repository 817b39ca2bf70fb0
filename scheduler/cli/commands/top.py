"""`wpnoma top`: each cell's last schedule, redrawn until q or Ctrl-C."""

import argparse
import itertools
import os
import select
import shutil
import sys
import termios
import time
import tty
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress

from scheduler.cli.connection_flags import add_connection_flags, open_connection
from scheduler.errors import printable
from scheduler.model.values import read_integer, read_number
from scheduler.runtime.stop_signals import interrupt_on_signals
from scheduler.views.status_view import cell_lines, shorten, summary_lines
from scheduler.wire.connection import STATUS_REQUEST, Connection, SchedulerTimeout
from scheduler.wire.protocol import DEFAULT_ENDPOINT, Message

_TIMEOUT_S = 1.0
_ENTER = "\x1b[?1049h\x1b[?25l\x1b[?7l"  # the alternate screen, no cursor, no wrapping
_LEAVE = "\x1b[?7h\x1b[?25h\x1b[?1049l"
_HOME, _CLEAR_LINE, _CLEAR_BELOW = "\x1b[H", "\x1b[K", "\x1b[J"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_connection_flags(parser, without_connect=DEFAULT_ENDPOINT)
    parser.add_argument(
        "--interval-s", type=float, default=1.0, metavar="X", help="between views (default: 1)"
    )
    parser.add_argument(
        "--count", type=int, metavar="N", help="stop after N views, and leave them on the screen"
    )


def run(args: argparse.Namespace) -> int:
    interval_s = read_number("--interval-s", args.interval_s, 0.05, 3600.0)
    count = None if args.count is None else read_integer("--count", args.count, 1, 2**31)
    live = sys.stdout.isatty() and count is None
    answered = False
    with (
        interrupt_on_signals(),
        open_connection(args) as connection,
        _screen(live) as wait,
        suppress(KeyboardInterrupt),
    ):
        views = _views(connection, lambda: wait(interval_s))
        for lines, answered in itertools.islice(views, count):  # noqa: B007
            _show(lines, live)
    return 0 if answered or count is None else 2


def _views(connection: Connection, wait: Callable[[], None]) -> Iterator[tuple[list[str], bool]]:
    """Each view, and whether the daemon answered. It outlasts restarts of the daemon."""
    before: Message | None = None
    while True:
        try:
            status = connection.call(STATUS_REQUEST, _TIMEOUT_S)
        except SchedulerTimeout as error:
            yield [printable(str(error))], False
        else:
            lines = summary_lines(status, connection.endpoint)
            lines[1] += _pace(before, status)
            before = status
            cells = cell_lines(status, with_users=True) or ["no schedule yet"]
            yield [*lines, "", *cells], True
        wait()


def _pace(before: Message | None, now: Message) -> str:
    if before is None or before["run_id"] != now["run_id"]:
        return ""
    schedules = now["counters"]["schedules"] - before["counters"]["schedules"]
    return f" ({schedules / (now['uptime_s'] - before['uptime_s']):.0f} per second)"


@contextmanager
def _screen(live: bool) -> Iterator[Callable[[float], None]]:
    """Takes the terminal over, and gives the way to wait between views."""
    if not live:
        yield time.sleep
        return
    with suppress(termios.error), ExitStack() as restore:  # the terminal may have been closed
        if keyboard := sys.stdin.isatty():
            restore.callback(termios.tcsetattr, 0, termios.TCSAFLUSH, termios.tcgetattr(0))
            tty.setcbreak(0)
        restore.callback(print, _LEAVE, end="", flush=True)
        print(_ENTER, end="")
        yield _wait_for_key if keyboard else time.sleep


def _wait_for_key(timeout_s: float) -> None:
    if select.select([0], (), (), timeout_s)[0]:
        keys = os.read(0, 64)
        if not keys or b"q" in keys.lower():
            raise KeyboardInterrupt


def _show(lines: list[str], live: bool) -> None:
    if live:
        columns, rows = shutil.get_terminal_size()
        if len(lines) > rows:  # one line a cell, and then as many cells as fit
            lines = [line for line in lines if not line.startswith(("  rates ", "  slots "))]
        if len(lines) > rows:
            lines = [*lines[: rows - 1], f"and {len(lines) - rows + 1} more cells"]
        text = (
            _HOME + "\n".join(_CLEAR_LINE + shorten(line, columns) for line in lines) + _CLEAR_BELOW
        )
    else:
        text = "\n".join(lines) + "\n\n"
    encoding = sys.stdout.encoding or "ascii"  # one ? for a character keeps the columns
    print(text.encode(encoding, "replace").decode(encoding), end="", flush=True)
