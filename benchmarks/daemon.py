"""Round trips to the daemon, over those to a bare ROUTER in the same run.

With --options it compares the daemon's latency options instead.
"""

import argparse
import os
import tempfile
from contextlib import ExitStack

import numpy as np
from numpy.typing import NDArray

from benchmarks.daemon_process import ANY_PORT, DaemonProcess
from benchmarks.round_trips import (
    Report,
    bare_router,
    pipelined_s,
    reports_for,
    round_trips_s,
    similar_gains_db,
)
from scheduler.version import version_line
from sim_radio.channel import ChannelModel, draw_gains

DRAWS = 500
DEADLINES_S = (0.5e-3, 1e-3, 10e-3)
HEADING = "    p50    p99  p99.9  worst (us)   in 0.5 ms     1 ms    10 ms"


def cases() -> list[tuple[str, float, list[Report]]]:
    """Each case's name, its target ratio and its reports."""
    ring_db = 10 * np.log10(draw_gains(ChannelModel(users=4), np.random.default_rng(1), DRAWS))
    four, eight, sixteen = (similar_gains_db(users, DRAWS) for users in (4, 8, 16))
    return [
        ("direct, 8 similar users, sum-shared", 1.5, reports_for(eight, method="direct")),
        (
            "direct, 8 similar users, equal-shared",
            1.5,
            reports_for(eight, method="direct", scheme="equal-shared"),
        ),
        ("direct, 16 similar users", 2.0, reports_for(sixteen, method="direct")),
        ("greedy, 4 users on the ring", 2.0, reports_for(ring_db)),
        ("greedy, 4 similar users", 4.0, reports_for(four)),
    ]


def row(name: str, times_s: NDArray[np.float64]) -> str:
    points_us = np.percentile(times_s, [50, 99, 99.9, 100]) * 1e6
    shares = (f"{np.mean(times_s <= deadline_s):9.2%}" for deadline_s in DEADLINES_S)
    return f"  {name:<24}" + "".join(f"{us:7.0f}" for us in points_us) + " " * 8 + "".join(shares)


def against_bare(frames: int) -> bool:
    all_met = True
    with DaemonProcess() as daemon:
        for name, target, reports in cases():
            with bare_router(reports) as bare:
                ours_s, bare_s = round_trips_s([daemon.endpoint, bare], reports, frames)
            median, tail = np.percentile(ours_s, [50, 99]) / np.percentile(bare_s, [50, 99])
            all_met &= bool(median <= target)
            print(f"{name}\n{row('daemon', ours_s)}\n{row('bare ROUTER', bare_s)}")
            print(
                f"  ratio: median {median:.2f} (target {target:g}: "
                f"{'met' if median <= target else 'MISSED'}), p99 {tail:.2f} "
                f"({'within' if tail <= target else 'above'} it)"
            )
    return all_met


def throughput() -> None:
    count = 10_000
    print("\nReports per second, with the daemon's threads all on one CPU")
    with DaemonProcess("--cpu", max(os.sched_getaffinity(0))) as daemon:
        for name, _, reports in cases():
            print(f"  {name:<40}{count / pipelined_s([daemon.endpoint], reports, count):8.0f}")


def options(frames: int) -> None:
    """Two daemons at a time, so that one's options cannot slow all the others."""
    cpu = ["--cpu", str(max(os.sched_getaffinity(0)))]
    priority = ["--realtime-priority", "20"]
    reports = reports_for(similar_gains_db(8, DRAWS), method="direct")
    with tempfile.TemporaryDirectory() as folder:
        variants = {
            "ipc": ["--bind", f"ipc://{folder}/daemon"],
            "cpu": cpu,
            "realtime_priority": priority,
            "cpu, realtime_priority": cpu + priority,
            "busy_poll": ["--busy-poll"],
            "cpu, busy_poll": [*cpu, "--busy-poll"],
            "record, metrics": ["--record", f"{folder}/frames", "--metrics", "0"],
        }
        for name, flags in variants.items():
            try:
                plain_s, tuned_s = _with_and_without(flags, reports, frames)
            except ChildProcessError as refusal:
                print(f"  {name}: {refusal}", end="")
                continue
            median, tail = np.percentile(tuned_s, [50, 99]) / np.percentile(plain_s, [50, 99])
            print(f"{row(name, tuned_s)}\n{row('without', plain_s)}")
            print(f"  ratio: median {median:.2f}, p99 {tail:.2f}")


def _with_and_without(
    flags: list[str], reports: list[Report], frames: int
) -> list[NDArray[np.float64]]:
    bind = None if "--bind" in flags else ANY_PORT
    with ExitStack() as stack:
        plain = stack.enter_context(DaemonProcess())
        tuned = stack.enter_context(DaemonProcess(*flags, bind=bind))
        # Or a polling daemon would keep a CPU awake, or busy, during the other's frames.
        endpoints = [plain.endpoint, tuned.endpoint]
        return round_trips_s(endpoints, reports, frames, lambda turn: tuned.pause(turn == 0))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--frames", type=int, default=4000, help="for each case and each side")
    parser.add_argument("--options", action="store_true", help="compare the latency options")
    args = parser.parse_args()
    print(f"{version_line()}: {args.frames} round trips each, at 1 kHz over loopback TCP")
    print(" " * 26 + HEADING)
    if args.options:
        options(args.frames)
        return 0
    all_met = against_bare(args.frames)
    throughput()
    return 0 if all_met else 1


if __name__ == "__main__":
    raise SystemExit(main())
