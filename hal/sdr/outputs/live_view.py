"""`--watch` and `--metrics`: a cell while it runs.

Each has a thread of its own, so that a slow terminal or scraper cannot hold up a frame.
"""

import sys
import threading
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, contextmanager, suppress
from typing import Any

from hal.sdr.outputs.cell_metrics import CellCollector
from hal.sdr.outputs.live import LiveCell
from hal.sdr.outputs.station_text import counters_text
from hal.session.summary_text import Column, table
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


@contextmanager
def serving_metrics(live: LiveCell, address: str, cell: str) -> Iterator[None]:
    with closing(serve_collector(address, CellCollector(live, cell))) as server:
        print(f"serving metrics on {server.url}", file=sys.stderr)
        yield


@contextmanager
def watching(live: LiveCell, period_s: float) -> Iterator[None]:
    done = threading.Event()
    thread = threading.Thread(target=_watch, args=(live, period_s, done), daemon=True)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join(_LAST_VIEW_S)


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
