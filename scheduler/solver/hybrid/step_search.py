"""The pricing problem on radios with power steps, as a beam search.

No rule gives the best order here: a user with a high least power belongs early, whatever its
prices. So slots grow from the last decoded user up, and any user may come next. Every partial slot
is a real one, with its least powers (steps.py) and its exact reduced cost. Of those with as many
layers, one is dropped if another of its *group* has a higher reduced cost and a lower `burden` for
the users to come. A group is a set of users, as far as there are groups enough to tell sets apart.
"""

from scheduler.solver.core import cell as cells
from scheduler.solver.core.plan import Slot
from scheduler.solver.hybrid import powers, steps
from scheduler.solver.hybrid.choices import Choices

_BINS = 32  # of the reduced cost, in each group
_MOST_LAYERS = 16
_MOST_LOADS = 8  # of one user in one run; later runs try those between
_WORK_PER_LAYER = 20  # in multiplications


class StepSearch:
    """States lie in three ranges: two that hold the partial slots in turn, and each user's best."""

    def __init__(self, choices: Choices, most_layers: int, most_groups: int) -> None:
        self.choices, self.depth = choices, min(most_layers, _MOST_LAYERS)
        cell = self.choices.cell
        memory, self.first_best = cell.memory, 2 * most_groups * _BINS
        states = self.first_best + cell.count
        self.reduced_cost, self.burden = memory.floats(states), memory.floats(states)
        self.layers, self.group = memory.integers(states), memory.integers(states)
        self.picked = memory.integers(states * self.depth)
        self.snr = memory.floats(states * self.depth)
        self.trial_picked = memory.integers(self.depth)
        self.trial = powers.empty_slot(choices, self.depth)
        self.is_member = memory.integers(cell.count)
        self.work = 0.0

    def run(self, groups: int, turn: int, entry_cost: float, most_work: float) -> list[Slot]:
        """For each user, the best slot found that decodes it first, if that beats `entry_cost`."""
        cell, width = self.choices.cell, groups * _BINS
        self.groups, self.turn, self.entry_cost = groups, turn, entry_cost
        most_alone = self.all_alone = self.highest = 0.0
        for user in range(cell.count):
            self.reduced_cost[self.first_best + user] = entry_cost
            self.layers[self.first_best + user] = 0
            self.all_alone += self.choices.reduced_cost_alone[user]
            most_alone = max(most_alone, self.choices.reduced_cost_alone[user])
        self.reduced_cost[0], self.layers[0], self.group[0] = 0.0, 0, 0  # the empty slot
        for layers in range(self.depth if most_alone > 0.0 else 0):
            source, self.target = layers % 2 * width, (layers + 1) % 2 * width
            self.bins_per_cost = _BINS / (self.highest + most_alone)
            for state in range(self.target, self.target + width):
                self.burden[state] = cells.UNLIMITED
            if layers == 0:
                self._grow(0)
            for group in range(groups if layers else 0):
                least = cells.UNLIMITED
                for state in range(
                    source + (group + 1) * _BINS - 1, source + group * _BINS - 1, -1
                ):
                    if self.burden[state] < least and self.work < most_work:
                        least = self.burden[state]
                        self._grow(state)
        found = []
        for state in range(self.first_best, self.first_best + cell.count):
            if self.layers[state]:
                found.append(self._slot(state))
        return found

    def _grow(self, state: int) -> None:
        """Tries each other user at each load, decoded before a partial slot."""
        choices, cell, layers = self.choices, self.choices.cell, self.layers[state]
        start, level, residue, others_alone = state * self.depth, 1.0, 0.0, self.all_alone
        for place in range(layers):
            user = self.picked[start + place] // choices.width
            self.is_member[user] = True
            self.trial_picked[place + 1] = self.picked[start + place]
            self.trial.order[place + 1] = user
            level += self.snr[start + place]
            residue += cell.residual[user] * self.snr[start + place]
            others_alone -= choices.reduced_cost_alone[user]
        self.trial.size = layers + 1
        for user in range(cell.count):
            count = choices.count[user]
            if self.is_member[user] or not count:
                self.is_member[user] = False
                continue
            # No user adds more than it would alone.
            least_cost = self.entry_cost - others_alone + choices.reduced_cost_alone[user]
            stride, last_snr = (count + _MOST_LOADS - 1) // _MOST_LOADS, 0.0
            self.trial.order[0] = user
            for choice in range((count - 1 + self.turn) % stride, count, stride):
                index = user * choices.width + choice
                snr = cell.snr_at_least(user, choices.sinr[index] * level)
                if snr > choices.most_snr[user]:
                    break
                if not cell.rows and snr == last_snr:
                    continue
                last_snr = snr
                revenue = choices.revenue[index]
                if not cell.rows:
                    revenue += choices.rate_price[user] * (
                        cell.load_for(user, snr / level) - choices.load[index]
                    )
                gain = revenue - choices.energy_price[user] * snr
                if gain <= 0.0 or self.reduced_cost[state] + gain <= least_cost:
                    continue
                self.trial_picked[0], self.trial.snr[0] = index, snr
                if not self._try(state, 1.0 + residue + cell.residual[user] * snr):
                    break

    def _try(self, parent: int, base: float) -> bool:
        """Keeps the slot on trial where it does better. False if it is not possible."""
        choices, cell, trial = self.choices, self.choices.cell, self.trial
        self.work += _WORK_PER_LAYER * trial.size
        for place in range(1, trial.size):
            trial.snr[place] = self.snr[parent * self.depth + place - 1]
        if not steps.settle(choices, self.trial_picked, trial.size, trial.snr, base):
            return False
        if not cell.rows:
            steps.derive_loads(choices, trial)
        reduced_cost, level, growth = 0.0, 1.0, 1.0
        for place in range(trial.size):
            index, user = self.trial_picked[place], trial.order[place]
            load = choices.load[index] if cell.rows else trial.load[place]
            reduced_cost += choices.rate_price[user] * load
            reduced_cost -= choices.energy_price[user] * (trial.snr[place] + cell.circuit[user])
            level += trial.snr[place]
            growth *= 1.0 + choices.net_sinr[index]
        if reduced_cost <= self.reduced_cost[parent]:
            return True
        self.highest = max(self.highest, reduced_cost)
        group = (self.group[parent] + (1 << trial.order[0] % 30)) % self.groups
        state = self.target + group * _BINS + min(int(reduced_cost * self.bins_per_cost), _BINS - 1)
        if level * growth < self.burden[state]:
            self.burden[state], self.group[state] = level * growth, group
            self._keep(state, reduced_cost)
        if reduced_cost > self.reduced_cost[self.first_best + trial.order[0]]:
            self._keep(self.first_best + trial.order[0], reduced_cost)
        return True

    def _keep(self, state: int, reduced_cost: float) -> None:
        self.reduced_cost[state], self.layers[state] = reduced_cost, self.trial.size
        for place in range(self.trial.size):
            self.picked[state * self.depth + place] = self.trial_picked[place]
            self.snr[state * self.depth + place] = self.trial.snr[place]

    def _slot(self, state: int) -> Slot:
        slot = powers.empty_slot(self.choices, self.layers[state])
        for place in range(slot.size):
            slot.order[place] = self.picked[state * self.depth + place] // self.choices.width
            slot.snr[place] = self.snr[state * self.depth + place]
        steps.derive_loads(self.choices, slot)
        return slot
