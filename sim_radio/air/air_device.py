"""Puts the simulated air before a base station, in this process or in another."""

import math
from collections import deque
from contextlib import ExitStack, suppress
from typing import Protocol

import msgpack
import numpy as np
import zmq

from hal.drivers.device import Device, Samples
from hal.drivers.zmq_iq import StreamEnded, ZmqDevice
from scheduler.model.schedule import Schedule
from scheduler.wire.connecting import connect
from scheduler.wire.endpoints import check_endpoint
from sim_radio.air.medium import SimulatedAir

_SILENCE_S = 5.0


class Medium(Protocol):
    def exchange(self, sent: Samples) -> Samples:
        """What the base station receives while it sends these samples."""


class AirDevice(Device):
    """Time passes only as samples are read, so no computer is too slow for it.

    Its transmitter has a clock: bursts wait for their time, with silence between them.
    """

    def __init__(self, medium: Medium, sample_rate_hz: float) -> None:
        super().__init__(sample_rate_hz, timed=True, transmits=True)
        self.paced = False
        self._medium, self._now = medium, 0
        self._bursts: deque[tuple[int, Samples]] = deque()

    def _receive(self, wanted: int) -> tuple[int, Samples]:
        first, sent = self._now, np.zeros(wanted, np.complex64)
        self._now += wanted
        while self._bursts and self._bursts[0][0] < self._now:
            start, samples = self._bursts.popleft()
            due = self._now - start
            sent[start - first :][: len(samples)] = samples[:due]
            if len(samples) > due:
                self._bursts.appendleft((self._now, samples[due:]))
        return first, self._medium.exchange(sent)

    def _transmit(self, samples: Samples, start: int) -> None:
        if start < self._now:
            self.late_bursts += 1
        else:
            self._bursts.append((start, samples))

    def _release(self) -> None:
        self._bursts.clear()


class SubscribedAir:
    """The simulated air, with users that get their schedules from the default announcer."""

    def __init__(self, medium: SimulatedAir, endpoint: str) -> None:
        check_endpoint(endpoint)
        self._medium = medium
        self._context, self._cleanup = zmq.Context(), ExitStack()
        self._socket = self._context.socket(zmq.SUB)
        self._socket.subscribe(b"")
        connect(self._socket, endpoint, self._cleanup)

    def exchange(self, sent: Samples) -> Samples:
        while self._socket.poll(0):
            self._medium.announce(Schedule.from_wire(msgpack.unpackb(self._socket.recv())))
        return self._medium.exchange(sent)

    def close(self) -> None:
        self._context.destroy(linger=0)
        self._cleanup.close()


def relay(medium: Medium, far_end: ZmqDevice, step: int, *, pause_samples: int = 0) -> None:
    """Waits for a base station, then answers each stretch that it sends until it falls silent.

    With `pause_samples`, another may take its place. That much silence passes between them, or
    the new one would take its time from pilots that the users still send for the old.
    """
    far_end.timeout_s, paused = math.inf, False
    answered = 0  # not `far_end.received`, which runs on meanwhile and would become latency
    with suppress(StreamEnded):
        while (sent := far_end.read(far_end.received, step)) is not None or pause_samples:
            if sent is not None:
                far_end.send(answered, medium.exchange(sent), answered + step)
                answered += step
                far_end.timeout_s = _SILENCE_S
            elif not paused:
                for _ in range(0, pause_samples, step):
                    medium.exchange(np.zeros(step, np.complex64))
            paused = sent is None
