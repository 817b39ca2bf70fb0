"""A reference receiver that measures each user's SINR in a slot from its samples.

It is told the waveform that each user sent, as a decoder that succeeds would know it, and nothing
of the channel beyond what the pilots showed, though it knows its own filter. It fits one gain,
delay and CFO to a slot, so it takes echoes, images, phase noise and drift for noise.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import fft

from hal.modem.phy.air_interface import AirInterface, Floats
from hal.modem.phy.pilots import Waves, max_offset
from hal.sdr.radio.hooks import SlotCapture
from sim_radio.air.waveforms import carrier, data_wave, delayed

_ROUNDS = 3
_OVERSAMPLING = 4  # of the search for a carrier frequency offset (CFO)
_STRETCH = 48
_TINY = 1e-30


@dataclass(slots=True)
class _Signal:
    spectrum: Waves  # of the waveform that was sent, between zeros
    padding: int  # that many on each side, so that its ends move with it when it is delayed
    taps: Floats
    delay_samples: float  # beyond the waveform's own
    cfo: float = 0.0  # radians per sample

    def wave(self, times: Floats) -> Waves:
        count = len(times) + 2 * self.padding
        wave = delayed(self.spectrum, self.delay_samples, count)
        wave *= carrier(self.cfo, times[0] - self.padding, count)
        if len(self.taps) > 1:
            wave = np.convolve(wave, self.taps, "same")
        return wave[self.padding : -self.padding]

    def slope(self, times: Floats) -> Waves:
        """The wave's derivative with respect to its delay."""
        spectrum = self.spectrum * (-2j * np.pi * fft.fftfreq(len(self.spectrum)))
        return replace(self, spectrum=spectrum).wave(times)


@dataclass(slots=True)
class SlotMeasurement:
    """Arrays are aligned with the slot's order. Powers are relative to full scale."""

    sinr_db: Floats  # if everyone before was decoded
    power: Floats
    noise: float


def measure_slot(
    air: AirInterface, capture: SlotCapture, sic_residual: Floats, wave_delays: Floats, taps: Floats
) -> SlotMeasurement:
    """`sic_residual` is the share of each user's power that cancelling it leaves behind.

    `wave_delays` are the delays, in samples, with which users drew their waveforms. `taps` are
    those of the receive filter.
    """
    received = capture.samples.astype(np.complex128)
    times = np.arange(len(received), dtype=np.float64) - (len(received) - 1) / 2
    count = len(received) - 2 * capture.margin_samples
    padding = 2 * air.max_delay_samples + len(taps) // 2
    signals = []
    for user, delay in zip(capture.slot.order, np.nan_to_num(capture.delay_samples), strict=True):
        sent = data_wave(air, user, capture.frame, capture.index, count, wave_delays[user])
        spectrum = fft.fft(np.pad(sent, padding), fft.next_fast_len(len(sent) + 2 * padding))
        signals.append(_Signal(spectrum, padding, taps, float(delay - wave_delays[user])))
    _acquire(air, signals, received, times, capture)
    for _ in range(_ROUNDS):
        _refine(signals, received, times)
    fitted = _fit(signals, received, times)

    powers = (np.abs(fitted) ** 2).sum(axis=1) / count
    rest = received - fitted.sum(axis=0)
    noise = np.sum(np.abs(rest) ** 2) / max(len(received) - 2 * len(signals), 1)
    # Whatever is still in the samples when a user is decoded: later users, and what stays of
    # earlier ones. The margins hold noise alone, so users' power is taken over the slot.
    kept = np.zeros_like(received)
    undecoded = fitted.sum(axis=0)
    sinr = []
    for wave, power, user in zip(fitted, powers, capture.slot.order, strict=True):
        undecoded -= wave
        interference = np.sum(np.abs(undecoded + kept) ** 2) / count
        sinr.append(power / (interference + noise + _TINY))
        kept += np.sqrt(sic_residual[user]) * wave
    return SlotMeasurement(10 * np.log10(np.array(sinr) + _TINY), powers, float(noise))


def _acquire(
    air: AirInterface, signals: list[_Signal], received: Waves, times: Floats, capture: SlotCapture
) -> None:
    """Finds carrier offsets, strongest user first: a pilot's is too coarse for a long slot."""
    size = fft.next_fast_len(_OVERSAMPLING * len(received))
    cfos = 2 * np.pi * fft.fftfreq(size)
    pilot_cfos = np.nan_to_num(capture.offset_hz) * (2 * np.pi / air.sample_rate_hz)
    slot = capture.slot
    power_w = np.array(capture.schedule.powers_w(slot))
    strength_db = capture.gain_db + 10 * np.log10(power_w + _TINY)
    rest = received.copy()
    for position in np.argsort(-strength_db):  # users whose pilot was not heard come last
        signal = signals[position]
        periodogram = np.abs(fft.fft(rest * signal.wave(times).conj(), size))
        allowed = np.abs(cfos - pilot_cfos[position]) <= max_offset(air)
        signal.cfo = float(cfos[(periodogram * allowed).argmax()])
        for _ in range(2):
            _refine([signal], rest, times)
        rest -= _fit([signal], rest, times)[0]


def _refine(signals: list[_Signal], received: Waves, times: Floats) -> None:
    """One Gauss-Newton step for all users together.

    Fitted one at a time, each would take the others for noise, and the error in a strong user's
    amplitude would be left to bury a weak one.
    """
    waves = np.array([signal.wave(times) for signal in signals])
    slopes = np.array([signal.slope(times) for signal in signals])
    basis = np.concatenate([waves, slopes, 1j * waves * (times / len(times))])
    amplitudes, delay_terms, cfo_terms = _least_squares(basis, received).reshape(3, -1)
    for signal, amplitude, delay_term, cfo_term in zip(
        signals, amplitudes + _TINY, delay_terms, cfo_terms, strict=True
    ):
        # Further than this the linear model does not hold; it happens to users lost in noise.
        signal.delay_samples += np.clip((delay_term / amplitude).real, -0.5, 0.5)
        signal.cfo += np.clip((cfo_term / amplitude).real, -2, 2) / len(times)


def _fit(signals: list[_Signal], received: Waves, times: Floats) -> Waves:
    """Each user's part of the samples."""
    waves = np.array([signal.wave(times) for signal in signals])
    return _least_squares(waves, received)[:, None] * waves


def _least_squares(basis: Waves, received: Waves) -> Waves:
    """Summed over short stretches: for a long one BLAS starts threads, which only spin."""
    count = len(received)
    rows = np.zeros((len(basis) + 1, count + -count % _STRETCH), np.complex128)
    rows[:-1, :count], rows[-1, :count] = basis, received
    stretches = rows.reshape(len(rows), -1, _STRETCH).transpose(1, 0, 2)
    products = (stretches[:, :-1].conj() @ stretches.transpose(0, 2, 1)).sum(axis=0)
    weights = np.linalg.lstsq(products[:, :-1], products[:, -1], rcond=None)[0]
    return np.asarray(weights, np.complex128)
