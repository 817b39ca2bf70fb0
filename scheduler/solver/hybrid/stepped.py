"""Column generation on radios with power steps, from the optimum for free powers onwards."""

from scheduler.solver.core.arrays import Integers
from scheduler.solver.core.plan import Slot
from scheduler.solver.hybrid import powers
from scheduler.solver.hybrid.choices import Choices
from scheduler.solver.hybrid.generation import Generation
from scheduler.solver.hybrid.programme import FrameProgramme
from scheduler.solver.hybrid.step_search import StepSearch

_OPTIMALITY_GAP = 4e-3  # of the result: no slot that is found and left out could add more
_FEW_USERS = 5  # so few are searched at last with a group for each set of users
_WIDE_SEARCH_GAP = 0.01  # that search is slow, and is there for what a narrow one misses by far
_SHANNON_POWERS = 8
_GOLDEN = 0.6180339887498949  # as in generation.py
_MOST_ROUNDS = 200
_MOST_WORK = 4e7  # multiplications


class SteppedGeneration:
    def __init__(self, free: Generation, most_layers: int) -> None:
        self.free = free
        cell, optimum = self.free.cell, self.free.programme
        self.programme = FrameProgramme(cell, cell.timing, optimum.summed, _MOST_WORK)
        self.choices = Choices(cell, _SHANNON_POWERS)
        self.choices.on_steps = True
        self.groups = 1 << cell.count if cell.count <= _FEW_USERS else 1
        self.search = StepSearch(self.choices, most_layers, self.groups)
        self.gap = max(self.free.gap, _OPTIMALITY_GAP)
        picked = cell.memory.integers(cell.count)
        for index in range(len(optimum.slots)):  # the first have each user alone
            if index < cell.count or optimum.columns[index].in_basis:
                self._add_rounded(optimum.slots[index], picked)
        self.programme.set_limits(0.0)

    def _add_rounded(self, slot: Slot, picked: Integers) -> None:
        """The slot's loads at the least powers that the radios have, if there are any."""
        for place in range(slot.size):
            picked[place] = self.choices.pick(slot.order[place], slot.load[place])
        if powers.is_possible(self.choices, picked, slot.size):
            self.programme.add(powers.slot_of(self.choices, picked, slot.size))

    def run(self, enough: float) -> bool:
        """True if it converged, or came near a result that is `enough`."""
        simplex, groups = self.programme.simplex, 1
        for turn in range(_MOST_ROUNDS):
            proven = simplex.solve()
            if simplex.value * (1.0 + self.gap) >= enough:
                return proven
            if simplex.work_left <= 0.0:
                return False
            if not self._add_better_slots(groups, turn):
                if groups == self.groups:
                    return proven and simplex.work_left > 0.0
                groups, self.gap = self.groups, max(self.gap, _WIDE_SEARCH_GAP)
        simplex.solve()
        return False

    def _add_better_slots(self, groups: int, turn: int) -> bool:
        cell, programme, shift = self.free.cell, self.programme, turn * _GOLDEN % 1.0
        for user in range(cell.count):
            rate_price, energy_price = programme.rate_price(user), programme.thrifty_price(user)
            self.choices.set_prices_on_steps(user, rate_price, energy_price, shift)
        entry_cost = programme.time_price() + self.gap * programme.result() / cell.timing.longest
        found = self.search.run(groups, turn, entry_cost, programme.simplex.work_left)
        programme.simplex.work_left -= self.search.work
        for slot in found:
            programme.add(slot)
        return len(found) > 0

    def work_done(self) -> float:
        return _MOST_WORK - self.programme.simplex.work_left
