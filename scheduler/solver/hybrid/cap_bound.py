"""A slot's highest revenue within its users' power caps, over every order, for a small cell.

With M the highest g' I / cap of its users, a slot keeps the caps if M + E <= 1 (powers.py has
the symbols). No one order is best, so this dynamic programme goes through the sets of users (Held
and Karp, 1962). Each bin of each set holds the highest R, and the least M + E, of any slot in it.
"""

from scheduler.solver.core import cell as cells
from scheduler.solver.hybrid.choices import Choices

MOST_USERS = 8
_BINS = 128
_FULL = 1.0 + 1e-8  # M + E, with room for rounding


def most_revenue(choices: Choices, most_layers: int, span: float) -> float:
    """Needs an MCS table. Gives no limit if a slot's revenue passes `span`."""
    cell, most = choices.cell, 0.0
    room = cell.memory.floats(_BINS << cell.count)  # _FULL - (M + E), or 0 in an empty bin
    revenues = cell.memory.floats(_BINS << cell.count)
    room[0] = _FULL
    for users in range(1 << cell.count):
        most_room, layers = 0.0, 0
        for user in range(cell.count):
            layers += users >> user & 1
        for state in range((users + 1) * _BINS - 1, users * _BINS - 1, -1):
            if room[state] <= most_room:
                continue
            most_room, most = room[state], max(most, revenues[state])
            for user in range(cell.count if layers < most_layers else 0):
                start, residual = user * choices.width, cell.residual[user]
                for index in range(
                    start, start + (0 if users >> user & 1 else choices.count[user])
                ):
                    net_sinr = choices.net_sinr[index]
                    revenue = revenues[state] + choices.revenue[index]
                    earlier = (1.0 + (1.0 - residual) * net_sinr) * (_FULL - most_room)
                    own = net_sinr / choices.most_snr[user]
                    left = _FULL - residual * net_sinr - max(own, earlier)
                    if left <= 0.0:
                        break
                    if revenue >= span:
                        return cells.UNLIMITED
                    if choices.revenue[index] > 0.0:
                        target = int(revenue / span * (_BINS - 1))
                        target += (users | 1 << user) * _BINS
                        room[target] = max(room[target], left)
                        revenues[target] = max(revenues[target], revenue)
    return most
