# cython: boundscheck=False, wraparound=False
"""A user's pulse as it is received: a held symbol with a gain and a delay, plus echoes.

Its 20 taps are in the two rows of `filters`, laid end to end.
"""

import math

import numpy as np

from hal.drivers.device import Samples

# Noise alone gives a fitted complex value this many times its variance once in 55.
CLEAR = 4.0


class Pulse:
    def __init__(self, start: float, cfo_rad: float) -> None:
        """The symbol is held for the samples `start` and `start` + 1, on a carrier whose CFO
        is `cfo_rad` radians a sample."""
        self.start = start
        self.drift = 0.0  # samples of delay, from the slot's start to its end
        self.gain = 1 + 0j
        self.energy = 1.0
        self._twist, self._shape, self._slope = [0j] * 20, [0j] * 20, [0j] * 20
        self._taps, self._measured = [0j] * 20, [0j] * 20
        self.taps = np.empty((2, 10), np.complex64)
        self._start_with(cfo_rad)

    def _start_with(self, cfo_rad: float) -> None:
        for i in range(20):
            angle = cfo_rad * (_time(i) - self.start)
            self._twist[i] = math.cos(angle) + 1j * math.sin(angle)
        self._place()
        for i in range(20):
            self._taps[i] = self._shape[i]
        self._publish(self.taps)

    def scale(self, gain: float) -> None:
        """Sets the first gain. The tails cost time, and can wait for the first fit."""
        self.gain = gain
        for i in range(20):
            self._taps[i] = gain * self._shape[i] if _power(self._shape[i]) > 1e-3 else 0j
        self._publish(self.taps)

    def drift_taps(self) -> Samples:
        """How the taps change from the slot's start to its end."""
        change = self.gain * self.drift
        return np.array([self._slope[i] * change for i in range(20)], np.complex64).reshape(2, 10)

    def refit(
        self, early: Samples, late: Samples, certain: float, expected: float, variance: float
    ) -> float:
        """One least-squares step. Returns how many complex values it fitted.

        `early` and `late` correlate the remainder with each half of the symbols. `certain` is the
        energy of the symbols' means, and `expected` that of the symbols. `variance` is a fitted
        value's, over the pulse's energy.
        """
        along = 0j
        for i in range(20):
            both = early[i // 10, i % 10] + late[i // 10, i % 10]
            self._measured[i] = (both + certain * self._taps[i]) / expected
            along += self._measured[i].conjugate() * self._taps[i]
        if _power(along) == 0:
            return 0.0
        # The carrier takes the step in phase, so the pulse must not take it too.
        back = along / math.sqrt(_power(along))
        error = moved = 0j
        slope_energy = 0.0
        for i in range(20):
            self._measured[i] *= back
            slope = self._slope[i] * self.gain
            error += slope.conjugate() * self._measured[i]
            moved += slope.conjugate() * (late[i // 10, i % 10] - early[i // 10, i % 10])
            slope_energy += _power(slope)
        self.start = min(max(self.start + min(max(error.real / slope_energy, -0.5), 0.5), 6), 12)
        # The halves' middles are half of the drift apart, and each has half of the energy.
        self.drift += 4 * moved.real / slope_energy / expected
        clear = CLEAR * variance * self.energy
        if self.drift * self.drift * slope_energy < 16 * clear:
            self.drift = 0.0

        self._place()
        gain = 0j
        for i in range(20):
            gain += self._shape[i].conjugate() * self._measured[i]
        self.gain = gain
        fitted = 2.0 if self.drift else 1.5
        for i in range(20):
            self._taps[i] = gain * self._shape[i]
            if _power(self._measured[i] - self._taps[i]) > clear:
                self._taps[i] = self._measured[i]
                fitted += 1
            elif _power(self._taps[i]) < clear / 50:
                self._taps[i] = 0j  # far under the fit's own error, and so not worth its time
        self._publish(self.taps)
        return fitted

    def _place(self) -> None:
        """The band-limited shape, with energy 1, and its derivative by `start`:

        (sinc(t) + sinc(t - 1)) / sqrt(2) = sin(pi t) / (sqrt(2) pi t (1 - t)), t = time - start.
        """
        start = self.start
        if math.fabs(math.sin(math.pi * start)) < 1e-4:
            start += 1e-4  # off the 0 / 0 of a whole sample
        sine, cosine = -math.sin(math.pi * start), math.cos(math.pi * start)
        for i in range(20):
            t = _time(i) - start
            scale = (1 if i < 10 else -1) / (math.sqrt(2) * math.pi * t * (1 - t))
            slope = sine * (1 - 2 * t) / (t * (1 - t)) - math.pi * cosine
            self._shape[i] = self._twist[i] * (sine * scale)
            self._slope[i] = self._twist[i] * (slope * scale)

    def _publish(self, taps: Samples) -> None:
        self.energy = 0.0
        for i in range(20):
            taps[i // 10, i % 10] = self._taps[i]
            self.energy += _power(self._taps[i])


def _time(i: int) -> int:
    return 2 * (i % 10) + i // 10


def _power(value: complex) -> float:
    return value.real * value.real + value.imag * value.imag
