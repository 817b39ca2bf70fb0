"""The real client, frame loop and handler in seeded virtual time, held to their promises."""

import random
from collections import Counter

import pytest

from hal import SchedulerClient, run_frames
from tests.faults.judge import CELL, HOLD_FRAMES, BrokenPromise, Judge
from tests.faults.trouble import Trouble
from tests.faults.virtual import OVERSLEEP_S, Clock, Daemon, Link, take_over

FRAMES_PER_SEED = 5000
_DEADLINE_FRAMES = 0.8
_RETURN_S = 60.0  # the client's longest wait before it tries a daemon that it has left
_RETURN_FRAMES = 4  # to probe, to read the answer, and to send a report; and one for rounding


def simulate(seed, frames=FRAMES_PER_SEED):
    """Counts of what happened. Raises BrokenPromise, and always alike for one seed."""
    rng, counts = random.Random(seed), Counter()
    clock = Clock(rng)
    frame_s = (1e-3, 10e-3, 0.25)[seed % 3]
    names = ["main"] if seed % 4 == 3 else ["main", "standby"]
    links = {name: Link(name, clock, rng, frame_s, counts) for name in names}
    daemons = {name: Daemon(link, clock, frame_s, counts) for name, link in links.items()}
    with pytest.MonkeyPatch.context() as patch:
        take_over(patch, clock, links)
        client = SchedulerClient(names)
        radio = _Radio(client, daemons, clock, rng, frame_s, counts)
        while (left := frames - counts["frames"]) > 0:
            # A radio that restarts uses its frame numbers again, perhaps with replies still due.
            length = rng.choice([1, 1, 2, 3] * 50 + [2000])
            radio.judge = Judge(rng, counts)
            counts["radio starts"] += 1
            try:
                run_frames(
                    radio,
                    client,
                    frames=min(length, left),
                    cell=CELL,
                    deadline_s=_DEADLINE_FRAMES * frame_s,
                    hold_frames=HOLD_FRAMES,
                )
            except BrokenPromise as error:
                raise BrokenPromise(f"seed {seed}, at {counts['frames']}: {error}") from None
    return counts


class _Radio:
    """Has each schedule judged, and checks that it was on time and that no more were lost."""

    def __init__(self, client, daemons, clock, rng, frame_s, counts):
        self._client, self._daemons, self._clock = client, daemons, clock
        self._frame_s, self._counts = frame_s, counts
        self._troubles = {
            name: Trouble(daemon, clock, rng, frame_s, counts) for name, daemon in daemons.items()
        }
        self.judge = None
        self._start_s = self._main_well_since_s = clock.now_s
        self._well_in_lost_frame = set()

    def estimate(self):
        self._start_s += self._frame_s
        self._clock.run_until(self._start_s)
        self._well = {}  # those with no fault and no backlog, and how many faults each has had
        for name, daemon in self._daemons.items():
            daemon.versions = {daemon.version}
            trouble = self._troubles[name]
            if not trouble.active and daemon.is_idle():
                self._well[name] = trouble.begun
        return self.judge.estimate()

    def apply(self, schedule):
        now_s, endpoint = self._clock.now_s, self._client.endpoint
        if now_s > self._start_s + _DEADLINE_FRAMES * self._frame_s + OVERSLEEP_S:
            raise BrokenPromise("the radio was kept waiting past its deadline")
        fresh = self.judge.is_fresh(schedule, self._daemons[endpoint].versions)
        well = {name for name, begun in self._well.items() if self._troubles[name].begun == begun}
        if not fresh:
            if len(well) == len(self._daemons):
                raise BrokenPromise("a frame was lost with every daemon well")
            if well & self._well_in_lost_frame:
                raise BrokenPromise("two frames in a row were lost with a daemon well")
            self._counts["lost with a daemon well"] += bool(well)
        self._well_in_lost_frame = set() if fresh else well
        if "main" not in well:
            self._main_well_since_s = now_s
        return_by_s = self._main_well_since_s + _RETURN_S + _RETURN_FRAMES * self._frame_s
        if endpoint != "main" and now_s > return_by_s:
            raise BrokenPromise("the client has not gone back to its preferred daemon")
        self._counts["scheduled by the standby"] += fresh and endpoint != "main"

    def close(self):
        pass
