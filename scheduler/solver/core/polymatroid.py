"""What time-sharing can reach at the powers in `cell.snr`, per unit of T."""

import math

from scheduler.model.values import MAX_USERS
from scheduler.solver.core.arrays import floats, integers
from scheduler.solver.core.cell import Cell


def bound(cell: Cell) -> float:
    """The best smallest load / weight, in bit/s/Hz: the least log2(1 + P_k) / W_k."""
    cell.rank_by_need()
    power = weight = least = 0.0
    for place in range(cell.count):
        power += cell.snr[cell.by_need[place]]
        weight += cell.weight[cell.by_need[place]]
        value = math.log1p(power) / weight
        if place == 0 or value < least:
            least = value
    return least / math.log(2.0)


class Hull:
    """The lower convex hull of (0, 0) and the points (W_k, ln(1 + P_k)), a list of segments."""

    def __init__(self) -> None:
        self.segments = 0
        self.end = integers(MAX_USERS)  # the place in `cell.by_need` after the segment's last user
        self.power = floats(MAX_USERS)
        self.weight = floats(MAX_USERS)
        self.floor = floats(MAX_USERS)  # the noise, and the power of the segments before it
        self.slope = floats(MAX_USERS)

    def set_fairest_loads(self, cell: Cell) -> None:
        """Sets `cell.load` to the lexicographic max-min point, in nats: weight x slope."""
        self._build(cell)
        segment = 0
        for place in range(cell.count):
            if place == self.end[segment]:
                segment += 1
            user = cell.by_need[place]
            cell.load[user] = cell.weight[user] * self.slope[segment]

    def _build(self, cell: Cell) -> None:
        cell.rank_by_need()
        self.segments = 0
        floor = 1.0
        for place in range(cell.count):
            user, top = cell.by_need[place], self.segments
            self.power[top], self.weight[top] = cell.snr[user], cell.weight[user]
            self.floor[top] = floor
            floor += cell.snr[user]
            while True:
                self.slope[top] = math.log1p(self.power[top] / self.floor[top]) / self.weight[top]
                if top == 0 or self.slope[top] > self.slope[top - 1]:
                    break
                top -= 1
                self.power[top] += self.power[top + 1]
                self.weight[top] += self.weight[top + 1]
            self.end[top] = place + 1
            self.segments = top + 1
