"""Slots through a lab's faults, for the modem's tests and benchmarks.

It shares no code with the receiver's model: delays and filters are applied to the spectrum, and
clock drift by interpolating a finely sampled signal.
"""

import math
from dataclasses import dataclass

import numpy as np

from hal.modem.phy.cancellation import Sender, receive_slot
from hal.modem.phy.modulation import modulate, packet_bytes
from scheduler.model.mcs import LDPC_ROWS

SAMPLE_RATE_HZ = 1e6
MARGIN = 16
NOISE_DBFS = -60.0  # in a sample


@dataclass(frozen=True)
class Faults:
    delay_samples: float = 4.0  # each user draws from +- this
    offset_hz: float = 18_300.0  # 20 ppm at 915 MHz; each user draws from +- this
    offset_error_hz: float = 100.0  # rms, of what the receiver is told
    delay_error_samples: float = 0.05
    linewidth_hz: float = 0.0  # of each user's carrier against the receiver's
    drift_ppm: float = 0.0
    sender_image_db: float = -math.inf
    receiver_image_db: float = -math.inf
    leak_db: float = -math.inf  # each user's unmodulated carrier
    echo_db: float = -math.inf  # 0.5 to 3 samples late
    filter_band: float = 0.0  # of the sample rate: a Butterworth response of order 5


CLEAN = Faults()
LAB = Faults(
    linewidth_hz=10,
    drift_ppm=40,
    sender_image_db=-25,
    receiver_image_db=-30,
    leak_db=-30,
    echo_db=-15,
    filter_band=0.8,
)


def least_snrs_db(rows, margin_db, residual=0.0):
    """The SNRs, in decoding order, at which every layer has its threshold and the margin."""
    needs = np.array([10 ** ((LDPC_ROWS[mcs].sinr_db + margin_db) / 10) for mcs in rows])
    ones = np.ones((len(rows), len(rows)))
    coupling = np.triu(ones, 1) + residual * np.tril(ones, -1)
    return 10 * np.log10(np.linalg.solve(np.diag(1 / needs) - coupling, ones[0]))


@dataclass
class SentSlot:
    frame: int
    senders: list
    packets: list
    waves: list  # each user's part of `samples`
    samples: np.ndarray

    def receive(self, **options):
        options = {"sample_rate_hz": SAMPLE_RATE_HZ, "noise_dbfs": NOISE_DBFS, **options}
        return receive_slot(self.samples, MARGIN, self.frame, self.senders, **options)


def send_slot(rng, rows, snrs_db, symbols=1000, faults=CLEAN, packets=None):
    """An SNR is a symbol's energy over the noise density: a sample's SNR plus 3 dB."""
    frame, senders, waves = int(rng.integers(2**20)), [], []
    packets = packets or [rng.bytes(packet_bytes(mcs, 2 * symbols)) for mcs in rows]
    receiver_image = _random_phasor(rng, faults.receiver_image_db)
    for user, (mcs, snr_db, packet) in enumerate(zip(rows, snrs_db, packets, strict=True)):
        delay, offset_hz = rng.uniform(-1, 1, 2) * (faults.delay_samples, faults.offset_hz)
        wave = _travel(
            rng, modulate(packet, user, frame, mcs, 2 * symbols), delay, offset_hz, faults
        )
        wave *= _random_phasor(rng, NOISE_DBFS + snr_db) * math.sqrt(0.5)
        waves.append(wave + receiver_image * wave.conj())
        delay += rng.normal(0, faults.delay_error_samples)
        senders.append(Sender(user, mcs, delay, offset_hz + rng.normal(0, faults.offset_error_hz)))
    noise = rng.standard_normal(2 * len(waves[0])).view(complex) * math.sqrt(0.5)
    samples = sum(waves) + noise * 10 ** (NOISE_DBFS / 20)
    return SentSlot(frame, senders, packets, waves, samples.astype(np.complex64))


def _travel(rng, sent, delay, offset_hz, faults):
    length = len(sent) + 2 * MARGIN
    sent = (
        sent
        + _random_phasor(rng, faults.sender_image_db) * sent.conj()
        + _random_phasor(rng, faults.leak_db)
    )
    size = 1 << (length + 8).bit_length()
    frequencies, times = np.fft.fftfreq(size), np.arange(length)
    echo = _random_phasor(rng, faults.echo_db)
    response = np.exp(-2j * np.pi * frequencies * (MARGIN + delay))
    if echo:
        paths = 1 + echo * np.exp(-2j * np.pi * frequencies * rng.uniform(0.5, 3))
        # The pilots measure the power of both paths together.
        response *= (
            paths / np.average(abs(paths) ** 2, weights=np.cos(np.pi * frequencies) ** 2) ** 0.5
        )
    if faults.filter_band:
        shifted = frequencies + offset_hz / SAMPLE_RATE_HZ
        response /= np.sqrt(1 + (2 * shifted / faults.filter_band) ** 10)
    spectrum = np.fft.fft(sent, size) * response
    if faults.drift_ppm:
        wide = np.concatenate([spectrum[: size // 2], np.zeros(31 * size), spectrum[size // 2 :]])
        moments = 32 * times * (1 + rng.choice([-1e-6, 1e-6]) * faults.drift_ppm)
        wave = np.interp(moments, np.arange(32 * size), 32 * np.fft.ifft(wide))
    else:
        wave = np.fft.ifft(spectrum)[:length]
    phase = 2 * np.pi * offset_hz / SAMPLE_RATE_HZ * times
    if faults.linewidth_hz:
        step = math.sqrt(2 * np.pi * faults.linewidth_hz / SAMPLE_RATE_HZ)
        phase += np.cumsum(rng.normal(0, step, length))
    return wave * np.exp(1j * phase)


def _random_phasor(rng, level_db):
    return 10 ** (level_db / 20) * np.exp(2j * np.pi * rng.random())
