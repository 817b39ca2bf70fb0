"""Why a schedule of the paper's radio is what it is. Users are numbered as in the report."""

from scheduler.errors import InputError
from scheduler.model.report import Report
from scheduler.model.schemes import SCHEME_TABLE, Goal, Planner
from scheduler.solver.core import admission, search
from scheduler.solver.core import cell as cells
from scheduler.solver.core.cell import Cell
from scheduler.solver.core.search import ConcaveRate
from scheduler.solver.fraction import time_split
from scheduler.solver.fraction.time_split import Bound, IdealFixedMinimum
from scheduler.solver.orders.greedy import Greedy
from scheduler.solver.tdma.equal_rate import CommonRate


def _ideal_cell(report: Report, caller: str) -> Cell:
    cell = admission.cell_of(report)
    if not (cell.linear and cell.polymatroid) or cell.timing.frame_samples:
        raise InputError(
            f"{caller} describes the paper's problem, so it takes none of stored_energy_j, "
            "pilot_energy_j, circuit_power_w, max_tx_power_dbm, margin_db, sic_residual, "
            "mcs_table, frame_samples"
        )
    return cell


def iterates(report: Report, by_price: bool) -> list[tuple[list[int], dict[int, float]]]:
    """Each order that Algorithm 1 adds, and then each user's rate in bit/s/Hz."""
    cell = _ideal_cell(report, "greedy_iterates")
    if cell.count == 0:
        return []
    summed = SCHEME_TABLE[report.settings.scheme].goal is Goal.SUM_RATE
    fraction = time_split.for_sum_rate(cell) if summed else time_split.for_time_sharing(cell)
    greedy, steps = Greedy(cell, fraction, by_price), []
    while True:
        order, rates = [cell.position[greedy.order[place]] for place in range(cell.count)], {}
        for user in range(cell.count):
            rates[cell.position[user]] = fraction * cell.weight[user] * greedy.reached[user]
        steps.append((order, rates))
        if len(steps) > report.settings.max_iterations or not greedy.iterate():
            return steps


def multipliers(report: Report) -> tuple[dict[int, float], list[int]]:
    """The Lagrange multipliers that are not 0, and the users whom they hold, most telling first."""
    cell = _ideal_cell(report, "multipliers")
    if cell.count == 0:
        return {}, []
    planner = SCHEME_TABLE[report.settings.scheme].planner
    if planner is Planner.SHARED:  # a multiplier holds its user, and all of less SNR / weight
        bound = Bound(cell)
        found = _where_curves_meet(bound)
        holding = [bound.ranking.order[place] for place in range(cell.count)]
        holding = holding[: max(map(holding.index, found)) + 1]
    else:
        in_turns = planner is Planner.TDMA
        found = _time_costs(cell) if in_turns else _where_curves_meet(IdealFixedMinimum(cell))
        holding = sorted(found, key=found.__getitem__, reverse=True)
    by_position = {cell.position[user]: value for user, value in found.items()}
    return by_position, [cell.position[user] for user in holding]


def _where_curves_meet(rate: ConcaveRate) -> dict[int, float]:
    """At the optimum one curve peaks, or two cross and their weighted slopes must cancel."""
    timing = rate.cell.timing
    fraction = search.concave_peak(rate, timing.shortest, timing.longest)
    aside = max(1e-10 * min(fraction, 1 - fraction), 2e-15 * fraction)  # past the search's error
    _, rise, left = rate.at(max(fraction - aside, timing.shortest))
    _, fall, right = rate.at(min(fraction + aside, timing.longest))
    nats, _, lowest = rate.at(fraction)
    total = 1.0 / (nats * cells.BITS_PER_NAT)
    if left == right or rise <= 0 or fall >= 0:
        return {lowest: total}
    return {left: total * -fall / (rise - fall), right: total * rise / (rise - fall)}


def _time_costs(cell: Cell) -> dict[int, float]:
    """In TDMA every user is at the minimum; its multiplier goes with the time that a bit costs."""
    common = CommonRate(cell)
    nats = common.at(search.concave_peak(common, cell.timing.shortest, cell.timing.longest))[0]
    costs = [1.0 / common.rate_of(user, common.airtime[user])[1] for user in range(cell.count)]
    scale = 1.0 / (nats * cells.BITS_PER_NAT * sum(costs))
    return {user: cost * scale for user, cost in enumerate(costs)}
