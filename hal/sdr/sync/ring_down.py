"""How long the receiver takes to recover from its own beacon."""

import math

import numpy as np

from hal.drivers.device import Samples

_BLOCK_SAMPLES = 8
_LAG_SAMPLES = 4
_LOUD = 20.0  # times the noise, of which a difference holds twice the power
_FEWEST_BLOCKS = 3
_FITTED_BLOCKS = 12


def recovery_samples(tail: Samples, noise: float) -> float | None:
    """When the leak falls to the `noise`, from the beacon's end. None if no decay shows.

    The decay is taken for exp(-t / tau), and followed beyond the `tail` if need be. It is read
    from differences, which are free of DC and keep exp(lag / tau) - 1 of the later amplitude.
    """
    differences = np.abs(tail[_LAG_SAMPLES:] - tail[:-_LAG_SAMPLES]).astype(np.float64) ** 2
    whole = len(differences) - len(differences) % _BLOCK_SAMPLES
    powers = differences[:whole].reshape(-1, _BLOCK_SAMPLES).mean(axis=1)
    loud = np.flatnonzero(powers > _LOUD * noise)
    if not len(loud):
        return None
    first = last = int(loud[-1])
    while first > max(last - _FITTED_BLOCKS, 0) and powers[first - 1] > powers[first]:
        first -= 1
    first += 1  # that block may hold the end of clipping
    if last - first + 1 < _FEWEST_BLOCKS or powers[first] < 1.5 * powers[last]:
        return None
    tau = 2 * _BLOCK_SAMPLES * (last - first) / math.log(powers[first] / powers[last])
    leak = powers[last] / math.expm1(_LAG_SAMPLES / tau) ** 2
    return (last + 0.5) * _BLOCK_SAMPLES + _LAG_SAMPLES + tau / 2 * math.log(leak / noise)
