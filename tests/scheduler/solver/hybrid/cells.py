"""A lab's cells and frames, for the tests and the benchmarks of the hybrid schemes."""

from typing import Any

import numpy as np

# Air interface 2's default, which has room for 15 slots.
SDR_FRAME = {
    "frame_samples": 10_000,
    "pilot_samples": 672,
    "guard_samples": 32,
    "min_slot_samples": 512,
    "min_harvest_samples": 900,
}


def lab_cell(seed: int, users: int, table: str | None) -> dict[str, Any]:
    rng = np.random.default_rng([seed, users])
    return {
        "scheme": "equal-hybrid",
        "gain_db": rng.uniform(-36, -29, users).tolist(),
        "margin_db": rng.uniform(1, 3, users).tolist(),
        "noise_dbm": -104,
        "sic_residual": 0.002,
        "mcs_table": table,
    }


def roomy_frame(users: int, guard_samples: int) -> dict[str, int]:
    """2,500 samples for each user, and a shortest slot of 16 guards."""
    lengths = {"guard_samples": guard_samples, "min_slot_samples": 16 * guard_samples}
    return {"frame_samples": 2500 * users, **lengths}
