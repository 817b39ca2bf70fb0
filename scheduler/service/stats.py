"""What the daemon has done, in bounded memory. No schedule depends on any of it."""

import os
import time
from bisect import bisect_left
from collections import OrderedDict, deque
from itertools import accumulate

from scheduler.wire.protocol import ERROR_CODES, Message
from scheduler.wire.reply import Reply

# Upper edges from 1 us to 9 s, about 12 % apart, on round numbers so that metrics can reuse them.
_STEPS = (10, 11, 12.5, 14, 16, 18, 20, 22, 25, 28, 32, 36, 40, 45, 50, 56, 63, 71, 80, 90)
LATENCY_EDGES_S = [float(f"{step}e{power}") for power in range(-7, 0) for step in _STEPS]
_PERCENTILES = {"p50": 0.5, "p99": 0.99, "p999": 0.999}

MAX_CELLS = 64
_LISTED = 32  # users and slots of a cell in a status message
_KEPT_BYTES = 16 * 1024
_RECENT_FRAMES = 128


class CellStats:
    """A cell's counts and its last schedule."""

    def __init__(self) -> None:
        self.schedules = 0
        self.errors = 0
        self.seen_s = 0.0
        self.last: Reply | Message | None = None
        self.latencies_s: deque[float] = deque(maxlen=_RECENT_FRAMES)

    def last_summary(self) -> Message | None:
        last = self.last
        return summarise(last.message()) if isinstance(last, Reply) else last

    def to_wire(self) -> Message:
        entry: Message = {
            "schedules": self.schedules,
            "errors": self.errors,
            "age_s": time.monotonic() - self.seen_s,
        }
        if self.last is not None:
            recent_s = sorted(self.latencies_s)
            entry["latency_s"] = {"p50": recent_s[len(recent_s) // 2], "max": recent_s[-1]}
            entry["last"] = self.last = self.last_summary()  # a station may ask in every frame
        return entry


def summarise(schedule: Message) -> Message:
    """A schedule in a bounded size."""
    slots = schedule["slots"]
    silence = slots[-1]["share"] if slots and not slots[-1]["order"] else 0.0
    return {
        "frame": schedule.get("frame"),
        "scheme": schedule["scheme"],
        "method": schedule["method"],
        "transmit_fraction": schedule["transmit_fraction"],
        "silent_fraction": silence * schedule["transmit_fraction"],
        "min_rate_bps_hz": schedule["min_rate_bps_hz"],
        "sum_rate_bps_hz": sum(schedule["rate_bps_hz"]),
        "user_count": len(schedule["users"]),
        "idle_count": len(schedule["idle"]),
        "slot_count": len(schedule["slots"]),
        "users": schedule["users"][:_LISTED],
        "rate_bps_hz": schedule["rate_bps_hz"][:_LISTED],
        "shares": [slot["share"] for slot in schedule["slots"][:_LISTED]],
    }


class Stats:
    def __init__(self) -> None:
        self.run_id = os.urandom(8).hex()
        self.started_s = time.monotonic()
        names = ("schedules", "dropped_replies", "dropped_records", "reloads", "failed_reloads")
        self.counters = dict.fromkeys((*names, *ERROR_CODES), 0)
        self.latency_counts = [0] * (len(LATENCY_EDGES_S) + 1)
        self.latency_sum_s = 0.0
        self.cells: OrderedDict[str | None, CellStats] = OrderedDict()  # least recent first
        self._worst_s = 0.0
        self._worst_at: Message = {}

    def count(self, reply: Reply, latency_s: float) -> None:
        if reply.kind == "schedule":
            self.counters["schedules"] += 1
            self.latency_counts[bisect_left(LATENCY_EDGES_S, latency_s)] += 1
            self.latency_sum_s += latency_s
            if latency_s > self._worst_s:
                self._worst_s = latency_s
                self._worst_at = {"max_cell": reply.cell, "max_frame": reply.frame}
            cell = self._touch(reply.cell)
            cell.schedules += 1
            cell.latencies_s.append(latency_s)
            if reply.notes is not None:
                cell.last = reply.notes["summary"]
            elif len(reply.packed) <= _KEPT_BYTES:
                cell.last = reply  # cheaper to keep than to summarise; a large one is a megabyte
            else:
                cell.last = summarise(reply.message())
        elif reply.code is not None:
            self.counters[reply.code] += 1
            if reply.cell is not None:
                cell = self._touch(reply.cell)
                cell.errors += 1

    def _touch(self, name: str | None) -> CellStats:
        cell = self.cells.get(name)
        if cell is None:
            if len(self.cells) == MAX_CELLS:
                self.cells.popitem(last=False)
            cell = self.cells[name] = CellStats()
        else:
            self.cells.move_to_end(name)
        cell.seen_s = time.monotonic()
        return cell

    def to_wire(self) -> Message:
        return {
            "run_id": self.run_id,
            "uptime_s": time.monotonic() - self.started_s,
            "counters": dict(self.counters),
            "latency_s": self._latency(),
            "cells": [{"cell": name, **cell.to_wire()} for name, cell in self.cells.items()],
        }

    def _latency(self) -> Message:
        totals = list(accumulate(self.latency_counts))
        if not totals[-1]:
            return dict.fromkeys((*_PERCENTILES, "max", "max_cell", "max_frame"))
        edges_s = [*LATENCY_EDGES_S, self._worst_s]
        percentiles = {
            name: min(edges_s[bisect_left(totals, share * totals[-1])], self._worst_s)
            for name, share in _PERCENTILES.items()
        }
        return {**percentiles, "max": self._worst_s, **self._worst_at}
