"""What simulated users send, written apart from the receiver's templates so as to check them."""

import hashlib
import math

import numpy as np
from scipy import fft

from hal.modem.phy.air_interface import AirInterface
from hal.modem.phy.pilots import Waves

_QPSK = np.array([1, 1j, -1, -1j])


def pilot_wave(air: AirInterface, user: int, delay_samples: float, *, sync: bool) -> Waves:
    """The user's whole window, with a chip's centre at magnitude 1."""
    name = f"wpnoma 1 {'sync' if sync else 'pilot'} {user}"
    octets = hashlib.shake_128(name.encode()).digest(air.chips)
    wave = np.zeros(air.window_samples + 4, np.complex128)
    for index, octet in enumerate(octets):
        centre = air.max_delay_samples + 2 * (index + 1) + delay_samples
        times = np.arange(4) + int(centre) - 1
        wave[times] += _QPSK[octet % 4] * np.cos(np.pi * (times - centre) / 4) ** 2
    return wave[: air.window_samples]


def data_wave(
    air: AirInterface, user: int, frame: int, slot: int, samples: int, delay_samples: float
) -> Waves:
    """One QPSK symbol a sample, cut off `max_delay_samples` before and after the slot."""
    symbols = _QPSK[np.random.default_rng([user, frame % 2**16, slot]).integers(0, 4, samples)]
    padded = np.pad(symbols, air.max_delay_samples)
    return delayed(fft.fft(padded, fft.next_fast_len(len(padded))), delay_samples, len(padded))


def delayed(spectrum: Waves, delay_samples: float, count: int) -> Waves:
    """The first samples of a band-limited signal, any fraction of a sample later."""
    size = len(spectrum)
    step = -2 * np.pi * delay_samples / size
    phase_ramp = carrier(step, 0, size)
    phase_ramp[(size + 1) // 2 :] *= np.exp(-1j * step * size)  # these frequencies are negative
    wave: Waves = fft.ifft(spectrum * phase_ramp)
    return wave[:count]


def carrier(radians_per_sample: float, first: float, count: int) -> Waves:
    """exp(j w t) from t = `first`, as a product of two short tables: exponentials are slow."""
    side = math.isqrt(count) + 1
    steps = 1j * radians_per_sample * np.arange(side)
    coarse = np.exp(steps * side + 1j * radians_per_sample * first)
    wave: Waves = np.outer(coarse, np.exp(steps)).ravel()[:count]
    return wave
