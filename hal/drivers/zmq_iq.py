"""IQ over ZeroMQ as in srsRAN and GNU Radio: the sender binds REP, the receiver connects REQ."""

import logging
import math
import time
from collections import deque
from contextlib import ExitStack

import numpy as np
import zmq

from hal.drivers.deadline import Deadline
from hal.drivers.device import Device, DeviceError, Samples, Tuning
from scheduler.runtime.warner import Warner
from scheduler.wire.binding import bind
from scheduler.wire.connecting import connect
from scheduler.wire.endpoints import check_endpoint

_LARGEST_REPLY_BYTES = 2**26
_MOST_QUEUED_FRAMES = 256
_SAMPLE_BYTES = 8
_POLL_S = 0.5  # while the far end is away a read fails this often, so that the caller can stop
_NOTHING = np.empty(0, np.complex64)


class StreamEnded(DeviceError):
    """The other program has stopped sending."""


class ZmqDevice(Device):
    """Time is the sample count. Frequency and gains are the business of the program at the far end.

    Both sockets are served while reading, since that program needs our samples to make its own.
    If it goes away, reads fail as in an overflow until it is back, or `give_up_s` have passed.
    """

    def __init__(
        self, rx_endpoint: str, tx_endpoint: str | None, tuning: Tuning, give_up_s: float = math.inf
    ) -> None:
        transmits = tx_endpoint is not None and tuning.tx_gain_db is not None
        super().__init__(tuning.sample_rate_hz, timed=False, transmits=transmits)
        self.paced = False
        self.timeout_s = 10.0  # longer than for hardware: the other program may still be starting
        self._rx_endpoint = check_endpoint(rx_endpoint)
        self._tx_endpoint = tx_endpoint and check_endpoint(tx_endpoint)
        self._queue: deque[Samples] = deque()
        self._asked_for: int | None = None  # by a request that waits for samples
        self._waiting = self._has_heard = False
        self._give_up_s, self._lead_samples = give_up_s, tuning.lead_samples
        self._away_since_s: float | None = None
        self._warner = Warner(logging.getLogger(__name__))
        # From the far end's going until our first burst after its return, it is offered silence.
        self._idling = False
        self._unanswered_silence = 0  # in samples
        self._context = zmq.Context()
        self._context.setsockopt(zmq.LINGER, 0)
        self._context.setsockopt(zmq.MAXMSGSIZE, _LARGEST_REPLY_BYTES)
        # A DEALER that speaks as a REQ, which could not ask again when its request has been lost.
        self._rx, self._tx = self._context.socket(zmq.DEALER), self._context.socket(zmq.REP)
        self._hang_ups = self._rx.get_monitor_socket(zmq.EVENT_DISCONNECTED)
        with ExitStack() as cleanup:
            cleanup.callback(self._context.destroy)
            if transmits and tx_endpoint:
                bind(self._tx, tx_endpoint, 0o600, cleanup)
            try:
                connect(self._rx, rx_endpoint, cleanup)
            except zmq.ZMQError as error:
                raise DeviceError(f"cannot use {rx_endpoint}: {error.strerror}") from None
            self._cleanup = cleanup.pop_all()

    def _receive(self, wanted: int) -> tuple[int | None, Samples]:
        if self._context.closed:
            raise DeviceError("the device is closed")
        away = self._away_since_s is not None
        deadline = Deadline(_POLL_S if away else self.timeout_s)
        self._offer_silence(wanted)
        while (left_s := deadline.left_s()) > 0:
            if not self._waiting:
                self._rx.send_multipart([b"", b"\xff"])  # srsRAN's request; GNU Radio takes it too
                self._waiting = True
            sockets = [self._rx, self._hang_ups] + [self._tx] * (self._asked_for is None)
            ready, _, _ = zmq.select(sockets, [], [], min(left_s, _POLL_S))
            if self._tx in ready:
                request = self._tx.recv_multipart()[0]
                self._asked_for = int.from_bytes(request, "little") if len(request) == 4 else 2**32
                self._answer()
            if self._rx in ready:
                self._waiting = False
                if len(samples := self._decode(self._rx.recv_multipart()[1:])):
                    self._note_heard()
                    self._unanswered_silence -= len(samples)
                    return self.received, samples
            elif self._hang_ups in ready:
                self._hang_ups.recv_multipart()
                self._waiting = False
                if self._has_heard:
                    self._note_gone()
                    return self.received + wanted, _NOTHING
            elif not ready:
                self._unanswered_silence = 0  # it was lost, or the far end needs more
                self._offer_silence(wanted)
        if self._away_since_s is None:
            silent_s = self.timeout_s
        elif time.monotonic() - self._away_since_s < (silent_s := self._give_up_s):
            return self.received + wanted, _NOTHING
        raise StreamEnded(
            f"no samples from {self._rx_endpoint} for {silent_s:g} s; "
            "is the program that binds it running?"
        )

    def _note_gone(self) -> None:
        self._warner.warn("gone", f"the program at {self._rx_endpoint} has gone")
        self._away_since_s = self._away_since_s or time.monotonic()
        self._idling, self._unanswered_silence = self._transmits, 0
        self._queue.clear()

    def _note_heard(self) -> None:
        self._warner.clear("gone", f"the program at {self._rx_endpoint} is back")
        self._has_heard, self._away_since_s = True, None

    def _offer_silence(self, wanted: int) -> None:
        """What we had sent ahead went with the old program, and the new one waits for samples.

        No more than we want back: whatever it takes beyond that becomes latency.
        """
        if self._idling and not self._queue and self._unanswered_silence < wanted:
            self._queue.append(np.zeros(wanted, np.complex64))
            self._unanswered_silence = max(self._unanswered_silence, 0) + wanted
            self._answer()

    def _decode(self, parts: list[bytes]) -> Samples:
        if len(parts) == 1 and len(parts[0]) % _SAMPLE_BYTES == 0:
            samples = np.frombuffer(parts[0], np.complex64)
            if np.isfinite(samples).all():
                return samples
        raise DeviceError(
            f"{self._rx_endpoint} does not send bare, finite complex64 samples; "
            "in GNU Radio, use a complex ZMQ REP Sink that passes no tags"
        )

    def _transmit(self, samples: Samples, start: int) -> None:
        if self._away_since_s is not None:
            return
        if self._idling:
            self._idling = False
            self._queue.append(np.zeros(self._lead_samples, np.complex64))  # to be ahead again
        if len(self._queue) >= _MOST_QUEUED_FRAMES:
            raise DeviceError(f"nothing takes the samples offered at {self._tx_endpoint}")
        if len(samples):
            self._queue.append(samples)
            self._answer()

    def _answer(self) -> None:
        if self._asked_for is None or not self._queue:
            return
        samples = self._queue.popleft()
        if len(samples) > self._asked_for:
            self._queue.appendleft(samples[self._asked_for :])
        self._tx.send(samples[: self._asked_for].tobytes())
        self._asked_for = None

    def _release(self) -> None:
        self._queue.clear()
        self._cleanup.close()
