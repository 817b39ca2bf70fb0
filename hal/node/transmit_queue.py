"""Hands a node's bursts to a device, in the way that its kind needs."""

import numpy as np

from hal.drivers.device import Device, Samples

_NOTHING = np.empty(0, np.complex64)


class TransmitQueue:
    """Times are on the transmitter's count."""

    def __init__(self, device: Device) -> None:
        self._device = device
        self._bursts: list[tuple[int, Samples]] = []  # not yet handed over
        self.sent_until = 0

    @property
    def free_from(self) -> int:
        """A burst that starts before this must go to the device together with the last."""
        last = [start + len(samples) for start, samples in self._bursts[-1:]]
        return last[0] + self._device.burst_gap_samples if last else self.sent_until

    def add(self, start: int, samples: Samples) -> None:
        """In order of time, and not before `sent_until`."""
        if self._bursts and start < self.free_from:
            first, earlier = self._bursts.pop()
            joined = np.zeros(max(start - first + len(samples), len(earlier)), np.complex64)
            joined[: len(earlier)] = earlier
            joined[start - first :][: len(samples)] += samples
            start, samples = first, joined
        self._bursts.append((start, samples))

    def send(self, until: int) -> None:
        """With a clock, whole bursts. Without one, a stream that runs no further than `until`."""
        device = self._device
        while self._bursts and (device.timed or self._bursts[0][0] < until):
            start, samples = self._bursts.pop(0)
            if not device.timed and start + len(samples) > until:
                samples, rest = np.split(samples, [until - start])
                self._bursts.insert(0, (until, rest))
            self.sent_until = start + len(samples) + device.burst_gap_samples
            device.send(start, samples, self.sent_until)
        if until > self.sent_until:
            self.sent_until = until
            device.send(until, _NOTHING, until)
