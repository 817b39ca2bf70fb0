"""The interface that every radio implements, real or simulated."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol

from scheduler.model.schedule import Schedule, UserId


@dataclass(slots=True)
class Estimate:
    """What a radio knows of the channel before a frame."""

    frame: int  # the frame to schedule; rises with every estimate
    users: Sequence[UserId]
    gain_db: Sequence[float]  # NaN, or under -300: not heard
    # Further report keys that the radio measures, such as `noise_dbm` or `harvested_power_w`.
    measured: Mapping[str, Any] = field(default_factory=dict)
    # The `time.monotonic()` by which the radio needs the schedule, if its clock sets one.
    deadline_s: float | None = None
    age_frames: int = 0  # how many frames before `frame` the gains were measured
    slot_powers: bool = False  # the radio and its users obey each slot's own `tx_power_w`
    users_track: bool = False  # they scale their power by the beacon's change since that pilot
    # The rate that would empty each user's queue in one frame, as old as the gains.
    backlog_bps_hz: Sequence[float] | None = None
    # For how many frames, from `frame` on, the oldest of that data may be sent; inf for any.
    due_frames: Sequence[float] | None = None


class PacketCounts(NamedTuple):
    """What became of one user's packets in one frame."""

    offered_packets: int
    delivered_packets: int
    dropped_packets: int
    queued_packets: int  # at the frame's end
    mean_delay_s: float | None  # of the delivered ones
    p99_delay_s: float | None
    mean_age_s: float  # the age of information, over the frame


@dataclass(slots=True)
class Outcome:
    """What happened in a frame. Lists are per user; None where the radio cannot tell."""

    frame: int
    users: Sequence[UserId]
    slots_sent: Sequence[int] | None = None
    slots_lost: Sequence[int] | None = None
    goodput_bps_hz: Sequence[float] | None = None
    stored_energy_j: Sequence[float] | None = None  # left at the end of the frame
    # For each slot, the users lost in it, in decoding order: the first may have caused the rest.
    lost_by_slot: Sequence[Sequence[int]] | None = None
    # By id, as it also has users whose data the estimate did not yet tell of.
    packets: Mapping[UserId, PacketCounts] | None = None


class Radio(Protocol):
    """The frame loop calls `estimate` and `apply` in turn, from one thread, then `close`.

    >>> import hal
    >>> class Bench:
    ...     frame = 0
    ...     def estimate(self):
    ...         self.frame += 1
    ...         return hal.Estimate(self.frame, ["a", "b"], [-56.18578, -56.66351])
    ...     def apply(self, schedule):
    ...         print(round(schedule.transmit_fraction, 4))
    ...     def close(self):
    ...         pass
    >>> with hal.private_daemon() as endpoint, hal.SchedulerClient(endpoint) as client:
    ...     stats = hal.run_frames(Bench(), client, frames=1, deadline_s=60)
    0.7958
    """

    def estimate(self) -> Estimate | None:
        """Blocks until the next frame's estimate is ready; None when a recording has ended."""

    def apply(self, schedule: Schedule | None) -> Outcome | None:
        """Carries out the frame last estimated; with no schedule, users only harvest.

        A pipelined radio queues the frame, and returns an earlier frame's outcome or None.
        """

    def close(self) -> None:
        """Stops radiating and frees the device. Safe to call twice, and after any error."""
