"""Users in order of some figure."""

from scheduler.solver.core.arrays import Floats, Integers
from scheduler.solver.core.cell import Cell


class Ranking:
    """Each call sorts and returns the same array, which is quick when little has changed."""

    def __init__(self, cell: Cell) -> None:
        self.cell = cell
        self.key = self.cell.per_user()
        self.order = self.cell.memory.integers(self.cell.count)
        for user in range(self.cell.count):
            self.order[user] = user

    def strongest_first(self, snr: Floats) -> Integers:
        """The paper's fixed order. Of equals the lighter goes first, whatever their numbers."""
        for user in range(self.cell.count):
            self.key[user] = -snr[user]
        return sort_users(self.order, self.cell.count, self.key, self.cell.weight)

    def per_weight(self, figure: Floats) -> Integers:
        """The lowest figure / weight first."""
        for user in range(self.cell.count):
            self.key[user] = figure[user] / self.cell.weight[user]
        return sort_users(self.order, self.cell.count, self.key, self.key)


def sort_users(users: Integers, count: int, key: Floats, tie_key: Floats) -> Integers:
    """Insertion sort in place: ascending by key, then by tie key, then by number."""
    for end in range(1, count):
        user, place = users[end], end
        while place > 0 and _before(user, users[place - 1], key, tie_key):
            users[place] = users[place - 1]
            place -= 1
        users[place] = user
    return users


def _before(user: int, other: int, key: Floats, tie_key: Floats) -> bool:
    if key[user] != key[other]:
        return key[user] < key[other]
    return user < other if tie_key[user] == tie_key[other] else tie_key[user] < tie_key[other]
