"""Two daemons: frames lost in moving to the standby, and cells spread over both."""

import os
import time
from collections import Counter
from contextlib import suppress

import numpy as np

from benchmarks.round_trips import (
    FRAME_S,
    PATIENCE_S,
    paced,
    pipelined_s,
    reports_for,
    similar_gains_db,
)
from hal import SchedulerClient, SchedulerTimeout
from tests.daemon_process import DaemonProcess

TRIALS = 30
MOST_FRAMES_LOST = 2


def frames_lost(standby: DaemonProcess, fault: str) -> int:
    """Frames without a schedule, from the fault to the standby's first."""
    (report,) = reports_for(similar_gains_db(8, 1), method="direct")
    with DaemonProcess() as main, SchedulerClient([main.endpoint, standby.endpoint]) as client:
        for _ in paced(100):
            client.request(timeout_s=PATIENCE_S, **report)
        if client.endpoint != main.endpoint:
            raise RuntimeError("the client is not using the main daemon")
        if fault == "killed":
            main.process.kill()
        else:
            main.pause()
        lost = 0
        for _ in paced(1000):
            try:
                client.request(timeout_s=FRAME_S, **report)
            except SchedulerTimeout:
                lost += 1
            else:
                if client.endpoint == standby.endpoint:
                    break
        return lost


def moving() -> bool:
    all_met = True
    print(f"Frames lost at 1 kHz with a 1 ms deadline, in {TRIALS} trials")
    with DaemonProcess() as standby:
        for fault in ("killed", "stopped"):
            lost = [frames_lost(standby, fault) for _ in range(TRIALS)]
            met = max(lost) <= MOST_FRAMES_LOST
            all_met &= met
            counts = ", ".join(f"{n} in {trials}" for n, trials in sorted(Counter(lost).items()))
            print(
                f"  main daemon {fault}: {counts} "
                f"(at most {MOST_FRAMES_LOST}: {'met' if met else 'MISSED'})"
            )
    return all_met


def overrun() -> None:
    (report,) = reports_for(similar_gains_db(8, 1))
    late_s = []
    with DaemonProcess() as daemon, SchedulerClient(daemon.endpoint) as client:
        client.status(timeout_s=PATIENCE_S)
        daemon.pause()
        for _ in range(3000):
            deadline_s = time.perf_counter() + FRAME_S
            with suppress(SchedulerTimeout):
                client.request(timeout_s=FRAME_S, **report)
            late_s.append(time.perf_counter() - deadline_s)
    median_us, tail_us, worst_us = np.percentile(late_s, [50, 99, 100]) * 1e6
    print(
        "With its only daemon stopped, a request returns after its 1 ms deadline by\n"
        f"  p50 {median_us:.0f} us, p99 {tail_us:.0f} us, worst {worst_us:.0f} us"
    )


def spreading() -> None:
    cpus = sorted(os.sched_getaffinity(0))
    count = 4000
    reports = reports_for(similar_gains_db(8, 500))
    print(f"Reports per second (greedy, 8 similar users); the client shares the {len(cpus)} CPUs")
    with DaemonProcess("--cpu", cpus[-1]) as first, DaemonProcess("--cpu", cpus[0]) as second:
        one = count / pipelined_s([first.endpoint], reports, count)
        two = 2 * count / pipelined_s([first.endpoint, second.endpoint], reports, count)
    print(f"  one daemon {one:.0f}, two daemons {two:.0f}: ratio {two / one:.2f}")


def main() -> int:
    all_met = moving()
    overrun()
    spreading()
    return 0 if all_met else 1


if __name__ == "__main__":
    raise SystemExit(main())
