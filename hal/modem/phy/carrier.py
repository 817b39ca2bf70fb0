# cython: boundscheck=False, wraparound=False, initializedcheck=False
"""A user's carrier through a slot. Arrays of complex values come as pairs of floats.

The phase is held at the middle of each block of 8 symbols, and is straight in between.
"""

import math

import numpy as np

from hal.modem.phy import phase_walk
from hal.modem.phy.compiling import Floats

try:
    from cython import nogil
except ImportError:
    from hal.modem.phy.compiling import nogil


class Carrier:
    def __init__(self, symbols: int) -> None:
        blocks = max((symbols + 7) // 8, 2)
        self.wave = np.empty(symbols, np.complex64)  # exp(j phase) at each symbol
        self._wave: Floats = self.wave.view(np.float32).data
        self._phases: Floats = np.empty(blocks).data
        self._work: Floats = np.empty(4 * blocks + 40).data
        # What `compare` finds: the sums of |error|^2, of error x symbol, and of the errors.
        self.error_energy, self.image_sum, self.leak_sum = 0.0, 0j, 0j

    def search(
        self, products: Floats, first: int, step: int, cfo_rad: float, reach: float
    ) -> float:
        """Takes the steady carrier, within `reach` of the CFO in radians a symbol, that fits best.

        `products` are received x conj(reference) at the symbols `first`, `first` + `step` and so
        on. Returns the carrier's amplitude.
        """
        count = len(products) // 2
        spacing = math.pi / (2 * count * step)  # a quarter of what the slot can resolve
        trials = min(int(reach / spacing) + 1, 2 * count)
        most, best_cfo_rad, best_phase = -1.0, cfo_rad, 0.0
        with nogil:
            for trial in range(-trials, trials + 1):
                tried = cfo_rad + trial * spacing
                cosine, sine = math.cos(tried * step), math.sin(tried * step)
                real = imag = 0.0
                for i in range(count):  # Horner's rule, which gives the phase at the last product
                    real, imag = real * cosine - imag * sine, real * sine + imag * cosine
                    real += products[2 * i]
                    imag += products[2 * i + 1]
                if real * real + imag * imag > most:
                    most, best_cfo_rad = real * real + imag * imag, tried
                    best_phase = math.atan2(imag, real)
            last = first + (count - 1) * step
            for block in range(len(self._phases)):
                self._phases[block] = best_phase + best_cfo_rad * (8 * block + 3.5 - last)
            self._fill()
        return math.sqrt(most) / count

    def compare(self, errors: Floats, symbols: Floats) -> None:
        """Measures the phase of each block, for `follow`. A symbol that is unknown is 0.

        `errors` are the received symbols, less any multiple of `symbols` on the carrier.
        """
        total = image_real = image_imag = leak_real = leak_imag = 0.0
        with nogil:
            for block in range(len(self._phases)):
                across, energy = 0.0, 1e-12
                for k in range(8 * block, min(8 * block + 8, len(symbols) // 2)):
                    cosine, sine = self._wave[2 * k], self._wave[2 * k + 1]
                    real = errors[2 * k] * cosine + errors[2 * k + 1] * sine
                    imag = errors[2 * k + 1] * cosine - errors[2 * k] * sine
                    x, y = symbols[2 * k], symbols[2 * k + 1]
                    across += imag * x - real * y
                    energy += x * x + y * y
                    total += real * real + imag * imag
                    image_real += real * x - imag * y
                    image_imag += real * y + imag * x
                    leak_real += real
                    leak_imag += imag
                self._work[4 * block] = self._phases[block] + across / energy
                self._work[4 * block + 1] = energy
        self.error_energy = total
        self.image_sum, self.leak_sum = image_real + 1j * image_imag, leak_real + 1j * leak_imag

    def follow(self, noise: float) -> float:
        """Moves toward the phases last compared, given the power of the noise in a symbol.

        Returns the variance of the phase's error, in square radians.
        """
        with nogil:
            for block in range(len(self._phases)):
                self._work[4 * block + 1] *= 2 / noise
            variance = phase_walk.smooth_phases(self._work, self._phases)
            self._fill()
        return variance

    def _fill(self) -> None:
        symbols, last = len(self._wave) // 2, len(self._phases) - 2
        reached = self._phases[0] - 3.5 * (self._phases[1] - self._phases[0]) / 8
        real, imag = math.cos(reached), math.sin(reached)
        for block in range(last + 1):
            first = 8 * block + 4 if block else 0
            end = 8 * block + 12 if block < last else symbols
            slope = (self._phases[block + 1] - self._phases[block]) / 8
            aim = self._phases[block] + (end - 8 * block - 3.5) * slope
            step, reached = (aim - reached) / (end - first), aim
            cosine, sine = math.cos(step), math.sin(step)
            for k in range(first, end):
                self._wave[2 * k], self._wave[2 * k + 1] = real, imag
                real, imag = real * cosine - imag * sine, real * sine + imag * cosine
