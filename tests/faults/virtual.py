"""Stand-ins for the clock, ZeroMQ and the daemon's socket loop, around the real handler."""

import heapq
import itertools
from collections import Counter, deque

from scheduler.model.settings import DEFAULTS
from scheduler.service.config import CellSettings
from scheduler.service.handler import Handler
from tests.faults.judge import SETTINGS

OVERSLEEP_S = 120e-6  # how late `select` may return from a timeout
RECONNECT_S = 0.04  # ZeroMQ waits up to twice the link's interval
_STATUS = {"v": 1, "type": "status"}


class Clock:
    """Takes the place of the modules `time` and `select`. Time passes only in a wait."""

    def __init__(self, rng):
        self._rng = rng
        self.now_s = 1000.0
        self._events, self._numbers = [], itertools.count()

    def monotonic(self):
        return self.now_s

    perf_counter = monotonic

    def after(self, delay_s, action, *arguments):
        heapq.heappush(self._events, (self.now_s + delay_s, next(self._numbers), action, arguments))

    def select(self, links, _writers, _errors, timeout_s):
        self.run_until(self.now_s + timeout_s + self._rng.random() * OVERSLEEP_S, links)

    def run_until(self, end_s, links=()):
        events = self._events
        while True:
            for link in links:
                if link.signalled:
                    return
            if not events or events[0][0] > end_s:
                self.now_s = max(self.now_s, end_s)
                return
            self.now_s, _, action, arguments = heapq.heappop(events)
            action(*arguments)


def take_over(patch, clock, links):
    """Gives the client and the base station this clock, and these links for their sockets."""
    for module in (
        "scheduler.wire.connection",
        "scheduler.runtime.warner",
        "hal.client.scheduler_client",
        "hal.client.daemon_settings",
        "hal.frames.loop",
        "hal.sdr.radio.sdr_radio",
    ):
        patch.setattr(f"{module}.time", clock)
    patch.setattr("scheduler.wire.connection.select", clock)
    patch.setattr("scheduler.wire.connection.Link", lambda endpoint, _: links[endpoint])


class Link:
    """One client's path to one daemon. It also loses, repeats and reorders, which TCP would not.

    As in ZeroMQ, any call uses up the descriptor's signal, and a message raises it only if the
    reader had found the queue empty.
    """

    def __init__(self, endpoint, clock, rng, frame_s, counts: Counter):
        self.endpoint, self.descriptor, self.signalled = endpoint, self, False
        self._clock, self._rng, self._frame_s, self._counts = clock, rng, frame_s, counts
        self.daemon = None
        self.is_up = True
        self.delay_frames = 0.0
        self.loss = 0.0
        self._connection = 0  # what was in flight on an earlier one is lost
        self._inbox, self._found_empty = deque(), True

    def send(self, tag, payload):
        self.signalled = False
        if self.is_up:
            self._carry(0.0, self.daemon.take, (self._connection, tag), payload)
        return self.is_up

    def connected(self):
        self.signalled = False
        return self.is_up

    def receive(self):
        self.signalled, self._found_empty = False, not self._inbox
        return None if self._found_empty else self._inbox.popleft()

    def close(self):
        pass

    def set_up(self, is_up):
        self.is_up, self.signalled = is_up, True
        self._connection += 1

    def reply(self, wait_s, envelope, payload):
        self._carry(wait_s, self._deliver, envelope, payload)

    def _carry(self, wait_s, arrive, envelope, payload):
        random, copies = self._rng.random, 1
        if self.loss and random() < self.loss:
            copies = 0 if random() < 0.8 else 2
            self._counts["messages repeated" if copies else "messages lost"] += 1
        for _ in range(copies):
            delay_frames = 0.02 + 0.08 * random() + self.delay_frames * random() ** 2
            self._clock.after(wait_s + delay_frames * self._frame_s, arrive, envelope, payload)

    def _deliver(self, envelope, payload):
        connection, tag = envelope
        if connection == self._connection:
            self._inbox.append([tag, b"", payload])
            self.signalled |= self._found_empty
            self._found_empty = False


class Daemon:
    """Answers in turn, each in a tenth of a frame. A newer report supersedes one that waits."""

    def __init__(self, link, clock, frame_s, counts: Counter, files=SETTINGS):
        self.link, link.daemon = link, self
        self.settings = [CellSettings(DEFAULTS.updated(each)) for each in files]
        self._clock, self._solve_s, self._counts = clock, 0.1 * frame_s, counts
        self.versions = set()  # of the settings, since the radio last cleared this
        self.start(0)

    def start(self, version):
        self._handler = Handler(self.settings[version], self._status)
        self._queue, self._busy_until_s, self._will_wake = deque(), 0.0, False
        self.is_stopped = False
        self.reload(version)

    def reload(self, version):
        self._handler.settings, self.version = self.settings[version], version
        self.versions.add(version)

    def _status(self):
        return _STATUS | self._handler.settings.to_wire()

    def is_idle(self):
        return not self._queue and self._busy_until_s <= self._clock.now_s

    def take(self, envelope, payload):
        """An envelope of None is another client's."""
        queue = self._queue
        if queue and not self.is_stopped and _is_ours(envelope) and _is_ours(queue[-1][0]):
            older, older_payload = queue.pop()
            refusal = self._handler.refuse(older_payload, "superseded", "a newer one waits")
            self.link.reply(0.0, older, refusal.packed)
            self._counts["superseded"] += 1
        queue.append((envelope, payload))
        self.serve()

    def serve(self):
        now_s = self._clock.now_s
        if self.is_stopped or not self._queue:
            return
        if now_s >= self._busy_until_s:
            envelope, payload = self._queue.popleft()
            packed = self._handler.answer(payload).packed
            self._busy_until_s = now_s + self._solve_s
            if envelope:
                self.link.reply(self._solve_s, envelope, packed)
        if self._queue and not self._will_wake:
            self._will_wake = True
            self._clock.after(self._solve_s, self._wake)

    def _wake(self):
        self._will_wake = False
        self.serve()


def _is_ours(envelope):
    """Whether this is one of the radio's reports."""
    return envelope is not None and envelope[1].isdigit()  # a probe's tag is a word
