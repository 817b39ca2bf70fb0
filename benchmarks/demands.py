"""The hybrid schemes with demands and guarantees: nearness to the optimum, and speed."""

import argparse
from collections import defaultdict
from functools import partial
from itertools import product

import numpy as np

import scheduler
from benchmarks.power_steps import without
from benchmarks.solver import seconds_per_call
from tests.scheduler.solver.hybrid.cells import SDR_FRAME, lab_cell
from tests.scheduler.solver.hybrid.demands import KINDS, cell_with_needs, nearness
from tests.scheduler.solver.hybrid.optimum import Report

MEAN, WORST, LONGEST_BEACON, MOST_TIME = 0.995, 0.95, 1.02, 2.0
NEXT_TO_NOTHING = 0.05  # of a busy user's time
FIRST_SEED = 5000  # the search was tuned on lower ones
SCHEMES = ("equal-hybrid", "sum-hybrid")
NEEDS = ("demand_bps_hz", "guaranteed_bps_hz")


def time_over(reports: list[Report], baselines: list[Report]) -> tuple[float, float]:
    """A solve's seconds, and its time over the baseline's."""
    calls = {
        name: partial(lambda each, index: scheduler.solve(**each[index]), kind)
        for name, kind in {"ours": reports, "baseline": baselines}.items()
    }
    times_s = seconds_per_call(calls, range(len(reports)), 5)
    return times_s["ours"], times_s["ours"] / times_s["baseline"]


def optimality(cells: int) -> bool:
    print(f"Over HiGHS on every slot: {cells} cells of 2 to 4 users a row; time over no needs")
    met = True
    for kind in KINDS:
        seeds = range(FIRST_SEED, FIRST_SEED + cells)
        drawn = [cell for seed in seeds if (cell := cell_with_needs(seed, 2 + seed % 3, kind))]
        for scheme in SCHEMES:
            reports, parts = [report | {"scheme": scheme} for report, _ in drawn], defaultdict(list)
            for report, (_, programme) in zip(reports, drawn, strict=True):
                goal, part = nearness(scheduler.solve(**report), report, programme)
                parts[goal].append(part)
            _, slower = time_over(reports, [without(report, *NEEDS) for report in reports])
            good, words = slower <= MOST_TIME, []
            for goal, each in parts.items():
                worst = 1 / LONGEST_BEACON if goal == "beacon" else WORST
                good &= np.mean(each) >= MEAN and min(each) >= worst
                words.append(f"{goal} mean {np.mean(each):.4f}, worst {min(each):.4f}")
            met &= good
            verdict = "met" if good else "MISSED"
            print(f"  {kind:<20}{scheme:<13}{'; '.join(words)}; time {slower:.2f}: {verdict}")
    return met


def with_demands(report: Report, seed: int, low: float, high: float) -> Report:
    """Each from `low` to `high` of the rate that all users could have at once."""
    equal = scheduler.solve(**report | {"scheme": "equal-hybrid"}).min_rate_bps_hz
    parts = np.random.default_rng(seed).uniform(low, high, len(report["gain_db"]))
    return report | {"demand_bps_hz": (equal * parts).tolist()}


def lab_speed() -> bool:
    print("In a lab: ms, and time over no demands, for each number of users")
    met = True
    radios = {"ldpc": {}, "ldpc, whole samples": SDR_FRAME, "Shannon": {"mcs_table": None}}
    loads = {"light": (0.01, 0.3), "heavy": (0.1, 3)}
    for scheme, (name, radio), (load, span) in product(SCHEMES, radios.items(), loads.items()):
        words = []
        for users in (4, 8, 16):
            seeds = range(FIRST_SEED, FIRST_SEED + 20)
            cells = [lab_cell(seed, users, "ldpc") | radio | {"scheme": scheme} for seed in seeds]
            reports = [with_demands(cell, n, *span) for n, cell in enumerate(cells)]
            time_s, slower = time_over(reports, cells)
            met &= slower <= MOST_TIME
            words.append(f"{users}: {1e3 * time_s:.2f}, {slower:.1f}" + " MISSED" * (slower > 2))
        print(f"  {f'{scheme}, {name}, {load}':<43}" + ";  ".join(words), flush=True)
    return met


def special_cases() -> bool:
    busy = [lab_cell(FIRST_SEED + n, 4, "ldpc") | SDR_FRAME | {"margin_db": 2} for n in range(20)]
    idle = {"demand_bps_hz": [None] * 4 + [0] * 252}
    _, with_idle = time_over([c | idle | {"gain_db": c["gain_db"] * 64} for c in busy], busy)
    per_idle = (with_idle - 1) / 252 * 4
    print(f"252 idle users beside 4 busy: {with_idle:.2f}, so each {per_idle:.3f} of a busy one")
    ideal = [{"gain_db": cell["gain_db"], "scheme": "equal-hybrid"} for cell in busy]
    time_s, slower = time_over([with_demands(c, n, 0.1, 3) for n, c in enumerate(ideal)], ideal)
    print(f"equal-hybrid on the paper's radio, 4 users: {1e3 * time_s:.2f} ms, {slower:.1f}")
    return per_idle <= NEXT_TO_NOTHING and slower <= MOST_TIME


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cells", type=int, default=150, help="for each row")
    return 0 if lab_speed() & special_cases() & optimality(parser.parse_args().cells) else 1


if __name__ == "__main__":
    raise SystemExit(main())
