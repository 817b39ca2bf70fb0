"""A cell on air interface 2 whose nodes have bytes only when they are given some."""

import math
from collections import deque

from hal.sdr import StationOptions, open_station
from sim_radio.air import SimulatedCell
from sim_radio.air.payloads import RandomPayload


class Rationed(RandomPayload):
    size = 0  # so far

    def read(self, position, count):
        return super().read(position, min(count, self.size - position))


class IdleCell:
    """The `busy` users never run out. `simulated` has keywords for `SimulatedCell`."""

    def __init__(self, options, channel, busy=(), **simulated):
        options = {"pilot_power_dbm": -35, "air_interface": 2, "deadline_s": 60} | options
        self.options = StationOptions(users=channel.user_count, **options)
        self.cell = SimulatedCell(self.options, channel, **simulated)
        self.users = self.cell.medium.users
        for index, user in enumerate(self.users):
            user.payload = Rationed(simulated.get("seed", 1), index)
            user.payload.size = math.inf if index in busy else 0
        self.records, self.packets, self.delays_frames = [], [], [[] for _ in self.users]
        self._messages = [deque() for _ in self.users]  # where each ends, and when it was written

    def run(self, client, messages=None, **hooks):
        """`messages` maps a count of frames to the users that then get bytes, and how many."""

        def on_frame(record):
            self.records.append(record)
            for user, size in (messages or {}).get(len(self.records), {}).items():
                self.users[user].payload.size += size
                self._messages[user].append((self.users[user].payload.size, self._now_frames()))

        hooks |= {"client": client, "on_packet": self._on_packet}
        with open_station(self.cell.device, self.options, **hooks) as station:
            self.figures = station.run(on_frame=on_frame)
        self.cell.add_figures(self.figures)
        assert not any(user["wrong_bytes"] for user in self.figures["users"])
        for delays, waiting in zip(self.delays_frames, self._messages, strict=True):
            delays += [math.inf] * len(waiting)
        return self

    def delivered_bytes(self, user, since_frame=0):
        packets = (p for p in self.packets if p.user == user and p.frame >= since_frame)
        return sum(len(p.delivery.data) for p in packets if p.delivery)

    def _now_frames(self):
        return self.cell.medium.now / self.cell.air.frame_samples

    def _on_packet(self, packet):
        """A delay lasts until the program has the last byte, so it includes the decoder's lag."""
        self.cell.on_packet(packet)
        self.packets.append(packet)
        waiting, delivery = self._messages[packet.user], packet.delivery
        while delivery and waiting and waiting[0][0] <= delivery.position + len(delivery.data):
            self.delays_frames[packet.user].append(self._now_frames() - waiting.popleft()[1])
