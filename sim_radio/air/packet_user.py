"""A simulated user of air interface 2: a node, its crystal, transmitter and envelope detector."""

import math
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hal.modem.phy.air_interface import Floats
from hal.node import Node, Store
from sim_radio.air.paths import Emission
from sim_radio.air.payloads import Payload
from sim_radio.air.transmitter import Transmitter

_QUEUED_BYTES = 2**18


class MisreadStore(Store):
    """A detector that reads the beacon wrongly harvests no differently."""

    reading_error = 1.0  # of the power

    def harvest_w(self, received_w: ArrayLike) -> NDArray[np.float64]:
        return super().harvest_w(np.asarray(received_w) / self.reading_error)


@dataclass(eq=False)
class PacketUser:
    """Times count the base station's samples. The node's sample k falls at (k + phase) / rate."""

    switch_on: Callable[[], Node]  # makes a node that remembers nothing
    payload: Payload
    transmitter: Transmitter
    clock_error: float
    delay_samples: float
    noise_w: float  # before the detector
    detector_snr_db: float | None  # after it
    rng: np.random.Generator

    def __post_init__(self) -> None:
        self._rate, self._phase = 1 + self.clock_error, self.rng.random()
        self._heard_until = 0  # on its own clock
        self._earlier_counts: Counter[str] = Counter()
        self.node = self.switch_on()

    @property
    def counters(self) -> Counter[str]:
        return self._earlier_counts + self.node.counters

    def to_json(self) -> dict[str, int]:
        counts = {"announcements": 0, "slots": 0, "unaffordable_slots": 0, **self.counters}
        return counts | {"acknowledged_bytes": self.node.outbox.acknowledged_bytes}

    def restart(self) -> None:
        self._earlier_counts, self.node = self.counters, self.switch_on()

    def hear(self, first: int, envelope: Floats, level: float, reading_error: float) -> None:
        """`envelope` is at its antenna, from sample `first` on. It may overlap the last.

        `level` is the envelope of a steady beacon.
        """
        start = max(math.ceil(self._own_time(first)), self._heard_until)
        end = math.floor(self._own_time(first + len(envelope) - 1)) + 1
        if end <= start:
            return
        places = (np.arange(start, end) + self._phase) / self._rate - first
        samples = np.interp(places, np.arange(len(envelope)), envelope)
        if self.noise_w:
            noise = self.rng.normal(0, math.sqrt(self.noise_w / 2), (2, len(samples)))
            samples = np.hypot(samples + noise[0], noise[1])
        if self.detector_snr_db is not None:
            samples += self.rng.normal(0, level * 10 ** (-self.detector_snr_db / 20), len(samples))
        assert isinstance(self.node.store, MisreadStore)
        self.node.store.reading_error = reading_error
        self.node.hear(start, samples * math.sqrt(reading_error))
        self._heard_until = end

    def emissions(self, until: int) -> list[Emission]:
        """Those that reach the base station before then."""
        outbox = self.node.outbox
        if outbox.waiting_bytes < _QUEUED_BYTES:
            written = outbox.acknowledged_bytes + outbox.waiting_bytes
            outbox.write(self.payload.read(written, _QUEUED_BYTES))
        arriving = []
        for burst in self.node.bursts(self._own_time(until - min(self.delay_samples, 0))):
            wave, pilot = burst.samples.astype(np.complex128), burst.slot is None
            if not pilot:
                wave = self.transmitter.amplified(wave)
            early, wave = self.transmitter.switched(wave, pilot=pilot)
            stretch = burst.stretch / self._rate
            start = (burst.start + self._phase) / self._rate + self.delay_samples - early * stretch
            moved = replace(burst, start=start, stretch=stretch, samples=wave.astype(np.complex64))
            first, samples = moved.resampled()
            arriving.append(Emission(self.node.user, first, samples.astype(np.complex128)))
        return arriving

    def _own_time(self, time: float) -> float:
        return time * self._rate - self._phase
