"""What simulated users send, written apart from the receiver's templates so as to check them."""

import hashlib

import numpy as np
from scipy import fft

from hal.sdr.air_interface import AirInterface
from hal.sdr.pilots import Waves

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


def data_spectrum(air: AirInterface, user: int, frame: int, slot: int, samples: int) -> Waves:
    """The transform of one QPSK symbol a sample, with room on both sides for a delay."""
    symbols = _QPSK[np.random.default_rng([user, frame % 2**16, slot]).integers(0, 4, samples)]
    spectrum: Waves = fft.fft(np.pad(symbols, air.max_delay_samples))
    return spectrum


def delayed(spectrum: Waves, delay_samples: float) -> Waves:
    """The samples of a band-limited signal, any fraction of a sample later."""
    turns = fft.fftfreq(len(spectrum)) * delay_samples
    wave: Waves = fft.ifft(spectrum * np.exp(-2j * np.pi * turns))
    return wave
