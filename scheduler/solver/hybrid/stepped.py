"""Column generation on radios with power steps, from the optimum for free powers onwards."""

from scheduler.solver.core import admission
from scheduler.solver.core.arrays import Integers
from scheduler.solver.core.plan import Slot
from scheduler.solver.hybrid import needs, powers, steps
from scheduler.solver.hybrid.choices import Choices
from scheduler.solver.hybrid.generation import Generation
from scheduler.solver.hybrid.step_search import StepSearch

_OPTIMALITY_GAP = 4e-3  # of the result: no slot that is found and left out could add more
_FEW_USERS = 5  # so few are searched at last with a group for each set of users
_WIDE_SEARCH_GAP = 0.01  # that search is slow, and is there for what a narrow one misses by far
_NO_WIDE_SEARCH = 0.94  # of the result for free powers, which no search can pass
_USERS_IN_A_PART = 20
_SHANNON_POWERS = 8
_GOLDEN = 0.6180339887498949  # as in generation.py
_MOST_ROUNDS = 200
_MOST_WORK = 8e7  # multiplications


class SteppedGeneration:
    def __init__(self, free: Generation, most_layers: int) -> None:
        self.free = free
        cell, optimum = self.free.cell, self.free.programme
        self.programme = needs.programme_for(optimum.objective, _MOST_WORK)
        self.choices = Choices(cell, _SHANNON_POWERS)
        self.choices.on_steps = True
        self._leave_energy_for_guards()
        self.groups = 1 << cell.count if cell.count <= _FEW_USERS else 1
        self.search = StepSearch(self.choices, most_layers, self.groups)
        self.gap = max(self.free.gap, _OPTIMALITY_GAP)
        picked = cell.memory.integers(cell.count)
        for index in range(len(optimum.slots)):  # the first have each user alone
            if index < cell.count or optimum.columns[index].in_basis:
                self._add_rounded(optimum.slots[index], picked)
        self.programme.set_limits(0.0)

    def _leave_energy_for_guards(self) -> None:
        """Rounding cannot lower a power, so each must be affordable beside other slots' guards."""
        cell = self.free.cell
        timing = cell.timing.for_slots(min(cell.count + 1, cell.timing.most_slots()))
        for user in range(cell.count):
            snr = cell.snr_for(user, timing.briefest, timing.usable - timing.shortest)
            if admission.can_send(cell, user, snr):
                self.choices.most_snr[user] = min(self.choices.most_snr[user], snr)

    def _add_rounded(self, slot: Slot, picked: Integers) -> None:
        """The slot's loads at the radios' least powers, with as many of its layers as can stay."""
        for place in range(slot.size):
            picked[place] = self.choices.pick(slot.order[place], slot.load[place])
        for size in range(slot.size, 0, -1):
            if powers.is_possible(self.choices, picked, size):
                self.programme.add(powers.slot_of(self.choices, picked, size))
                return
        user = slot.order[0]  # every user needs some slot, or its rate would have no price
        alone = powers.alone(self.choices, user, 0.0, self.choices.most_snr[user])
        steps.derive_loads(self.choices, alone)
        self.programme.add(alone)

    def run(self, enough: float) -> bool:
        """True if it converged, or came near a result that is `enough`."""
        programme, simplex, groups = self.programme, self.programme.simplex, 1
        for turn in range(_MOST_ROUNDS):
            proven = programme.solve()
            if programme.result() * (1.0 + self.gap) >= enough:
                return proven
            if simplex.work_left <= 0.0:
                return False
            if not self._add_better_slots(groups, turn):
                if groups == self.groups or programme.result() >= _NO_WIDE_SEARCH * enough:
                    return proven and simplex.work_left > 0.0
                groups, self.gap = self.groups, max(self.gap, _WIDE_SEARCH_GAP)
        programme.solve()
        return False

    def _add_better_slots(self, groups: int, turn: int) -> bool:
        """One search's slots have much the same users. So a large cell is searched part by part."""
        cell, programme, shift = self.free.cell, self.programme, turn * _GOLDEN % 1.0
        entry_cost = programme.time_price() + self.gap * programme.stake() / cell.timing.longest
        parts, slots = (cell.count - 1) // _USERS_IN_A_PART + 1, len(programme.slots)
        for part in range(parts):
            for user in range(cell.count):
                if (user + turn * (user // parts)) % parts == part:  # others meet in each turn
                    self.choices.set_prices_on_steps(
                        user, programme.rate_price(user), programme.thrifty_price(user), shift
                    )
                else:
                    self.choices.count[user], self.choices.reduced_cost_alone[user] = 0, 0.0
            for slot in self.search.run(groups, turn, entry_cost, programme.simplex.work_left):
                programme.add(slot)
            programme.simplex.work_left -= self.search.work
        return len(programme.slots) > slots

    def work_done(self) -> float:
        return _MOST_WORK - self.programme.simplex.work_left
