"""The `[traffic]` table, and the times at which its packets arrive."""

import heapq
import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count, repeat
from random import Random

from scheduler.errors import InputError
from scheduler.model.options import SWITCH, check_fields, choice, each, integer, number, option
from scheduler.model.per_user import for_each_user
from scheduler.model.values import MAX_USERS

CELL_QUEUE_PACKETS = 500_000  # about 50 MB, when an overloaded cell has filled every queue
_MOST_PACKETS_PER_FRAME = 100_000  # each takes some microseconds


@dataclass(frozen=True)
class TrafficModel:
    """What users have to send. The four keys after `traffic` may have a value for each user.

    >>> import sim_radio
    >>> channel = sim_radio.FadingChannel(sim_radio.ChannelModel(users=2), 0.01, 1)
    >>> traffic = sim_radio.TrafficModel("periodic", packets_per_s=[100, 0], packet_bytes=125)
    >>> radio = sim_radio.SimulatedRadio(channel, traffic=traffic)
    >>> radio.estimate().backlog_bps_hz, radio.apply(None).packets[0].queued_packets
    ([0.0, 0.0], 1)
    >>> radio.estimate().backlog_bps_hz  # 1,000 bits, in 10 ms of 1 MHz
    [0.1, 0.0]
    """

    traffic: str = option(
        "full",
        choice("full", "poisson", "periodic", "bursts"),
        "how packets arrive; with full, users always have data",
    )
    packets_per_s: float | tuple[float, ...] = option(
        10.0, each(number(0, 1e7)), "a user's mean rate of arrivals"
    )
    packet_bytes: int | tuple[int, ...] = option(100, each(integer(1, 10**7)), "a packet's size")
    max_delay_s: float | tuple[float | None, ...] | None = option(
        None, each(number(1e-6, 1e9)), "drop a packet that can no longer arrive within this time"
    )
    queue_packets: int | tuple[int | None, ...] | None = option(
        None,
        each(integer(1, CELL_QUEUE_PACKETS)),
        f"drop a packet that finds this many queued (default: {CELL_QUEUE_PACKETS:,} / users)",
    )
    burst_packets: float = option(10.0, number(1, 10_000), "the mean size of one of the bursts")
    sleep_when_idle: bool = option(
        False,
        SWITCH,
        f"reports name only users with data, as they always do with over {MAX_USERS} users",
    )

    def __post_init__(self) -> None:
        check_fields(self)

    @property
    def is_full(self) -> bool:
        return self.traffic == "full"

    def users_sleep(self, users: int) -> bool:
        return not self.is_full and (self.sleep_when_idle or users > MAX_USERS)

    def check_cell(self, users: int, frame_s: float) -> None:
        packets = sum(for_each_user(self, "packets_per_s", users)) * frame_s
        if packets > _MOST_PACKETS_PER_FRAME:
            raise InputError(
                f"packets_per_s gives the cell {packets:,.0f} packets in a frame, and the limit is "
                f"{_MOST_PACKETS_PER_FRAME:,}; send fewer and larger ones"
            )
        for max_delay_s in for_each_user(self, "max_delay_s", users):
            if max_delay_s is not None and max_delay_s <= frame_s:
                raise InputError(
                    f"max_delay_s is {max_delay_s:g}, but every packet takes longer than a frame "
                    f"of {frame_s:g} s"
                )


def arrivals(model: TrafficModel, users: int, seed: int) -> Iterator[tuple[float, int]]:
    """The time and the user of every packet, in order of time. Nothing but the seed moves them."""
    rng = Random(f"arrivals {seed}")  # a stream of their own
    rates = enumerate(for_each_user(model, "packets_per_s", users))
    streams = [zip(_times_s(model, rate, rng), repeat(user)) for user, rate in rates if rate]
    return heapq.merge(*streams, repeat((math.inf, 0)))


def _times_s(model: TrafficModel, packets_per_s: float, rng: Random) -> Iterator[float]:
    """Bursts come as a Poisson process, each all at once, and their sizes are geometric."""
    if model.traffic == "periodic":
        yield from (periods / packets_per_s for periods in count(rng.random()))
    mean_packets = model.burst_packets if model.traffic == "bursts" else 1.0
    time_s = 0.0
    while True:
        time_s += mean_packets * rng.expovariate(packets_per_s)
        yield time_s
        while rng.random() * mean_packets >= 1:
            yield time_s
