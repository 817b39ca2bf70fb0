"""Decides which user numbers have *twins*: two nodes that were given the same number."""

import math
from collections import deque
from collections.abc import Callable

import numpy as np

from hal.modem import Delivery, Inbox
from hal.modem.phy.air_interface import AirInterface
from hal.sdr.sync.frame_sync import ReceivedFrame
from hal.sdr.sync.two_carriers import TwoCarriers

AlarmHook = Callable[[int, str], object]  # gets the user's number, and the sign that gave it away

# Of a user's pilots, so many must have shown two carriers within so many frames.
_DOUBT_SIGNS, _DOUBT_FRAMES = 2, 16
_ALARM_SIGNS, _ALARM_FRAMES = 20, 64
_BARRED_FRAMES = 256  # after the last alarm
_STEADY_PILOTS, _JUMPED_PILOTS, _JUMP_FRAMES = 16, 3, 32  # before a jump, after it, and in all
_SPARING_FRAMES = 1000  # after the decoder last fell behind
_SAMPLED_FRAMES, _SAMPLING_PERIOD = 4, 32  # in a row, since a flicker takes three to see
_LEAST_JUMP_HZ = 1000.0  # as far as a node's slot may be from its pilot


class TwinWatch:
    """Twins hear the same acknowledgements, so each would take the other's for its own.

    At the first doubt the number's packets are left for its node to send again. An alarm ends its
    stream, and bars it for a while. With `trusting`, only what packets say raises an alarm.
    """

    def __init__(
        self, air: AirInterface, inbox: Inbox, on_alarm: AlarmHook, *, trusting: bool
    ) -> None:
        self._inbox, self._on_alarm, users = inbox, on_alarm, range(air.user_count)
        self._carriers = None if trusting else TwoCarriers(air)
        self.alarms, self.withheld_packets = [0] * len(users), 0
        self._frame = self._sparing_until = 0
        self._sign_frames = [deque([-math.inf] * _ALARM_SIGNS, _ALARM_SIGNS) for _ in users]
        self._offsets = [deque[tuple[int, float]]() for _ in users]  # frames, and CFOs in Hz
        self._young_until = [-math.inf] * len(users)  # the frame, for each stream
        self._jump_frame = [-math.inf] * len(users)
        self._barred_until = [-math.inf] * len(users)

    @property
    def barred(self) -> list[bool]:
        return [self._frame < until for until in self._barred_until]

    def review(self, begun: ReceivedFrame) -> None:
        """Takes each frame's pilots."""
        self._frame, reading = begun.number, begun.reading
        if self._carriers is None:
            return
        for user in self._doubled_users(self._carriers, begun):
            self._sign_frames[user].append(begun.number)
            if self._in_doubt(user):
                self._inbox.withhold(user)
            if begun.number - self._sign_frames[user][0] < _ALARM_FRAMES:
                self._alarm(user, "its pilots have two carriers")
        for user in np.flatnonzero(reading.clear & ~reading.clipped).tolist():
            self._follow_carrier(user, float(reading.offset_hz[user]))

    def accept(self, user: int, frame: int, slot: int, packet: bytes) -> Delivery | None:
        """As `Inbox.accept` does, if the packet can be trusted."""
        if self._in_doubt(user) or frame < self._barred_until[user]:
            self.withheld_packets += 1
            return None
        delivery = self._inbox.accept(user, frame, slot, packet)
        if (sign := self._inbox.contradictions.pop(user, None)) is not None:
            self._alarm(user, sign)
        elif delivery is not None and delivery.opened:
            self._young_until[user] = frame + _STEADY_PILOTS  # its first pilots may be faint
        elif delivery and self._young_until[user] < self._jump_frame[user] <= frame:
            # A node that restarts may come back on another carrier, but it opens a new stream.
            self._alarm(user, "its stream went on after a jump of its carrier")
            return None
        return delivery

    def spare_cpu(self) -> None:
        """For a while, seeks a second carrier in only a few frames, unless one has been seen."""
        self._sparing_until = self._frame + _SPARING_FRAMES

    def _doubled_users(self, carriers: TwoCarriers, begun: ReceivedFrame) -> list[int]:
        frame, last_sign = begun.number, max(signs[-1] for signs in self._sign_frames)
        is_calm = last_sign + _ALARM_FRAMES < frame < self._sparing_until
        if is_calm and frame % _SAMPLING_PERIOD >= _SAMPLED_FRAMES:
            carriers.skip()
            return []
        users: list[int] = np.flatnonzero(
            carriers.find(begun.samples, frame, begun.reading)
        ).tolist()
        return users

    def _in_doubt(self, user: int) -> bool:
        return self._frame - self._sign_frames[user][-_DOUBT_SIGNS] < _DOUBT_FRAMES

    def _follow_carrier(self, user: int, offset_hz: float) -> None:
        """A jump must last, and be far larger than the drift and the jitter before it."""
        history = self._offsets[user]
        history.append((self._frame, offset_hz))
        while self._frame - history[0][0] >= _JUMP_FRAMES:
            history.popleft()
        offsets_hz = [hz for _, hz in history]
        before, after = offsets_hz[:-_JUMPED_PILOTS], offsets_hz[-_JUMPED_PILOTS:]
        if len(before) >= _STEADY_PILOTS:
            jump_hz = max(min(after) - max(before), min(before) - max(after))
            if jump_hz > max(_LEAST_JUMP_HZ, 2 * (max(before) - min(before))):
                self._jump_frame[user] = history[-_JUMPED_PILOTS][0]

    def _alarm(self, user: int, sign: str) -> None:
        if not self.barred[user]:
            self.alarms[user] += 1
            self._inbox.forget(user)
            self._on_alarm(user, sign)
        self._barred_until[user] = self._frame + _BARRED_FRAMES
