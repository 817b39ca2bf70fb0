"""`equal-tdma` with an MCS table.

Once each user has a row, its slot for the common rate r is r weight / load. Time and energy are
then both linear in r, and the best T has a closed form. Start everyone on the top row, and step
down whoever runs out of energy first: that path passes through the best choice of rows.
"""

from scheduler.solver.core.arrays import Integers
from scheduler.solver.core.cell import Cell
from scheduler.solver.core.plan import Plan
from scheduler.solver.tdma import turns


def plan_slots(cell: Cell) -> Plan | None:
    """None if the users cannot fill the shortest T allowed."""
    row, best_row = cell.memory.integers(cell.count), cell.memory.integers(cell.count)
    for user in range(cell.count):
        row[user] = cell.row_for(user, cell.cap[user])
    best_rate = best_fraction = 0.0
    while True:
        fraction = _best_fraction(cell, row)
        rate, poorest, fillable = _common_rate(cell, row, fraction)
        if rate > best_rate and fillable * turns.CUSHION >= fraction:
            best_rate, best_fraction = rate, fraction
            for user in range(cell.count):
                best_row[user] = row[user]
        if row[poorest] == 0:
            if best_rate > 0.0:
                return _filled(cell, best_row, best_rate, best_fraction)
            for user in range(cell.count):  # T is not yet filled, and a lower row lasts longer
                poorest = user if row[user] > row[poorest] else poorest
            if row[poorest] == 0:
                return None
        row[poorest] -= 1


def _time_per_rate(cell: Cell, row: Integers, user: int) -> float:
    return cell.weight[user] / cell.row_load[row[user]]


def _best_fraction(cell: Cell, row: Integers) -> float:
    """The T at which the first user spends all that it has, if the slots fill T exactly."""
    time = 0.0
    for user in range(cell.count):
        time += _time_per_rate(cell, row, user)
    fraction = cell.timing.longest
    for user in range(cell.count):
        # Its longest slot is `without_t - per_t x T`, and its part of T must be no longer.
        without_t = turns.longest_slot(cell, user, row[user], cell.timing.usable)
        per_t = without_t * cell.harvest[user] / cell.energy(user, cell.timing.usable)
        fraction = min(fraction, without_t / (per_t + _time_per_rate(cell, row, user) / time))
    return max(fraction, cell.timing.shortest)


def _common_rate(cell: Cell, row: Integers, fraction: float) -> tuple[float, int, float]:
    """r at this T, the user whose energy allows least, and all longest slots together."""
    time = fillable = affordable = 0.0
    poorest = 0
    for user in range(cell.count):
        longest = turns.longest_slot(cell, user, row[user], cell.timing.usable - fraction)
        time += _time_per_rate(cell, row, user)
        fillable += longest
        if user == 0 or longest / _time_per_rate(cell, row, user) < affordable:
            affordable, poorest = longest / _time_per_rate(cell, row, user), user
    return min(affordable, fraction / time), poorest, fillable


def _filled(cell: Cell, row: Integers, rate: float, fraction: float) -> Plan:
    """Gives each user the slot that carries `rate`, and spare time to those who can use it."""
    airtime, headroom = cell.per_user(), cell.per_user()
    spare, room, roomiest = fraction, 0.0, 0
    for user in range(cell.count):
        airtime[user] = rate * _time_per_rate(cell, row, user)
        longest = turns.longest_slot(cell, user, row[user], cell.timing.usable - fraction)
        headroom[user] = max(0.0, min(longest, fraction) - airtime[user])
        spare -= airtime[user]
        room += headroom[user]
        roomiest = user if headroom[user] > headroom[roomiest] else roomiest
    for user in range(cell.count if spare > 0.0 and room > 0.0 else 0):
        airtime[user] += headroom[user] * min(1.0, spare / room)
    plan = turns.in_turns(cell, fraction, airtime)
    plan.roomiest = roomiest
    return plan
