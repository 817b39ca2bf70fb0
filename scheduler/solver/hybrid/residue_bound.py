"""What residues allow, in closed form. These bounds are tight where they make TDMA the best.

Let e be the least residual, and f(g) = ln((1 + g) / (1 + e g)). The f of a slot's SINRs add up to
under ln(1 / e), which is E < 1 in powers.py.
"""

import math

from scheduler.solver.core import cell as cells
from scheduler.solver.core.cell import Cell
from scheduler.solver.hybrid.choices import Choices

_NO_RESIDUE = 1e-12


def most_in_time_sharing(cell: Cell) -> float:
    """The highest t, if all users send in every slot, each at one power.

    A user with a part p of all power has 1 + e g <= 1 / (1 - p). Over all users but the strongest,
    the logarithms of that add up to under 1. So these carry under ln(1 / e) + 1 nats.
    """
    residual, total, heaviest = _least_residual(cell), 0.0, 0.0
    for user in range(cell.count):
        total, heaviest = total + cell.weight[user], max(heaviest, cell.weight[user])
    if residual < _NO_RESIDUE or total <= heaviest:
        return cells.UNLIMITED
    nats = 1.0 - math.log(residual)
    return cell.timing.longest * nats * cells.BITS_PER_NAT / (total - heaviest)


def most_reduced_cost(choices: Choices) -> float:
    """Of any slot. Y is the highest price of a nat.

    All but the highest SINR g are under 1 / sqrt(e), where ln(1 + SINR) <= k f. So those users earn
    at most Y k (ln(1 / e) - f(g)). With the revenue of g itself that is convex in ln(1 + g). So up
    to the g at which its user earns as much as its best reduced cost alone, the sum is highest at
    an end. Beyond, that best is the limit.
    """
    cell, residual, dearest = choices.cell, _least_residual(choices.cell), 0.0
    for user in range(cell.count):
        dearest = max(dearest, choices.rate_price[user] * cells.BITS_PER_NAT)
    if residual < _NO_RESIDUE:
        return cells.UNLIMITED
    room = -math.log(residual)
    per_room = dearest * math.log1p(1.0 / math.sqrt(residual)) / (0.5 * room)  # Y k
    most = per_room * room
    for user in range(cell.count):
        alone = choices.reduced_cost_alone[user]
        if alone > 0.0:
            nats = alone / (choices.rate_price[user] * cells.BITS_PER_NAT)
            sinr = cell.margin[user] * math.expm1(nats)
            room_left = math.log1p((1.0 - residual) / (residual * (1.0 + sinr)))
            most = max(most, alone + per_room * room_left)
    return most


def _least_residual(cell: Cell) -> float:
    residual = 0.5  # less residue can only help
    for user in range(cell.count):
        residual = min(residual, cell.residual[user])
    return residual
