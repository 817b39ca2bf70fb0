"""`--watch` and `--metrics`: a cell while it runs."""

import argparse
import sys
import threading
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from typing import Any

from hal.cli.sdr_flags import require_local
from hal.cli.sdr_summary_text import counters_text
from hal.sdr.outputs.cell_metrics import CellCollector
from hal.sdr.outputs.live import LiveCell
from hal.session.summary_text import Column, table
from scheduler.cli.flags import add_option_flags, updated_from_flags
from scheduler.model.options import SWITCH, number, option
from scheduler.service.process_settings import ADDRESS
from scheduler.wire.metrics_server import serve_collector

_CLEAR_SCREEN = "\x1b[H\x1b[J"
_LAST_VIEW_S = 1.0  # a terminal that is paused must not keep the process from ending
_COLUMNS: Sequence[Column] = (
    ("user", "user", "", ""),
    ("heard", "heard", "", ""),
    ("gain_db", "gain", "dB", ".1f"),
    ("offset_hz", "offset", "Hz", "+.0f"),
    ("delay_samples", "delay", "samples", "+.1f"),
    ("margin_db", "margin", "dB", ".1f"),
    ("scheduled_bps_hz", "scheduled", "bit/s/Hz", "#.4g"),
    ("slots_lost", "lost", "slots", "d"),
    ("slots_sent", "of", "slots", "d"),
    ("delivered_bytes", "delivered", "bytes", ",d"),
)


@dataclass(frozen=True)
class LiveOptions:
    watch: bool = option(False, SWITCH, "show the cell on stderr while it runs")
    watch_period_s: float = option(1.0, number(0.05, 3600), "how often")
    metrics: str | None = option(None, ADDRESS, "serve the same as Prometheus metrics over HTTP")


def add_live_flags(parser: argparse.ArgumentParser) -> None:
    add_option_flags(parser, "while it runs", LiveOptions)


def live_from_flags(args: argparse.Namespace) -> LiveOptions:
    options = updated_from_flags(LiveOptions(), args)
    require_local(args, options.metrics and f"tcp://{options.metrics}")
    return options


@contextmanager
def shown(live: LiveCell, options: LiveOptions, cell: str) -> Iterator[None]:
    """From threads of their own, so that a slow terminal or scraper cannot hold up a frame."""
    with ExitStack() as stack:
        if options.metrics:
            server = serve_collector(options.metrics, CellCollector(live, cell))
            stack.callback(server.close)
            print(f"serving metrics on {server.url}", file=sys.stderr)
        if options.watch:
            done = threading.Event()
            arguments = live, options.watch_period_s, done
            thread = threading.Thread(target=_watch, args=arguments, daemon=True)
            thread.start()
            stack.callback(thread.join, _LAST_VIEW_S)
            stack.callback(done.set)
        yield


def _watch(live: LiveCell, period_s: float, done: threading.Event) -> None:
    last = False
    with suppress(OSError):  # nobody reads any more
        while not last:
            last = done.wait(period_s)
            if (now := live.snapshot()) is None:
                continue
            text = view_text(now)
            if sys.stderr.isatty():  # redrawn in place, which wipes the warnings
                text = "\n".join([_CLEAR_SCREEN + text, *now["warnings"].values()])
            sys.stderr.write(f"{text}\n\n")
            sys.stderr.flush()


def view_text(now: Mapping[str, Any]) -> str:
    users = sorted(now["users"], key=lambda user: user["heard"])
    noise = "not measured" if now["noise_dbm"] is None else f"{now['noise_dbm']:.1f} dBm"
    heading = (
        f"frame {now['frame']}: {sum(user['heard'] for user in users)} of {len(users)} users "
        f"heard, noise {noise}, missed frames {now['missed_frames']}"
    )
    rows = [user | {"heard": "yes" if user["heard"] else "NO"} for user in users]
    return "\n".join([heading, table(_COLUMNS, rows), counters_text(now["counters"])])
