"""How simulated users learn the time and the frame's number: from the beacon's opening."""

import numpy as np

from hal.drivers.device import Samples
from hal.modem.phy.beacon import BEACON_AMPLITUDE, MARK_BITS, MARK_SAMPLES, SAMPLES_PER_MARK_BIT

ON_AMPLITUDE = BEACON_AMPLITUDE / 2


class BeaconReader:
    def __init__(self) -> None:
        self._tail: Samples = np.zeros(MARK_SAMPLES, np.complex64)

    def feed(self, sent: Samples) -> tuple[int, int] | None:
        """If a mark ends in these samples: the index at which it began, and the number it gives."""
        samples = np.concatenate([self._tail, sent])
        self._tail = samples[-MARK_SAMPLES:]
        on = np.abs(samples) > ON_AMPLITUDE
        for edge in np.flatnonzero(on[1 : len(sent) + 1] & ~on[: len(sent)]) + 1:
            if on[edge : edge + MARK_SAMPLES].all():
                points = samples[edge : edge + MARK_SAMPLES : SAMPLES_PER_MARK_BIT]
                bits = (points[1:] * points[:-1].conj()).real < 0
                return int(edge) - MARK_SAMPLES, int(bits @ 2 ** np.arange(MARK_BITS)[::-1])
        return None
