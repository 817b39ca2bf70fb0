"""The paper's full-space search: one linear programme over all N! orders, on HiGHS.

Maximising the smallest rate over shares that sum to 1 is the same as finding the least total time
in which every user gets one unit: minimise the sum of x with A x >= 1.
"""

from itertools import permutations
from typing import Any

from scheduler.solver.core import polymatroid
from scheduler.solver.core.arrays import Floats
from scheduler.solver.core.cell import Cell
from scheduler.solver.core.decoding import Receiver
from scheduler.solver.core.plan import Plan
from scheduler.solver.orders import greedy

_OPTIONS: dict[str, Any] = {
    "output_flag": False,
    "threads": 1,
    "solver": "simplex",
    "presolve": "off",
    "simplex_strategy": 4,  # primal, as there are few rows and many columns
    "simplex_scale_strategy": 0,  # columns come in units of the bound
    "primal_feasibility_tolerance": 1e-9,
    "dual_feasibility_tolerance": 1e-9,
    "simplex_iteration_limit": 20000,
}
# A strong user can get 1e18 times what it needs. Counting less costs at most N / this of T.
_LARGEST_COEFFICIENT = 1e8
_LEAST_TIME = 1e-14


def plan_slots(cell: Cell, fraction: float, snr: Floats, leave_out: bool) -> Plan | None:
    """With `leave_out`, a slot may hold only some users. None if HiGHS fails."""
    import numpy as np

    sizes = range(1 if leave_out else cell.count, cell.count + 1)
    orders = [users for size in sizes for users in permutations(range(cell.count), size)]
    receiver, order, load = Receiver(cell), cell.memory.integers(cell.count), cell.per_user()
    columns = [[0.0] * cell.count for _ in orders]
    for index, users in enumerate(orders):
        for place in range(len(users)):
            order[place] = users[place]
        receiver.fill_loads(snr, order, len(users), load)
        for place in range(len(users)):
            columns[index][order[place]] = load[place] / cell.weight[order[place]]
    loads = np.array(columns)
    loads = loads[:, loads.any(axis=0)]  # a user whom every order buries would zero the minimum
    bound = polymatroid.bound(cell, snr)
    # Real loads can lie decades below the bound, and HiGHS drops small coefficients.
    times = _least_times(loads / loads.max(axis=0).min(initial=bound))
    if times is None or not times.any():
        return None
    shares = times / times.sum()
    if cell.polymatroid and (shares @ loads).min() < greedy.AT_THE_BOUND * bound:
        return None
    plan = Plan(cell, fraction, "exhaustive")
    for index in np.flatnonzero(shares).tolist():
        slot = plan.add(shares[index], cell.memory.integers(cell.count), len(orders[index]))
        for place in range(slot.size):
            slot.order[place] = orders[index][place]
    return plan


def _least_times(loads: Any) -> Any:
    """`loads` is an array of orders x users."""
    import highspy
    import numpy as np

    orders, users = loads.shape
    highs: Any = highspy.Highs()  # type: ignore[no-untyped-call]
    for name, value in _OPTIONS.items():
        highs.setOptionValue(name, value)
    none = np.zeros(0, np.int32)
    highs.addRows(users, np.ones(users), np.full(users, np.inf), 0, none, none, np.zeros(0))
    starts, rows = np.arange(orders) * users, np.tile(np.arange(users), orders)
    limits = np.ones(orders), np.zeros(orders), np.full(orders, np.inf)
    entries = np.minimum(loads, _LARGEST_COEFFICIENT).ravel()
    highs.addCols(orders, *limits, loads.size, np.int32(starts), np.int32(rows), entries)
    highs.run()
    if highs.getModelStatus() == highspy.HighsModelStatus.kNotset:
        # HiGHS will not run if other code in this process started it with more threads.
        highs.setOptionValue("threads", 0)
        highs.run()
    if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
        return None
    times = np.array(highs.getSolution().col_value)
    return np.where(times > _LEAST_TIME, times, 0.0)
