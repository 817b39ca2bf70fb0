"""Searches for the slowest legal reports: at random, and then by changing the worst so far."""

import argparse
import random
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import scheduler
from benchmarks.plain_greedy import plain_greedy
from scheduler.settings import SCHEMES
from scheduler.version import version_line
from tests.scheduler.solver.hybrid.optimum import QPSK, Report, table

MOST_S = 1.0
LONGEST_TABLE = table([0.05 + 0.2 * row for row in range(64)])

# Each key's possible values; a function gives one value for each user. None leaves the key out.
CHOICES: dict[str, list[Any]] = {
    "users": [6, 16, 17, 40, 64, 100, 160, 256, 256, 256],
    "top_db": [-10, -30, -45, -60, -90],
    "spread_db": [0, 1.5, 6, 20, 100],
    "scheme": list(SCHEMES),
    "method": ["greedy", "greedy", "direct"],
    "max_iterations": [1024, 1024, 16],
    "weight": [
        None,
        None,
        lambda rng: 10 ** rng.uniform(-1, 1),
        lambda rng: 10 ** rng.uniform(-9, 9),
    ],
    "margin_db": [None, 2, 60, lambda rng: rng.uniform(0, 10)],
    "sic_residual": [None, 1e-9, 1e-4, 0.01, 1, lambda rng: 10 ** rng.uniform(-6, -1)],
    "mcs_table": [None, None, "64qam", QPSK, LONGEST_TABLE],
    "circuit_power_w": [None, 1e-9, 1e-5, lambda rng: 10 ** rng.uniform(-9, -3)],
    "max_tx_power_dbm": [None, None, -30, lambda rng: rng.uniform(-60, 0)],
    "stored_energy_j": [None, None, lambda rng: 10 ** rng.uniform(-12, -5)],
    "max_beacon_duty": [None, 0.02, 0.5],
    "spare_time": ["fill", "silence"],
    "frame_samples": [None, 10**4, 10**7],
    "max_layers": [None, None, 2, 8, 9],
}


def report_of(picks: dict[str, Any]) -> Report:
    rng, keys = random.Random(0), dict(picks)
    users, top_db, spread_db = keys.pop("users"), keys.pop("top_db"), keys.pop("spread_db")
    keys["gain_db"] = lambda rng: top_db - rng.uniform(0, spread_db)
    if keys["frame_samples"]:
        keys |= {"guard_samples": 4, "min_slot_samples": keys["frame_samples"] // 2000}
    values = {k: [v(rng) for _ in range(users)] if callable(v) else v for k, v in keys.items()}
    return {"frame_s": 0.01} | {key: value for key, value in values.items() if value is not None}


def cpu_s(call: Callable[[], object]) -> float:
    start_s = time.process_time()
    with suppress(scheduler.InputError):
        call()
    return time.process_time() - start_s


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--reports", type=int, default=600)
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    rng = random.Random(args.seed)
    slowest: dict[str, tuple[float, dict[str, Any]]] = {}
    for index in range(args.reports):
        picks = {key: rng.choice(values) for key, values in CHOICES.items()}
        if index > args.reports // 3:
            changed = {key: picks[key] for key in rng.sample(list(picks), 3)}
            picks = rng.choice(list(slowest.values()))[1] | changed
        report = report_of(picks)
        time_s = cpu_s(lambda: scheduler.solve(**report))  # noqa: B023
        if time_s > slowest.get(picks["scheme"], (0.0, {}))[0]:
            slowest[picks["scheme"]] = time_s, picks
    baseline_s = min(
        cpu_s(lambda: plain_greedy([-55 - user / 6 for user in range(8)])) for _ in range(9)
    )
    print(
        f"{version_line()}: the slowest of {args.reports} reports, in CPU time (at most {MOST_S} s)"
    )
    for scheme, (time_s, picks) in sorted(slowest.items()):
        shown = {
            k: "each" if callable(v) else "own" if isinstance(v, dict) else v
            for k, v in picks.items()
        }
        print(f"  {scheme:<14}{time_s:6.3f} s, {time_s / baseline_s:4.0f} x SciPy for 8 users")
        print(
            "      "
            + " ".join(f"{k}={v}" for k, v in shown.items() if v is not None and k != "scheme")
        )
    return int(max(time_s for time_s, _ in slowest.values()) > MOST_S)


if __name__ == "__main__":
    raise SystemExit(main())
