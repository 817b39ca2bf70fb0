"""The hybrid schemes on radios with power steps: their nearness to the optimum, and their speed."""

import argparse
from functools import partial
from itertools import product

import numpy as np

import scheduler
from benchmarks.solver import seconds_per_call
from tests.scheduler.solver.hybrid.cells import SDR_FRAME, lab_cell
from tests.scheduler.solver.hybrid.optimum import Report, optimum, stepped_cell

MEAN, WORST, MOST_TIME = 0.98, 0.9, 3.0
FIRST_SEED = 5000  # the search was tuned on lower ones
STEP_NAMES = ("min_tx_power_dbm", "tx_power_step_db")
RADIOS: dict[str, Report] = {
    "-40 to -16 dBm by 3": {
        "min_tx_power_dbm": -40,
        "tx_power_step_db": 3,
        "max_tx_power_dbm": -16,
    },
    "-20 to 0 dBm by 4": {"min_tx_power_dbm": -20, "tx_power_step_db": 4, "max_tx_power_dbm": 0},
    "-10 dBm alone": {"min_tx_power_dbm": -10, "max_tx_power_dbm": -10},
}


def without(report: Report, *names: str) -> Report:
    return {name: value for name, value in report.items() if name not in names}


def times_over_free(reports: list[Report]) -> tuple[float, float, float]:
    """A solve's seconds, and its time over one with free powers: under the same cap, and none."""
    kinds = {
        "steps": reports,
        "capped": [without(report, *STEP_NAMES) for report in reports],
        "free": [without(report, *STEP_NAMES, "max_tx_power_dbm") for report in reports],
    }
    calls = {
        name: partial(lambda each, index: scheduler.solve(**each[index]), kind)
        for name, kind in kinds.items()
    }
    times_s = seconds_per_call(calls, range(len(reports)), 5)
    return (
        times_s["steps"],
        times_s["steps"] / times_s["capped"],
        times_s["steps"] / times_s["free"],
    )


def optimality(cells: int) -> bool:
    print(f"Over HiGHS on every order and choice of steps: {cells} cells of 2 to 4 users a row")
    met = True
    for powers, scheme in product(("steps", "one", "floor"), ("equal-hybrid", "sum-hybrid")):
        seeds, summed = range(FIRST_SEED, FIRST_SEED + cells), scheme == "sum-hybrid"
        reports = [stepped_cell(s, 2 + s % 3, powers) | {"scheme": scheme} for s in seeds]
        ratios, bounds = [], []
        for report in reports:
            schedule = scheduler.solve(**report)
            if best := optimum(report, summed):
                total = np.sum(np.multiply(schedule.rate_bps_hz, report.get("weight", 1)))
                ratios.append((total if summed else schedule.min_rate_bps_hz) / best)
                bounds.append(schedule.min_rate_bound_bps_hz / best)
        _, over_capped, over_free = times_over_free(reports)
        good = np.mean(ratios) >= MEAN and min(ratios) >= WORST
        good = (
            good and max(over_capped, over_free) <= MOST_TIME and (summed or min(bounds) > 1 - 1e-7)
        )
        met &= bool(good)
        bound = "" if summed else f", bound {min(bounds):.4f} (median {np.median(bounds):.2f})"
        print(
            f"  {powers:<6}{scheme:<13}mean {np.mean(ratios):.4f}, worst {min(ratios):.4f}{bound}; "
            f"time {over_capped:.2f} and {over_free:.2f}: {'met' if good else 'MISSED'}",
            flush=True,
        )
    return met


def lab_speed() -> bool:
    print("equal-hybrid in a lab: ms, and time over free powers under the same cap / under none")
    met = True
    for (name, radio), table, frame in product(
        RADIOS.items(), ("ldpc", "ldpc-qpsk"), ({}, SDR_FRAME)
    ):
        words = []
        for users in (4, 8, 16):
            reports = [lab_cell(FIRST_SEED + n, users, table) | radio | frame for n in range(20)]
            time_s, over_capped, over_free = times_over_free(reports)
            missed = users == 4 and max(over_capped, over_free) > MOST_TIME
            met &= not missed
            words.append(
                f"{users}: {1e3 * time_s:.2f}, {over_capped:.1f} / {over_free:.1f}"
                + " MISSED" * missed
            )
        kind = f"{name}, {table}, {'whole samples' if frame else 'continuous'}"
        print(f"  {kind:<47}" + ";  ".join(words), flush=True)
    return met


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cells", type=int, default=300, help="for each row")
    return 0 if lab_speed() & optimality(parser.parse_args().cells) else 1


if __name__ == "__main__":
    raise SystemExit(main())
