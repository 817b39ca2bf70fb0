"""Decodes frames in a process of its own: a thread would share Python's lock with the beacon."""

import logging
import os
import threading
import time
from collections import deque
from dataclasses import dataclass

from hal.modem import Reception
from hal.sdr.radio.captured import CapturedFrame
from scheduler.runtime.child import Channel, Child
from scheduler.runtime.warner import Warner

log = logging.getLogger(__name__)

_ONE_THREAD = {"OPENBLAS_NUM_THREADS": "1"}  # more only spin on arrays so short
_NICENESS = 5  # on a busy machine the frame loop goes first
_FIRST_PAUSE_S, _LONGEST_PAUSE_S = 0.5, 10.0  # before a new start, after failures in a row
_QUIET_S = 600.0


@dataclass
class Job:
    frame: CapturedFrame
    done: bool = False
    receptions: list[list[Reception]] | None = None  # by slot; None if the frame was dropped


class Decoder:
    """Frames come back in the order in which they were given. Only `finished` ever waits.

    A process that fails is replaced. Its frame is dropped, as are those of any pause.
    """

    def __init__(self) -> None:
        self._changed = threading.Condition()
        self._jobs: deque[Job] = deque()  # not yet given back
        self._waiting: deque[Job] = deque()  # not yet begun
        self._closed = False
        self._warner = Warner(log, _QUIET_S)
        self._pause_s = self._paused_until_s = 0.0
        self._child: Child | None = None
        try:
            self._start()
        except ChildProcessError as error:
            self._stop()
            raise ChildProcessError(f"the decoder did not start: {error}") from None
        self._thread = threading.Thread(target=self._feed, name="decoder", daemon=True)
        self._thread.start()

    def submit(self, frame: CapturedFrame) -> None:
        with self._changed:
            self._jobs.append(job := Job(frame))
            self._waiting.append(job)
            self._changed.notify_all()

    def drop_through(self, frame: int) -> list[CapturedFrame]:
        """Gives up the frames up to this one that have not been begun."""
        dropped = []
        with self._changed:
            while self._waiting and self._waiting[0].frame.number <= frame:
                dropped.append(job := self._waiting.popleft())
                self._jobs = deque(other for other in self._jobs if other is not job)
        return [job.frame for job in dropped]

    def finished(self, through: float, *, wait: bool) -> list[Job]:
        """The frames up to the number `through`: all of them, or as many as are done."""
        jobs = []
        with self._changed:
            while self._jobs and self._jobs[0].frame.number <= through:
                if self._jobs[0].done:
                    jobs.append(self._jobs.popleft())
                elif wait:
                    self._changed.wait()
                else:
                    break
        return jobs

    def close(self) -> None:
        with self._changed:
            self._closed = True
            self._changed.notify_all()
        if child := self._child:
            child.kill()
        self._thread.join()
        self._stop()

    def _feed(self) -> None:
        while job := self._next():
            receptions = self._ask(job.frame)
            with self._changed:
                job.receptions, job.done = receptions, True
                self._changed.notify_all()

    def _next(self) -> Job | None:
        with self._changed:
            self._changed.wait_for(lambda: self._waiting or self._closed)
            return None if self._closed else self._waiting.popleft()

    def _ask(self, frame: CapturedFrame) -> list[list[Reception]] | None:
        if time.monotonic() < self._paused_until_s:
            return None
        try:
            child = self._child or self._start()
            child.send(frame)
            receptions: list[list[Reception]] = child.receive()
        except Exception as error:  # were this thread to end, `finished` would wait for ever
            if not self._closed:
                text = f"the decoder failed, so slots are dropped until another runs: {error}"
                self._warner.warn("failure", text)
            self._stop()
            self._paused_until_s = time.monotonic() + self._pause_s
            self._pause_s = min(2 * self._pause_s or _FIRST_PAUSE_S, _LONGEST_PAUSE_S)
            return None
        self._pause_s = 0.0
        return receptions

    def _start(self) -> Child:
        """Returns when it is ready."""
        child = Child("the decoder", f"{__name__}:serve", self._warner, environment=_ONE_THREAD)
        self._child = child
        child.receive()
        return child

    def _stop(self) -> None:
        if self._child:
            self._child.close()
        self._child = None


def serve(station: Channel) -> None:
    os.nice(_NICENESS)
    station.send("ready")
    while True:
        station.send(station.receive().decode())
