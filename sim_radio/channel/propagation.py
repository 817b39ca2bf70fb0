"""Where users stand, and how much of a signal reaches them."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

PAPER_CARRIER_HZ = 470e6
PAPER_RING_M = (5.0, 20.0)

_LIGHT_SPEED_M_S = 299_792_458.0
_BREAKPOINT_M = 5.0
# The slope beyond the breakpoint, on top of free space's 2. The paper's text describes the TGn
# model, with 3.5 in all, but the losses that it prints follow from 5.5.
EXTRA_SLOPE = {"paper": 3.5, "tgn": 1.5}


def path_gain(
    distance_m: ArrayLike, carrier_hz: float = PAPER_CARRIER_HZ, model: str = "paper"
) -> NDArray[np.float64]:
    """The linear one-way power gain between isotropic antennas, without fading."""
    distances_m = np.asarray(distance_m, dtype=np.float64)
    free_space = (_LIGHT_SPEED_M_S / (4 * np.pi * carrier_hz * distances_m)) ** 2
    beyond_breakpoint = np.maximum(distances_m / _BREAKPOINT_M, 1.0) ** -EXTRA_SLOPE[model]
    return np.asarray(free_space * beyond_breakpoint)


def ring_distances_m(
    rng: np.random.Generator,
    shape: int | tuple[int, ...],
    ring_m: tuple[float, float] = PAPER_RING_M,
) -> NDArray[np.float64]:
    """Distances of points spread evenly over the area of a ring around the base station."""
    inner_m, outer_m = ring_m
    return np.sqrt(rng.uniform(inner_m**2, outer_m**2, shape))
