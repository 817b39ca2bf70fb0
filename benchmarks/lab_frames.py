"""`equal-hybrid` on a lab's radio: its speed against plain SciPy, and an SDR's deadline."""

import time
from functools import partial

import numpy as np

import scheduler
from benchmarks.plain_greedy import plain_greedy
from benchmarks.solver import CELLS, ROUNDS, row, seconds_per_call, similar_cells, verdicts
from scheduler.version import version_line
from tests.scheduler.solver.hybrid.cells import SDR_FRAME, lab_cell, roomy_frame
from tests.scheduler.solver.hybrid.optimum import Report

TABLES = ("ldpc", "ldpc-qpsk")
# How many times faster than the baseline, by the number of users.
WHOLE_SAMPLES, NO_TABLE, CONTINUOUS = {4: 40, 8: 30, 16: 20}, {4: 20, 8: 15}, {4: 40, 8: 25}
DEADLINE_S = 0.005  # half of the default frame


def kinds(users: int) -> dict[str, tuple[Report, dict[int, int]]]:
    """What each changes in a `lab_cell`, and its targets."""
    found: dict[str, tuple[Report, dict[int, int]]] = {
        "no table, continuous time": ({}, NO_TABLE),
        "no table, 32 and 512": (roomy_frame(users, 32), NO_TABLE),
    }
    for table in TABLES:
        found[f"{table}, continuous time"] = {"mcs_table": table}, CONTINUOUS
        for guard in (16, 32):
            changes = {"mcs_table": table, **roomy_frame(users, guard)}
            found[f"{table}, {guard} and {16 * guard}"] = changes, WHOLE_SAMPLES
    found["ldpc-qpsk, continuous, sum-hybrid"] = (
        {"mcs_table": "ldpc-qpsk", "scheme": "sum-hybrid"},
        CONTINUOUS,
    )
    return found


def against_scipy(users: int) -> None:
    """The baseline solves similar users on the paper's radio, in at most 16 iterations."""
    print(f"{users} users; guards and shortest slots in samples, of 2,500 for each user")
    count, rounds = (CELLS, ROUNDS) if users <= 16 else (10, 3)
    similar = similar_cells(users, count).tolist()
    calls = {"plain": lambda seed: plain_greedy(similar[seed])}
    for name, (changes, _) in kinds(users).items():
        reports = [lab_cell(seed, users, None) | changes for seed in range(count)]
        calls[name] = partial(lambda each, seed: scheduler.solve(**each[seed]), reports)
    times = seconds_per_call(calls, range(count), rounds)
    row("Algorithm 1 on SciPy", times["plain"])
    for name, (_, targets) in kinds(users).items():
        ratio, target = times["plain"] / times[name], targets.get(users)
        words = f"{ratio:.3g} x as fast" + (f" (target {target})" if target else "")
        row(name, times[name], words, ratio >= target if target else None)


def default_frame(table: str, cells: int = 100) -> None:
    print(f"An SDR's default frame with {table}, {cells} cells a row")
    print(f"  users  median  slowest (ms)  within {1e3 * DEADLINE_S:g} ms  result over bound")
    for users in (4, 8, 12, 14, 16, 20, 24, 32, 64):
        times_s, ratios = np.zeros((2, cells)), []
        for again, seed in np.ndindex(times_s.shape):
            report, start_s = lab_cell(seed, users, table) | SDR_FRAME, time.perf_counter()
            schedule = scheduler.solve(**report)
            times_s[again, seed] = time.perf_counter() - start_s
            ratios.append(schedule.min_rate_bps_hz / schedule.min_rate_bound_bps_hz)
        least_s = times_s.min(axis=0)  # of two runs, to leave out the machine's own stalls
        print(
            f"  {users:5}{1e3 * np.median(least_s):8.2f}{1e3 * least_s.max():9.2f}"
            f"{np.mean(least_s <= DEADLINE_S):18.0%}{np.mean(ratios):19.2f}",
            flush=True,
        )


def main() -> int:
    print(version_line())
    for users in (4, 8, 16, 32, 64):
        against_scipy(users)
    for table in TABLES:
        default_frame(table)
    return 0 if all(verdicts) else 1


if __name__ == "__main__":
    raise SystemExit(main())
