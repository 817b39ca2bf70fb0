"""The paper's T*, without the Lambert W function's 0/0 at A = 1 or its lost digits near 0."""

import math


def excess(snr: float) -> float:
    """(1 + x) ln(1 + x) - x. Over 1 + x, it is the marginal rate of time at the same energy."""
    if snr > 0.01:
        return (1.0 + snr) * math.log1p(snr) - snr
    total = 0.0
    for power in range(9, 1, -1):
        total = 1.0 / (power * (power - 1)) - snr * total
    return snr * snr * total


def excess_root(target: float) -> float:
    """The x with excess(x) = target: the paper's z - 1."""
    if target <= 0.0:
        return 0.0
    # Bernstein's inequality puts this above the root, so Newton's steps only go down.
    snr = target / 3.0 + math.sqrt(target) * math.sqrt(target / 9.0 + 2.0)
    if target > 100.0:
        snr = 2.0 * target / math.log(target)  # much closer, and a step from any side lands above
    for _ in range(20):
        step = (excess(snr) - target) / math.log1p(snr)
        snr -= step
        if abs(step) <= 1e-9 * snr:  # the next step would be this one squared
            break
    return snr


def sum_rate_fraction(strength: float) -> float:
    """The T that maximises T ln(1 + strength (1 - T) / T)."""
    return strength / (strength + excess_root(strength))
