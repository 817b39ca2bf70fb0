"""The default announcement hook: each schedule, published as one msgpack map."""

import msgpack
import zmq

from scheduler.endpoints import check_endpoint
from scheduler.schedule import Schedule

DEFAULT_ANNOUNCE_ENDPOINT = "tcp://127.0.0.1:5575"
_BACKLOG = 16  # schedules kept for a slow subscriber; older ones would be of no use to it


class Announcer:
    def __init__(self, endpoint: str) -> None:
        check_endpoint(endpoint)
        self._context = zmq.Context()
        self._socket = self._context.socket(zmq.PUB)
        self._socket.setsockopt(zmq.SNDHWM, _BACKLOG)
        self._socket.setsockopt(zmq.MAXMSGSIZE, 1024)  # all that comes in is subscriptions
        try:
            self._socket.bind(endpoint)
        except zmq.ZMQError as error:
            self.close()
            raise OSError(f"cannot announce on {endpoint}: {error.strerror}") from None

    def __call__(self, schedule: Schedule) -> None:
        self._socket.send(msgpack.packb(schedule.to_wire()))

    def close(self) -> None:
        self._context.destroy(linger=0)
