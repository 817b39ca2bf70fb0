"""What every driver gives the SDR radio: two streams, each counted in samples from 0."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from scheduler.errors import InputError

Samples = NDArray[np.complex64]

STALL_TIMEOUT_S = 2.0  # a device that moves no samples for this long is gone


class DeviceError(OSError):
    """The device cannot be opened, cannot do the job, or has stopped working."""


@dataclass(frozen=True)
class Tuning:
    """Without a transmit gain the device only receives."""

    frequency_hz: float
    sample_rate_hz: float
    rx_gain_db: float
    tx_gain_db: float | None = None
    channel: int = 0
    rx_antenna: str | None = None
    tx_antenna: str | None = None
    lead_samples: int = 20_000  # how long before its time a burst is sent; sizes a driver's buffers

    def __post_init__(self) -> None:
        for name in ("frequency_hz", "sample_rate_hz"):
            if not 0 < getattr(self, name) < math.inf:
                raise InputError(f"{name} must be a positive number")
        if not math.isfinite(self.rx_gain_db + (self.tx_gain_db or 0)):
            raise InputError("rx_gain_db and tx_gain_db must be finite")


class Device(ABC):
    """A driver moves samples; this class keeps both counts straight.

    On a `timed` device, the two counts are one clock. On any other, they differ by a latency
    that nobody tells us, and that changes whenever either stream breaks.

    >>> import numpy as np
    >>> from hal.drivers import Device
    >>> class Silence(Device):
    ...     def _receive(self, wanted):
    ...         return self.received, np.zeros(wanted, np.complex64)
    ...     def _transmit(self, samples, start): ...
    ...     def _release(self): ...
    >>> len(Silence(1e6, timed=False, transmits=False).read(0, 100))
    100
    """

    burst_gap_samples = 0  # a burst that starts sooner than this after the last one may be late
    full_scale_dbm: float | None = None  # at the antenna, if the device needs no calibration

    def __init__(self, sample_rate_hz: float, *, timed: bool, transmits: bool) -> None:
        self.sample_rate_hz = sample_rate_hz  # as read back, which may not be what was asked for
        self.timed = timed
        self.paced = True  # whether time passes while we are not reading
        self.received = 0  # the first sample that can still be read
        self.overflows = 0
        self.late_bursts = 0
        self._transmits = transmits
        self._sends_silence = not timed
        self._sent = 0
        self._unread: Samples = np.empty(0, np.complex64)

    def read(self, start: int, count: int) -> Samples | None:
        """Waits for these samples, dropping any before them. None if some were lost."""
        if start < self.received:
            return None
        samples = np.empty(count, np.complex64)
        end = start + count
        while self.received < end:
            if not len(self._unread):
                first, self._unread = self._receive(end - self.received)
                broken = first != self.received
                self.received = self.received if first is None else first
                if broken:
                    self.overflows += 1
                    return None
            piece = self._unread[: end - self.received]
            self._unread = self._unread[len(piece) :]
            self.received += len(piece)
            if self.received > start:
                wanted = piece[max(0, len(piece) - (self.received - start)) :]
                samples[self.received - start - len(wanted) : self.received - start] = wanted
        return samples

    def send(self, start: int, burst: Samples, silent_until: int) -> None:
        """Radiates `burst` from sample `start`, and nothing else before `silent_until`."""
        if not self._transmits:
            raise DeviceError("the device is closed, or was opened without a transmit gain")
        if not self._sent <= start <= silent_until - len(burst):
            raise ValueError("bursts must be sent in order and must not overlap")
        first = start if self.timed else self._sent
        end = silent_until if self._sends_silence else start + len(burst)
        # Drivers take a bare pointer: any other type or stride would go out as garbage.
        samples = np.zeros(end - first, np.complex64)
        samples[start - first :][: len(burst)] = burst
        self._transmit(samples, first)
        self._sent = silent_until

    def mute(self) -> None:  # noqa: B027 (most devices have nothing to do)
        """Radiates nothing, not even what is queued, until the next burst is sent.

        A signal handler may call this in the middle of `read` or `send`.
        """

    def close(self) -> None:
        """Stops radiating and frees the device. Safe to call twice, and after any error."""
        self._transmits = False
        self._release()

    @abstractmethod
    def _receive(self, wanted: int) -> tuple[int | None, Samples]:
        """Some samples and the index of the first; None for it after a gap of unknown length."""

    @abstractmethod
    def _transmit(self, samples: Samples, start: int) -> None: ...

    @abstractmethod
    def _release(self) -> None: ...
