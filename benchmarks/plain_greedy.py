"""The baseline: the paper's Algorithm 1 for `sum-shared`, written plainly on SciPy.

Ties are settled by dual prices here too. Without that it would stop early, and below the optimum.
"""

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import linprog
from scipy.special import lambertw

Floats = NDArray[np.float64]


def plain_greedy(gain_db: list[float]) -> float:
    """The minimum rate in bit/s/Hz, with the default settings."""
    strength = 0.5 * 0.38 * 10 ** ((30 + 114 + 2 * np.array(gain_db)) / 10)
    total, users = strength.sum(), len(strength)
    fraction = total / (total + (total - 1) / lambertw((total - 1) / np.e).real - 1)
    snr = strength * (1 - fraction) / fraction

    def rates_of(order: tuple[int, ...]) -> Floats:
        rates, interference = np.zeros(users), 0.0
        for user in reversed(order):
            rates[user] = fraction * np.log2(1 + snr[user] / (1 + interference))
            interference += snr[user]
        return rates

    orders = [tuple(np.argsort(-strength))]
    columns = [rates_of(orders[0])]
    rates, prices = columns[0], np.zeros(users)
    for _ in range(16):
        order = tuple(np.lexsort((-rates, prices)))
        if order in orders:
            break
        orders.append(order)
        columns.append(rates_of(order))
        matrix = np.column_stack(columns)
        result = linprog(
            c=[0.0] * len(orders) + [-1.0],
            A_ub=np.column_stack([-matrix, np.ones(users)]),
            b_ub=np.zeros(users),
            A_eq=[[1.0] * len(orders) + [0.0]],
            b_eq=[1.0],
        )
        rates, prices = matrix @ result.x[:-1], -result.ineqlin.marginals
        if rates.min() >= rates.mean() * (1 - 1e-9):  # equal rates cannot be bettered
            break
    return float(rates.min())
