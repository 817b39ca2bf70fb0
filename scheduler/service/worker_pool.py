"""Reports that the socket loop leaves to a worker, from their dispatch to their reply.

There are two queues, each with a worker, so that a solve of a millisecond never waits for one of a
second. A connection has one report in a queue at most, and the backlog holds its later requests.
"""

import os
import threading
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from queue import SimpleQueue

from scheduler.model.settings import DEFAULTS, Settings
from scheduler.runtime.warner import Warner
from scheduler.service.backlog import Backlog, Request
from scheduler.service.dispatch import Dispatcher
from scheduler.service.handler import Handler
from scheduler.service.logs import QUIET_S, describe_failure, log
from scheduler.service.worker import Worker
from scheduler.wire.reply import Reply

Answers = Iterator[tuple[Request, Reply]]


@dataclass
class _Job:
    request: Request
    cell: str | None
    yielding: bool
    settings: Settings = DEFAULTS


class _WorkQueue:
    """A thread does all that blocks, and writes to `wakeup` once `outcome` is set."""

    def __init__(self, cpus: set[int], wakeup: int) -> None:
        self.waiting: deque[_Job] = deque()
        self.in_hand: _Job | None = None
        self.outcome: Reply | Exception | None = None
        self.worker, self._wakeup = Worker(cpus), wakeup
        self._jobs: SimpleQueue[_Job] = SimpleQueue()
        self._thread: threading.Thread | None = None

    def begin(self, job: _Job) -> None:
        self.in_hand, self.outcome = job, None
        if self._thread is None:
            thread = threading.Thread(target=self._run, name="worker", daemon=True)
            try:
                thread.start()
            except RuntimeError as error:
                self._finish(OSError(error))
                return
            self._thread = thread
        self._jobs.put(job)

    def _run(self) -> None:
        while True:
            job = self._jobs.get()
            try:
                self._finish(self.worker.solve(job.request.payload, job.settings, job.yielding))
            except Exception as error:
                self._finish(error)

    def _finish(self, outcome: Reply | Exception) -> None:
        self.outcome = outcome
        os.write(self._wakeup, b"\0")


class WorkerPool:
    """`descriptor` becomes readable when there is something to `collect`."""

    def __init__(self, handler: Handler, backlog: Backlog, cpus: set[int]) -> None:
        self._handler, self._backlog = handler, backlog
        self.descriptor, wakeup = os.pipe()
        self._short, self._long = _WorkQueue(cpus, wakeup), _WorkQueue(cpus, wakeup)
        self._failures = Warner(log, QUIET_S)

    def submit(self, request: Request, dispatcher: Dispatcher) -> None:
        queue = self._long if dispatcher.is_long else self._short
        job = _Job(request, dispatcher.cell, dispatcher.has_lighter_neighbour)
        self._backlog.hold(request.envelope[0])
        if queue.in_hand is None:
            self._begin(queue, job)
        else:
            queue.waiting.append(job)

    def _begin(self, queue: _WorkQueue, job: _Job) -> None:
        job.settings = self._handler.settings.for_cell(job.cell)
        queue.begin(job)

    def collect(self) -> Answers:
        os.read(self.descriptor, 64)
        for queue in (self._short, self._long):
            job, outcome = queue.in_hand, queue.outcome
            if job is None or outcome is None:
                continue
            # Every reply, and so the recording, goes by the settings in force when it is sent.
            settings = self._handler.settings.for_cell(job.cell)
            if settings is not job.settings and settings.to_wire() != job.settings.to_wire():
                self._begin(queue, job)
                continue
            queue.in_hand = queue.outcome = None
            self._backlog.release(job.request.envelope[0])
            yield job.request, self._reply(job.request.payload, outcome)
            if queue.waiting:
                yield from self._begin_next(queue)

    def _begin_next(self, queue: _WorkQueue) -> Answers:
        job = queue.waiting.popleft()
        stale = job.request
        job.request = self._backlog.take_held(stale.envelope[0], job.cell) or stale
        self._begin(queue, job)
        if job.request is not stale:
            yield stale, self._handler.supersede(stale.payload)

    def _reply(self, payload: bytes, outcome: Reply | Exception) -> Reply:
        if not isinstance(outcome, Exception):
            return outcome
        if isinstance(outcome, OSError) and not isinstance(outcome, ChildProcessError):
            text = f"cannot start a worker, so large solves hold others up: {outcome}"
            self._failures.warn("start", text)
            return self._handler.answer(payload)
        self._failures.warn("worker", "a worker failed on a request", describe_failure(outcome))
        text = "the daemon's worker failed on this request; its log says how"
        return self._handler.refuse(payload, "internal", text)

    def close(self) -> None:
        self._short.worker.close()
        self._long.worker.close()
