"""Prometheus metrics, read from the daemon's own counts at each scrape and so free until then."""

import time
from collections.abc import Iterator
from itertools import accumulate
from typing import TYPE_CHECKING

from scheduler.errors import printable
from scheduler.service.handler import Handler
from scheduler.service.stats import LATENCY_EDGES_S, Stats
from scheduler.version import VERSION
from scheduler.wire.protocol import ERROR_CODES, Message

if TYPE_CHECKING:
    from prometheus_client.core import Metric

MAX_CELL_LABELS = 32  # besides the cells that the settings file names
_BUCKETS_S = (25e-6, 50e-6, 100e-6, 250e-6, 500e-6, 1e-3, 2.5e-3, 5e-3, 10e-3, 25e-3, 0.1, 1.0)
_COUNTERS = {
    "schedules": "Reports answered with a schedule",
    "dropped_replies": "Replies dropped because their client had gone or was not reading",
    "dropped_records": "Requests left out of the recording because the disk was full or slow",
    "reloads": "Settings reloaded",
    "failed_reloads": "Reloads refused, with the old settings kept",
}
_CELL_GAUGES = {
    "transmit_fraction": "T in the cell's last schedule",
    "silent_fraction": "The part of that frame, within T, in which nobody radiates",
    "min_rate_bps_hz": "Smallest rate over weight in the cell's last schedule",
    "sum_rate_bps_hz": "Sum rate in the cell's last schedule",
    "user_count": "Users in the cell's last report",
    "idle_count": "Idle users in the cell's last schedule",
    "slot_count": "Slots in the cell's last schedule",
    "age_seconds": "Time since the cell's last report",
}


class Collector:
    def __init__(self, stats: Stats, handler: Handler) -> None:
        self._stats = stats
        self._handler = handler
        self._labelled: set[str] = set()

    def collect(self) -> Iterator["Metric"]:
        from prometheus_client import core

        stats = self._stats
        yield core.InfoMetricFamily("wpnoma_build", "The daemon's version", {"version": VERSION})
        for name, summary in _COUNTERS.items():
            yield core.CounterMetricFamily(f"wpnoma_{name}", summary, stats.counters[name])
        errors = core.CounterMetricFamily("wpnoma_errors", "Error replies", labels=["code"])
        for code in ERROR_CODES:
            errors.add_metric([code], stats.counters[code])
        yield errors
        totals = list(accumulate(stats.latency_counts))
        buckets = [(str(edge_s), totals[LATENCY_EDGES_S.index(edge_s)]) for edge_s in _BUCKETS_S]
        yield core.HistogramMetricFamily(
            "wpnoma_latency_seconds",
            "Time from reading a report to sending its schedule",
            [*buckets, ("+Inf", totals[-1])],
            stats.latency_sum_s,
        )
        cells = self._labelled_cells()
        for name, summary in _CELL_GAUGES.items():
            gauge = core.GaugeMetricFamily(f"wpnoma_cell_{name}", summary, labels=["cell"])
            for label, values in cells.items():
                gauge.add_metric([label], values[name])
            yield gauge

    def _labelled_cells(self) -> dict[str, Message]:
        """Clients choose cell names, and each name is a series for ever: so admit only so many."""
        cells = {}
        for name, cell in dict.copy(self._stats.cells).items():  # the loop's thread changes it
            if name is None or (last := cell.last_summary()) is None:
                continue
            if name not in self._handler.settings.cells and name not in self._labelled:
                if len(self._labelled) >= MAX_CELL_LABELS:
                    continue
                self._labelled.add(name)
            age_s = time.monotonic() - cell.seen_s
            cells[printable(name)] = {**last, "age_seconds": age_s}
        return cells
