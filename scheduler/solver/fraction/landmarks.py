"""Values of T between which every user's SINR only rises or only falls."""

import math

from scheduler.solver.core.cell import Cell

FEW_USERS = 16  # up to here every change of order is visited; there can be N^2 of them
_GRID_GROWTH = math.exp(0.25)  # of the odds T / H: about 1 dB of SNR
_AMPLE_SNR = 100.0  # over what the lowest load needs; a shorter T then only loses time
_FAINT_SNR = 0.03  # below it the rate is linear in the SNR, and has no peak of its own
_NO_SNR = 1e-100
_ASIDE = 1e-10  # relative: just to one side of a jump


def landmarks(cell: Cell, summed: bool) -> list[float]:
    """A grid, and each T at which a user leaves its cap, fades out or overtakes another."""
    corners = [] if cell.linear else _corners(cell, summed)
    inside = [each for each in corners if cell.timing.shortest < each < cell.timing.longest]
    return sorted(set(_grid(cell) + inside))


def _grid(cell: Cell) -> list[float]:
    """From where even the weakest user has power to spare, to where the strongest has none."""
    usable = cell.timing.usable
    first, strongest = 0.02 * usable, 1.0
    for user in range(cell.count):
        ample = _AMPLE_SNR * cell.margin[user] * (1.0 + (cell.row_sinr[0] if cell.rows else 0.0))
        first = min(first, cell.energy(user, usable) / (ample + cell.circuit[user]))
        strongest = max(strongest, cell.harvest[user])
    fraction = max(first, cell.timing.shortest)
    odds = fraction / (usable - fraction)
    grid = []
    while fraction < cell.timing.longest and odds < 1e3 * strongest:  # its SNR is then -30 dB
        grid.append(fraction)
        # Past 99 % of the frame T itself hardly changes, and long strides lose nothing.
        odds *= _GRID_GROWTH if odds < 100.0 else 4.0
        fraction = usable * odds / (1.0 + odds)
    return [*grid, cell.timing.longest]


def _corners(cell: Cell, summed: bool) -> list[float]:
    corners: list[float] = []
    few = cell.count <= FEW_USERS
    first_out = 0
    for user in range(cell.count):
        corners += [cell.fraction_at(user, cell.cap[user]), cell.fraction_at(user, _NO_SNR)]
        if cell.fraction_at(user, _NO_SNR) < cell.fraction_at(first_out, _NO_SNR):
            first_out = user
        for other in range(cell.count if few else 0):
            for fraction in _overtakings(cell, user, other):
                corners += [fraction * (1.0 - _ASIDE), fraction * (1.0 + _ASIDE)]
    for user in range(cell.count):
        # Once the first user is out, the minimum is 0.
        if cell.circuit[user] > 0.0 and (user == first_out or (summed and few)):
            corners += _fade_out(cell, user)
    return corners


def _overtakings(cell: Cell, user: int, other: int) -> list[float]:
    """Where `user` falls below `other`. Short of its cap, an SNR is energy / T less a constant."""
    found = []
    if cell.cap[other] < cell.cap[user]:
        fraction = cell.fraction_at(user, cell.cap[other])
        if fraction < cell.fraction_at(other, cell.cap[other]):
            found.append(fraction)
    lead = cell.energy(user, cell.timing.usable) - cell.energy(other, cell.timing.usable)
    drain = cell.harvest[user] + cell.circuit[user] - cell.harvest[other] - cell.circuit[other]
    if 0.0 < lead < drain and lead / drain < cell.fraction_at(user, _NO_SNR):
        found.append(lead / drain)
    return found


def _fade_out(cell: Cell, user: int) -> list[float]:
    """A point for each 3 dB, as an SNR falls by decades just before the circuit takes all.

    With an MCS table the first will do, as the edges of its steps are then bisected for.
    """
    snr = min(2.0 * cell.circuit[user], cell.cap[user])
    if cell.rows:
        return [cell.fraction_at(user, snr)]
    faintest = _FAINT_SNR * min(1.0, snr) * cell.margin[user]
    points = []
    while snr > faintest:
        points.append(cell.fraction_at(user, snr))
        snr *= 0.5
    return points
