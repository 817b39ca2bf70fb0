"""A user of air interface 2, with no I/O: what it hears goes in, and timed bursts come out."""

import math
from collections import Counter, deque
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hal.drivers.device import Samples
from hal.modem import (
    HeardBeacon,
    Link,
    Outbox,
    longest_announcement_samples,
    modulate,
    packet_bytes,
)
from hal.modem.mac.downlink import MOST_CLOCK_ERROR, find_preambles
from hal.modem.mac.planning import scheduled_power_w
from hal.modem.phy.air_interface import SYNC_PERIOD, AirInterface
from hal.modem.phy.modulation import FRAME_NUMBERS
from hal.modem.phy.pilots import Pilots
from hal.node.burst import Burst
from hal.node.clock import FrameClock, FrameTiming
from hal.node.grants import TimedGrant, affordable
from hal.node.powers import choose_power, radio_powers
from hal.node.store import Store
from hal.sdr.radio.sdr_radio import DEFAULT_LEAD_FRAMES, MOST_LEAD_FRAMES
from scheduler.errors import InputError
from scheduler.model.harvester import watts
from scheduler.model.options import SWITCH, integer, number, option

COUNTERS = (
    "announcements",
    "acquisitions",  # of the time: the first, and one after each jump
    "pilots",
    "slots",
    "unaffordable_pilots",
    "unaffordable_slots",
    "too_strong_slots",
    "late_slots",
    "unpiloted_slots",
    "too_weak_slots",  # granted under the node's least power, and sent at that
    "too_high_mcs_slots",
)
RADIO_SETTINGS = ("min_tx_power_dbm", "tx_power_step_db", "max_tx_power_dbm", "max_mcs")
_BEFORE_BEACON_SAMPLES = 16  # find_preambles needs the silence before a beacon


@dataclass(frozen=True)
class NodeOptions:
    """How a node behaves where the air interface leaves it a choice."""

    tracking_frames: int = option(
        DEFAULT_LEAD_FRAMES,
        integer(0, MOST_LEAD_FRAMES),
        "undo the beacon's fading over this many frames: the base station's --lead-frames, or 0",
    )
    coast_frames: int = option(
        5, integer(1, 1000), "send pilots for this many frames after the last announcement"
    )
    most_backoff_db: float = option(
        0.5, number(0, 100), "when short of energy or power, send this much weaker, or not at all"
    )
    trim_first: bool = option(
        False, SWITCH, "send no pilot until two beacons have given the clock's rate; for RC clocks"
    )


class Node:
    """Call `hear` and `bursts` in turn, and write what is to be sent to `outbox`.

    Times count the samples heard, on the node's own clock. With a `store`, samples are in square
    roots of watts at the antenna. Without one, energy is free and their unit does not matter.
    `min_tx_power_dbm`, `tx_power_step_db`, `max_tx_power_dbm` and `max_mcs` are the settings of
    those names, and describe what its radio can do in a slot.

    >>> import numpy as np
    >>> from hal.modem import Announcement, Link, modulate_beacon
    >>> from hal.node import Node
    >>> from hal.sdr import AirInterface
    >>> node = Node(0, AirInterface(2, 416, -20), Link(2))
    >>> node.hear(0, np.pad(modulate_beacon(Announcement(7), Link(2), 1000), (416, 0)))
    >>> [(burst.frame, burst.slot) for burst in node.bursts(until=11_000)]  # the next pilot
    [(8, None)]
    """

    def __init__(
        self,
        user: int,
        air: AirInterface,
        link: Link,
        *,
        store: Store | None = None,
        max_tx_power_w: float = math.inf,
        options: NodeOptions | None = None,
        min_tx_power_dbm: float | None = None,
        tx_power_step_db: float | None = None,
        max_tx_power_dbm: float | None = None,
        max_mcs: int | None = None,
    ) -> None:
        if not 0 <= user < air.user_count:
            raise InputError(f"user must be from 0 to {air.user_count - 1}, not {user}")
        self.user, self.store, self.outbox = user, store, Outbox(user, link)
        self.counters = Counter(dict.fromkeys(COUNTERS, 0))
        self.most_lateness_samples = 0  # by which an announcement came too late for its slot
        self._air, self._link = air, link
        self._powers = radio_powers(
            max_tx_power_w,
            min_tx_power_dbm=min_tx_power_dbm,
            tx_power_step_db=tx_power_step_db,
            max_tx_power_dbm=max_tx_power_dbm,
        )
        self._max_mcs = math.inf if max_mcs is None else integer(0, 65535).check("max_mcs", max_mcs)
        self._options = options or NodeOptions()
        self._clock = FrameClock(air)
        self._pilots = {sync: _pilot(air, user, sync=sync) for sync in (False, True)}
        radiated_j = air.pilot_watt_samples / air.sample_rate_hz
        window_s = air.window_samples / air.sample_rate_hz
        self._pilot_j = store.cost_j(radiated_j, window_s) if store else 0.0
        longest_samples = math.ceil(longest_announcement_samples(link) * (1 + MOST_CLOCK_ERROR))
        self._kept_samples = longest_samples + _BEFORE_BEACON_SAMPLES
        self._heard_until = 0
        self._decided_until = self._beacon_start = -math.inf
        self._own_bursts: deque[tuple[float, float]] = deque(maxlen=4 * (link.most_slots + 1))
        self.lose_time()

    @property
    def drift_ppm(self) -> float:
        """How much faster the node's clock runs than the base station's."""
        return 1e6 * (self._clock.stretch - 1)

    def lose_time(self) -> None:
        """After a gap of unknown length: silence, until the next announcement."""
        self._clock.forget()
        self._envelope = np.empty(0)
        self._levels: dict[int, float] = {}
        self._pilots_due: deque[FrameTiming] = deque()
        self._pilots_sent: deque[FrameTiming] = deque(maxlen=self._options.coast_frames + 1)
        self._grants: list[TimedGrant] = []
        self._budgeted = False
        self._level = 0.0  # of the beacon, while it lasts
        self._beacon_limit = -math.inf  # the guard before the first slot
        self._idle_samples = 0.0  # between the last beacon's end and its limit

    def hear(self, start: int, samples: ArrayLike) -> None:
        """The envelope or IQ from time `start` on. Silence and lost samples may be left out."""
        fresh = np.nan_to_num(np.abs(np.asarray(samples)), posinf=0).astype(float)
        for first, end in self._own_bursts:  # a node is deaf while it sends
            margin = self._air.guard_samples // 4
            fresh[max(int(first) - margin - start, 0) : max(int(end) + margin - start, 0)] = 0
        follows = start == self._heard_until
        kept = self._envelope[-self._kept_samples :] if follows else fresh[:0]
        self._envelope = np.concatenate([kept, fresh])
        self._heard_until = start + len(fresh)
        if self.store:
            self.store.stored_j += self._harvest_j(self.store, fresh)
        for preamble in find_preambles(self._envelope, self._link):
            beacon_start = start - len(kept) + preamble.start
            if beacon_start > self._beacon_start + _BEFORE_BEACON_SAMPLES:
                self._clock.trim(beacon_start)
                if beacon := preamble.read(self._clock.reading_stretch):
                    self._beacon_start = beacon_start
                    self._obey(beacon)
        self._watch_beacon(start, fresh)

    def skip(self, until: float) -> None:
        """It is too late to send anything that starts before `until`."""
        in_time = [grant for grant in self._grants if grant.start >= until]
        self.counters["late_slots"] += len(self._grants) - len(in_time)
        self._grants, self._decided_until = in_time, max(self._decided_until, until)

    def bursts(self, until: float) -> list[Burst]:
        """Commits to all that starts before `until`, and after the last call's `until`."""
        bursts = []
        if self.store and self._grants and self._grants[0].start < until and not self._budgeted:
            kept = affordable(self._grants, self.store, self._spendable_j() - self._pilot_j)
            self.counters["unaffordable_slots"] += len(self._grants) - len(kept)
            self._grants, self._budgeted = kept, True
        while self._grants and self._grants[0].start < until:
            bursts.append(self._slot(self._grants.pop(0)))
        window_start = self._air.window_start(self.user)
        while self._pilots_due and self._pilots_due[0].at(window_start) < until:
            timing = self._pilots_due.popleft()
            if (start := timing.at(window_start)) < self._decided_until:
                continue
            if self._spendable_j() < self._pilot_j * (1 - 1e-9):
                self.counters["unaffordable_pilots"] += 1
                continue
            self.counters["pilots"] += 1
            self._pilots_sent.append(timing)
            self._spend(self._pilot_j)
            pilot = self._pilots[timing.number % SYNC_PERIOD == 0]
            bursts.append(Burst(start, timing.stretch, pilot, timing.number, None))
        self._decided_until = max(self._decided_until, until)
        self._own_bursts.extend((burst.start, burst.end) for burst in bursts)
        return bursts

    def _obey(self, beacon: HeardBeacon) -> None:
        announcement, air = beacon.announcement, self._air
        self.counters["announcements"] += 1
        if not self._clock.hear(announcement.frame, self._beacon_start):
            self.counters["acquisitions"] += 1
            self._levels.clear()
        self.outbox.hear(announcement)
        self._decided_until = max(self._decided_until, self._beacon_start)
        if self.store:
            self.store.spill(self._harvest_j(self.store, self._envelope[int(beacon.start) :]))
        now = self._clock.timing(0)
        sent = {timing.number for timing in self._pilots_sent if timing.start > now.start}
        waits = self._options.trim_first and not self._clock.knows_rate
        later = map(self._clock.timing, range(1, 1 if waits else self._options.coast_frames + 1))
        self._pilots_due = deque(timing for timing in later if timing.number not in sent)
        slots_start = announcement.slots[0].start if announcement.slots else air.frame_samples
        self._beacon_limit, self._level = now.at(slots_start - air.guard_samples), beacon.level
        self._grants, self._budgeted = self._granted(beacon, now), False

    def _granted(self, beacon: HeardBeacon, now: FrameTiming) -> list[TimedGrant]:
        fading = 1.0 if self._powers.has_one_power else self._fading(now.number, beacon.level)
        # Slots keep the timing of this frame's pilot, since the base station looks for them there.
        piloted = [
            timing
            for timing in self._pilots_sent
            if timing.number == now.number
            and abs(timing.start - now.start) <= self._air.max_delay_samples
        ]
        grants, backoff_db = [], self._options.most_backoff_db
        for index, slot in enumerate(beacon.announcement.slots):
            for grant in slot.grants:
                if grant.user != self.user or not packet_bytes(grant.mcs, slot.samples):
                    continue
                scheduled_w = scheduled_power_w(grant, self._powers)
                power = choose_power(self._powers, scheduled_w / fading, backoff_db)
                if not piloted:
                    self.counters["unpiloted_slots"] += 1
                elif (start := piloted[0].at(slot.start)) < self._decided_until:
                    self.counters["late_slots"] += 1
                    lateness = math.ceil(self._decided_until - start)
                    self.most_lateness_samples = max(self.most_lateness_samples, lateness)
                elif grant.mcs > self._max_mcs:
                    self.counters["too_high_mcs_slots"] += 1
                elif power is None:
                    self.counters["too_strong_slots"] += 1
                else:
                    self.counters["too_weak_slots"] += scheduled_w < self._powers.least_w * 0.999
                    grants.append(
                        TimedGrant(
                            timing=piloted[0],
                            slot=index,
                            start=start,
                            samples=slot.samples,
                            airtime_s=slot.samples / self._air.sample_rate_hz,
                            mcs=grant.mcs,
                            power_w=power.power_w,
                            least_power_w=power.least_power_w,
                        )
                    )
        return grants

    def _fading(self, frame: int, level: float) -> float:
        """The channel's gain now, over its gain at the pilot on which the schedule rests."""
        self._levels[frame] = level
        self._levels = {
            heard: then
            for heard, then in self._levels.items()
            if (frame - heard) % FRAME_NUMBERS <= self._options.tracking_frames
        }
        then = self._levels.get((frame - self._options.tracking_frames) % FRAME_NUMBERS, level)
        return (level / then) ** 2

    def _slot(self, grant: TimedGrant) -> Burst:
        self.counters["slots"] += 1
        self._spend(grant.cost_j(self.store) if self.store else 0.0)
        frame = grant.timing.number
        packet = self.outbox.packet(grant.slot, grant.packet_bytes)
        samples = modulate(packet, self.user, frame, grant.mcs, grant.samples)
        samples *= math.sqrt(grant.power_w)
        return Burst(grant.start, grant.timing.stretch, samples, frame, grant.slot)

    def _harvest_j(self, store: Store, envelope: NDArray[np.float64]) -> float:
        return float(store.harvest_w(envelope**2).sum()) / self._air.sample_rate_hz

    def _spendable_j(self) -> float:
        """A slow radio must commit while the beacon lasts, so what is left of it counts too."""
        if self.store is None:
            return math.inf
        left_samples = max(self._beacon_limit - self._idle_samples - self._heard_until, 0)
        harvest_w = float(self.store.harvest_w(self._level**2))
        return self.store.stored_j + harvest_w * left_samples / self._air.sample_rate_hz

    def _watch_beacon(self, start: int, envelope: NDArray[np.float64]) -> None:
        if self._level:
            first = max(math.ceil(self._beacon_start) + _BEFORE_BEACON_SAMPLES, start)
            if len(silent := np.flatnonzero(envelope[first - start :] < self._level / 3)):
                self._level = 0.0
                self._idle_samples = max(self._beacon_limit - first - int(silent[0]), 0)

    def _spend(self, energy_j: float) -> None:
        if self.store:
            self.store.stored_j -= energy_j


def _pilot(air: AirInterface, user: int, *, sync: bool) -> Samples:
    waves, _ = Pilots(air, sync=sync).at(np.zeros(air.user_count))
    pilot: Samples = (math.sqrt(watts(air.pilot_power_dbm)) * waves[user]).astype(np.complex64)
    return pilot
