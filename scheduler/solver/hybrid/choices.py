"""The loads that each user may take in a slot, and their reduced costs at the dual prices.

With a dual price y on a user's rate and m on its energy, a slot's reduced cost is the sum of
y load - m d. That leaves out the dual price of time, which is the same for all slots. Other users
only raise the cost of a load, so no user ever takes more than its best load when alone.
"""

import math

from scheduler.solver.core import cell as cells
from scheduler.solver.core.cell import Cell

_CUSHION = 1.0 + 1e-10  # keeps a user that is planned exactly at a threshold above it


class Choices:
    """Choice k of a user is at [user x width + k], ascending, up to its `count`."""

    def __init__(self, cell: Cell, shannon_width: int) -> None:
        self.cell = cell
        self.on_steps = False  # or else powers are free up to `most_snr`, and have no floor
        self.width = self.cell.rows or shannon_width
        size = self.cell.count * self.width
        self.load, self.sinr = self.cell.memory.floats(size), self.cell.memory.floats(size)
        self.net_sinr = self.cell.memory.floats(size)  # g', as in powers.py
        self.revenue = self.cell.memory.floats(size)  # y load - m circuit
        self.count = self.cell.memory.integers(self.cell.count)
        self.rate_price, self.energy_price = self.cell.per_user(), self.cell.per_user()
        self.reduced_cost_alone, self.trial_snr = self.cell.per_user(), self.cell.per_user()
        # A cap, or what a user's energy keeps up for the shortest slot.
        self.most_snr, self.useful_load = self.cell.per_user(), self.cell.per_user()
        for user in range(self.cell.count):
            self.useful_load[user] = self.cell.useful_load(user)
            self.most_snr[user] = self.cell.highest_snr(user)
            for row in range(self.cell.rows):
                self.set_load(user, row, row, 0.0)

    def set_prices(self, user: int, rate_price: float, energy_price: float, shift: float) -> None:
        """Without a table the loads are evenly spaced, and `shift` steps lower but for the last."""
        cell = self.cell
        self.rate_price[user], self.energy_price[user] = rate_price, energy_price
        self.count[user], self.reduced_cost_alone[user] = 0, 0.0
        top_load = 0.0 if cell.rows else self._best_shannon_load(user)
        for choice in range(self.width):
            index = user * self.width + choice
            if not cell.rows:
                steps = choice + 1.0 - (shift if choice + 1 < self.width else 0.0)
                self.set_load(user, choice, 0, top_load * steps / self.width)
            if self.sinr[index] > self.most_snr[user] * _CUSHION * _CUSHION:
                break
            self.revenue[index] = self.revenue_of(user, self.load[index])
            reduced_cost = self.revenue[index] - energy_price * self.sinr[index]
            if reduced_cost > self.reduced_cost_alone[user]:
                self.count[user], self.reduced_cost_alone[user] = choice + 1, reduced_cost

    def set_prices_on_steps(
        self, user: int, rate_price: float, energy_price: float, shift: float
    ) -> None:
        """A step may pay for more than the best load, so all loads that could gain are choices.

        With no table, each `sinr` is an SNR to send at, from the least to the best when alone.
        """
        cell = self.cell
        self.rate_price[user], self.energy_price[user] = rate_price, energy_price
        self.count[user], self.reduced_cost_alone[user] = 0, 0.0
        least_load = top_load = 0.0
        if not cell.rows:
            least_load = cell.load_for(user, cell.floor[user])
            top_load = max(self._best_shannon_load(user), least_load)
        for choice in range(self.width):
            index = user * self.width + choice
            if not cell.rows:
                part = max(choice - (shift if choice + 1 < self.width else 0.0), 0.0)
                load = least_load + (top_load - least_load) * part / (self.width - 1)
                snr = cell.margin[user] * math.expm1(load / cells.BITS_PER_NAT) / _CUSHION
                self.sinr[index] = min(cell.snr_at_least(user, snr, 0.0), self.most_snr[user])
                self.load[index], self.net_sinr[index] = cell.load_for(user, self.sinr[index]), 0.0
            if self.sinr[index] > self.most_snr[user]:
                break
            self.revenue[index] = self.revenue_of(user, self.load[index])
            least_snr = max(self.sinr[index], cell.floor[user])
            reduced_cost = self.revenue[index] - energy_price * least_snr
            if reduced_cost > 0.0:
                self.count[user] = choice + 1
                self.reduced_cost_alone[user] = max(self.reduced_cost_alone[user], reduced_cost)

    def revenue_of(self, user: int, load: float) -> float:
        revenue = self.rate_price[user] * min(load, self.useful_load[user])
        return revenue - self.energy_price[user] * self.cell.circuit[user]

    def set_load(self, user: int, choice: int, row: int, shannon_load: float) -> None:
        """Makes a choice that `row` of the table, or with no table that load."""
        cell, index = self.cell, user * self.width + choice
        if cell.rows:
            row += cell.first_row(user)
            load, sinr = cell.row_load[row], cell.row_sinr[row]
        else:
            load, sinr = shannon_load, math.expm1(shannon_load / cells.BITS_PER_NAT)
        sinr *= cell.margin[user] * _CUSHION
        self.load[index], self.sinr[index] = load, sinr
        self.net_sinr[index] = sinr / (1.0 + cell.residual[user] * sinr)

    def _best_shannon_load(self, user: int) -> float:
        """y log2(1 + SNR / margin) - m SNR peaks at SNR = y / (m ln 2) - margin."""
        cell, snr = self.cell, self.most_snr[user]
        price_per_nat = self.rate_price[user] * cells.BITS_PER_NAT
        if price_per_nat < self.energy_price[user] * (snr + cell.margin[user]):
            snr = max(price_per_nat / self.energy_price[user] - cell.margin[user], 0.0)
        return min(cell.load_for(user, snr), self.useful_load[user] * _CUSHION)

    def pick(self, user: int, load: float) -> int:
        """Where the least choice with this load lies. With no table, the first is made so."""
        if not self.cell.rows:
            self.set_load(user, 0, 0, load)
        return user * self.width + self.cell.least_row(user, load) - self.cell.first_row(user)

    def top(self, user: int) -> int:
        """Where the user's best choice when alone lies; it must have one."""
        return user * self.width + self.count[user] - 1

    def usual_revenue(self, time_price: float) -> float:
        """About a good slot's revenue: the dual price of time, or the most of any one user."""
        most = time_price
        for user in range(self.cell.count):
            most = max(most, self.revenue[self.top(user)]) if self.count[user] else most
        return most
