"""Requests that wait: connections take turns, and a cell's newest report replaces its older."""

from collections import OrderedDict

from scheduler.wire.sockets import Frames

# When this many wait the daemon stops reading, and ZeroMQ makes the senders wait instead.
CAPACITY = 256
# The same, for what waits behind its own connection's report at a worker.
HELD_BYTES = 8 * 1024 * 1024
_OVERHEAD_BYTES = 512  # of a waiting request
# A stream that never lets up still gets a schedule once in this many reports.
_MAX_SUPERSEDED_IN_A_ROW = 4096


class Request:
    def __init__(self, envelope: Frames, payload: bytes, received_s: float) -> None:
        self.envelope = envelope  # its first frame names the connection
        self.payload = payload
        self.received_s = received_s
        self.superseded_in_a_row = 0


class Backlog:
    def __init__(self) -> None:
        # Each connection's requests in order, by cell; one without a cell has a key of its own.
        self._queues: OrderedDict[bytes, dict[object, Request]] = OrderedDict()
        self._last_served = b""
        self._catching_up: set[bytes] = set()
        self.size = 0  # of those that can be taken
        self.held: dict[bytes, dict[object, Request]] = {}
        self.held_bytes = 0

    def add(self, request: Request, cell: str | None) -> Request | None:
        """Queues a request, and returns the one that it supersedes."""
        connection = request.envelope[0]
        held = connection in self.held
        queue = self.held[connection] if held else self._queues.setdefault(connection, {})
        key = object() if cell is None else cell
        older = queue.get(key)
        queue[key] = request  # in the older one's place, so that a busy cell still gets its turn
        if held:
            self.held_bytes += _bytes_of(request) - (0 if older is None else _bytes_of(older))
        elif older is None:
            self.size += 1
        else:
            request.superseded_in_a_row = older.superseded_in_a_row + 1
            if request.superseded_in_a_row < _MAX_SUPERSEDED_IN_A_ROW:
                self._catching_up.add(connection)
        return older

    def take(self, more_unread: bool) -> Request | None:
        """The next request to answer.

        While more is unread, a connection that has just superseded a report is passed over:
        what it holds now is probably stale too.
        """
        # Done only now, so that whoever arrived during the last solve goes ahead of it.
        if self._last_served in self._queues:
            self._queues.move_to_end(self._last_served)
        passed_over, self._catching_up = self._catching_up if more_unread else (), set()
        for connection, queue in self._queues.items():
            if connection not in passed_over:
                request = queue.pop(next(iter(queue)))
                if not queue:
                    del self._queues[connection]
                self._last_served = connection
                self.size -= 1
                return request
        return None

    def hold(self, connection: bytes) -> None:
        """Its requests wait until `release`, so that its schedules keep their order."""
        queue = self.held[connection] = self._queues.pop(connection, {})
        self.size -= len(queue)
        self.held_bytes += _bytes_in(queue)

    def release(self, connection: bytes) -> None:
        if queue := self.held.pop(connection):
            self._queues[connection] = queue
            self.size += len(queue)
            self.held_bytes -= _bytes_in(queue)

    def take_held(self, connection: bytes, key: object) -> Request | None:
        """That cell's report, if one waits."""
        request = self.held[connection].pop(key, None)
        if request is not None:
            self.held_bytes -= _bytes_of(request)
        return request

    def shed(self) -> Request:
        """Takes the oldest request of the held connection with the most. There must be one."""
        longest, most = b"", 0
        for connection, queue in self.held.items():
            if len(queue) > most:
                longest, most = connection, len(queue)
        request = self.take_held(longest, next(iter(self.held[longest])))
        assert request is not None
        return request


def _bytes_of(request: Request) -> int:
    return len(request.payload) + _OVERHEAD_BYTES


def _bytes_in(queue: dict[object, Request]) -> int:
    total = 0
    for request in queue.values():
        total += _bytes_of(request)
    return total
