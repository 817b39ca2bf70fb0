"""Random cells in which no sorting rule is optimal, solved by `greedy` and by `exhaustive`."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

import scheduler

MODELS: dict[str, dict[str, Any]] = {
    "3 dB margin": {"margin_db": 3.0},
    "1 % residue": {"sic_residual": 0.01},
    "64qam": {"mcs_table": "64qam"},
    "all three": {"margin_db": 3.0, "sic_residual": 0.01, "mcs_table": "low-se"},
}


def greedy_over_exhaustive(scheme: str, model: dict[str, Any], cells: int) -> NDArray[np.float64]:
    """Ratios of minimum rates, for 2 to 6 users within 1.5, 5 or 10 dB below -45 to -58 dB."""
    rng = np.random.default_rng(0)
    ratios = []
    for cell in range(cells):
        gain_db = rng.uniform(-58, -45) - rng.uniform(0, (1.5, 5, 10)[cell % 3], 2 + cell % 5)
        greedy, best = (
            scheduler.solve(gain_db=gain_db, scheme=scheme, method=method, **model).min_rate_bps_hz
            for method in ("greedy", "exhaustive")
        )
        if best > 0:  # a cell in which every order buries someone says nothing of the search
            ratios.append(greedy / best)
    return np.array(ratios)
