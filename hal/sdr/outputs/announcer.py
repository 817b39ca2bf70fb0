"""The default announcement hook: each schedule, published as one msgpack map."""

from contextlib import ExitStack

import msgpack
import zmq

from scheduler.model.schedule import Schedule
from scheduler.wire.binding import bind
from scheduler.wire.endpoints import check_endpoint

DEFAULT_ANNOUNCE_ENDPOINT = "tcp://127.0.0.1:5575"
_BACKLOG = 16  # schedules kept for a slow subscriber; older ones would be of no use to it


class Announcer:
    def __init__(self, endpoint: str) -> None:
        check_endpoint(endpoint)
        with ExitStack() as cleanup:
            context = zmq.Context()
            cleanup.callback(context.destroy, linger=0)
            self._socket = context.socket(zmq.PUB)
            self._socket.setsockopt(zmq.SNDHWM, _BACKLOG)
            self._socket.setsockopt(zmq.MAXMSGSIZE, 1024)  # all that comes in is subscriptions
            bind(self._socket, endpoint, 0o600, cleanup)
            self._cleanup = cleanup.pop_all()

    def __call__(self, schedule: Schedule) -> None:
        self._socket.send(msgpack.packb(schedule.to_wire()))

    def close(self) -> None:
        self._cleanup.close()
