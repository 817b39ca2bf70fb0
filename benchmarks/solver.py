"""Whole library calls against plain SciPy, interleaved in one run."""

import statistics
import time
import tracemalloc
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

import scheduler
from benchmarks.plain_greedy import plain_greedy
from scheduler.model.schemes import PAPER_SCHEMES
from scheduler.model.settings import SCHEMES
from scheduler.version import version_line

ROUNDS, CELLS, BATCH_FRAMES = 7, 30, 100_000
Call = Callable[[Any], object]
verdicts: list[bool] = []

# Every hardware setting at once, for users a few metres from a 4 W beacon.
ALL_ON: dict[str, Any] = {
    "beacon_power_dbm": 36.0,
    "noise_dbm": -90.0,
    "sensitivity_dbm": -20.0,
    "harvester_curve": {"input_dbm": [-20, -10, 0, 10], "output_w": [1e-6, 3e-5, 5e-4, 6e-3]},
    "stored_energy_j": [1e-8, 0.0, 3e-8, 2e-8],
    "frame_s": 0.01,
    "circuit_power_w": 5e-6,
    "max_tx_power_dbm": -10.0,
    "max_beacon_duty": 0.8,
    "margin_db": [2.0, 3.0, 1.5, 2.5],
    "sic_residual": 0.01,
    "mcs_table": "64qam",
    "frame_samples": 10_000,
    "pilot_samples": 512,
    "guard_samples": 16,
    "min_slot_samples": 64,
}


def similar_cells(users: int, count: int = CELLS, top_db: float = -55.0) -> Any:
    """Gains within 1.5 dB, where time-sharing needs the most slots."""
    return top_db - np.random.default_rng(users).uniform(0, 1.5, (count, users))


def solver(offset_db: float = 0.0, **settings: Any) -> Call:
    if offset_db:
        return lambda gain_db: scheduler.solve(gain_db=[g + offset_db for g in gain_db], **settings)
    return lambda gain_db: scheduler.solve(gain_db=gain_db, **settings)


def seconds_per_call(
    calls: Mapping[str, Call], cells: Sequence[Any], count: int = ROUNDS
) -> dict[str, float]:
    """The median over rounds of the mean over cells. Each round times every call."""
    rounds: dict[str, list[float]] = {name: [] for name in calls}
    for _ in range(count):
        for name, call in calls.items():
            call(cells[0])
            start_s = time.perf_counter()
            for cell in cells:
                call(cell)
            rounds[name].append((time.perf_counter() - start_s) / len(cells))
    return {name: statistics.median(times) for name, times in rounds.items()}


def row(name: str, time_s: float, ratio: str = "", met: bool | None = None) -> None:
    verdicts.append(met is not False)
    verdict = "" if met is None else "met" if met else "MISSED"
    print(f"  {name:<34}{time_s * 1e6:>10.2f} us  {ratio:<36}{verdict}".rstrip())


def against_scipy() -> None:
    print("8 users within 1.5 dB, sum-shared")
    cells = similar_cells(8).tolist()
    for cell in cells:  # a baseline that stopped short would be no baseline
        optimum = scheduler.solve(gain_db=cell).min_rate_bound_bps_hz
        assert abs(plain_greedy(cell) / optimum - 1) < 1e-6
    calls = {"plain": plain_greedy, "direct": solver(method="direct"), "greedy": solver()}
    times = seconds_per_call(calls, cells)
    row("Algorithm 1 on SciPy", times["plain"])
    for method, target in (("direct", 800), ("greedy", 400)):
        ratio = times["plain"] / times[method]
        row(method, times[method], f"{ratio:.0f} x faster (target {target})", ratio >= target)


def batches() -> None:
    print(f"solve_batch, {BATCH_FRAMES} frames of 4 users within 1.5 dB, per frame")
    plain_s = seconds_per_call({"plain": plain_greedy}, similar_cells(4).tolist())["plain"]
    row("Algorithm 1 on SciPy", plain_s)
    frames = similar_cells(4, BATCH_FRAMES)
    calls = {name: partial(scheduler.solve_batch, scheme=name) for name in PAPER_SCHEMES}
    for name, time_s in seconds_per_call(calls, [frames]).items():
        ratio = plain_s * BATCH_FRAMES / time_s
        if name == "sum-shared":
            row(name, time_s / BATCH_FRAMES, f"{ratio:.0f} x faster (target 1000)", ratio >= 1000)
        else:
            row(name, time_s / BATCH_FRAMES)
    small, large = (_peak_bytes(frames[:count]) for count in (BATCH_FRAMES // 10, BATCH_FRAMES))
    per_frame = large / BATCH_FRAMES
    print(f"  memory: {per_frame:.0f} bytes a frame; {large / small:.1f} x for 10 x the frames")


def _peak_bytes(frames: Any) -> int:
    tracemalloc.start()
    scheduler.solve_batch(frames)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def hardware() -> None:
    print("4 users within 1.5 dB, every hardware setting on")
    calls = {name: solver(15.0, scheme=name, **ALL_ON) for name in SCHEMES}
    times = seconds_per_call({"plain": plain_greedy, **calls}, similar_cells(4).tolist())
    row("Algorithm 1 on SciPy", times["plain"])
    for name in SCHEMES:
        row(name, times[name], f"{times['plain'] / times[name]:.0f} x faster")


def main() -> int:
    print(version_line())
    against_scipy()
    batches()
    hardware()
    return 0 if all(verdicts) else 1


if __name__ == "__main__":
    raise SystemExit(main())
