"""Brings the carrier back to DC, for a receiver that was tuned beside it."""

import cmath
import math

import numpy as np
from numpy.typing import NDArray

from hal.drivers.device import Samples

_CLIPPED = 0.98  # of full scale; converters stop a step or two short of 1


class Mixer:
    """y[n] = x[n] exp(2 pi j f n), with f the tuner's place above the carrier."""

    def __init__(self, cycles_per_sample: float, most_samples: int) -> None:
        self._cycles_per_sample = cycles_per_sample
        turns = cycles_per_sample * np.arange(most_samples)
        self._oscillator = np.exp(2j * np.pi * turns).astype(np.complex64)

    def shift(self, samples: Samples, first: int) -> Samples:
        phase = cmath.rect(1, math.tau * (self._cycles_per_sample * first % 1))
        shifted: Samples = samples * self._oscillator[: len(samples)]
        shifted *= np.complex64(phase)
        # Turned, a clipped sample's parts can both be under full scale, and it would pass as sound.
        clipped = np.flatnonzero(_larger_part(samples) >= _CLIPPED)
        if len(clipped):
            shifted[clipped] /= _larger_part(shifted[clipped])
        return shifted


def _larger_part(samples: Samples) -> NDArray[np.float32]:
    return np.maximum(np.abs(samples.real), np.abs(samples.imag))
