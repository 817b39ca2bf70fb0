"""Column generation on radios with power steps. It starts from the optimum for free powers."""

from scheduler.solver.core.arrays import Integers
from scheduler.solver.core.plan import Slot
from scheduler.solver.hybrid import powers
from scheduler.solver.hybrid.choices import Choices
from scheduler.solver.hybrid.generation import Generation
from scheduler.solver.hybrid.programme import FrameProgramme
from scheduler.solver.hybrid.step_search import StepSearch

_OPTIMALITY_GAP = 2e-3  # of the result: no slot that the search found and left out could add more
_MOST_GROUPS, _GROUPS_BY_USERS = 16, 64  # a small cell has a group for each set of users
_SHANNON_LOADS = 12
_GOLDEN = 0.6180339887498949  # as in generation.py
_MOST_ROUNDS = 200
_MOST_WORK = 4e7  # multiplications


class SteppedGeneration:
    def __init__(self, free: Generation, most_layers: int) -> None:
        self.free = free
        self.cell = cell = self.free.cell
        optimum = self.free.programme
        self.programme = FrameProgramme(cell, cell.timing, optimum.summed, _MOST_WORK)
        self.choices = Choices(cell, _SHANNON_LOADS)
        self.choices.on_steps = True
        self.groups = max(min(_MOST_GROUPS, _GROUPS_BY_USERS // cell.count), 1)
        self.search = StepSearch(self.choices, most_layers, self.groups)
        self.gap, self.free_result = max(self.free.gap, _OPTIMALITY_GAP), optimum.simplex.value
        picked = cell.memory.integers(cell.count)
        for index in range(len(optimum.slots)):  # the first have each user alone
            if index < cell.count or optimum.columns[index].in_basis:
                self._add_rounded(optimum.slots[index], picked)
        self.programme.set_limits(0.0)

    def _add_rounded(self, slot: Slot, picked: Integers) -> None:
        """The slot's loads at the least powers that the radios have, if there are any."""
        choices = self.choices
        for place in range(slot.size):
            user = slot.order[place]
            picked[place] = choices.pick(user, slot.load[place])
        if powers.is_possible(choices, picked, slot.size):
            self.programme.add(powers.slot_of(choices, picked, slot.size))

    def run(self) -> bool:
        """True if it converged."""
        programme, groups = self.programme, 1
        for turn in range(_MOST_ROUNDS):
            proven = programme.simplex.solve()
            if programme.simplex.value * (1.0 + self.gap) >= self.free_result:
                return proven
            if programme.simplex.work_left <= 0.0:
                return False
            if not self._add_better_slots(groups, turn):
                if groups == self.groups:
                    return proven
                groups = self.groups
        programme.simplex.solve()
        return False

    def _add_better_slots(self, groups: int, turn: int) -> bool:
        cell, programme, search = self.cell, self.programme, self.search
        entry_cost = programme.time_price() + self.gap * programme.result() / cell.timing.longest
        for user in range(cell.count):
            self.choices.set_prices(
                user,
                programme.rate_price(user),
                programme.thrifty_price(user),
                turn * _GOLDEN % 1.0,
            )
        found = search.run(groups, turn, entry_cost, programme.simplex.work_left)
        programme.simplex.work_left -= search.work
        search.work = 0.0
        for slot in found:
            programme.add(slot)
        return len(found) > 0

    def work_done(self) -> float:
        return _MOST_WORK - self.programme.simplex.work_left
