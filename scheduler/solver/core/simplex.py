# cython: boundscheck=False, wraparound=False
"""A small dense simplex: maximise c x with A x <= b and x >= 0, where b >= 0.

It is the revised method with an explicit inverse of the basis, and goes on from that basis when
columns are added, or costs or limits change. Ties in the ratio test are settled lexicographically,
so it cannot cycle (Dantzig, Orden and Wolfe, 1955).

Coefficients here span thirty decades, so there is no absolute tolerance: a sum counts as 0 only
when it is tiny beside its own terms, whatever their scale.
"""

from scheduler.solver.core.arrays import Floats, Integers, Memory

_CANCELLED = 1e-12  # of a sum's terms: what is left is rounding
_SAFE_PIVOT, _LARGE_PIVOT = 1e-11, 1e-7
_MOST_ERROR = 0.01  # of a pivot, by one step of iterative refinement
_LEAST_REDUCED_COST = 1e-10
_ANY_NUMBER = 1 << 30  # of pivots
_PROOF = 1e-8  # how far the data may have to move, relatively, for the optimum to be exact


class Column:
    """One variable: its `cost` c, the non-zero entries of its column of A, and its `amount` x."""

    cost: float
    amount: float
    in_basis: bool
    size: int
    row: Integers
    entry: Floats

    def put(self, row: int, entry: float) -> None:
        if entry != 0.0:
            self.row[self.size], self.entry[self.size] = row, entry
            self.size += 1

    def dot(self, vector: Floats, start: int) -> tuple[float, float]:
        """The product with `vector` from `start` on, and the sum of its terms' sizes."""
        total = terms = 0.0
        for index in range(self.size):
            term = self.entry[index] * vector[start + self.row[index]]
            total += term
            terms += abs(term)
        return total, terms


class Simplex:
    """Set the `limit`s b first. `work_left` counts multiplications, over all solves together."""

    def __init__(self, memory: Memory, rows: int, work: float) -> None:
        self.memory, self.rows, self.work_left = memory, rows, work
        self.limit = self.memory.floats(self.rows)
        self.price = self.memory.floats(self.rows)  # y, the duals
        self.value, self.pivots, self.limits_moved = 0.0, 0, False
        self.columns: list[Column] = []
        self.basis: list[Column] = []
        self.inverse = self.memory.floats(self.rows * self.rows)  # row by row
        self.level = self.memory.floats(self.rows)  # the amounts of the basis
        self.direction = self.memory.floats(self.rows)  # how the entering column lowers those
        self.residual = self.memory.floats(self.rows)  # of B v = a, for some a and v
        self.magnitude = self.memory.floats(self.rows)  # |a| + |B| |v|
        for row in range(self.rows):
            self.add_column(0.0, 1).put(row, 1.0)
        self.start_from_slacks()

    def set_limit(self, row: int, limit: float) -> None:
        if self.pivots:
            self.limits_moved |= limit != self.limit[row]
        else:
            self.level[row] = limit
        self.limit[row] = limit

    def price_of(self, row: int) -> float:
        return self.price[row]

    def add_column(self, cost: float, most_entries: int) -> Column:
        column = Column.__new__(Column)
        column.cost, column.amount, column.in_basis, column.size = cost, 0.0, False, 0
        column.row = self.memory.integers(most_entries)
        column.entry = self.memory.floats(most_entries)
        self.columns.append(column)
        return column

    def forget_unused(self, spared: int) -> None:
        """Removes the columns outside the basis, but for the first `spared`."""
        self.columns[spared:] = [each for each in self.columns[spared:] if each.in_basis]

    def solve(self) -> bool:
        """Sets each column's `amount`, `price` and `value`. True if they are proven optimal.

        Otherwise the programme is unbounded, or work or precision ran out: they are the last found.
        """
        if self.limits_moved:
            # The dual simplex upsets the order that settles ties, so these steps are counted.
            few, self.limits_moved = 2 * self.rows, False
            if not (
                self._pivot_to_optimum(few)
                and self._follow_limits(few)
                and self._pivot_to_optimum(few)
            ):
                self.start_from_slacks()
        if self.descend() and self._is_proven():
            return True
        self._invert_afresh()  # rounding errors pile up in the inverse, pivot by pivot
        return self.descend() and self._is_proven()

    def descend(self) -> bool:
        """`solve` without the proof, for a caller that has its own."""
        optimal, self.value = self._pivot_to_optimum(_ANY_NUMBER), 0.0
        for row in range(self.rows):
            column = self.basis[row]
            column.amount = max(self.level[row], 0.0)
            self.value += column.cost * column.amount
        return optimal

    def _pivot_to_optimum(self, most_pivots: int) -> bool:
        for _ in range(most_pivots):
            self._set_prices()
            entering = self._best_column() if self.work_left > 0.0 else None
            while entering is not None and self._enters_on_noise(entering):
                self.price[entering.row[0]] = 0.0
                entering = self._best_column()
            if entering is None:
                return self.work_left > 0.0
            self._set_direction(entering)
            leaving = self._leaving_row(entering)
            if leaving < 0:
                break
            self._pivot(entering, leaving)
        return False

    def _follow_limits(self, most_pivots: int) -> bool:
        """The dual simplex (Lemke, 1954): from an optimal basis to one that new limits allow."""
        rows = self.rows
        for row in range(rows):
            level = terms = 0.0
            for place in range(rows):
                term = self.inverse[row * rows + place] * self.limit[place]
                level += term
                terms += abs(term)
            self.level[row] = level if abs(level) > _CANCELLED * terms else 0.0
        self.work_left -= rows * rows
        for _ in range(most_pivots):
            leaving = 0
            for row in range(rows):
                leaving = row if self.level[row] < self.level[leaving] else leaving
            if self.level[leaving] >= 0.0:
                return True
            entering = self._cheapest_to_raise(leaving)
            if entering is None:
                return False
            self._set_direction(entering)
            if not self._is_safe_pivot(entering, leaving):
                return False
            self._pivot(entering, leaving)
            self._set_prices()
        return False

    def _cheapest_to_raise(self, row: int) -> Column | None:
        """The dual ratio test: the column that raises a basic amount at the least loss."""
        best, least_loss = None, 0.0
        for column in self.columns:
            if not column.in_basis:
                step, terms = column.dot(self.inverse, row * self.rows)
                if -step > _LARGE_PIVOT * terms:
                    loss = (column.cost - column.dot(self.price, 0)[0]) / step
                    if best is None or loss < least_loss:
                        best, least_loss = column, loss
                self.work_left -= 2 * column.size + 4
        return best

    def start_from_slacks(self) -> None:
        for column in self.basis:
            column.in_basis, column.amount = False, 0.0
        self.basis = self.columns[: self.rows]
        for row in range(self.rows):
            slack = self.basis[row]
            slack.in_basis, self.level[row] = True, self.limit[row]
            for place in range(self.rows):
                self.inverse[row * self.rows + place] = float(place == row)

    def _invert_afresh(self) -> None:
        """Brings the basis in again, each column on the free row that has least cancellation."""
        if self.work_left < 2.0 * self.rows * self.rows * self.rows:
            return
        wanted = self.basis
        free = [slack not in wanted for slack in self.columns[: self.rows]]
        self.start_from_slacks()
        for column in [each for each in wanted if each not in self.basis]:
            self._set_direction(column)
            self._set_residual(column)
            best, leaving = max([(free[r] * self._certainty(r), r) for r in range(self.rows)])
            if best > _SAFE_PIVOT:
                self._pivot(column, leaving)
                free[leaving] = False

    def _set_prices(self) -> None:
        """y = c_B B^-1"""
        rows = self.rows
        for place in range(rows):
            self.price[place] = 0.0
        for row in range(rows):
            column = self.basis[row]
            for place in range(rows if column.cost != 0.0 else 0):
                term = column.cost * self.inverse[row * rows + place]
                self.price[place] = _less(self.price[place], -term)

    def _best_column(self) -> Column | None:
        """The one whose reduced cost, c - y A, is largest beside its terms, if any is above 0."""
        best, best_gain, work = None, _LEAST_REDUCED_COST, 0
        for column in self.columns:
            if not column.in_basis:
                dual_cost, terms = column.dot(self.price, 0)
                if column.cost - dual_cost > best_gain * (abs(column.cost) + terms):
                    best, best_gain = column, (column.cost - dual_cost) / (abs(column.cost) + terms)
                work += column.size + 4
        self.work_left -= work
        return best

    def _enters_on_noise(self, entering: Column) -> bool:
        """A slack's one price has no terms to be tiny beside, but those of the basis's columns."""
        if entering.size != 1 or entering.cost != 0.0:
            return False
        row = entering.row[0]
        for column in self.basis:
            for index in range(column.size):
                if column.row[index] == row:
                    terms = abs(column.cost) + column.dot(self.price, 0)[1]
                    if abs(column.entry[index] * self.price[row]) > _CANCELLED * terms:
                        return False
        return True

    def _set_direction(self, entering: Column) -> None:
        """B^-1 a"""
        for row in range(self.rows):
            step, terms = entering.dot(self.inverse, row * self.rows)
            self.direction[row] = step if abs(step) > _CANCELLED * terms else 0.0
        self.work_left -= self.rows * (entering.size + 4)

    def _set_residual(self, entering: Column) -> None:
        for row in range(self.rows):
            self.residual[row] = self.magnitude[row] = 0.0
        self._take_from_residual(entering, -1.0)
        for row in range(self.rows):
            self._take_from_residual(self.basis[row], self.direction[row])

    def _take_from_residual(self, column: Column, amount: float) -> None:
        for index in range(column.size if amount != 0.0 else 0):
            self.residual[column.row[index]] -= column.entry[index] * amount
            self.magnitude[column.row[index]] += abs(column.entry[index] * amount)

    def _certainty(self, row: int) -> float:
        """A direction's size beside all that went into it (Skeel, 1979); 0 if it is only error."""
        error = terms = 0.0
        for place in range(self.rows if self.direction[row] != 0.0 else 0):
            error += self.inverse[row * self.rows + place] * self.residual[place]
            terms += abs(self.inverse[row * self.rows + place]) * self.magnitude[place]
        self.work_left -= self.rows
        size = abs(self.direction[row])
        return size / terms if abs(error) < _MOST_ERROR * size else 0.0

    def _leaving_row(self, entering: Column) -> int:
        """The ratio test: the first basic amount that the entering column drives to 0, or -1."""
        while True:
            leaving = -1
            for row in range(self.rows):
                self.level[row] = max(self.level[row], 0.0)
                if self.direction[row] > 0.0 and (
                    leaving < 0 or self._reaches_zero_first(row, leaving)
                ):
                    leaving = row
            if leaving < 0 or self._is_safe_pivot(entering, leaving):
                return leaving
            self.direction[leaving] = 0.0

    def _is_safe_pivot(self, entering: Column, leaving: int) -> bool:
        """Noise in the direction wins a ratio test where the level is 0, or is noise itself."""
        largest = 0.0
        for row in range(self.rows):
            largest = max(largest, abs(self.direction[row]))
        is_large = abs(self.direction[leaving]) > _LARGE_PIVOT * largest
        if is_large and self.level[leaving] != 0.0 and self.pivots < 2 * self.rows:
            return True
        self._set_residual(entering)
        return self._certainty(leaving) > _SAFE_PIVOT

    def _reaches_zero_first(self, row: int, other: int) -> bool:
        """Compares (level, the inverse's row) / direction, entry by entry."""
        own, others = self.direction[row], self.direction[other]
        difference = _less(self.level[row] * others, self.level[other] * own)
        place = 0
        while difference == 0.0 and place < self.rows:
            ours, theirs = row * self.rows + place, other * self.rows + place
            difference = _less(self.inverse[ours] * others, self.inverse[theirs] * own)
            place += 1
        self.work_left -= place
        return difference < 0.0

    def _pivot(self, entering: Column, leaving: int) -> None:
        """Gauss-Jordan elimination, which turns `direction` into a unit vector."""
        rows, inverse, start = self.rows, self.inverse, leaving * self.rows
        first, end = 0, rows  # the pivot's row is 0 outside these
        while inverse[start + first] == 0.0:
            first += 1
        while inverse[start + end - 1] == 0.0:
            end -= 1
        for place in range(first, end):
            inverse[start + place] /= self.direction[leaving]
        self.level[leaving] /= self.direction[leaving]
        for row in range(rows):
            step, own = self.direction[row], row * rows
            if row != leaving and step != 0.0:
                self.level[row] = _less(self.level[row], step * self.level[leaving])
                for place in range(first, end):
                    inverse[own + place] = _less(
                        inverse[own + place], step * inverse[start + place]
                    )
                self.work_left -= 0.5 * (end - first)  # two at a time
        self.pivots += 1
        left = self.basis[leaving]
        left.in_basis, left.amount = False, 0.0
        self.basis[leaving], entering.in_basis = entering, True

    def _is_proven(self) -> bool:
        """Checks from A, b and c themselves that x and y are feasible, and that c x = y b.

        `_best_column` has just done so for y and the columns outside the basis.
        """
        gap = terms = 0.0
        for row in range(self.rows):
            self.residual[row] = self.magnitude[row] = self.limit[row]
            gap += self.price[row] * self.limit[row]
            terms += abs(self.price[row] * self.limit[row])
        for column in self.basis:
            dual_cost, dual_terms = column.dot(self.price, 0)
            if column.cost - dual_cost > _PROOF * (abs(column.cost) + dual_terms):
                return False
            self._take_from_residual(column, column.amount)
        for row in range(self.rows):
            if self.residual[row] < -_PROOF * self.magnitude[row]:
                return False
        return abs(gap - self.value) <= _PROOF * (terms + abs(self.value))


def _less(value: float, taken: float) -> float:
    """value - taken, and exactly 0 where they cancel."""
    left = value - taken
    return left if abs(left) > _CANCELLED * abs(value) else 0.0
