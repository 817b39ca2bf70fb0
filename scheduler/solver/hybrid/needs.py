"""The frame's programme with demands and guarantees.

It *aims* at a result (objective.py), and finds the largest factor k on what that result needs:

    maximise k
    for each user:   the sum of x load  >=  k need

For a sum the need is the guarantee, and a user's rate v beyond it counts up to its demand:

    for each user:   the sum of x load  >=  k guaranteed + v,   v <= demand - guaranteed
    the sum of weight v  >=  k (the aim - the sum of weight x guaranteed)

The dual prices then show the highest result that could still be reached, which is the next aim.
Aims fall until k = 1, and every solve goes on from the last (Crouzeix, Ferland and Schaible, 1985).
Once all demands fit, the aim moves the limits in place of the needs: it raises the shortest beacon
for charging, then lowers the longest, then lowers the part of its energy that a user may spend.
"""

from scheduler.solver.core import cell as cells
from scheduler.solver.core.simplex import Column
from scheduler.solver.hybrid import objective as objectives
from scheduler.solver.hybrid.objective import Objective
from scheduler.solver.hybrid.programme import FrameProgramme

_REACHED = 1e-8  # of k; the needs are raised by more than this
_MOST_AIMS = 60
_WORK_TO_FINISH = 1.6e8  # multiplications past the limit, since k < 1 would leave every user short
_LEAST_PART_SPENT = 1e-12
_LEAST_STAKE = 0.05  # of all needs: a search to a finer gap than this gives would not end
_BEACON_STAKE, _THRIFT_STAKE = 5.0, 50.0  # widen the search's gap, to 0.5 % of H and 5 % of energy


def programme_for(objective: Objective, work: float) -> FrameProgramme:
    if objective.cell.has_needs:
        return NeedsProgramme(objective, work)
    return FrameProgramme(objective, work, 0)


class NeedsProgramme(FrameProgramme):
    def __init__(self, objective: Objective, work: float) -> None:
        self.objective = objective
        cell, summed = self.objective.cell, self.objective.summed
        self.sum_row, limited = 2 + 2 * cell.count, 0
        for user in range(cell.count if summed else 0):
            limited += cell.demand[user] < cells.UNLIMITED
        FrameProgramme.__init__(self, objective, work, summed + limited)
        self.aims: list[Column] = [self.minimum]  # a column cannot change while it is in the basis
        self.price = cell.per_user()
        self.most_price = cell.memory.floats(self.simplex.rows)
        self.aim, self.resting, self.stake_now = self.objective.top, False, 0.0
        row = self.sum_row
        for user in range(cell.count if summed else 0):
            beyond = self.simplex.add_column(0.0, 3)
            beyond.put(self.rate_row + user, 1.0)
            beyond.put(self.sum_row, -cell.weight[user])
            if cell.demand[user] < cells.UNLIMITED:
                row += 1
                beyond.put(row, 1.0)
                most = max(cell.demand[user] - cell.guaranteed[user], 0.0)
                self.simplex.set_limit(row, most * cells.OVER_NEED)
        self.kept_columns = len(self.simplex.columns)

    def solve(self) -> bool:
        if self.aim == 0.0:
            self.aim = self.objective.top
        proven = False
        self.simplex.work_left += _WORK_TO_FINISH
        for turn in range(_MOST_AIMS):
            self._take_aim()
            proven = self.simplex.solve()
            if not proven and self.simplex.work_left > 0.0:  # a spoilt basis would spoil the aim
                self.simplex.start_from_slacks()
                proven = self.simplex.solve()
            for user in range(self.cell.count):
                self.price[user] = self.rate_price(user)
            # Every aim but the first is a bound, so to reach it is enough.
            factor = self.minimum.amount
            if factor > 1.0 - _REACHED and (turn > 0 or factor < 1.0 + _REACHED):
                break
            self._move_aim()
            if self.result() <= self.to_beat or self.simplex.work_left <= 0.0:
                break
        self.simplex.work_left -= _WORK_TO_FINISH
        self.stake_now = self._stake()
        return proven

    def result(self) -> float:
        return self.aim if not self.resting else self.objective.at_rest(self._beacon(), self.part)

    def _beacon(self) -> float:
        return self.shortest if self.shortest < self._wanted_beacon() else self.longest

    def rests(self) -> bool:
        return self.resting

    def stake(self) -> float:
        return self.stake_now

    def priced_rates(self) -> float:
        if self.resting:
            return self._supply(self.shortest, self.longest, self.part)
        return self._supply(self.least_beacon, self.most_beacon, 1.0)

    def result_for(self, priced_rates: float) -> float:
        objective, cell, supply = self.objective, self.cell, priced_rates / cells.OVER_NEED
        if not objective.summed:
            return objective.highest_t(self.price, supply)
        guarantees = 0.0
        for user in range(cell.count):
            guarantees += self.price[user] * cell.guaranteed[user]
        if supply < guarantees:
            return objectives.GUARANTEES_MET * (supply / guarantees)
        supply = (supply - guarantees) * cells.OVER_NEED
        for row in range(self.sum_row + 1, self.simplex.rows):
            supply += max(self.simplex.price[row], 0.0) * self.simplex.limit[row]
        per_sum = self.simplex.price[self.sum_row]
        if supply >= per_sum * (objective.top - objective.guaranteed_sum):
            return objective.top
        return objective.guaranteed_sum + supply / per_sum

    def _need(self, user: int) -> float:
        cell, objective = self.cell, self.objective
        if self.resting:
            return cell.full_need(user)
        weight = 0.0 if objective.summed else cell.weight[user]
        return self.served[user] * objective.need(user, weight, self.aim)

    def _take_aim(self) -> None:
        cell, column, beyond = self.cell, self._free_column(), 0.0
        self.minimum.cost, self.minimum = 0.0, column
        column.cost, column.size = 1.0, 0
        if self.objective.summed and not self.resting:
            beyond = max(self.aim - self.objective.guaranteed_sum, 0.0)
        for user in range(cell.count):
            need = self._need(user) * cells.OVER_NEED
            column.put(self.rate_row + user, need)
            most_price = 1.0 / need if need else 0.0
            most_price += cell.weight[user] / beyond if beyond else 0.0
            self.most_price[self.rate_row + user] = most_price
        column.put(self.sum_row, beyond)
        for column in self.simplex.columns:
            if column.cost < 0.0:  # it was taken out, at a fee that suited another aim
                column.cost = -1.0 - 2.0 * column.dot(self.most_price, 0)[1]
        if self.resting:
            self._keep_within_limits()
            self.limit_beacon(self.shortest, self.longest, self.part)
        else:
            self.limit_beacon(self.least_beacon, self.most_beacon, 1.0)

    def _free_column(self) -> Column:
        for column in self.aims:
            if not column.in_basis:
                return column
        self.aims.append(self.simplex.add_column(0.0, self.cell.count + 1))
        self.simplex.columns.insert(self.kept_columns, self.simplex.columns.pop())
        self.kept_columns += 1
        return self.aims[-1]

    def _move_aim(self) -> None:
        """To the highest result that the dual prices allow. The supply is linear in each limit."""
        least, most, needs = self.least_beacon, self.most_beacon, self._priced_demands()
        spare = self._supply(least, most, 1.0) - needs
        self.resting = self.objective.all_may_fit and self.serves_all and spare >= 0.0
        if not self.resting:
            self.aim = self.result_for(self.priced_rates())
            return
        wanted = self._wanted_beacon()
        self.aim, self.shortest, self.longest, self.part = self.objective.top, wanted, wanted, 1.0
        charged = self._supply(wanted, most, 1.0) - needs
        shortened = self._supply(wanted, wanted, 1.0) - needs
        if charged < 0.0:
            self.shortest, self.longest = least + (wanted - least) * spare / (spare - charged), most
        elif shortened < 0.0:
            self.longest = wanted - shortened / self.simplex.price[1]
        else:
            energy = self._priced_energy(wanted)
            self.part = (needs - self._supply(wanted, wanted, 0.0)) / energy if energy else 0.0

    def _wanted_beacon(self) -> float:
        most = min(self.most_beacon, self.timing.usable - self.least_airtime)
        return max(min(self.objective.resting_beacon, most), self.least_beacon)

    def _keep_within_limits(self) -> None:
        """Those of the slots' least lengths, which may have changed since the aim was set."""
        self.shortest = min(max(self.shortest, self.least_beacon), self._wanted_beacon())
        self.longest = max(min(self.longest, self.most_beacon), self.shortest)
        self.part = max(self.part, _LEAST_PART_SPENT) if self.longest == self.shortest else 1.0
        for user in range(self.cell.count):
            if self.spent[user] > 0.0:
                energy = max(self.cell.energy(user, self.shortest), self.spent[user])
                self.part = max(self.part, self.spent[user] / energy)

    def _supply(self, shortest: float, longest: float, part: float) -> float:
        """The sum of dual price x limit, with these arguments of `limit_beacon`."""
        total = self.time_price() * (self.timing.usable - shortest - self.least_airtime)
        total += self.simplex.price[1] * (longest - shortest) + part * self._priced_energy(shortest)
        for user in range(self.cell.count):
            total += self.price[user] * self.carried[user]
            total -= self.energy_price(user) * self.spent[user]
        return max(total, 0.0) if part else total

    def _priced_energy(self, beacon: float) -> float:
        total = 0.0
        for user in range(self.cell.count):
            total += self.energy_price(user) * self.cell.energy(user, beacon)
        return total

    def _priced_demands(self) -> float:
        total = 0.0
        for user in range(self.cell.count if self.objective.all_may_fit else 0):
            total += self.price[user] * self.cell.full_need(user) * cells.OVER_NEED
        return total

    def _stake(self) -> float:
        cell, whole, stake = self.cell, self.priced_rates(), 0.0
        if self.resting:
            if self.longest == self.shortest:
                stake = _THRIFT_STAKE * self.part * self._priced_energy(self.longest)
            else:
                stake = _BEACON_STAKE * self.simplex.price[1] * self.longest
        elif self.objective.summed:
            stake = min(self.simplex.price[self.sum_row] * self.aim, whole)
        else:
            for user in range(cell.count):
                if cell.guaranteed[user] < cell.weight[user] * self.aim < cell.demand[user]:
                    stake += self.price[user] * cell.weight[user] * self.aim
        return max(stake, _LEAST_STAKE * whole) if stake > 0.0 else whole
