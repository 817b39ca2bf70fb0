"""The fairest rates in at most N slots, with no linear programme: merge users, then split them.

A block is a set of users decoded one after another. It bears the number of one of them.
"""

import math

from scheduler.solver.core import cell as cells
from scheduler.solver.core import polymatroid, ranking
from scheduler.solver.core.arrays import Floats, Memory
from scheduler.solver.core.cell import Cell
from scheduler.solver.core.plan import Plan
from scheduler.solver.core.polymatroid import Hull

_CLOSE_ENOUGH = 1e-13  # of a block's rate; chasing less would only cut slivers of slots


def plan_slots(cell: Cell, fraction: float, snr: Floats) -> Plan:
    """Every SNR must be above 0."""
    blocks, count = _Blocks(cell.memory, cell.count), cell.count
    blocks.merge(polymatroid.fairest(cell, snr), snr)
    for merge in range(blocks.merges - 1, -1, -1):
        blocks.split(merge)
    plan = Plan(cell, fraction, "direct")
    for slot in range(blocks.slots):
        order = plan.add(blocks.share[slot], cell.memory.integers(count), count).order
        for user in range(count):
            order[count - 1 - blocks.later[slot * count + user]] = user
    return plan


class _Blocks:
    def __init__(self, memory: Memory, count: int) -> None:
        self.memory, self.count, self.merges, self.slots = memory, count, 0, 1
        # Per block. Its rate is in nats, and it would just reach that with `level` of noise.
        self.power, self.rate = self.memory.floats(count), self.memory.floats(count)
        self.level, self.size = self.memory.floats(count), self.memory.integers(count)
        self.stack, self.segment = self.memory.integers(count), self.memory.integers(count)
        # Per merge: `gone` became part of `kept`, which until then had this power and rate.
        self.kept, self.gone = self.memory.integers(count), self.memory.integers(count)
        self.kept_power, self.kept_rate = self.memory.floats(count), self.memory.floats(count)
        # Per slot, and at [slot x count + block]: the noise and the users decoded after it.
        self.share = self.memory.floats(count)
        self.floor = self.memory.floats(count * count)
        self.later = self.memory.integers(count * count)

    def merge(self, hull: Hull, snr: Floats) -> None:
        """Merges blocks whose spans, from level to level + power, overlap. One slot serves all."""
        self.share[0] = 1.0
        for user in range(self.count):
            self.power[user], self.rate[user], self.size[user] = snr[user], hull.load_nats[user], 1
            self.level[user] = self.power[user] / math.expm1(self.rate[user])
        # Segments of the hull only touch, and rounding must not make them overlap.
        height = start = 0
        for segment in range(hull.segments):
            height = self._merge_segment(hull, start, hull.end[segment], height)
            start = hull.end[segment]
        floor, later = 1.0, 0
        for place in range(height):
            block = self.stack[place]
            self.floor[block], self.later[block] = floor, later
            floor += self.power[block]
            later += self.size[block]

    def _merge_segment(self, hull: Hull, start: int, end: int, bottom: int) -> int:
        """Stacks a segment's blocks from `bottom` up, and returns the stack's new height."""
        for place in range(start, end):
            self.segment[place - start] = hull.order[place]
        ranking.sort_users(self.segment, end - start, self.level, self.level)
        height = bottom
        for place in range(end - start):
            upper = self.segment[place]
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
            lacking -= self.share[slot] * cells.nats_for(self.power[slow] / self.floor[row + slow])
        slack = _CLOSE_ENOUGH * self.rate[slow]
        for slot in range(self.slots):
            if lacking <= slack:
                return
            row = slot * self.count
            # ln(1 + slow / floor) - ln(1 + slow / (floor + fast)), as one logarithm
            fast_part = self.power[fast] / (self.floor[row + slow] + self.power[slow])
            sinr_if_last = self.power[slow] / self.floor[row + fast]
            gain = self.share[slot] * cells.nats_for(sinr_if_last * fast_part)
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
