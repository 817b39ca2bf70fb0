"""Decodes frames in a process of its own: a thread would share Python's lock with the beacon."""

import logging
import math
import os
import pickle
import subprocess
import sys
import threading
import time
from collections import deque
from contextlib import suppress
from dataclasses import dataclass

from hal.modem import Reception
from hal.sdr.radio.captured import CapturedFrame

log = logging.getLogger(__name__)

# The child takes this process's import path, so that it runs this very installation.
_PROGRAM = (
    "import sys; sys.path[:] = sys.argv[1:]; from hal.sdr.radio.decoder import serve; serve()"
)
_NICENESS = 5  # on a busy machine the frame loop goes first
_STALL_S = 60.0  # far longer than any frame takes, even uncompiled
_MOST_FAILURES = 3  # in a row


@dataclass
class Job:
    frame: CapturedFrame
    begun_s: float = math.inf
    done: bool = False
    receptions: list[list[Reception]] | None = None  # by slot; None if the frame was dropped


class Decoder:
    """Frames come back in the order in which they were given. Only `finished` ever waits."""

    def __init__(self) -> None:
        self._changed = threading.Condition()
        self._jobs: deque[Job] = deque()  # not yet given back
        self._waiting: deque[Job] = deque()  # not yet begun
        self._closed = False
        self._failures = 0
        self._process = _start()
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
                    continue
                if time.monotonic() - self._jobs[0].begun_s > _STALL_S:
                    self._jobs[0].begun_s = math.inf  # or the next decoder could be hit too
                    self._process.kill()
                if not wait:
                    break
                self._changed.wait(_STALL_S / 10)
            if self._failures >= _MOST_FAILURES and not self._closed:
                raise ChildProcessError(f"the decoder failed {_MOST_FAILURES} times in a row")
        return jobs

    def close(self) -> None:
        with self._changed:
            self._closed = True
            self._process.kill()
            self._changed.notify_all()
        self._thread.join()
        _stop(self._process)

    def _feed(self) -> None:
        while job := self._next():
            receptions = self._ask(job.frame)
            with self._changed:
                job.receptions, job.done = receptions, True
                self._failures = self._failures + 1 if receptions is None else 0
                self._changed.notify_all()

    def _next(self) -> Job | None:
        with self._changed:
            self._changed.wait_for(lambda: self._waiting or self._closed)
            if self._closed:
                return None
            self._waiting[0].begun_s = time.monotonic()
            return self._waiting.popleft()

    def _ask(self, frame: CapturedFrame) -> list[list[Reception]] | None:
        process = self._process
        assert process.stdin and process.stdout
        with suppress(OSError, EOFError, ValueError, pickle.UnpicklingError):
            pickle.dump(frame, process.stdin)
            process.stdin.flush()
            receptions: list[list[Reception]] = pickle.load(process.stdout)
            return receptions
        if not self._closed:
            _stop(process)
            log.warning("the decoder ended with status %d; starting another", process.returncode)
            with suppress(OSError):  # the next frame fails too, and tries again
                self._process = _start()
        return None


def _start() -> "subprocess.Popen[bytes]":
    """Returns when it is ready. In its own session it is spared the terminal's Ctrl-C."""
    process = subprocess.Popen(
        [sys.executable, "-c", _PROGRAM, *map(str, sys.path)],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},  # its threads only spin on arrays so short
        start_new_session=True,
    )
    assert process.stdout
    if not process.stdout.read(1):
        _stop(process)
        raise ChildProcessError("the decoder's process did not start")
    return process


def _stop(process: "subprocess.Popen[bytes]") -> None:
    with suppress(OSError), process:
        process.kill()
    process.wait()


def serve() -> None:
    """The child. It ends when its input closes, so it cannot outlive the base station."""
    os.nice(_NICENESS)
    requests, replies = sys.stdin.buffer, sys.stdout.buffer
    with suppress(EOFError, BrokenPipeError, pickle.UnpicklingError):
        replies.write(b"\n")
        while True:
            replies.flush()
            pickle.dump(pickle.load(requests).decode(), replies)
