"""One room for several radios, each with its own crystal. They share nothing but samples."""

import threading

import numpy as np

FILTER_SAMPLES = 11.4  # from any transmitter to any receiver, its own too
_TAPS = np.arange(-7, 9)
_HISTORY = 2**17


class SharedAir:
    """Time waits for the slowest radio that has joined, so a busy machine misses nothing."""

    def __init__(self):
        self.changed = threading.Condition()
        self.ports = []
        self.time = 0.0  # in samples of a perfect clock

    def join(self, gains_db, ppm=0.0, offset=0.0, kind="node", noise_dbfs=-75.0):
        """`gains_db` go from full scale to full scale, by the sender's kind, or from "self".

        `offset` is the carrier's, in cycles a sample.
        """
        with self.changed:
            self.ports.append(Port(self, kind, gains_db, 1 + 1e-6 * ppm, offset, noise_dbfs))
            return self.ports[-1]

    def close(self):
        for port in list(self.ports):
            port.leave()


class Port:
    def __init__(self, air, kind, gains_db, rate, offset, noise_dbfs):
        self._air, self.kind, self.gains_db = air, kind, gains_db
        self.rate, self._offset, self._origin = rate, offset, air.time
        self._noise = 10 ** (noise_dbfs / 20) / 2**0.5
        self._rng = np.random.default_rng(len(air.ports))
        self._sent = np.zeros(_HISTORY, np.complex64)
        self.count = 0
        self.first_loud = self.last_loud = None  # in the air's time

    def leave(self):
        with self._air.changed:
            self._air.ports = [port for port in self._air.ports if port is not self]
            self._air.changed.notify_all()

    def exchange(self, sent):
        air, first, size = self._air, self.count, len(sent)
        with air.changed:
            self.send(sent)
            air.changed.notify_all()
            air.changed.wait_for(
                lambda: (
                    self not in air.ports
                    or all(port.knows(self.time_of(first), size) for port in air.ports)
                )
            )
            return self.hear(first, size)

    def time_of(self, count):
        return self._origin + count / self.rate

    def send(self, sent):
        assert np.abs(sent).max(initial=0) <= 1
        counts = self.count + np.arange(len(sent))
        self._sent[counts % _HISTORY] = sent * self._carrier(counts)
        if len(loud := counts[np.flatnonzero(sent)]):
            self.first_loud = self.first_loud or self.time_of(loud[0])
            self.last_loud = self.time_of(loud[-1])
        self.count += len(sent)
        self._air.time = max(self._air.time, self.time_of(self.count))

    def hear(self, first, size):
        heard = self._rng.normal(0, self._noise, 2 * size).view(complex)
        for port in self._air.ports:
            if (gain_db := self.gains_db.get("self" if port is self else port.kind)) is not None:
                heard += 10 ** (gain_db / 20) * port.signal(self.time_of(first), size, self.rate)
        return (heard / self._carrier(first + np.arange(size))).astype(np.complex64)

    def _carrier(self, counts):
        return np.exp(2j * np.pi * self._offset * counts)

    def _place(self, time):
        return (time - FILTER_SAMPLES - self._origin) * self.rate

    def knows(self, start, size):
        return self._place(start) + size + _TAPS[-1] <= self.count

    def signal(self, start, size, listeners_rate):
        """Within one exchange, the drift between two crystals is too small to matter."""
        if abs(stride := self.rate / listeners_rate - 1) > 200e-6:
            whole, part = np.divmod(self._place(start) + (1 + stride) * np.arange(size), 1)
            places = whole.astype(int)[:, None] + _TAPS
            return np.sum(self._sent[places % _HISTORY] * (places >= 0) * _taps(part[:, None]), 1)
        whole, part = divmod(self._place(start), 1)
        places = int(whole) + np.arange(_TAPS[0], size + _TAPS[-1])
        return np.correlate(self._sent[places % _HISTORY] * (places >= 0), _taps(part), "valid")


def _taps(part):
    return np.sinc(_TAPS - part) * np.cos(np.pi * (_TAPS - part) / len(_TAPS)) ** 2
