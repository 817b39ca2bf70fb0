"""An emulated harvester, its store, and what sending draws from it."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike, NDArray

_TABLE_W = np.logspace(-15, 3, 3601)  # received powers, 0.05 dB apart


class Store:
    """`harvest_w` gives the power gathered from a received power.

    A frame's harvest can all be spent in that frame and on the next pilot. Of what is left then,
    `storage_j` is kept.
    """

    def __init__(
        self,
        harvest_w: Callable[[float], float],
        *,
        amplifier_efficiency: float = 1.0,
        circuit_power_w: float = 0.0,
        storage_j: float = math.inf,
        stored_j: float = 0.0,
    ) -> None:
        self._harvests_w = np.array([harvest_w(received_w) for received_w in _TABLE_W.tolist()])
        self.amplifier_efficiency, self.circuit_power_w = amplifier_efficiency, circuit_power_w
        self.storage_j = storage_j
        self.stored_j = stored_j  # under 0 while a burst waits for the harvest that pays for it

    def harvest_w(self, received_w: ArrayLike) -> NDArray[np.float64]:
        return np.asarray(np.interp(np.asarray(received_w), _TABLE_W, self._harvests_w, left=0.0))

    def cost_j(self, radiated_j: float, airtime_s: float) -> float:
        return radiated_j / self.amplifier_efficiency + self.circuit_power_w * airtime_s

    def spill(self, fresh_j: float) -> None:
        """At a new beacon, of which `fresh_j` have been gathered already."""
        self.stored_j = min(self.stored_j, self.storage_j + fresh_j)
