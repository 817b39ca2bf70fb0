"""Why a schedule is what it is: the greedy's iterates, and the Lagrange multipliers."""

import math
from dataclasses import dataclass
from typing import Any

from scheduler.errors import InputError, unknown
from scheduler.model.report import Report, read_report
from scheduler.model.schedule import UserId
from scheduler.model.settings import DEFAULTS
from scheduler.solver.core.cell import Cell
from scheduler.solver.core.search import Objective
from scheduler.solver.fraction import time_split
from scheduler.solver.frame import load_cell
from scheduler.solver.orders import greedy
from scheduler.solver.tdma import equal_rate as tdma_equal

_TIE_RULES = ("prices", "paper")


@dataclass(frozen=True)
class Iterate:
    """An order that Algorithm 1 added, and the rates once the shares were optimised again."""

    order: list[int]
    rate_bps_hz: list[float]
    min_rate_bps_hz: float


@dataclass(frozen=True)
class Multipliers:
    """The paper's lambda or mu, in the report's order. They sum to 1 / `min_rate_bps_hz`.

    In `equal-shared`, a user's multiplier belongs to the group of it and all needier users.
    """

    users: list[UserId]
    multiplier: list[float]
    bottleneck: list[int]  # indices of the users who hold the cell back, the most telling first


def greedy_iterates(*, tie_rule: str = "prices", **report: Any) -> list[Iterate]:
    """Algorithm 1 step by step, from the fixed order until it stops; `direct` does not finish it.

    `tie_rule="paper"` leaves ties among the slowest users to rounding, as the paper does.
    """
    if tie_rule not in _TIE_RULES:
        raise unknown("tie_rule", tie_rule, _TIE_RULES)
    checked, cell = _load(report, "greedy_iterates", ("sum-shared", "equal-shared"))
    if cell.count == 0:
        return []
    equal = checked.settings.scheme == "equal-shared"
    fraction = time_split.for_time_sharing(cell) if equal else time_split.for_sum_rate(cell)
    objective = time_split.Bound(cell)
    objective.evaluate(fraction)  # this sets the powers too
    bound_bps_hz = objective.value / math.log(2)
    steps: list[greedy.Step] = []
    greedy.plan_slots(cell, fraction, checked.settings.max_iterations, tie_rule == "prices", steps)
    position = cell.position
    iterates = []
    for order, reached in steps:
        rates = [0.0] * len(checked.users)
        for user, part in enumerate(reached):
            rates[position[user]] = part * bound_bps_hz * checked.weight[position[user]]
        iterates.append(Iterate([position[u] for u in order], rates, min(reached) * bound_bps_hz))
    return iterates


def multipliers(**report: Any) -> Multipliers:
    """Which users hold an `equal-` scheme back. The default scheme is `equal-shared`."""
    schemes = ("equal-shared", "equal-fixed", "equal-tdma")
    checked, cell = _load({"scheme": schemes[0], **report}, "multipliers", schemes)
    scheme = checked.settings.scheme
    by_user: dict[int, float] = {}
    holding: list[int] = []
    if cell.count and scheme == "equal-tdma":
        by_user = _tdma_multipliers(cell)
    elif cell.count and scheme == "equal-fixed":
        by_user = _curve_multipliers(
            cell, time_split.FixedOrderMinimum(cell), time_split.for_fixed_order(cell), 1.0
        )
    elif cell.count:
        by_place = _curve_multipliers(
            cell, time_split.Bound(cell), time_split.for_time_sharing(cell), math.log(2)
        )
        by_user = {cell.by_need[place]: value for place, value in by_place.items()}
        holding = cell.by_need[: max(by_place) + 1]
    position = cell.position
    multiplier = [0.0] * len(checked.users)
    for user, value in by_user.items():
        multiplier[position[user]] = value
    holding = holding or sorted(by_user, key=lambda user: -by_user[user])
    return Multipliers(checked.users, multiplier, [position[user] for user in holding])


def _load(keys: dict[str, Any], caller: str, schemes: tuple[str, ...]) -> tuple[Report, Cell]:
    report = read_report(keys, DEFAULTS)
    if report.settings.scheme not in schemes:
        raise InputError(f"{caller} needs scheme {' or '.join(schemes)}")
    cell = load_cell(report)
    if not (cell.linear and cell.shannon) or cell.frame_samples:
        raise InputError(
            f"{caller} describes the paper's problem, so it takes none of stored_energy_j, "
            "circuit_power_w, max_tx_power_dbm, margin_db, sic_residual, mcs_table, frame_samples"
        )
    return report, cell


def _curve_multipliers(
    cell: Cell, objective: Objective, fraction: float, per_bit: float
) -> dict[int, float]:
    """By piece. At the optimum one curve peaks, or two cross and their slopes must cancel."""
    step = max(1e-10 * min(fraction, 1 - fraction), 2e-15 * fraction)
    objective.evaluate(max(fraction - step, cell.shortest))
    left, rise = objective.piece, objective.slope
    objective.evaluate(min(fraction + step, cell.longest))
    right, fall = objective.piece, -objective.slope
    objective.evaluate(fraction)
    total = per_bit / objective.value
    if left == right or rise <= 0 or fall <= 0:
        return {objective.piece: total}
    return {left: total * fall / (rise + fall), right: total * rise / (rise + fall)}


def _tdma_multipliers(cell: Cell) -> dict[int, float]:
    """Every user is at the minimum; its multiplier goes with the time that a bit costs it."""
    fraction = tdma_equal.allocate(cell)
    airtimes = cell.airtime[: cell.count]
    common = tdma_equal.CommonRate(cell)
    common.evaluate(fraction)
    costs = []
    for user, airtime in enumerate(airtimes):
        common.rate_of(user, airtime)
        costs.append(1 / common.by_airtime)
    scale = math.log(2) / (common.value * sum(costs))
    return {user: cost * scale for user, cost in enumerate(costs)}
