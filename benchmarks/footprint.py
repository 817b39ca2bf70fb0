"""The daemon's weight: start, stop, idle CPU, memory over time, and growth with the users."""

import math
import statistics
import tempfile
import time

from benchmarks.round_trips import (
    PATIENCE_S,
    dealer,
    pipelined_s,
    reports_for,
    request_bytes,
    similar_gains_db,
)
from hal import SchedulerClient
from tests.daemon_process import DaemonProcess

REPORTS = 1_000_000
CONNECTIONS = 10_000
NO_GROWTH_MB = 1.0  # the allocator's own wander; over a million reports, a byte each
NO_CPU_MS = 1.0
IDLE_S = 2.0

results: list[bool] = []


def show(name: str, value: float, unit: str, most: float) -> None:
    results.append(value <= most)
    print(
        f"{name:<52}{value:8.2f} {unit:<3} (at most {most:g}: {'met' if results[-1] else 'MISSED'})"
    )


def start_and_stop() -> None:
    starts_s, stops_s = [], []
    for _ in range(5):
        start_s = time.perf_counter()
        with DaemonProcess() as daemon, SchedulerClient(daemon.endpoint) as client:
            client.request(gain_db=[-56.0, -56.3, -56.6, -56.9], timeout_s=PATIENCE_S)
            starts_s.append(time.perf_counter() - start_s)
            stop_s = time.perf_counter()
            daemon.process.terminate()
            daemon.process.wait()
            stops_s.append(time.perf_counter() - stop_s)
    show("from start to the first greedy schedule, worst of 5", max(starts_s), "s", 0.15)
    show("from SIGTERM to exit, worst of 5", max(stops_s), "s", 1.0)


def visit(endpoint: str, first: int, count: int) -> None:
    """One report each from `count` new connections, each with a new cell name."""
    for number in range(first, first + count):
        with dealer(endpoint) as socket:
            socket.send(request_bytes({"cell": f"cell {number}", "gain_db": [-56.0, -57.0]}))
            socket.recv()


def long_run() -> None:
    gain_db = similar_gains_db(4, 1000)
    reports = reports_for(gain_db[:950], method="direct") + reports_for(gain_db[950:])
    with tempfile.TemporaryDirectory() as folder, DaemonProcess(bind=f"ipc://{folder}/d") as daemon:
        pipelined_s([daemon.endpoint], reports, 20_000)
        visit(daemon.endpoint, 0, 500)
        warm_mb = daemon.resident_mb()
        pipelined_s([daemon.endpoint], reports, REPORTS)
        served_mb = daemon.resident_mb()
        show(
            f"growth over {REPORTS:,} reports, 5 % greedy", served_mb - warm_mb, "MB", NO_GROWTH_MB
        )
        visit(daemon.endpoint, 500, CONNECTIONS)
        growth_mb = daemon.resident_mb() - served_mb
        show(f"growth over {CONNECTIONS:,} connections and cells", growth_mb, "MB", NO_GROWTH_MB)
        show("most resident memory in all that", daemon.resident_mb("VmHWM"), "MB", 30)
        time.sleep(0.2)
        before_s = daemon.cpu_s()
        time.sleep(IDLE_S)
        show(
            f"CPU time in {IDLE_S:g} idle seconds",
            (daemon.cpu_s() - before_s) * 1e3,
            "ms",
            NO_CPU_MS,
        )


def cost(users: int, method: str) -> tuple[float, float, float]:
    """The median round trip in seconds, the peak memory, and its rise over the idle daemon's."""
    times_s = []
    with DaemonProcess() as daemon, dealer(daemon.endpoint) as socket:
        idle_mb = daemon.resident_mb()
        for report in reports_for(similar_gains_db(users, 40), method=method):
            payload = request_bytes(report)
            start_s = time.perf_counter()
            socket.send(payload)
            socket.recv()
            times_s.append(time.perf_counter() - start_s)
        peak_mb = daemon.resident_mb("VmHWM")
    return statistics.median(times_s), peak_mb, peak_mb - idle_mb


def growth_with_users(method: str) -> None:
    costs = {users: cost(users, method) for users in (8, 80, 256)}
    for users, (time_s, peak_mb, rise_mb) in costs.items():
        print(
            f"{method}, {users:3} users: {time_s * 1e3:7.2f} ms, {peak_mb:.1f} MB (+{rise_mb:.1f})"
        )
    for few, many in ((8, 256), (80, 256)):
        exponent = math.log(costs[many][0] / costs[few][0]) / math.log(many / few)
        show(f"{method}: time's power of N from {few} to {many} users", exponent, "", 2)
    show(f"{method}: most resident memory at 256 users", costs[256][1], "MB", 60)


def main() -> int:
    start_and_stop()
    long_run()
    growth_with_users("direct")
    growth_with_users("greedy")
    return 0 if all(results) else 1


if __name__ == "__main__":
    raise SystemExit(main())
