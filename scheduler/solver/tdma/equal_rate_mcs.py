"""`equal-tdma` with an MCS table.

Once each user has a rung, time and energy are both linear in the common rate, and the best T has
a closed form. Start everyone on the top rung, and step down whoever runs out of energy first: that
path passes through the best choice of rungs.
"""

from scheduler.solver.core.cell import Cell

_CUSHION = 1.0 + 1e-9  # keeps a user that is planned exactly at a threshold above it


def longest_slot(cell: Cell, user: int, rung: int, harvest_time: float) -> float:
    """For how long a user can keep up a rung's SNR; 0 if that is above its cap."""
    snr = cell.threshold[rung] * cell.margin[user] * _CUSHION
    if snr > cell.cap[user] * _CUSHION:
        return 0.0
    return cell.energy(user, harvest_time) / (snr + cell.circuit[user] * _CUSHION)


def allocate(cell: Cell) -> float:
    """Returns T and sets `cell.airtime`; T is 0 if the users cannot fill the shortest T allowed.

    `cell.scratch` is left with how much longer each slot could be on the same rung.
    """
    for user in range(cell.count):
        cell.rung[user] = cell.rung_for(user, cell.cap[user])
    best_rate = best_fraction = 0.0
    while True:
        fraction = _best_fraction(cell)
        rate, poorest, reach = _common_rate(cell, fraction)
        if rate > best_rate and reach * _CUSHION >= fraction:
            best_rate, best_fraction = rate, fraction
            for user in range(cell.count):
                cell.order[user] = cell.rung[user]
        if cell.rung[poorest] == 0:
            if best_rate > 0.0:
                break
            poorest = _highest(cell)  # T is not yet filled, and a lower rung lasts longer
            if cell.rung[poorest] == 0:
                return 0.0
        cell.rung[poorest] -= 1
    _fill(cell, best_rate, best_fraction)
    return best_fraction


def _time_per_rate(cell: Cell, user: int) -> float:
    return cell.weight[user] / cell.efficiency[cell.rung[user]]


def _best_fraction(cell: Cell) -> float:
    """The T at which the first user spends all that it has, if the slots fill T exactly."""
    time = 0.0
    for user in range(cell.count):
        time += _time_per_rate(cell, user)
    fraction = cell.longest
    for user in range(cell.count):
        # Its longest slot is `without_t - per_t x T`, and its part of T must be no longer.
        without_t = longest_slot(cell, user, cell.rung[user], cell.usable)
        per_t = without_t * cell.harvest[user] / cell.energy(user, cell.usable)
        fraction = min(fraction, without_t / (per_t + _time_per_rate(cell, user) / time))
    return max(fraction, cell.shortest)


def _common_rate(cell: Cell, fraction: float) -> tuple[float, int, float]:
    """The rate at this T, the user whose energy allows least, and all longest slots together."""
    time = reach = affordable = 0.0
    poorest = 0
    for user in range(cell.count):
        longest = longest_slot(cell, user, cell.rung[user], cell.usable - fraction)
        time += _time_per_rate(cell, user)
        reach += longest
        if user == 0 or longest / _time_per_rate(cell, user) < affordable:
            affordable, poorest = longest / _time_per_rate(cell, user), user
    return min(affordable, fraction / time), poorest, reach


def _highest(cell: Cell) -> int:
    highest = 0
    for user in range(cell.count):
        if cell.rung[user] > cell.rung[highest]:
            highest = user
    return highest


def _fill(cell: Cell, rate: float, fraction: float) -> None:
    """Gives each user the slot that carries `rate`, and spare time to those who can use it."""
    spare, room = fraction, 0.0
    for user in range(cell.count):
        cell.rung[user] = cell.order[user]
        cell.airtime[user] = rate * _time_per_rate(cell, user)
        longest = longest_slot(cell, user, cell.rung[user], cell.usable - fraction)
        cell.scratch[user] = max(0.0, min(longest, fraction) - cell.airtime[user])
        spare -= cell.airtime[user]
        room += cell.scratch[user]
    if spare > 0.0 and room > 0.0:
        for user in range(cell.count):
            extra = cell.scratch[user] * min(1.0, spare / room)
            cell.airtime[user] += extra
            cell.scratch[user] -= extra
