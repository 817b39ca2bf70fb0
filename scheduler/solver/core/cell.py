"""The users who can take part in one frame, as arrays for the kernels.

Time is a fraction of the frame. Power is the SNR that it gives at the base station, and energy is
that SNR times time: so `harvest` is the paper's strength a, and a user that is on air for t after
harvesting for H has the SNR min(cap, (harvest H + stored) / t - circuit).
"""

import math

from scheduler.model import schedule
from scheduler.model.settings import Settings
from scheduler.solver.core.arrays import Floats, Memory
from scheduler.solver.core.timing import Timing

UNLIMITED = 1e300
BITS_PER_NAT = 1.4426950408889634
ON_STEP = 1.0 + 1e-12  # an SNR this near to a step is on it
MET = schedule.MET  # as a C double, when compiled
OVER_NEED = 1.0 + 1e-7  # what the solver aims at, so that rounding leaves nobody short
_FEW_STEPS = 12  # are climbed sooner than logarithms are taken


class Cell:
    """Kernels number its users from 0, and `position` leads back to the report.

    No kernel changes a cell. admission.py fills one, and derives others from it.
    """

    def __init__(self, settings: Settings, timing: Timing, memory: Memory, room: int) -> None:
        self.settings, self.timing, self.memory = settings, timing, memory
        self.count = 0
        self.noise_w = 0.0
        self.ideal_w_per_gain = 0.0  # eta1 eta2 P0 on the paper's radio, and 0 on any other
        self.position = self.memory.integers(room)
        self.weight = self.memory.floats(room)
        self.demand = self.memory.floats(room)  # UNLIMITED is without end
        self.guaranteed = self.memory.floats(room)
        self.has_needs = False  # some user has a demand with an end, or a guarantee
        self.charge = 1.0  # the beacon that is asked for, if all demands fit
        self.watts_per_snr = self.memory.floats(room)  # radiated
        self.harvest = self.memory.floats(room)
        self.stored = self.memory.floats(room)  # less what is put by for the pilot: it can be < 0
        self.circuit = self.memory.floats(room)
        self.cap = self.memory.floats(room)
        self.floor = self.memory.floats(room)  # the least SNR, or 0
        self.step = self.memory.floats(room)  # the ratio between neighbouring SNRs, or 1
        self.margin = self.memory.floats(room)
        self.residual = self.memory.floats(room)
        # The MCS table's useful rows, ascending; with none, loads are Shannon's.
        self.rows = 0
        self.rows_per_user = 0  # as many, if `max_mcs` gives each user a table of its own
        self.row_sinr, self.row_load = self.memory.floats(0), self.memory.floats(0)
        self.linear = True  # every SNR is proportional to H / t
        self.has_circuits = self.has_floors = False
        self.polymatroid = True  # perfect cancellation at Shannon's rates

    def per_user(self) -> Floats:
        return self.memory.floats(self.count)

    def energy(self, user: int, harvest_time: float) -> float:
        return self.harvest[user] * harvest_time + self.stored[user]

    def snr_for(self, user: int, airtime: float, harvest_time: float) -> float:
        """The highest SNR that a user can keep up for `airtime`."""
        snr = self.energy(user, harvest_time) / airtime - self.circuit[user]
        snr = max(0.0, min(snr, self.cap[user]))
        return self.snr_at_most(user, snr) if self.has_floors else snr

    def snr_at_most(self, user: int, snr: float) -> float:
        """The highest of a user's SNRs, floor x step^k, up to `snr`. It is 0 if none is."""
        floor, step = self.floor[user], self.step[user]
        if snr < floor:
            return 0.0
        if step == 1.0:
            return snr
        return floor * math.pow(step, math.floor(math.log(snr * ON_STEP / floor) / math.log(step)))

    def snr_at_least(self, user: int, snr: float, start: float) -> float:
        """The lowest of them from `snr` on, whatever the cap. `start` is a lower one, or 0."""
        start, step = max(start, self.floor[user]), self.step[user]
        if step == 1.0:
            return max(start, snr)
        for _ in range(_FEW_STEPS):
            if start * ON_STEP >= snr:
                return start
            start *= step
        return start * math.pow(step, math.ceil(math.log(snr / ON_STEP / start) / math.log(step)))

    def fill_snr(self, fraction: float, snr: Floats) -> Floats:
        """Fills and returns `snr`, for everyone on air during all of T."""
        for user in range(self.count):
            snr[user] = self.snr_for(user, fraction, self.timing.usable - fraction)
        return snr

    def fraction_at(self, user: int, snr: float) -> float:
        """The T for all of which a user can just keep up this SNR."""
        drain = self.harvest[user] + self.circuit[user] + snr
        return self.energy(user, self.timing.usable) / drain

    def highest_snr(self, user: int) -> float:
        """In the shortest slot, after the longest beacon."""
        timing = self.timing
        return self.snr_for(user, timing.briefest, timing.usable - timing.shortest)

    def highest_load(self, user: int) -> float:
        return self.load_for(user, self.highest_snr(user))

    def full_need(self, user: int) -> float:
        return max(self.demand[user], self.guaranteed[user])

    def useful_load(self, user: int) -> float:
        """The load that meets a user's demand in the shortest slot. A higher one carries padding.

        The programme counts no more, so it knows that a small demand takes a whole slot.
        """
        if self.demand[user] == UNLIMITED or not self.timing.frame_samples:
            return UNLIMITED
        return self.full_need(user) * OVER_NEED / self.timing.briefest

    def resting_beacon(self) -> float:
        """The H that is wanted when no demand needs more."""
        timing, frame = self.timing, float(self.timing.frame_samples)
        beacon = min(
            max(self.charge, timing.usable - timing.longest), timing.usable - timing.shortest
        )
        return math.ceil(beacon * frame - 1e-6) / frame if frame else beacon

    def first_row(self, user: int) -> int:
        return self.position[user] * self.rows_per_user

    def least_row(self, user: int, load: float) -> int:
        """Where the user's first row that carries `load` lies, or one past its last."""
        row = self.first_row(user)
        while row < self.first_row(user) + self.rows and self.row_load[row] * ON_STEP < load:
            row += 1
        return row

    def row_for(self, user: int, sinr: float) -> int:
        """The highest MCS row that this SINR reaches after the margin, or -1."""
        sinr /= self.margin[user]
        first, low, high = self.first_row(user), 0, self.rows
        while low < high:
            middle = (low + high) >> 1
            if self.row_sinr[first + middle] <= sinr:
                low = middle + 1
            else:
                high = middle
        return low - 1

    def load_for(self, user: int, sinr: float) -> float:
        """log2(1 + SINR / margin) in bit/s/Hz, or the load of the best MCS row."""
        if self.rows == 0:
            return BITS_PER_NAT * nats_for(sinr / self.margin[user])
        row = self.row_for(user, sinr)
        return self.row_load[self.first_row(user) + row] if row >= 0 else 0.0


def nats_for(sinr: float) -> float:
    """ln(1 + SINR) to the last digit, as `log1p` gives it, in a third of glibc's time for that."""
    rounded = 1.0 + sinr
    return math.log(rounded) + (sinr - (rounded - 1.0)) / rounded
