"""All the queues of a cell. A frame's work grows with the users that have data or are named."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence

from hal.frames.radio import PacketCounts
from scheduler.model.per_user import for_each_user
from scheduler.model.values import MAX_USERS
from sim_radio.traffic.arrivals import CELL_QUEUE_PACKETS, TrafficModel, arrivals
from sim_radio.traffic.packet_queue import PacketQueue, SentSlot


class CellQueues:
    """Users are known by their places in the cell."""

    def __init__(self, model: TrafficModel, users: int, seed: int) -> None:
        names = ("packet_bytes", "max_delay_s", "queue_packets")
        columns = [for_each_user(model, name, users) for name in names]
        self.queues = [
            PacketQueue(packet_bytes, max_delay_s, room or CELL_QUEUE_PACKETS // users)
            for packet_bytes, max_delay_s, room in zip(*columns, strict=True)
        ]
        self.now_s = 0.0
        self._users_sleep, self._last_woke_s = model.users_sleep(users), [0.0] * users
        self._arrivals = arrivals(model, users, seed)
        self._next_arrival = next(self._arrivals)
        self._with_data: set[int] = set()

    def wake(self) -> Sequence[int]:
        """Who sends a pilot now. If more have data than a report can name, they take turns."""
        if not self._users_sleep:
            return range(len(self.queues))
        awake = sorted(self._with_data, key=self._last_woke_s.__getitem__)[:MAX_USERS]
        for user in awake:
            self._last_woke_s[user] = self.now_s
        return sorted(awake)

    def due_frames(self, user: int, start_s: float, frame_s: float) -> float:
        """How many frames from `start_s` on end by the deadline of its oldest packet."""
        left_s = self.queues[user].deadline_s - start_s
        return left_s if left_s == math.inf else max(left_s // frame_s, 0.0)

    def run_frame(
        self, frame_s: float, slots: Mapping[int, Sequence[SentSlot]]
    ) -> dict[int, tuple[float, PacketCounts]]:
        """What each queue's `run_frame` returns, for the users in `slots` and all with data."""
        start_s, self.now_s = self.now_s, self.now_s + frame_s
        arrivals_s: defaultdict[int, list[float]] = defaultdict(list)
        while self._next_arrival[0] < self.now_s:
            time_s, user = self._next_arrival
            arrivals_s[user].append(time_s)
            self._next_arrival = next(self._arrivals)
        results = {
            user: self.queues[user].run_frame(
                start_s, self.now_s, arrivals_s[user], slots.get(user, ())
            )
            for user in sorted({*slots, *self._with_data, *arrivals_s})
        }
        self._with_data = {user for user in results if self.queues[user]}
        return results
