"""Successive interference cancellation: the loads that one decoding order carries."""

from scheduler.solver.core.cell import Cell


def decode(cell: Cell, order: list[int], size: int) -> None:
    """Sets `cell.load` for the first `size` users of `order`, at the powers in `cell.snr`.

    A user below the lowest MCS stays silent: its load is 0, and it disturbs nobody.
    """
    for place in range(size):
        cell.load[order[place]] = 1.0
    if _decode_once(cell, order, size) and cell.rungs:
        _decode_once(cell, order, size)  # the silent leave no residue, so the others gain


def _decode_once(cell: Cell, order: list[int], size: int) -> bool:
    """Prices the users whose load is not 0, and says whether any of them fell silent."""
    residue = 0.0
    for place in range(size):
        user = order[place]
        cell.scratch[user] = residue
        if cell.load[user] > 0.0:
            residue += cell.residual[user] * cell.snr[user]
    # Summed from the last decoded up: a difference of running sums would lose the weak users.
    undecoded = 1.0
    fell_silent = False
    for place in range(size - 1, -1, -1):
        user = order[place]
        if cell.load[user] > 0.0:
            sinr = cell.snr[user] / (undecoded + cell.scratch[user])
            cell.load[user] = cell.carried(user, sinr)
            if cell.load[user] > 0.0:
                undecoded += cell.snr[user]
            else:
                fell_silent = True
    return fell_silent and residue > 0.0


def decode_list(cell: Cell, order: list[int]) -> None:
    """`decode` for an order that is a Python list; it is left in `cell.order`."""
    for place in range(len(order)):
        cell.order[place] = order[place]
    decode(cell, cell.order, len(order))


def fixed_order(cell: Cell) -> list[int]:
    cell.rank_by_strength()
    return [cell.by_strength[place] for place in range(cell.count)]


def column(cell: Cell, order: list[int], unit: float) -> list[float]:
    """Each user's load / weight under one order, in multiples of `unit`; 0 if it is left out."""
    decode_list(cell, order)
    loads = [0.0] * cell.count
    for place in range(len(order)):
        user = cell.order[place]
        loads[user] = cell.load[user] / (cell.weight[user] * unit)
    return loads
