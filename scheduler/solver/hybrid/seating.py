"""Max-min in a crowded frame, where the programme wants more slots than there is room for.

Each user then gets a seat in just one slot, and the question is who sits with whom. For a result t,
a group's slot is the shortest in which all can send what they need. The users are lined up, and
dynamic programming cuts the line into the groups that take least time. Bisection raises t.
"""

import math

from scheduler.solver.core import cell as cells
from scheduler.solver.core import ranking
from scheduler.solver.core.arrays import Floats, Integers
from scheduler.solver.core.plan import Allocation, Slot
from scheduler.solver.hybrid import objective as objectives
from scheduler.solver.hybrid import powers, pruning
from scheduler.solver.hybrid.choices import Choices
from scheduler.solver.hybrid.objective import Objective

_MOST_WORK = 4e7  # multiplications
_WORK_PER_LAYER = 30
_PRECISION = 1.01  # of t; the programme then sets the exact lengths
_LEAST_RESULT = 1e-9  # of the result in continuous time: below it, only a seat matters
_MOST_BEACONS = 8  # that are tried for one t
_SHANNON_STEP = 1.04  # between the lengths that are tried, with no table
_GOLDEN = 0.6180339887498949  # as in generation.py


class Seating:
    def __init__(self, objective: Objective, most_layers: int) -> None:
        self.objective, self.most_layers, self.work = objective, most_layers, 0.0
        self.cell = self.objective.cell
        self.choices = Choices(self.cell, 1)  # each user's first choice is the load on trial
        self.choices.on_steps = self.cell.has_floors
        memory, count = self.cell.memory, self.cell.count
        self.line, self.key = memory.integers(count), self.cell.per_user()
        self.members, self.picked = memory.integers(count), memory.integers(count)
        # For the first n users of the line: their least time, and their last group and slot.
        self.time, self.length = memory.floats(count + 1), memory.floats(count + 1)
        self.start = memory.integers(count + 1)
        self.result = self.harvest_time = 0.0  # the t and the H on trial
        self.slots: list[Slot] = []

    def allocate(self, weight: Floats, reached: float, unrounded: float) -> Allocation | None:
        """None unless it finds more than is `reached`. If not all users fit, some get no seat."""
        cell, self.weight, self.count = self.cell, weight, 0
        unrounded = min(unrounded, self.objective.top)
        low = max(reached, _LEAST_RESULT * unrounded)
        self.result = unrounded
        for user in range(cell.count):  # like with like, since small needs fit a slot more often
            self.key[user] = self._need(user) * cell.margin[user]
            self.line[self.count] = user
            self.count += self.key[user] > 0.0
        ranking.sort_users(self.line, self.count, self.key, cell.residual)
        low = self._bisect(low, unrounded)
        self._mix_strengths()
        self._bisect(low, unrounded)
        if not self.slots and reached <= objectives.GUARANTEES_MET:
            self.result = low
            self._seat_most()
        return pruning.with_slots(self.objective, self.slots)

    def _need(self, user: int) -> float:
        return self.objective.need(user, self.weight[user], self.result) * cells.OVER_NEED

    def _mix_strengths(self) -> None:
        """Lines weak users up beside strong ones, who can afford to be decoded before them."""
        count = self.count
        self._line_up_weakest_first()
        for place in range(count):
            self.key[self.line[place]] = place * _GOLDEN % 1.0
        ranking.sort_users(self.line, count, self.key, self.key)

    def _line_up_weakest_first(self) -> None:
        cell = self.cell
        for user in range(cell.count):
            self.key[user] = cell.highest_snr(user) / cell.margin[user]
        ranking.sort_users(self.line, self.count, self.key, self.key)

    def _bisect(self, low: float, high: float) -> float:
        """The highest t found, whose slots it keeps. It gives up if it cannot just beat `low`."""
        self.result = high  # where all demands or all guarantees are met, nearly is not enough
        if self.cell.has_needs and self._fits_frame():
            return high
        self.result = low * _PRECISION
        while high > low * _PRECISION and self.work < _MOST_WORK:
            if self._fits_frame():
                low = self.result
            else:
                high = self.result
            self.result = math.sqrt(low) * math.sqrt(high)
        return low

    def _fits_frame(self) -> bool:
        """A shorter beacon only lengthens slots, so from the longest it falls to the first fit."""
        cell = self.cell
        self.harvest_time = cell.timing.usable - cell.timing.shortest
        for _ in range(_MOST_BEACONS):
            self._cut_line()
            end, groups, on_air = self.count, 0, 0.0
            if self.time[end] >= cells.UNLIMITED:
                return False
            while end:
                end, groups, on_air = self.start[end], groups + 1, on_air + self.length[end]
            timing = cell.timing.for_slots(groups)
            if groups > cell.timing.most_slots() or on_air > timing.longest + 1e-12:
                return False
            time_left = timing.usable - max(on_air, timing.shortest)
            if time_left >= self.harvest_time:
                self.slots, end = [], self.count
                while end:
                    size = end - self.start[end]
                    self.slots.append(self._slot(self.line, end - size, size, self.length[end]))
                    end -= size
                return True
            self.harvest_time = time_left
        return False

    def _cut_line(self) -> None:
        count, timing = self.count, self.cell.timing
        guard = timing.guard_samples / float(timing.frame_samples)
        for end in range(1, count + 1):
            self.time[end] = cells.UNLIMITED
        for start in range(count):
            length = timing.briefest  # it only grows with the group
            for end in range(start + 1, min(start + self.most_layers, count) + 1):
                while length <= timing.longest and not self._fit(self.line, start, end, length):
                    length = self._longer(start, end, length)
                if length > timing.longest or self.work >= _MOST_WORK:
                    break
                if self.time[start] + guard + length < self.time[end]:
                    self.time[end] = self.time[start] + guard + length
                    self.start[end], self.length[end] = start, length

    def _longer(self, start: int, end: int, length: float) -> float:
        """The next length in which one of a group can do with a lower load."""
        cell, longer = self.cell, cells.UNLIMITED
        if not cell.rows:
            return length * _SHANNON_STEP
        for place in range(start, end):
            user = self.line[place]
            need = self._need(user)
            row = cell.least_row(user, need / length)
            if row > cell.first_row(user):
                longer = min(longer, need / cell.row_load[row - 1])
        return longer

    def _fit(self, users: Integers, start: int, end: int, length: float) -> bool:
        """Whether these users can share a slot of this length, which is then `picked`."""
        cell, choices = self.cell, self.choices
        self.work += _WORK_PER_LAYER * (end - start)
        for place in range(start, end):
            user = self.members[place - start] = users[place]
            load = self._need(user) / length
            index = user * choices.width
            choices.most_snr[user] = cell.snr_for(user, length, self.harvest_time)
            # Loads are compared first, since the SINR of a hopeless one can overflow.
            if load > cell.load_for(user, choices.most_snr[user]) * (1.0 + 1e-12):
                return False
            choices.set_load(user, 0, cell.least_row(user, load) - cell.first_row(user), load)
            if choices.sinr[index] > choices.most_snr[user]:
                return False
            # Jackson's rule, in logarithms: whoever can bear least under it is decoded last.
            bearable = choices.most_snr[user] * (1.0 + 1.0 / choices.net_sinr[index])
            self.key[user] = 1.0 / bearable + cell.residual[user]
        ranking.sort_users(self.members, end - start, self.key, self.key)
        for place in range(end - start):
            self.picked[place] = self.members[place] * choices.width
        return powers.is_possible(choices, self.picked, end - start)

    def _slot(self, users: Integers, start: int, size: int, length: float) -> Slot:
        self._fit(users, start, start + size, length)
        return powers.slot_of(self.choices, self.picked, size)

    def _seat_most(self) -> None:
        """First fit, the weakest first, at the least loads. Fewer slots leave a longer beacon."""
        cell, most_seated = self.cell, 0
        self._line_up_weakest_first()
        for user in range(cell.count):  # but those with a guarantee before all
            self.key[user] = 0.0 if cell.guaranteed[user] else self.key[user]
        ranking.sort_users(self.line, self.count, self.key, self.key)
        most_work, count = self.work + _MOST_WORK, min(cell.timing.most_slots(), self.count)
        length, width = cell.timing.briefest, self.most_layers + 1
        group = cell.memory.integers(count * width)
        while count and most_seated < self.count and self.work < most_work:
            timing, size = cell.timing.for_slots(count), cell.memory.integers(count)
            self.harvest_time = timing.usable - max(count * length, timing.shortest)
            seated = 0
            for place in range(self.count):
                for slot in range(count):
                    end = slot * width + size[slot] + 1
                    group[end - 1] = self.line[place]
                    if size[slot] < self.most_layers and self._fit(
                        group, slot * width, end, length
                    ):
                        size[slot], seated = size[slot] + 1, seated + 1
                        break
            if seated > most_seated:
                most_seated, self.slots = seated, []
                for slot in range(count):
                    if size[slot]:
                        self.slots.append(self._slot(group, slot * width, size[slot], length))
            count -= 1
