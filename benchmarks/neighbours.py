"""A 4-user cell's round trips beside a client that sends large reports without pause.

With --costs it sets the daemon's estimates of solves beside their CPU time instead.
"""

import argparse
import itertools
import multiprocessing
import time
from multiprocessing.synchronize import Event
from typing import Any

import numpy as np

from benchmarks.round_trips import (
    Report,
    bytes_caller,
    dealer,
    reports_for,
    request_bytes,
    round_trips_s,
    similar_gains_db,
)
from scheduler.model.report import read_report
from scheduler.model.settings import DEFAULTS, METHODS, SCHEMES
from scheduler.service.dispatch import Dispatcher
from scheduler.version import version_line
from scheduler.wire.reply import schedule_reply
from tests.daemon_process import DaemonProcess

TARGET = 2.0  # of the p99 alone
LOSSY = {"sic_residual": 0.01, "margin_db": 2.0}
HARDWARE: dict[str, Report] = {
    "paper": {},
    "circuit": {"circuit_power_w": 1e-8},
    "residue": LOSSY,
    "table": {**LOSSY, "mcs_table": "64qam", "frame_samples": 100_000, "guard_samples": 4},
}


def within_6_db(users: int, **settings: Any) -> Report:
    return {"gain_db": np.random.default_rng(1).uniform(-62, -56, users).tolist(), **settings}


NEIGHBOURS = {
    "256 users, residue, 1024 iterations": within_6_db(256, **LOSSY, max_iterations=1024),
    "64 users, equal-hybrid": within_6_db(64, **HARDWARE["table"], scheme="equal-hybrid"),
    "6 users, exhaustive": within_6_db(6, **LOSSY, method="exhaustive"),
    "8 users, equal-hybrid": within_6_db(8, **HARDWARE["table"], scheme="equal-hybrid"),
    "256 users, direct": within_6_db(256, method="direct"),
}


def _neighbour(endpoint: str, payload: bytes, sending: Event, resting: Event, solves: Any) -> None:
    """Sends its next report as soon as it has a schedule."""
    with dealer(endpoint) as socket:
        while True:
            resting.clear()
            socket.send(payload)
            if b"schedule" not in socket.recv(copy=False).buffer[:32].tobytes():
                raise RuntimeError("a large report was not scheduled")
            solves.value += 1
            if not sending.is_set():
                resting.set()
                sending.wait()


def beside(name: str, frames: int) -> bool:
    spawn = multiprocessing.get_context("spawn")
    sending, resting, solves = spawn.Event(), spawn.Event(), spawn.Value("q", 0)

    def switch(turn: int) -> None:
        if turn:
            resting.clear()
            sending.set()
        else:
            sending.clear()
            if not resting.wait(30):
                raise TimeoutError("the large report got no schedule")

    small = reports_for(similar_gains_db(4, 500))
    with DaemonProcess() as daemon, bytes_caller(daemon.endpoint, small) as call:
        call(0)
        payload = request_bytes({"cell": "large", **NEIGHBOURS[name]})
        arguments = daemon.endpoint, payload, sending, resting, solves
        neighbour = spawn.Process(target=_neighbour, args=arguments)
        neighbour.start()
        try:
            times_s = round_trips_s([call, call], frames, switch, block_frames=250)
        finally:
            neighbour.kill()
            neighbour.join()
    alone_us, beside_us = (np.percentile(each, [50, 99, 100]) * 1e6 for each in times_s)
    ratio = beside_us[1] / alone_us[1]
    figures = "".join(f"{us:7.0f}" for us in (*alone_us, *beside_us))
    print(
        f"{name:<36}{figures}{solves.value:7}{ratio:6.2f} {'met' if ratio <= TARGET else 'MISSED'}"
    )
    return bool(ratio <= TARGET)


def costs() -> None:
    print("Estimated / measured us, for 4, 8, 16 ... users")
    for scheme, method, hardware in itertools.product(SCHEMES, METHODS, HARDWARE):
        if method != "greedy" and "shared" not in scheme:
            continue
        figures, settings = [], {**HARDWARE[hardware], "scheme": scheme, "method": method}
        for users in (4, 6) if method == "exhaustive" else (4, 8, 16, 32, 64, 256):
            report = read_report(within_6_db(users, **settings), DEFAULTS)
            schedule_reply(report)
            start_s = time.thread_time()
            schedule_reply(report)
            took_us = (time.thread_time() - start_s) * 1e6
            figures.append(f"{Dispatcher().cost_us(report):7.0f}/{took_us:<7.0f}")
            if took_us > 10_000:
                break
        print(f"{scheme:<13}{method:<11}{hardware:<8}{''.join(figures)}")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--frames", type=int, default=2000, help="for each case and each side")
    parser.add_argument("--costs", action="store_true", help="check the estimates of solves")
    args = parser.parse_args()
    if args.costs:
        costs()
        return 0
    print(f"{version_line()}: {args.frames} round trips each, at 1 kHz over loopback TCP, in us")
    print(f"{'alone':>43}{'beside':>22}")
    print(f"{'neighbour':<36}{'    p50    p99  worst' * 2} solves ratio (target {TARGET:g})")
    return 0 if all([beside(name, args.frames) for name in NEIGHBOURS]) else 1  # noqa: C419


if __name__ == "__main__":
    raise SystemExit(main())
