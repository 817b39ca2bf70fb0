"""The faults of a simulated run. Each is a generator that yields how long to wait, in seconds."""

from scheduler.wire.protocol import new_packer
from tests.faults.judge import CELL
from tests.faults.virtual import RECONNECT_S

_LONGEST_EXIT_S = 8e-3  # a killed process is silent while its memory is freed
FLOOD = [
    b"garbage",
    new_packer().pack({"v": 1, "type": "report", "cell": CELL, "frame": 0, "gain_db": [-40.0]}),
    new_packer().pack({"v": 1, "type": "report", "gain_db": [-44.0], "scheme": "sum-tdma"}),
    new_packer().pack({"v": 1, "type": "report", "gain_db": [40.0]}),
    new_packer().pack({"v": 1, "type": "status"}),
]


class Trouble:
    """Visits faults on one daemon and its link. Those of process, path and load overlap."""

    def __init__(self, daemon, clock, rng, frame_s, counts, calm_and_reload_frames=None):
        self._daemon, self._link = daemon, daemon.link
        self._clock, self._rng, self._frame_s, self._counts = clock, rng, frame_s, counts
        self.begun = self.active = 0
        self._breaks = 0
        means_frames = calm_and_reload_frames or [rng.choice([100, 400, 3000])] * 2
        self._calm_frames, self._reload_frames = means_frames
        for kinds in (
            [self.kills, self.stops],
            [self.delays, self.losses, self.cuts],
            [self.floods],
        ):
            self._advance(self._one_after_another(kinds))
        self._advance(self._reloads())

    def _advance(self, script):
        self._clock.after(next(script), self._advance, script)

    def _calm_s(self, mean_frames):
        return self._rng.expovariate(1 / mean_frames) * self._frame_s

    def _one_after_another(self, kinds):
        while True:
            yield self._calm_s(self._calm_frames)
            fault = self._rng.choice(kinds)
            self._counts[fault.__name__] += 1
            self.begun += 1
            self.active += 1
            yield from fault(0.2 * 300 ** self._rng.random() * self._frame_s)  # 0.2 to 60 frames
            self.active -= 1

    def _reloads(self):
        """These excuse no lost frame."""
        while True:
            yield self._calm_s(self._reload_frames)
            self._counts["reloads"] += 1
            self._daemon.reload(self._rng.randrange(len(self._daemon.settings)))

    def kills(self, length_s):
        self._daemon.is_stopped = True
        yield self._rng.random() * _LONGEST_EXIT_S
        self._break()
        yield length_s
        self._daemon.start(self._rng.randrange(len(self._daemon.settings)))
        yield from self._reconnect()

    def stops(self, length_s):
        self._daemon.is_stopped = True
        yield length_s
        self._daemon.is_stopped = False
        self._daemon.serve()

    def delays(self, length_s):
        self._link.delay_frames = self._rng.choice([0.5, 2.0, 10.0])
        yield length_s
        self._link.delay_frames, longest_frames = 0.0, self._link.delay_frames
        yield longest_frames * self._frame_s  # until the last late request has arrived

    def losses(self, length_s):
        self._link.loss = self._rng.choice([0.1, 0.5, 1.0])
        yield length_s
        self._link.loss = 0.0

    def cuts(self, length_s):
        self._break()
        yield length_s
        yield from self._reconnect()

    def floods(self, length_s):
        """Other clients send twice what the daemon can answer."""
        for _ in range(1 + int(min(length_s / self._frame_s, 4))):
            for payload in self._rng.choices(FLOOD, k=20):
                self._daemon.take(None, payload)
            yield self._frame_s

    def _break(self):
        self._breaks += 1
        self._link.set_up(False)

    def _reconnect(self):
        yield self._rng.random() * RECONNECT_S
        self._breaks -= 1
        if not self._breaks:
            self._link.set_up(True)
