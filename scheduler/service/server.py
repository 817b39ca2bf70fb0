"""The socket loop: read what waits, answer one request, and only then keep the books."""

from collections.abc import Callable, Sequence
from time import perf_counter

from scheduler.errors import InputError, describe
from scheduler.runtime.warner import Warner
from scheduler.service import router
from scheduler.service.backlog import CAPACITY, HELD_BYTES, Backlog, Request
from scheduler.service.dispatch import Dispatcher
from scheduler.service.handler import Handler
from scheduler.service.logs import QUIET_S, log
from scheduler.service.router import Replier
from scheduler.service.stats import Stats
from scheduler.service.worker_pool import WorkerPool
from scheduler.wire import sockets
from scheduler.wire.protocol import MAX_READ_BYTES, decode_request
from scheduler.wire.reply import Reply
from scheduler.wire.sockets import Socket

# Told of each answered request: its bytes, and the reply.
Observer = Callable[[bytes, Reply], None]

# A flood of stale or bad requests holds the other cells up for no longer than this.
_READING_S = 250e-6
_FINISHING_S = 1.0


class Server:
    """Heavy reports go to workers, on `worker_cpus` or, without any, on the CPUs of the daemon."""

    def __init__(
        self,
        socket: Socket,
        handler: Handler,
        stats: Stats,
        observers: Sequence[Observer],
        worker_cpus: set[int],
    ) -> None:
        self._socket = socket
        self._replier = Replier(socket)
        self._handler = handler
        self._stats = stats
        self._observers = observers
        self._backlog = Backlog()
        self._refusals = Warner(log, QUIET_S)
        self._dispatcher = Dispatcher()
        self._pool = WorkerPool(handler, self._backlog, worker_cpus)
        self._sheds = False  # when too much is held; otherwise it stops reading

    def turn(self, descriptors: list[int], timeout_ms: int) -> list[int]:
        """Solves at most one report, and returns those `descriptors` that can be read.

        With nothing to solve it sleeps until there is, a descriptor wakes it or the time is up.
        """
        if self._backlog.held:
            return self._turn_beside_workers(descriptors, timeout_ms)
        waiting = self._backlog.size > 0
        ready = sockets.await_readable([self._socket, *descriptors], 0 if waiting else timeout_ms)
        arrived = len(ready) > 0 and ready[0] is self._socket
        request = self._next_in_line() if waiting else self._first_in_line() if arrived else None
        if request is not None:
            self._serve(request)
        return ready[1:] if arrived else ready

    def _turn_beside_workers(self, descriptors: list[int], timeout_ms: int) -> list[int]:
        wakeup = self._pool.descriptor
        watched = [self._socket, wakeup] if self._has_room() else [wakeup]
        ready = sockets.await_readable(
            watched + descriptors, 0 if self._backlog.size else timeout_ms
        )
        if (request := self._next_in_line()) is not None:
            self._serve(request)
        if wakeup in ready:
            self._collect()
        return [descriptor for descriptor in descriptors if descriptor in ready]

    def close(self) -> None:
        """Gives the workers a moment to finish, and ends them."""
        until_s = perf_counter() + _FINISHING_S
        while self._backlog.held and perf_counter() < until_s:
            if sockets.await_readable([self._pool.descriptor], 50):
                self._collect()
        self._pool.close()

    def _serve(self, request: Request) -> None:
        reply = self._handler.answer_if_kept(request, self._dispatcher)
        if reply is not None:
            self._send(request, reply)
        else:
            self._pool.submit(request, self._dispatcher)
            self._sheds = self._dispatcher.has_lighter_neighbour

    def _collect(self) -> None:
        for request, reply in self._pool.collect():
            self._send(request, reply)

    def _has_room(self) -> bool:
        backlog = self._backlog
        return backlog.size < CAPACITY and (self._sheds or backlog.held_bytes < HELD_BYTES)

    def _first_in_line(self) -> Request | None:
        request = self._receive()
        if request is None or not sockets.readable(self._socket):
            return request  # usually it is alone, and needs no queue
        self._enqueue(request)
        return self._next_in_line()

    def _next_in_line(self) -> Request | None:
        until_s = perf_counter() + _READING_S
        held_in_a_row = 0
        while self._has_room() and sockets.readable(self._socket):
            if request := self._receive():
                self._enqueue(request)
                held_in_a_row = (
                    held_in_a_row + 1 if request.envelope[0] in self._backlog.held else 0
                )
            # Connections are read in turn, so the rest is likely to be for the workers too.
            if (held_in_a_row > 1 and self._backlog.size > 0) or perf_counter() > until_s:
                return self._backlog.take(more_unread=True)
        return self._backlog.take(more_unread=False)

    def _receive(self) -> Request | None:
        received_s = perf_counter()
        frames = sockets.receive_frames(self._socket, MAX_READ_BYTES)
        length = router.envelope_length(frames)
        request = Request(frames[:length], frames[length], received_s)
        if len(frames) == length + 1:
            return request
        text = f"the request has {len(frames) - length} frames; send one frame holding one map"
        self._send(request, self._handler.refuse(request.payload, "bad_request", text))
        return None

    def _enqueue(self, request: Request) -> None:
        # Only the bytes wait: decoded, a request can take a hundred times the memory.
        try:
            cell = decode_request(request.payload).get("cell")
        except InputError as error:
            self._send(request, self._handler.refuse(request.payload, error.code, str(error)))
            return
        if older := self._backlog.add(request, cell if isinstance(cell, str) else None):
            self._send(older, self._handler.supersede(older.payload))
        while self._sheds and self._backlog.held_bytes > HELD_BYTES:
            older = self._backlog.shed()
            text = "too many newer requests of this connection wait behind a long solve"
            self._send(older, self._handler.refuse(older.payload, "superseded", text))

    def _send(self, request: Request, reply: Reply) -> None:
        if not self._replier.send(request.envelope, reply.packed):
            self._stats.counters["dropped_replies"] += 1
        self._stats.count(reply, perf_counter() - request.received_s)
        for observer in self._observers:
            observer(request.payload, reply)
        if reply.code not in (None, "superseded", "internal"):
            source = "" if reply.cell is None else f" of cell {describe(reply.cell)}"
            text = f"refused a request{source}: {reply.message()['message']}"
            self._refusals.warn("refusal", text)
