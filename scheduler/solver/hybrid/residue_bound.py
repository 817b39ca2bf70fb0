"""A slot's highest reduced cost in closed form. It is tight where residues make TDMA the best.

Let e be the least residual, and f(g) = ln((1 + g) / (1 + e g)). The f of a slot's SINRs add up to
under ln(1 / e), which is E < 1 in powers.py. So all but the highest SINR g are under 1 / sqrt(e),
where ln(1 + SINR) <= k f. With Y the highest price of a nat, those other users earn at most

    Y k (ln(1 / e) - f(g))

With the revenue of g itself that is convex in ln(1 + g). So up to the g at which its user earns as
much as its best reduced cost alone, the sum is highest at an end. Beyond, that best is the limit.
"""

import math

from scheduler.solver.core import cell as cells
from scheduler.solver.hybrid.choices import Choices


def most_reduced_cost(choices: Choices) -> float:
    cell, residual, dearest = choices.cell, 0.5, 0.0  # less residue can only help
    for user in range(cell.count):
        residual = min(residual, cell.residual[user])
        dearest = max(dearest, choices.rate_price[user] * cells.BITS_PER_NAT)
    if residual < 1e-12:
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
