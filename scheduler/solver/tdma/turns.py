"""What the TDMA planners share."""

from scheduler.solver.core.arrays import Floats
from scheduler.solver.core.cell import Cell
from scheduler.solver.core.plan import Plan

CUSHION = 1.0 + 1e-9  # keeps a user that is planned exactly at an MCS threshold above it


def in_turns(cell: Cell, fraction: float, airtime: Floats) -> Plan:
    """A slot for each user that has time on air."""
    plan, total = Plan(cell, fraction, "direct"), 0.0
    for user in range(cell.count):
        total += airtime[user]
    for user in range(cell.count):
        if airtime[user] > 0.0:
            plan.add(airtime[user] / total, cell.memory.integers(1), 1).order[0] = user
    return plan


def longest_slot(cell: Cell, user: int, row: int, harvest_time: float) -> float:
    """energy / (an MCS row's SNR + circuit), or 0 if that SNR is above the user's cap."""
    snr = cell.row_sinr[row] * cell.margin[user] * CUSHION
    if snr > cell.cap[user] * CUSHION:
        return 0.0
    return cell.energy(user, harvest_time) / (snr + cell.circuit[user] * CUSHION)
