"""What a radio under test hears, and a cell to run on it."""

import dataclasses

import numpy as np

from sim_radio.air.faults import Faults
from tests.hal.sdr.rigs import AIR, TUNING, Cell

# Frame length and sample rate.
SHAPES = {"default": (10_000, 1e6), "long-frames": (40_000, 1e6), "fast": (10_000, 5e6)}


class Known:
    """Gives samples that can be told apart, and keeps what was sent."""

    SAMPLES = np.exp(2j * np.pi * np.random.default_rng(1).random(2**16)).astype(np.complex64) / 4

    def __init__(self):
        self._pieces, self._now = [np.empty(0, np.complex64)], 0

    @property
    def sent(self):
        return np.concatenate(self._pieces)

    def exchange(self, sent):
        self._pieces.append(sent)
        self._now += len(sent)
        return self.at(self._now - len(sent), len(sent))

    @classmethod
    def at(cls, start, count):
        return cls.SAMPLES.take(np.arange(start, start + count), mode="wrap")

    @classmethod
    def assert_read(cls, device, start, count):
        # A DC tracker that cannot be turned off adds 0.002 rms; a wrong sample is 0.35 off.
        np.testing.assert_allclose(device.read(start, count), cls.at(start, count), atol=0.01)


def stretches(sent):
    """The first sample and the length of each time that the transmitter was on."""
    edges = np.flatnonzero(np.diff(np.concatenate([[0], sent != 0, [0]])))
    return [(int(start), int(end - start)) for start, end in edges.reshape(-1, 2)]


def shaped(frame_samples=10_000, sample_rate_hz=1e6, **settings):
    """A cell, and its tuning. Its leak and its SNR are within what a DC tracker leaves room for."""
    air = dataclasses.replace(AIR, frame_samples=frame_samples, sample_rate_hz=sample_rate_hz)
    tuning = dataclasses.replace(
        TUNING, sample_rate_hz=sample_rate_hz, lead_samples=2 * frame_samples
    )
    settings = {"noise_dbm": -94, "margin_db": 3, **settings}
    return Cell(air, faults=Faults(leak_dbfs=-40), **settings), tuning


def assert_delivers(cell, device, client, frames, faults=None, **options):
    """Only the last frames are decoded, as that takes most of the time."""

    def decode(capture):
        return cell.genie.decode(capture) if len(cell.records) >= frames - 3 else None

    cell.run(device, client, frames, faults, on_slot=decode, **options)
    cell.assert_working(last_frames=3)
