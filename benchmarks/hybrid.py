"""How near the hybrid schemes come to the true optimum, and how tight their bound is."""

import argparse
from itertools import product

import numpy as np

import scheduler
from tests.scheduler.solver.hybrid.cells import lab_cell, roomy_frame
from tests.scheduler.solver.hybrid.optimum import QAM, QPSK, Report, optimum, random_cell

WORST, KEPT = 0.95, 0.985
# Four users at -36 to -29 dB, with noise at -104 dBm and a margin of 2 dB.
HARDWARE: dict[str, Report] = {
    "QPSK, residue 0.001": {"mcs_table": QPSK, "sic_residual": 0.001},
    "QPSK, residue 0.01": {"mcs_table": QPSK, "sic_residual": 0.01},
    "QAM, residue 0.001": {"mcs_table": QAM, "sic_residual": 0.001},
    "QAM, residue 0.01": {"mcs_table": QAM, "sic_residual": 0.01},
    "no table, residue 0.001": {"sic_residual": 0.001},
}


def lab_cells(users: int, count: int, hardware: Report) -> list[Report]:
    gains_db = np.random.default_rng(users).uniform(-36, -29, (count, users)).tolist()
    return [{"gain_db": each, "noise_dbm": -104, "margin_db": 2, **hardware} for each in gains_db]


def over_optimum(report: Report, summed: bool) -> float:
    schedule = scheduler.solve(**report, scheme="sum-hybrid" if summed else "equal-hybrid")
    weights = report.get("weight", np.ones(len(schedule.users)))
    reached = np.dot(schedule.rate_bps_hz, weights) if summed else schedule.min_rate_bps_hz
    return float(reached / optimum(report, summed))


def optimality(cells: int) -> bool:
    print(f"Over HiGHS on every order and choice of loads: {cells} cells of 2 to 4 users a row")
    met = True
    for capped, target in ((False, 0.995), (True, 0.98)):
        for summed in (False, True):
            reports = (random_cell(1000 + seed, 2 + seed % 3, capped) for seed in range(cells))
            ratios = [over_optimum(report, summed) for report in reports]
            good = np.mean(ratios) >= target and min(ratios) >= WORST
            met &= bool(good)
            name = f"{'sum' if summed else 'equal'}-hybrid{', caps' if capped else ''}"
            print(
                f"  {name:<22}mean {np.mean(ratios):.4f} (target {target}), "
                f"worst {min(ratios):.4f} ({WORST}): {'met' if good else 'MISSED'}",
                flush=True,
            )
    return met


def gaps(cells: int) -> None:
    print(f"equal-hybrid's bound over its result, {cells} cells of 8 users (aim: a mean of 1.03)")
    kinds = {name: lab_cells(8, cells, hardware) for name, hardware in HARDWARE.items()}
    kinds["cells of many kinds"] = [random_cell(1000 + seed, 8) for seed in range(cells)]
    kinds["the same, with caps"] = [random_cell(1000 + seed, 8, True) for seed in range(cells)]
    for name, reports in kinds.items():
        schedules = [scheduler.solve(**report, scheme="equal-hybrid") for report in reports]
        ratios = [each.min_rate_bound_bps_hz / each.min_rate_bps_hz for each in schedules]
        print(f"  {name:<26}mean {np.mean(ratios):.3f}, worst {max(ratios):.3f}")


def simpler_schemes(cells: int) -> None:
    print(f"The worst user's rate over equal-hybrid's, the mean of {cells} cells of 4 users")
    for name, hardware in HARDWARE.items():
        rates = {
            scheme: np.array(
                [
                    scheduler.solve(**report, scheme=scheme).min_rate_bps_hz
                    for report in lab_cells(4, cells, hardware)
                ]
            )
            for scheme in ("equal-hybrid", "equal-tdma", "equal-shared", "sum-shared")
        }
        best = rates.pop("equal-hybrid")
        print(f"  {name:<26}" + ", ".join(f"{s} {np.mean(r / best):.2f}" for s, r in rates.items()))


def rounding(cells: int) -> bool:
    print(f"Whole samples over continuous time, 2,500 for each user: {cells} cells (target {KEPT})")
    met = True
    for table, users in product(("ldpc", "ldpc-qpsk"), (4, 8, 16)):
        reports = [lab_cell(seed, users, table) for seed in range(cells)]
        frames = [{}, roomy_frame(users, 16), roomy_frame(users, 32)]
        rates = np.array(
            [[scheduler.solve(**r | frame).min_rate_bps_hz for r in reports] for frame in frames]
        )
        kept = np.mean(rates[1:] / rates[0], axis=1)
        met &= bool(kept.min() >= KEPT)
        print(f"  {table:<10}{users:3} users: guards of 16 {kept[0]:.4f}, of 32 {kept[1]:.4f}")
    return met


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cells", type=int, default=150, help="for each row")
    cells = parser.parse_args().cells
    gaps(cells)
    simpler_schemes(cells)
    return 0 if rounding(cells) & optimality(cells) else 1


if __name__ == "__main__":
    raise SystemExit(main())
