"""The linear programme over decoding orders, on HiGHS.

Maximising the smallest rate over shares that sum to 1 is the same as finding the least total time
in which every user gets one unit: minimise sum(x) with A x >= 1. The shares are x / sum(x), and
a basic solution has at most N of them.
"""

from typing import Any

_OPTIONS: dict[str, Any] = {
    "output_flag": False,
    "threads": 1,
    "solver": "simplex",
    "presolve": "off",
    "simplex_strategy": 4,  # primal: a new column leaves the last basis feasible
    "simplex_scale_strategy": 0,  # columns come in units of the bound
    "primal_feasibility_tolerance": 1e-9,
    "dual_feasibility_tolerance": 1e-9,
    "simplex_iteration_limit": 20000,  # not `time_limit`, which adds up over an object's runs
}
# A strong user can get 1e18 times what it needs. Counting less costs at most N / this of T.
_LARGEST_COEFFICIENT = 1e8

_spare_programmes: list["Programme"] = []


class Programme:
    """One model, kept for a frame: add a column, and solve again from the basis."""

    def __init__(self) -> None:
        import highspy
        import numpy as np

        self._numpy = np
        self._highs: Any = highspy.Highs()  # type: ignore[no-untyped-call]
        self._optimal = highspy.HighsModelStatus.kOptimal
        self._not_run = highspy.HighsModelStatus.kNotset
        for name, value in _OPTIONS.items():
            self._highs.setOptionValue(name, value)
        self._rows = -1
        self.shares: list[float] = []
        self.prices: list[float] = []  # the duals, scaled so that a column in use is worth 1

    def start(self, rows: int) -> None:
        if rows != self._rows:
            np = self._numpy
            self._rows = rows
            self._indices = np.arange(rows, dtype=np.int32)
            self._coefficients = np.zeros(rows)
            self._column: Any = self._coefficients.data
            empty = self._indices[:0], self._indices[:0], self._coefficients[:0]
            self._empty_rows = (rows, np.ones(rows), np.full(rows, np.inf), 0, *empty)
        self._highs.clearModel()
        self._highs.addRows(*self._empty_rows)

    def add(self, column: list[float]) -> None:
        for row in range(self._rows):
            self._column[row] = min(float(column[row]), _LARGEST_COEFFICIENT)
        self._highs.addCol(1.0, 0.0, 1e30, self._rows, self._indices, self._coefficients)

    def solve(self) -> bool:
        """Sets `shares`, one for each column, and `prices`; False if HiGHS found no optimum."""
        self._highs.run()
        if self._highs.getModelStatus() == self._not_run:
            # HiGHS will not run if other code in this process started it with more threads.
            self._highs.setOptionValue("threads", 0)
            self._highs.run()
        if self._highs.getModelStatus() != self._optimal:
            return False
        solution = self._highs.getSolution()
        times = solution.col_value
        total = 0.0
        for time in times:
            total += time if time > 1e-14 else 0.0
        if not total > 0.0:
            return False
        self.shares = [time / total if time > 1e-14 else 0.0 for time in times]
        self.prices = solution.row_dual
        return True


def borrow_programme(rows: int) -> Programme:
    """An empty model. Making a HiGHS object costs more than solving with it, so they are reused."""
    try:
        programme = _spare_programmes.pop()
    except IndexError:
        programme = Programme()
    programme.start(rows)
    return programme


def return_programme(programme: Programme) -> None:
    _spare_programmes.append(programme)


def warm_up() -> None:
    """Loads HiGHS now, so that no frame has to wait for it."""
    programme = borrow_programme(1)
    programme.add([1.0])
    programme.solve()
    return_programme(programme)
