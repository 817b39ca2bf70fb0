"""The pricing problem on radios with power steps, as a beam search.

No rule gives the best order here: a user with a high least power belongs early, whatever its
prices. So slots grow from the last decoded user up, and any user may come next. Every partial slot
is a real one, with its least powers (steps.py) and its exact reduced cost. With no MCS table the
search chooses powers, and the loads follow.

A partial slot's *burden* on the users to come is its power, times the factor I (powers.py) by which
their residues would raise it. Of slots with as many layers, one is dropped if another of its group
has a higher reduced cost and a lower burden. There is one *group* in all, or one for each set of
users.
"""

from scheduler.solver.core import cell as cells
from scheduler.solver.core.plan import Slot
from scheduler.solver.hybrid import powers, steps
from scheduler.solver.hybrid.choices import Choices

_MOST_BINS, _LEAST_BINS, _BINS_BY_USERS = 32, 12, 256  # of the reduced cost, in each group
_MOST_LAYERS = 16
_MOST_LOADS = 8  # of one user in one run; later runs try those between
_WORK_PER_LAYER = 30  # in multiplications


class StepSearch:
    """States lie in three ranges: two that hold the partial slots in turn, and each user's best."""

    def __init__(self, choices: Choices, most_layers: int, most_groups: int) -> None:
        self.choices, self.depth = choices, min(most_layers, _MOST_LAYERS)
        cell = self.choices.cell
        self.bins = max(min(_BINS_BY_USERS // cell.count, _MOST_BINS), _LEAST_BINS)
        memory, self.first_best = cell.memory, 2 * most_groups * self.bins
        states = self.first_best + cell.count
        self.reduced_cost, self.burden = memory.floats(states), memory.floats(states)
        self.layers, self.group = memory.integers(states), memory.integers(states)
        self.picked = memory.integers(states * self.depth)
        self.snr = memory.floats(states * self.depth)
        self.trial = powers.empty_slot(choices, self.depth)
        self.trial_picked = memory.integers(self.depth)
        # For each choice, and each user's best: what it would add as the trial's first user.
        self.gain = memory.floats(cell.count * self.choices.width)
        self.first_snr = memory.floats(cell.count * self.choices.width)
        self.best_gain, self.work = cell.per_user(), 0.0

    def run(self, groups: int, turn: int, entry_cost: float, most_work: float) -> list[Slot]:
        """For each user, the best slot found that decodes it first, if that beats `entry_cost`."""
        cell, width = self.choices.cell, groups * self.bins
        self.groups, self.turn, self.entry_cost = groups, turn, entry_cost
        most_alone = self.highest = self.work = 0.0
        for user in range(cell.count):
            self.reduced_cost[self.first_best + user] = entry_cost
            self.layers[self.first_best + user] = 0
            most_alone = max(most_alone, self.choices.reduced_cost_alone[user])
        self.reduced_cost[0], self.layers[0], self.group[0] = 0.0, 0, 0  # the empty slot
        for layers in range(self.depth if most_alone > 0.0 else 0):
            source, self.target = layers % 2 * width, (layers + 1) % 2 * width
            self.bins_per_cost = self.bins / (self.highest + most_alone)
            for state in range(self.target, self.target + width):
                self.burden[state] = cells.UNLIMITED
            if layers == 0:
                self._grow(0)
            for group in range(groups if layers else 0):
                first, least = source + group * self.bins, cells.UNLIMITED
                for state in range(first + self.bins - 1, first - 1, -1):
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
        self.trial.size, self.level, self.base, self.growth, self.room = (
            layers + 1,
            1.0,
            1.0,
            1.0,
            1.0,
        )
        for user in range(cell.count):
            self.best_gain[user] = 0.0
        for place in range(layers, 0, -1):
            index = self.trial_picked[place] = self.picked[state * self.depth + place - 1]
            user = self.trial.order[place] = index // choices.width
            snr, residual = self.snr[state * self.depth + place - 1], cell.residual[user]
            self.level, self.base = self.level + snr, self.base + residual * snr
            self.room -= residual * choices.net_sinr[index] * self.growth
            self.growth *= 1.0 + (1.0 - residual) * choices.net_sinr[index]
            self.best_gain[user] = -1.0
        total = most = 0.0
        for user in range(cell.count):
            if self.best_gain[user] == 0.0:
                self._find_gains(user)
                total, most = total + self.best_gain[user], max(most, self.best_gain[user])
        for user in range(cell.count):
            if self.best_gain[user] <= 0.0:
                continue
            # No user gains more in a later layer than it would in this one.
            to_come = min(total - self.best_gain[user], (self.depth - layers - 1) * most)
            needed = self.entry_cost - to_come - self.reduced_cost[state]
            self.trial.order[0] = user
            for index in range(user * choices.width, user * choices.width + choices.count[user]):
                if self.gain[index] > max(needed, 0.0) and not self._try(state, index):
                    break

    def _find_gains(self, user: int) -> None:
        """At most: its residue may yet raise the others' powers. 0 for a choice that is no use."""
        choices, cell, count = self.choices, self.choices.cell, self.choices.count[user]
        start, stride = user * choices.width, max(count - 1, 0) // _MOST_LOADS + 1
        for index in range(start, start + count):
            self.gain[index] = 0.0
        snr = 0.0
        for each in range((count + stride - 1) // stride):
            index = start + min(each * stride + self.turn % stride, count - 1)
            self.work += _WORK_PER_LAYER
            if cell.rows:
                snr = cell.snr_at_least(user, choices.sinr[index] * self.level, snr)
            else:
                snr = choices.sinr[index]
            residue = cell.residual[user] * choices.net_sinr[index] * self.growth
            if snr > choices.most_snr[user] * cells.ON_STEP or residue >= self.room:
                return
            load = choices.load[index] if cell.rows else cell.load_for(user, snr / self.level)
            gain = choices.revenue_of(user, load) - choices.energy_price[user] * snr
            if gain > self.best_gain[user]:  # a higher load is a greater burden
                self.best_gain[user], self.gain[index], self.first_snr[index] = gain, gain, snr

    def _try(self, parent: int, first: int) -> bool:
        """Keeps the slot with this `first` choice where it does better. False if impossible."""
        choices, cell, trial = self.choices, self.choices.cell, self.trial
        residual, best = cell.residual[trial.order[0]], self.first_best + trial.order[0]
        growth = self.growth * (1.0 + (1.0 - residual) * choices.net_sinr[first])
        group = (self.group[parent] | 1 << trial.order[0]) if self.groups > 1 else 0
        # Most slots lose even if the others keep their powers, which is quick to see.
        reduced_cost, level = self.reduced_cost[parent] + self.gain[first], self.level
        may_stay = (level + self.first_snr[first]) * growth < self.burden[
            self._bin(group, reduced_cost)
        ]
        if not may_stay and reduced_cost <= self.reduced_cost[best]:
            return True
        self.work += _WORK_PER_LAYER * trial.size
        self.trial_picked[0], trial.snr[0] = first, self.first_snr[first]
        for place in range(1, trial.size):
            trial.snr[place] = self.snr[parent * self.depth + place - 1]
        room = self.room - residual * choices.net_sinr[first] * self.growth
        base = max(self.base + residual * trial.snr[0], 1.0 / room)
        if not cell.rows:
            steps.derive_loads(choices, trial)
        elif not steps.settle(choices, self.trial_picked, trial.size, trial.snr, base):
            return False
        reduced_cost, level = 0.0, 1.0
        for place in range(trial.size):
            user = trial.order[place]
            load = choices.load[self.trial_picked[place]] if cell.rows else trial.load[place]
            reduced_cost += choices.revenue_of(user, load)
            reduced_cost -= choices.energy_price[user] * trial.snr[place]
            level += trial.snr[place]
        if reduced_cost <= self.reduced_cost[parent]:
            return True
        self.highest, state = max(self.highest, reduced_cost), self._bin(group, reduced_cost)
        if level * growth < self.burden[state]:
            self.burden[state], self.group[state] = level * growth, group
            self._keep(state, reduced_cost)
        if reduced_cost > self.reduced_cost[best]:
            self._keep(best, reduced_cost)
        return True

    def _bin(self, group: int, reduced_cost: float) -> int:
        within = int(min(reduced_cost * self.bins_per_cost, self.bins - 1.0))
        return self.target + group * self.bins + within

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
