"""Makes up each frame's report, and knows what the radio may be given for it."""

import random
from collections import Counter
from dataclasses import replace
from functools import cache

import scheduler
from hal.frames.radio import Estimate

CELL = "cell"
HOLD_FRAMES = 3
# What the settings file can hold. No two of them give the same schedule.
SETTINGS = [
    {"scheme": "sum-shared", "method": "direct"},
    {"scheme": "equal-shared", "method": "direct", "noise_dbm": -110.0},
    {"scheme": "sum-fixed", "method": "direct", "beacon_power_dbm": 33.0},
]
_USERS = [["a", "b"], ["b", "a"], ["a", "b", "c"]]
_CHANNELS = 64


class BrokenPromise(AssertionError):
    pass


@cache
def gains_db(channel, user_count):
    rng = random.Random(channel)
    return [rng.uniform(-57.0, -45.0) for _ in range(user_count)]


@cache
def right_schedule(group, channel, version):
    """Solved with no client or daemon, and checked by the verifier's own physics."""
    users = _USERS[group]
    report = {"users": users, "gain_db": gains_db(channel, len(users)), **SETTINGS[version]}
    schedule = scheduler.solve(cell=CELL, **report)
    assert scheduler.verify(schedule, **report)
    return schedule


class Judge:
    """For one run of the frame loop, whose frames count from 0."""

    def __init__(self, rng, counts: Counter):
        self._rng, self._counts = rng, counts
        self._frame, self._group, self._channel = -1, 0, rng.randrange(_CHANNELS)
        self._fresh, self._fresh_frame = None, 0

    def estimate(self):
        self._frame += 1
        # Steps so short that no channel returns while its schedule could still be held.
        step = 1 + int(self._rng.random() * (_CHANNELS // (HOLD_FRAMES + 2)))
        self._channel = (self._channel + step) % _CHANNELS
        if self._rng.random() < 0.02:
            self._group = self._rng.randrange(len(_USERS))
        users = _USERS[self._group]
        return Estimate(self._frame, users, gains_db(self._channel, len(users)))

    def is_fresh(self, schedule, versions):
        """False for a rightly held schedule, or rightly none. Anything else raises.

        `versions` are the places in SETTINGS that were in force during this frame.
        """
        frame, counts = self._frame, self._counts
        counts["frames"] += 1
        held = self._fresh
        if frame - self._fresh_frame > HOLD_FRAMES or (held and held.users != _USERS[self._group]):
            held = None
        if schedule is None:
            if held:
                raise BrokenPromise("no schedule was applied, though one could be held")
            counts["harvest only"] += 1
            return False
        for version in versions:
            right = right_schedule(self._group, self._channel, version)
            right.frame = frame  # in place, since a copy would cost a tenth of the run
            if schedule == right:
                self._fresh, self._fresh_frame = schedule, frame
                counts["scheduled"] += 1
                return True
        if held is None or schedule != replace(held, frame=frame):
            raise BrokenPromise(f"a wrong or stale schedule was applied in frame {frame}")
        counts["held"] += 1
        return False
