"""Round trips to the daemon, over those to a bare ROUTER in the same run.

With --options it compares the daemon's latency options instead.
"""

import argparse
import os
import tempfile
from contextlib import ExitStack

import numpy as np
from numpy.typing import NDArray

from benchmarks.round_trips import (
    PATIENCE_S,
    Report,
    bare_router,
    bytes_caller,
    client_caller,
    flood,
    pipelined_s,
    reports_for,
    request_bytes,
    round_trips_s,
    similar_gains_db,
    spinning,
)
from hal import SchedulerClient
from scheduler.version import version_line
from sim_radio.channel.model import ChannelModel, draw_gains
from tests.daemon_process import ANY_PORT, DaemonProcess, wait_for
from tests.scheduler.solver.hybrid.cells import lab_cell, roomy_frame

Times = NDArray[np.float64]

DRAWS = 500
TAIL_TARGET = 1.5
DEADLINES_S = (0.5e-3, 1e-3, 10e-3)
HEADING = "    p50    p99  p99.9  worst (us)   in 0.5 ms     1 ms    10 ms"


def cases() -> list[tuple[str, float, list[Report]]]:
    """Each case's name, its target ratio and its reports."""
    ring_db = 10 * np.log10(draw_gains(ChannelModel(users=4), np.random.default_rng(1), DRAWS))
    four, eight, sixteen = (similar_gains_db(users, DRAWS) for users in (4, 8, 16))
    return [
        ("direct, 8 similar users, sum-shared", 1.25, reports_for(eight, method="direct")),
        (
            "direct, 8 similar users, equal-shared",
            1.25,
            reports_for(eight, method="direct", scheme="equal-shared"),
        ),
        ("direct, 16 similar users", 1.4, reports_for(sixteen, method="direct")),
        ("greedy, 4 users on the ring", 1.25, reports_for(ring_db)),
        ("greedy, 4 similar users", 1.25, reports_for(four)),
        ("greedy, 8 similar users", 1.25, reports_for(eight)),
        *(
            (f"equal-hybrid, {users} users, {table}", target, lab_reports(users, table))
            for users, target in ((4, 2.0), (8, 4.0))
            for table in ("ldpc", "ldpc-qpsk")
        ),
    ]


def lab_reports(users: int, table: str) -> list[Report]:
    """In whole samples, with guards of 32 and shortest slots of 512."""
    common = {"cell": "bench", "slot_powers": True, **roomy_frame(users, 32)}
    return [{"frame": frame, **common, **lab_cell(frame, users, table)} for frame in range(DRAWS)]


def row(name: str, times_s: Times) -> str:
    points_us = np.percentile(times_s, [50, 99, 99.9, 100]) * 1e6
    shares = (f"{np.mean(times_s <= deadline_s):9.2%}" for deadline_s in DEADLINES_S)
    return f"  {name:<24}" + "".join(f"{us:7.0f}" for us in points_us) + " " * 8 + "".join(shares)


def ratios(ours_s: Times, others_s: Times) -> Times:
    """Of the medians, and of the 99th percentiles."""
    return np.percentile(ours_s, [50, 99]) / np.percentile(others_s, [50, 99])


def judge(client: str, ours_s: Times, bare_s: Times, target: float) -> bool:
    median, tail = ratios(ours_s, bare_s)
    print(row(f"{client}, daemon", ours_s), row(f"{client}, bare", bare_s), sep="\n")
    print(
        f"    ratio: median {median:.2f} (target {target:g}: "
        f"{'met' if median <= target else 'MISSED'}), p99 {tail:.2f} "
        f"(target {TAIL_TARGET:g}: {'met' if tail <= TAIL_TARGET else 'MISSED'})"
    )
    return bool(median <= target and tail <= TAIL_TARGET)


def against_bare(frames: int) -> bool:
    all_met = True
    for name, target, reports in cases():
        with DaemonProcess() as daemon, bare_router(reports) as bare, ExitStack() as stack:
            callers = [
                stack.enter_context(caller(endpoint, reports))
                for caller in (bytes_caller, client_caller)
                for endpoint in (daemon.endpoint, bare)
            ]
            times_s = round_trips_s(callers, frames)
        print(name)
        all_met &= judge("bytes only", *times_s[:2], target)
        all_met &= judge("SchedulerClient", *times_s[2:], target)
    return all_met


def beside_floods(frames: int) -> None:
    name, _, reports = cases()[0]
    print(f"\n{name}, while another client floods the daemon and never reads")
    floods = {
        "stale reports": request_bytes(reports[0]),
        "reports with no cell": request_bytes({**reports[0], "cell": None}),
        "60 kB of garbage": b"\xc1" * 60_000,
    }
    for kind, payload in floods.items():
        with (
            DaemonProcess() as daemon,
            flood(daemon.endpoint, payload),
            SchedulerClient(daemon.endpoint) as watcher,
            bytes_caller(daemon.endpoint, reports) as call,
        ):
            wait_for(lambda: watcher.status(timeout_s=PATIENCE_S)["counters"]["dropped_replies"])
            (times_s,) = round_trips_s([call], frames)
            print(f"{row(kind, times_s)}   at most {daemon.resident_mb('VmHWM'):.0f} MB")


def throughput() -> None:
    count = 10_000
    print("\nReports per second, with the daemon's threads all on one CPU")
    for name, _, reports in cases():  # a daemon each, or the last case would be a lighter neighbour
        with DaemonProcess("--cpu", max(os.sched_getaffinity(0))) as daemon:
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
            median, tail = ratios(tuned_s, plain_s)
            print(f"{row(name, tuned_s)}\n{row('without', plain_s)}")
            print(f"  ratio: median {median:.2f}, p99 {tail:.2f}")


def _with_and_without(flags: list[str], reports: list[Report], frames: int) -> list[Times]:
    bind = None if "--bind" in flags else ANY_PORT
    with ExitStack() as stack:
        plain = stack.enter_context(DaemonProcess())
        tuned = stack.enter_context(DaemonProcess(*flags, bind=bind))
        callers = [stack.enter_context(bytes_caller(d.endpoint, reports)) for d in (plain, tuned)]
        # Or a polling daemon would keep a CPU awake, or busy, during the other's frames.
        return round_trips_s(callers, frames, lambda turn: tuned.pause(turn == 0))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--frames", type=int, default=3000, help="for each case and each side")
    parser.add_argument("--options", action="store_true", help="compare the latency options")
    parser.add_argument("--busy-cpus", type=int, default=0, help="spinning processes to run beside")
    args = parser.parse_args()
    print(f"{version_line()}: {args.frames} round trips each, at 1 kHz over loopback TCP")
    print(" " * 26 + HEADING)
    with spinning(args.busy_cpus):
        if args.options:
            options(args.frames)
            return 0
        all_met = against_bare(args.frames)
    beside_floods(args.frames)
    throughput()
    return 0 if all_met else 1


if __name__ == "__main__":
    raise SystemExit(main())
