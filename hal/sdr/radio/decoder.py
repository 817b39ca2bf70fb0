"""Decodes frames in a process of its own: a thread would share Python's lock with the beacon."""

import logging
import os
import threading
import time
from concurrent.futures import Future
from queue import SimpleQueue

from hal.modem import Reception
from hal.sdr.radio.captured import CapturedFrame
from scheduler.runtime.child import Channel, Child
from scheduler.runtime.warner import Warner

log = logging.getLogger(__name__)

_ONE_THREAD = {"OPENBLAS_NUM_THREADS": "1"}  # more only spin on arrays so short
_NICENESS = 5  # on a busy machine the frame loop goes first
_FIRST_PAUSE_S, _LONGEST_PAUSE_S = 0.5, 10.0  # before a new start, after failures in a row
_QUIET_S = 600.0

Decoded = list[list[Reception]] | None  # by slot; None if the frame was dropped


class Decoder:
    """Frames come back in the order in which they were given. Only `finished` ever waits.

    A process that fails is replaced. Its frame is dropped, as are those of any pause.
    """

    def __init__(self) -> None:
        self._jobs: dict[Future[Decoded], CapturedFrame] = {}  # not yet given back, oldest first
        self._waiting: SimpleQueue[Future[Decoded] | None] = SimpleQueue()  # None ends the thread
        self._closed = False
        self._warner = Warner(log, _QUIET_S)
        self._pause_s = self._paused_until_s = 0.0
        self._child: Child | None = None
        try:
            self._start()
        except ChildProcessError as error:
            self._stop()
            raise ChildProcessError(f"the decoder did not start: {error}") from None
        # An executor would refuse all work once the program's main thread has returned.
        self._thread = threading.Thread(target=self._feed, name="decoder", daemon=True)
        self._thread.start()

    def submit(self, frame: CapturedFrame) -> None:
        job: Future[Decoded] = Future()
        self._jobs[job] = frame
        self._waiting.put(job)

    def drop_through(self, frame: int) -> list[CapturedFrame]:
        """Gives up the frames up to this one that have not been begun."""
        return [self._jobs.pop(job) for job in self._jobs_through(frame) if job.cancel()]

    def finished(self, through: float, *, wait: bool) -> list[tuple[CapturedFrame, Decoded]]:
        """The frames up to the number `through`: all of them, or as many as are done."""
        frames = []
        for job in self._jobs_through(through):
            if not (wait or job.done()):
                break
            decoded = job.result()
            frames.append((self._jobs.pop(job), decoded))
        return frames

    def close(self) -> None:
        self._closed = True
        self._waiting.put(None)
        if child := self._child:
            child.kill()
        self._thread.join()
        self._stop()

    def _jobs_through(self, number: float) -> list[Future[Decoded]]:
        return [job for job, frame in self._jobs.items() if frame.number <= number]

    def _feed(self) -> None:
        while (job := self._waiting.get()) and not self._closed:
            if job.set_running_or_notify_cancel():
                job.set_result(self._ask(self._jobs[job]))

    def _ask(self, frame: CapturedFrame) -> Decoded:
        if time.monotonic() < self._paused_until_s:
            return None
        try:
            child = self._child or self._start()
            child.send(frame)
            receptions: Decoded = child.receive()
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
