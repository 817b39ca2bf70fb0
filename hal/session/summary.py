"""Adds up a run, user by user, in constant memory."""

import logging
import math
from collections import OrderedDict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from hal.frames.radio import Outcome
from hal.frames.record import MOST_FRAMES_IN_FLIGHT, FrameRecord, LoopStats
from hal.session.run_advice import RunAdvice
from scheduler.model.schedule import Schedule, UserId
from scheduler.runtime.warner import Warner

log = logging.getLogger(__name__)

_ROUND_TRIP_PERCENTILES = {"p50": 50.0, "p90": 90.0, "p99": 99.0, "max": 100.0}
RECENT_FRAMES = 16


def jain_index(rates: Sequence[float]) -> float | None:
    """1 when all rates are equal, 1 / N when one user has everything, None when nobody has any."""
    highest = max(rates, default=0.0)
    if highest == 0:
        return None
    scaled = [rate / highest for rate in rates]  # tiny rates would underflow when squared
    return sum(scaled) ** 2 / (len(scaled) * sum(rate * rate for rate in scaled))


@dataclass(slots=True)
class UserTotals:
    frames_named: int = 0  # by the radio's estimates
    frames_heard: int = 0
    recently_heard: int = 0  # a bit for each of the last RECENT_FRAMES
    gain_db: float = 0.0
    scheduled_bps_hz: float = 0.0
    goodput_bps_hz: float = 0.0
    slots_sent: int = 0
    slots_lost: int = 0

    def unheard(self) -> bool:
        """Never, or not of late. Among that many frames, a single detection may be a false one."""
        lost = self.frames_named > 2 * RECENT_FRAMES and self.recently_heard.bit_count() <= 1
        return lost or not self.recently_heard


@dataclass
class Summary:
    """Rates are means over all frames. They are goodput if the radio knows it, else as planned."""

    stats: LoopStats = field(default_factory=LoopStats)
    interrupted: bool = False
    margin_db: Mapping[UserId, float] = field(default_factory=dict)  # where the margin loop ended

    def __post_init__(self) -> None:
        self.users: dict[UserId, UserTotals] = {}
        self.last_record: FrameRecord | None = None
        self.warner = Warner(log)  # what it is warned of while it runs joins its advice
        self._latest: Schedule | None = None
        self._advice = RunAdvice()
        self._transmit_fractions = 0.0
        self._scheduled_minima_bps_hz = self._goodput_minima_bps_hz = 0.0
        self._frames_decoded = self._frames_untold = 0
        self._heard_in_frame: OrderedDict[int, tuple[list[int], bool]] = OrderedDict()

    def add(self, record: FrameRecord) -> None:
        self.stats.count(record)
        self._advice.add(record)
        estimate, schedule = record.estimate, record.schedule
        totals = self._totals(estimate.users)
        heard = [index for index, gain in enumerate(estimate.gain_db) if math.isfinite(gain)]
        for user in totals:
            user.frames_named += 1
            user.recently_heard = (user.recently_heard << 1) % 2**RECENT_FRAMES
        for index in heard:
            totals[index].recently_heard |= 1
            totals[index].frames_heard += 1
            totals[index].gain_db += estimate.gain_db[index]
        if schedule is not None:
            self._latest = schedule
            self._transmit_fractions += schedule.transmit_fraction
            self._scheduled_minima_bps_hz += _least(schedule.rate_bps_hz, heard)
            for user, rate in zip(totals, schedule.rate_bps_hz, strict=True):
                user.scheduled_bps_hz += rate
        sends = schedule is not None and any(slot.order for slot in schedule.slots)
        self._frames_untold += sends
        self._heard_in_frame[estimate.frame] = heard, sends
        if len(self._heard_in_frame) > MOST_FRAMES_IN_FLIGHT:
            self._heard_in_frame.popitem(last=False)
        if record.outcome is not None:
            self._add_outcome(record.outcome)
        self.last_record = record  # last, as another thread then looks for its users

    def to_json(self) -> dict[str, Any]:
        """The figures as plain values; None where the radio could not tell."""
        stats = self.stats
        users = [self._user_figures(user, totals) for user, totals in self.users.items()]
        rates = [user["rate_bps_hz"] for user in users if user["frames_heard"]]
        sent = sum(user["slots_sent"] for user in users)
        lost = sum(user["slots_lost"] for user in users)
        expected = self.last_record.estimate.users if self.last_record else []
        return {
            "unheard_users": [u for u in expected if self.users[u].unheard()],
            "scheme": self._latest.scheme if self._latest else None,
            "interrupted": self.interrupted,
            "frames": stats.frames,
            "missed_frames": stats.missed,
            "held_frames": stats.held,
            "harvest_only_frames": stats.harvest_only,
            "transmit_fraction": self._transmit_fractions / max(stats.frames, 1),
            "min_rate_bps_hz": min(rates, default=0.0),
            "frame_min_rate_bps_hz": self._mean_rate(
                self._goodput_minima_bps_hz, self._scheduled_minima_bps_hz
            ),
            "sum_rate_bps_hz": sum(rates),
            "jain_index": jain_index(rates),
            "slots_sent": sent,
            "slots_lost": lost,
            "loss_rate": lost / sent if sent else None,
            "round_trip_s": {
                name: stats.round_trip_s(percentile)
                for name, percentile in _ROUND_TRIP_PERCENTILES.items()
            },
            "advice": [*self.warner.warned.values(), *self._advice.texts()],
            "users": users,
        }

    def _totals(self, users: Sequence[UserId]) -> list[UserTotals]:
        known = self.users
        return [known.get(user) or known.setdefault(user, UserTotals()) for user in users]

    def _add_outcome(self, outcome: Outcome) -> None:
        totals = self._totals(outcome.users)
        heard, sent_something = self._heard_in_frame.pop(outcome.frame, ([], False))
        if outcome.goodput_bps_hz is not None:
            self._frames_decoded += 1
            self._frames_untold -= sent_something
            self._goodput_minima_bps_hz += _least(outcome.goodput_bps_hz, heard)
            for user, goodput in zip(totals, outcome.goodput_bps_hz, strict=True):
                user.goodput_bps_hz += goodput
        if outcome.slots_sent is not None and outcome.slots_lost is not None:
            for user, sent, lost in zip(
                totals, outcome.slots_sent, outcome.slots_lost, strict=True
            ):
                user.slots_sent += sent
                user.slots_lost += lost

    def _mean_goodput(self, total: float) -> float:
        """A frame in which nobody sent needs no decoder to tell that it delivered nothing."""
        return total / max(self.stats.frames - self._frames_untold, self._frames_decoded)

    def _mean_rate(self, goodput_total: float, scheduled_total: float) -> float:
        if self._frames_decoded:
            return self._mean_goodput(goodput_total)
        return scheduled_total / max(self.stats.frames, 1)

    def _user_figures(self, user: UserId, totals: UserTotals) -> dict[str, Any]:
        heard, sent = totals.frames_heard, totals.slots_sent
        return {
            "user": user,
            "frames_heard": heard,
            "mean_gain_db": totals.gain_db / heard if heard else None,
            "scheduled_bps_hz": totals.scheduled_bps_hz / max(self.stats.frames, 1),
            "goodput_bps_hz": (
                self._mean_goodput(totals.goodput_bps_hz) if self._frames_decoded else None
            ),
            "rate_bps_hz": self._mean_rate(totals.goodput_bps_hz, totals.scheduled_bps_hz),
            "slots_sent": sent,
            "slots_lost": totals.slots_lost,
            "loss_rate": totals.slots_lost / sent if sent else None,
            "margin_db": self.margin_db.get(user),
        }


def _least(rates: Sequence[float], heard: list[int]) -> float:
    return min((rates[index] for index in heard), default=0.0)
