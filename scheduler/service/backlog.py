"""Requests that wait: connections take turns, and a cell's newest report replaces its older."""

from collections import OrderedDict

from scheduler.wire.sockets import Frames

# When this many wait the daemon stops reading, and ZeroMQ makes the senders wait instead.
CAPACITY = 256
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
        self.size = 0

    def add(self, request: Request, cell: str | None) -> Request | None:
        """Queues a request, and returns the one that it supersedes."""
        connection = request.envelope[0]
        queue = self._queues.setdefault(connection, {})
        key = object() if cell is None else cell
        older = queue.get(key)
        queue[key] = request  # in the older one's place, so that a busy cell still gets its turn
        if older is None:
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
