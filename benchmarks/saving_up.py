"""What users that must save up get of their long-run optimum. Nothing is timed."""

import sys

import numpy as np

from tests.sim_radio.experiment.saving_up import RADIOS, long_run_optimum, simulated

TARGET = 0.9
FRAMES = 1000
CIRCUITS_W = (100e-6, 300e-6, 1e-3, 2e-3, 5e-3, 10e-3, 20e-3)
# The ledger was tuned on none of these cells.
CELLS = [np.random.default_rng(seed).uniform(-38, -28, 4).tolist() for seed in range(201, 207)]


def of_optimum(gain_db: list[float], **changes: float) -> float:
    figures = simulated(gain_db, FRAMES, **changes)
    if figures["interrupted"]:
        raise KeyboardInterrupt
    if figures["overdrawn_frames"]:
        raise SystemExit(f"a store was overdrawn at {gain_db} dB, with {changes}")
    return float(figures["min_rate_bps_hz"] / long_run_optimum(gain_db, **changes))


def main() -> int:
    print(f"The worst user's rate over the optimum: the least of {len(CELLS)} cells")
    print(f"  target: {TARGET}, in {FRAMES:,} frames from empty stores")
    print(f"  {'circuit, mW':<22}" + "".join(f"{1e3 * each:7g}" for each in CIRCUITS_W))
    met = True
    for name, radio in RADIOS.items():
        least = [
            min(of_optimum(cell, circuit_power_w=circuit_w, **radio) for cell in CELLS)
            for circuit_w in CIRCUITS_W
        ]
        verdict = "" if min(least) >= TARGET else "  MISSED"
        print(f"  {name:<22}" + "".join(f"{each:7.3f}" for each in least) + verdict, flush=True)
        met &= not verdict
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
