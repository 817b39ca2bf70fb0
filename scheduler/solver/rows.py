"""T and the rates of many frames of the paper's radio, with no slots and no Python objects."""

import math
from typing import Any

from scheduler.model.settings import Settings
from scheduler.solver.core import cell as cells
from scheduler.solver.core import decoding
from scheduler.solver.core.cell import Cell
from scheduler.solver.core.polymatroid import Hull
from scheduler.solver.fraction import time_split
from scheduler.solver.tdma import equal_rate as tdma_equal
from scheduler.solver.tdma import sum_rate as tdma_sum


def solve_rows(
    settings: Settings, gain: Any, uplink_gain: Any, weight: Any, fraction: Any, rate: Any
) -> None:
    """Fills `fraction[frame]` and `rate[frame, user]`, which start at 0, from 2-D float64 arrays.

    A shared scheme gets the rates of `direct`. The arrays are memoryviews.
    """
    equal = bool(settings.scheme.startswith("equal-"))
    shared = bool(settings.scheme.endswith("-shared"))
    tdma = bool(settings.scheme.endswith("-tdma"))
    cell = cells.borrow_cell(settings)
    hull = Hull()
    for row in range(gain.shape[0]):
        cell.clear()
        for index in range(gain.shape[1]):
            cell.admit(index, gain[row, index], uplink_gain[row, index], weight[row, index])
        if cell.count == 0:
            continue
        fraction[row] = _tdma_rates(cell, equal) if tdma else _noma_rates(cell, hull, equal, shared)
        for user in range(cell.count):
            rate[row, cell.position[user]] = cell.rate[user]
    cells.return_cell(cell)


def _noma_rates(cell: Cell, hull: Hull, equal: bool, shared: bool) -> float:
    if not equal:
        fraction = time_split.for_sum_rate(cell)
    else:
        fraction = time_split.for_time_sharing(cell) if shared else time_split.for_fixed_order(cell)
    cell.transmit_for(fraction)
    if shared:
        hull.set_fairest_loads(cell)
    else:
        cell.rank_by_strength()
        decoding.decode(cell, cell.by_strength, cell.count)
    for user in range(cell.count):
        cell.rate[user] = fraction * cell.load[user] / (math.log(2.0) if shared else 1.0)
    return fraction


def _tdma_rates(cell: Cell, equal: bool) -> float:
    fraction = tdma_equal.allocate(cell) if equal else tdma_sum.allocate(cell)
    for user in range(cell.count):
        snr = cell.snr_for(user, cell.airtime[user], cell.usable - fraction)
        cell.rate[user] = cell.airtime[user] * cell.carried(user, snr)
    return fraction
