"""Lowers the loads that carry more than a demand, and their powers with them.

The programme leaves such a surplus where it costs the goal nothing, but the user pays for it from
its store. Less power for one user can only help the others.
"""

import math

from scheduler.solver.core import cell as cells
from scheduler.solver.core.arrays import Floats
from scheduler.solver.core.cell import Cell
from scheduler.solver.core.plan import Allocation, Slot

_ROUNDING = 1e-12  # of a rate


def without_padding(allocation: Allocation, cell: Cell) -> Allocation:
    """Changes the allocation's slots. `cell` has the same users, and their whole guarantees."""
    plan, surplus = allocation.plan, cell.per_user()
    for user in range(cell.count):
        surplus[user] = allocation.rate[user] - cell.full_need(user) * cells.OVER_NEED
    for slot in plan.slots:
        time, layers = plan.fraction * slot.share, slot.size
        slot.snr, slot.load = _copy(cell, slot.snr, slot.size), _copy(cell, slot.load, slot.size)
        for place in range(slot.size):
            user, load = slot.order[place], slot.load[place]
            if surplus[user] <= _ROUNDING * allocation.rate[user] or load <= 0.0:
                layers -= load <= 0.0
            elif not cell.rows:
                part = cell.full_need(user) * cells.OVER_NEED / allocation.rate[user]
                _lower(cell, slot, place, load * part)
            else:
                least = load - (surplus[user] - _ROUNDING * allocation.rate[user]) / time
                if least <= 0.0 and layers > 1:  # only the frame's last slot may be silent
                    slot.load[place], layers = 0.0, layers - 1
                else:
                    _lower(cell, slot, place, cell.row_load[cell.least_row(user, least)])
                surplus[user] -= time * (load - slot.load[place])
    lowered = Allocation(plan, allocation.bound_bps_hz)
    if lowered.meets_demands:
        lowered.bound_bps_hz = lowered.min_rate
    return lowered


def _copy(cell: Cell, values: Floats, size: int) -> Floats:
    """Two slots of a plan may share their arrays."""
    copy = cell.memory.floats(size)
    for place in range(size):
        copy[place] = values[place]
    return copy


def _lower(cell: Cell, slot: Slot, place: int, load: float) -> None:
    user = slot.order[place]
    snr = slot.snr[place] * _sinr_for(cell, user, load) / _sinr_for(cell, user, slot.load[place])
    if cell.has_floors:
        snr = min(cell.snr_at_least(user, snr, 0.0), slot.snr[place])
    slot.snr[place], slot.load[place] = snr, load


def _sinr_for(cell: Cell, user: int, load: float) -> float:
    if cell.rows:
        return cell.row_sinr[cell.least_row(user, load)]
    return math.expm1(load / cells.BITS_PER_NAT)
