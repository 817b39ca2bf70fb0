"""Whether a match with a pilot could have come about by chance."""

import math

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from hal.drivers.device import Samples
from hal.modem.phy.air_interface import AirInterface
from hal.modem.phy.pilots import Waves

Flags = NDArray[np.bool_]

_FALSE_CLEAR_PILOTS = 1e-6  # per frame searched from end to end
_COLOUR_LAGS = 4
_COLOUR_LIMIT = 6.0  # white noise gives a Gamma(4) statistic, which passes this 15 times in 100
_TINY = 1e-60


def chance_match(probability: float, dimensions: int) -> float:
    """Noise puts a Beta(1, n - 1) share of its energy along any one of its n dimensions."""
    return -math.expm1(math.log(probability) / (dimensions - 1))


def clear_match(air: AirInterface, offsets: int) -> float:
    """The share of a window's energy in a pilot that other users' chips do not reach by chance."""
    trials = air.frame_samples * air.user_count * offsets
    return chance_match(_FALSE_CLEAR_PILOTS / trials, air.chips)


def beats_coloured_noise(windows: Samples, filters: Waves | Samples, probability: float) -> Flags:
    """For each row that passed the test for white noise: whether it holds if the noise is not.

    A filter H passes V = sum |H_f|^2 S_f of noise with the spectrum S. The window's own residual
    stands in for S, so this follows a burst too. That estimate has n degrees of freedom, and
    noise alone gives a match above x V with probability (1 + x / n)^-n.
    """
    count = windows.shape[1]
    amplitude = (filters * windows).sum(axis=1, dtype=np.complex128)
    spectrum = np.abs(fft.fft(windows - amplitude[:, None] * filters.conj())) ** 2 + _TINY
    correlation = fft.ifft(spectrum / spectrum.mean(axis=1, keepdims=True))
    colour = count * (np.abs(correlation[:, 1 : _COLOUR_LAGS + 1]) ** 2).sum(axis=1)

    passed = spectrum * np.abs(fft.fft(filters.conj())) ** 2 / count**2
    variance = passed.sum(axis=1)
    # A periodogram's bin is exponential, so its square is on average twice the true one.
    freedom = 2 * variance**2 / (passed**2).sum(axis=1) - 1
    threshold = freedom * np.expm1(-math.log(probability) / freedom)
    return np.asarray((colour < _COLOUR_LIMIT) | (np.abs(amplitude) ** 2 > threshold * variance))
