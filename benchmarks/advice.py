"""The warnings of a badly set cell: whether their advice helps, and that a healthy cell gets none.

It prints docs/performance.md's table, and fails if either is not so.
"""

import io
import json
import logging
import sys
from contextlib import redirect_stdout
from pathlib import Path
from typing import Any

from sim_radio.cli import main as simulate

SEEDS = (101, 102, 103)
SCENARIOS = sorted((Path(__file__).parents[1] / "examples" / "scenarios").glob("*.toml"))
FAR = (
    "run --fading none --distances-m 6 8 12 --scheme equal-hybrid --mcs-table ldpc --frames 1500 "
    "--frame-samples 10000 --min-slot-samples 512 --frame-s 0.01"
)
AIR = "air --air-interface 2 --scheme equal-hybrid --margin-db 2 --fading none"
NODES = f"{AIR} --target-loss 0.05 --distances-m 3 4 5 6 --frames 200"
MANY = f"{AIR} --ring-m 1 2 --frames 56"
# A cell, its fault, and the flags that follow the advice.
FAULTS = [
    (FAR, "--circuit-power-w 0.02", "--storage-j 1e-4"),
    (FAR, "--min-tx-power-dbm 10", "--storage-j 1e-4"),
    (FAR, "--max-tx-power-dbm -80", "--max-tx-power-dbm -70"),
    (FAR, "--sensitivity-dbm -10", "--beacon-power-dbm 36"),
    (FAR, "--scheme sum-hybrid --max-layers 1", "--scheme equal-hybrid"),
    (FAR, "--estimate-error-db 2", "--target-loss 0.05"),
    (NODES, "--true-max-tx-power-dbm -65", "--max-tx-power-dbm -65"),
    (MANY, "--users 8", "--frame-samples 40960 --max-layers 4"),
    (MANY, "--users 16", "--frame-samples 81920 --max-layers 4"),
    (MANY, "--users 32", "--frame-samples 163840 --max-layers 4"),
]
HEALTHY = [
    *(f"run --scenario {path} --frames 2000" for path in SCENARIOS),
    "run",
    "run --target-loss 0.05 --estimate-error-db 2",
    "run --target-loss 0.3 --estimate-error-db 2",
    f"run --scenario {SCENARIOS[0]} --fading rayleigh --doppler-hz 0.1 --frames 2000",
    f"{FAR} --circuit-power-w 0.005 --storage-j 1e-4 --fading rayleigh --doppler-hz 3",
    f"{FAR} --scheme sum-hybrid --max-layers 1 --fairness-frames 50",
    "air",
    "air --air-interface 2",
]


def run(words: str) -> tuple[dict[str, Any], list[str]]:
    """The figures, and the advice that was given while it ran."""
    with redirect_stdout(io.StringIO()) as printed:
        simulate([*words.split(), "--json"])
    figures = json.loads(printed.getvalue())
    return figures, [text for text in figures["advice"] if not text.startswith("in ")]


def main() -> int:
    logging.disable(logging.WARNING)
    missed = False
    print("| Fault | Advice taken | Worst user's bit/s/Hz, before | After |")
    for cell, fault, cure in FAULTS:
        (before, warnings), (after, left) = run(f"{cell} {fault}"), run(f"{cell} {fault} {cure}")
        rates = before["min_rate_bps_hz"], after["min_rate_bps_hz"]
        missed |= len(warnings) != 1 or rates[1] <= rates[0]
        print(f"| `{fault}` | `{cure}` | {rates[0]:.2g} | {rates[1]:.2g} |")
        print(f"    before: {warnings}\n    after: {left}", flush=True)
    warned = 0
    for words in (f"{cell} --seed {seed}" for cell in HEALTHY for seed in SEEDS):
        if warnings := run(words)[1]:
            warned += 1
            print(f"{words}: {warnings}", flush=True)
    print(f"{warned} of {len(HEALTHY) * len(SEEDS)} healthy runs were warned")
    return int(missed or warned > 0)


if __name__ == "__main__":
    sys.exit(main())
