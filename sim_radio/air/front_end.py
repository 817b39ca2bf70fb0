"""From the base station's antenna to its samples. Powers are relative to full scale."""

import math

import numpy as np

from hal.drivers.device import Samples
from hal.modem.phy.air_interface import Floats
from hal.modem.phy.beacon import BEACON_AMPLITUDE
from hal.modem.phy.pilots import Waves
from sim_radio.air.faults import FILTER_TAPS, Faults
from sim_radio.air.waveforms import carrier

_DC_OFFSET = 0.008 - 0.006j  # -40 dBFS
_NOISE_TAPS = 63
_BURST_S = 1e-3


class _Filter:
    """Keeps its state, so that the output does not depend on how the input is cut."""

    def __init__(self, taps: Floats, pole: float = 0.0) -> None:
        self._taps, self._feedback = taps, np.array([1, -pole])
        self._passes_all = len(taps) == 1 and not pole
        self._state = np.zeros(max(len(taps), 2) - 1, np.complex128)

    def __call__(self, samples: Waves) -> Waves:
        if self._passes_all:
            return samples * float(self._taps[0])
        from scipy.signal import lfilter  # slow to import, and the ideal air does without

        filtered, self._state = lfilter(self._taps, self._feedback, samples, zi=self._state)
        return np.asarray(filtered)


def _low_pass(band: float, count: int) -> Floats:
    """A Hamming-windowed sinc with a gain of 1 at DC, 6 dB down at the edges of `band`."""
    if band == 1:
        return np.ones(1)
    taps = np.sinc(band * (np.arange(count) - count // 2)) * np.hamming(count)
    return np.asarray(taps / taps.sum())


class _Noise:
    """Gaussian, with all its power in a share of the band about the carrier."""

    def __init__(self, power: float, band: float, rng: np.random.Generator) -> None:
        taps = _low_pass(band, _NOISE_TAPS)
        self._filter = _Filter(taps * math.sqrt(power / 2 / np.sum(taps**2)))
        self._rng = rng

    def next(self, count: int) -> Waves:
        return self._filter(self._rng.standard_normal(2 * count).view(np.complex128))


class _Bursts:
    """Each millisecond is filled with noise, or not, by chance."""

    def __init__(self, noise: _Noise, duty: float, rate_hz: float, seed: int) -> None:
        self._noise, self._duty, self._seed = noise, duty, seed
        self._length = math.ceil(_BURST_S * rate_hz)

    def next(self, now: int, count: int) -> Waves:
        periods = (now + np.arange(count)) // self._length
        numbers = range(periods[0], periods[-1] + 1)
        draws = np.array([np.random.default_rng([self._seed, 6, n]).random() for n in numbers])
        return np.asarray(self._noise.next(count) * (draws < self._duty)[periods - periods[0]])


class FrontEnd:
    """In turn: leak, noise and interference; IQ imbalance; filter; DC; converter; latency."""

    def __init__(
        self, faults: Faults, noise: float, rate_hz: float, rng: np.random.Generator, seed: int
    ) -> None:
        self._faults, self._now = faults, 0
        pole = math.exp(-1 / faults.ring_down_samples) if faults.ring_down_samples else 0.0
        leak = 10 ** (faults.leak_dbfs / 20) / BEACON_AMPLITUDE
        self._leak = _Filter(np.array([leak * (1 - pole)]), pole)
        self._noise = _Noise(noise, faults.noise_band, rng)
        self._tone_amplitude = math.sqrt(noise * _ratio(faults.tone_db))
        self._tone_offset = 2 * math.pi * faults.tone_offset_hz / rate_hz
        self._bursts = None
        if faults.burst_db is not None:
            power, burst_rng = noise * _ratio(faults.burst_db), np.random.default_rng([seed, 5])
            source = _Noise(power, faults.burst_band, burst_rng)
            self._bursts = _Bursts(source, faults.burst_duty, rate_hz, seed)
        self._image = math.sqrt(_ratio(faults.iq_image_db))
        self.taps = _low_pass(faults.filter_band, FILTER_TAPS)
        self._filter = _Filter(self.taps)
        self._in_transit: Samples = np.zeros(faults.latency_samples, np.complex64)

    def receive(self, from_users: Waves, sent: Samples) -> Samples:
        count = len(sent)
        if not count:
            return sent
        wave = from_users + self._leak(sent.astype(np.complex128)) + self._noise.next(count)
        if self._tone_amplitude:
            wave += self._tone_amplitude * carrier(self._tone_offset, self._now, count)
        if self._bursts:
            wave += self._bursts.next(self._now, count)
        if self._image:
            wave += self._image * wave.conj()
        self._now += count
        converted = self._convert(self._filter(wave) + _DC_OFFSET)
        queue = np.concatenate([self._in_transit, converted])
        self._in_transit = queue[count:]
        return queue[:count]

    def _convert(self, wave: Waves) -> Samples:
        faults = self._faults
        parts, limit = wave.view(np.float64), faults.saturation
        if faults.clip_sharpness is None:
            parts = parts.clip(-limit, limit)
        else:  # Rapp: x / (1 + |x / limit|^2p)^(1 / 2p)
            exponent = 2 * faults.clip_sharpness
            parts = parts / (1 + np.abs(parts / limit) ** exponent) ** (1 / exponent)
        if faults.adc_bits is not None:
            steps = 2 ** (faults.adc_bits - 1)
            parts = np.minimum(np.round(parts * steps), steps - 1) / steps
        return parts.astype(np.float32).view(np.complex64)


def _ratio(level_db: float | None) -> float:
    return 0.0 if level_db is None else math.pow(10, level_db / 10)
