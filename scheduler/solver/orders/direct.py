"""The fairest rates in at most N slots, with no linear programme: merge users, then split them.

A block is a set of users decoded one after another. It bears the number of one of them.
"""

import math

from scheduler.model.values import MAX_USERS
from scheduler.solver.core import cell as cells
from scheduler.solver.core.arrays import floats, integers
from scheduler.solver.core.cell import Cell
from scheduler.solver.core.plan import Plan
from scheduler.solver.core.polymatroid import Hull

_CLOSE_ENOUGH = 1e-13  # of a block's rate; chasing less would only cut slivers of slots

_spare_blocks: list["_Blocks"] = []


def plan_slots(cell: Cell, fraction: float) -> Plan:
    """Slots for the powers in `cell.snr`, which must all be positive."""
    try:
        blocks = _spare_blocks.pop()
    except IndexError:
        blocks = _Blocks()
    blocks.merge(cell)
    for merge in range(blocks.merges - 1, -1, -1):
        blocks.split(merge)
    plan = Plan(fraction, [blocks.share[s] for s in range(blocks.slots)], blocks.orders(), "direct")
    _spare_blocks.append(blocks)
    return plan


class _Blocks:
    def __init__(self) -> None:
        self.hull = Hull()
        self.count = self.merges = self.slots = 0
        # Per block. `level` is the noise at which it would just reach its rate, in nats.
        self.power = floats(MAX_USERS)
        self.rate = floats(MAX_USERS)
        self.level = floats(MAX_USERS)
        self.size = integers(MAX_USERS)
        self.stack = integers(MAX_USERS)
        # Per merge: `gone` became part of `kept`, which until then had this power and rate.
        self.kept = integers(MAX_USERS)
        self.gone = integers(MAX_USERS)
        self.kept_power = floats(MAX_USERS)
        self.kept_rate = floats(MAX_USERS)
        # Per slot, and at [slot x count + block]: the noise and the users decoded after it.
        self.share = floats(MAX_USERS)
        self.floor = floats(MAX_USERS * MAX_USERS)
        self.later = integers(MAX_USERS * MAX_USERS)

    def merge(self, cell: Cell) -> None:
        """Merges overlapping blocks until one slot gives each block its rate."""
        self.hull.set_fairest_loads(cell)
        self.count, self.merges, self.slots = cell.count, 0, 1
        self.share[0] = 1.0
        for user in range(cell.count):
            self.power[user], self.rate[user], self.size[user] = cell.snr[user], cell.load[user], 1
            self.level[user] = self.power[user] / math.expm1(self.rate[user])
        # Segments of the hull only touch, and rounding must not make them overlap.
        height = start = 0
        for segment in range(self.hull.segments):
            height = self._merge_segment(cell, start, self.hull.end[segment], height)
            start = self.hull.end[segment]
        floor, later = 1.0, 0
        for place in range(height):
            block = self.stack[place]
            self.floor[block], self.later[block] = floor, later
            floor += self.power[block]
            later += self.size[block]

    def _merge_segment(self, cell: Cell, start: int, end: int, bottom: int) -> int:
        """Stacks a segment's blocks from `bottom` up, and returns the stack's new height."""
        for place in range(start, end):
            cell.order[place - start] = cell.by_need[place]
        cells.sort_users(cell.order, self.level, end - start)
        height = bottom
        for place in range(end - start):
            upper = cell.order[place]
            while height > bottom:
                lower = self.stack[height - 1]
                if self.level[upper] >= self.level[lower] + self.power[lower]:
                    break
                self._join(lower, upper)
                upper = lower
                height -= 1
            self.stack[height] = upper
            height += 1
        return height

    def _join(self, kept: int, gone: int) -> None:
        merge = self.merges
        self.merges += 1
        self.kept[merge], self.gone[merge] = kept, gone
        self.kept_power[merge], self.kept_rate[merge] = self.power[kept], self.rate[kept]
        self.power[kept] += self.power[gone]
        self.rate[kept] += self.rate[gone]
        self.size[kept] += self.size[gone]
        self.level[kept] = self.power[kept] / math.expm1(self.rate[kept])

    def split(self, merge: int) -> None:
        """Undoes a merge, turning slots round until the slower child has its rate."""
        kept, gone = self.kept[merge], self.gone[merge]
        self.power[kept], self.rate[kept] = self.kept_power[merge], self.kept_rate[merge]
        self.size[kept] -= self.size[gone]
        # The slower child is the one to aim at: the other's error is then small for its rate.
        slow, fast = kept, gone
        if self.rate[gone] < self.rate[kept]:
            slow, fast = gone, kept
        lacking = self.rate[slow]
        for slot in range(self.slots):
            row = slot * self.count
            self._arrange(row, kept, slow, fast)
            lacking -= self.share[slot] * math.log1p(self.power[slow] / self.floor[row + slow])
        slack = _CLOSE_ENOUGH * self.rate[slow]
        for slot in range(self.slots):
            if lacking <= slack:
                return
            row = slot * self.count
            gain = self.share[slot] * (
                math.log1p(self.power[slow] / self.floor[row + fast])
                - math.log1p(self.power[slow] / self.floor[row + slow])
            )
            if gain > lacking + slack:
                self._cut(slot, lacking / gain)
            self._arrange(row, fast, fast, slow)
            lacking -= gain

    def _arrange(self, row: int, anchor: int, first: int, second: int) -> None:
        """Puts `second` where `anchor` lies in a slot, and has `first` decoded just before it."""
        floor, later = self.floor[row + anchor], self.later[row + anchor]
        self.floor[row + second], self.later[row + second] = floor, later
        self.floor[row + first] = floor + self.power[second]
        self.later[row + first] = later + self.size[second]

    def _cut(self, slot: int, part: float) -> None:
        """Leaves `part` of a slot's share in it, and puts the rest in a copy."""
        row, copy = slot * self.count, self.slots * self.count
        for block in range(self.count):
            self.floor[copy + block] = self.floor[row + block]
            self.later[copy + block] = self.later[row + block]
        self.share[self.slots] = self.share[slot] * (1.0 - part)
        self.share[slot] *= part
        self.slots += 1

    def orders(self) -> list[list[int]]:
        orders = []
        for slot in range(self.slots):
            order = [0] * self.count
            for user in range(self.count):
                order[self.count - 1 - self.later[slot * self.count + user]] = user
            orders.append(order)
        return orders
