"""One user's signal in a slot, as the receiver models it.

    sent = carrier x (symbols + image x conj(symbols) + leak)
    wave = sent * pulse + drift x (time x sent) * d pulse / d delay
    received = wave + receiver's image x conj(wave)

`*` spreads symbols into samples. The pulse holds the gain, the delay, filters and echoes. Each
fitted value takes some noise for signal, so all but gain, delay and phase stay 0 until they stand
clear of it. The terms are all but orthogonal, so each takes its own least-squares step.
"""

import math

import numpy as np

from hal.drivers.device import Samples
from hal.modem.phy.carrier import Carrier
from hal.modem.phy.filters import SPAN, correlate, energy, gather, pairs, spread
from hal.modem.phy.modulation import SlotCodec
from hal.modem.phy.pulse import CLEAR, Pulse

_WEAKEST = 1e-12  # an amplitude whose square still fits a float
_LEAST_NOISE = 1e-6  # of the signal; keeps a noiseless simulation finite


class Layer:
    """`remainder` is the slot's two rows of samples, shared by all layers; `cancel` edits it."""

    def __init__(self, codec: SlotCodec, remainder: Samples, start: float, cfo_rad: float) -> None:
        """The first symbol starts at the sample `start`. The CFO is in radians a sample."""
        self.codec = codec
        first = math.floor(start / 2) - SPAN // 2 + 1
        self._remainder, self._columns = remainder, slice(first, first + codec.length + SPAN - 1)
        self._rows = remainder[:, self._columns]
        self._cfo_rad = cfo_rad
        self._pulse = Pulse(start - 2 * first, cfo_rad)
        self._carrier = Carrier(codec.length)
        self._symbols: Samples = np.zeros(0, np.complex64)
        self._sent = self._symbols
        self._symbol_energy = self._certain_energy = float(codec.length)
        self._wave: Samples | None = None
        self._image = self._leak = self._receiver_image = 0j
        self.fit_error = math.nan  # the expected power of the model's error, over the layer's

    @property
    def power(self) -> float:
        """Of a sample."""
        return self._pulse.energy / 2

    def cancelled_samples(self) -> Samples:
        """What has been subtracted, over all of `remainder`, with its rows interleaved."""
        rows = np.zeros_like(self._remainder)
        rows[:, self._columns] = self._wave
        return rows.T.ravel()

    def acquire(self, search: float) -> tuple[Samples, float]:
        """Finds gain and phase from the reference symbols, within `search` radians a sample.

        Returns the received symbols, scaled to a signal of 1, and the power of all else in them.
        """
        codec, places = self.codec, self.codec.references
        received = gather(self._rows, self._pulse.taps)
        products = received[places] * codec.reference_symbols.conj()
        count = len(products)
        gain = self._carrier.search(
            pairs(products), places.start, places.step, 2 * self._cfo_rad, 2 * search
        )
        if gain < _WEAKEST:
            return received, math.inf
        self._pulse.scale(gain)
        received *= 1 / gain
        known = np.zeros(codec.length, np.complex64)
        known[places] = codec.reference_symbols
        self._carrier.compare(pairs(received), pairs(known))
        self._carrier.follow(max(energy(products) / count / gain**2 - 1, _LEAST_NOISE))
        received *= self._carrier.wave.conj()
        noise = energy(received[places] - codec.reference_symbols) / max(count - 1.5, 1)
        return received, max(noise, _LEAST_NOISE)

    def cancel(self, symbols: Samples, symbol_energy: float) -> None:
        """Subtracts these symbols, or means of symbols, in place of any subtracted before."""
        self._symbols, self._symbol_energy = symbols, symbol_energy
        self._certain_energy = energy(symbols)
        self._subtract()

    def restore(self) -> None:
        if self._wave is not None:
            self._rows += self._wave
        self._wave = None

    def received(self) -> tuple[Samples, float]:
        """As `acquire`, for a cancelled layer: its symbols no longer disturb each other."""
        errors = gather(self._rows, self._pulse.taps)
        return self._symbols + errors * self._carrier.wave.conj(), self._noise(energy(errors))

    def refit(self) -> None:
        """Moves every term of a cancelled layer toward what the remainder still holds of it."""
        assert self._wave is not None
        length, carrier = self.codec.length, self._carrier
        carrier.compare(pairs(gather(self._rows, self._pulse.taps)), pairs(self._symbols))
        noise = self._noise(carrier.error_energy)
        variance = noise / length  # of a coefficient, relative to the signal
        self._image = _if_clear(self._image + carrier.image_sum / length, variance)
        self._leak = _if_clear(self._leak + carrier.leak_sum / length, variance)
        mirrored = complex(self._rows[0].dot(self._wave[0])) + complex(
            self._rows[1].dot(self._wave[1])
        )
        mirrored /= length * self._pulse.energy
        self._receiver_image = _if_clear(self._receiver_image + mirrored, variance)
        if self._image and self._receiver_image and self._steady():
            self._image = 0j
        terms = self._refit_pulse(variance)
        terms += bool(self._image) + bool(self._leak) + bool(self._receiver_image)
        self.fit_error = terms * variance + carrier.follow(noise)
        self._subtract()

    def _steady(self) -> bool:
        """Whether the CFO is so small that the two images look alike."""
        return abs(complex(self._carrier.wave @ self._carrier.wave)) > 0.3 * self.codec.length

    def _refit_pulse(self, variance: float) -> float:
        half = self.codec.length // 2
        early = correlate(self._rows[:, : half + SPAN - 1], self._sent[:half])
        late = correlate(self._rows[:, half:], self._sent[half:])
        return self._pulse.refit(early, late, self._certain_energy, self._symbol_energy, variance)

    def _noise(self, error_energy: float) -> float:
        doubt = self._symbol_energy - self._certain_energy
        return max((error_energy + doubt) / self.codec.length, _LEAST_NOISE)

    def _subtract(self) -> None:
        symbols = self._symbols
        if self._image or self._leak:
            symbols = symbols + np.complex64(self._image) * symbols.conj()
            symbols += self._leak
        self._sent = symbols * self._carrier.wave
        wave = spread(self._sent, self._pulse.taps)
        if self._pulse.drift:
            ramp = np.arange(len(symbols), dtype=np.float32) / len(symbols) - 0.5
            wave += spread(self._sent * ramp, self._pulse.drift_taps())
        if self._receiver_image:
            wave += self._receiver_image * wave.conj()
        self.restore()
        self._rows -= wave
        self._wave = wave


def _if_clear(value: complex, variance: float) -> complex:
    return value if abs(value) ** 2 > CLEAR * variance else 0j
