"""The users who can take part in one frame, as arrays for the kernels.

Time is a fraction of the frame. Power is the SNR that it gives at the base station, and energy is
that SNR times time: so `harvest` is the paper's strength a, and a user that is on air for t after
harvesting for H has the SNR min(cap, (harvest H + stored) / t - circuit).
"""

import math
from typing import Any

from scheduler.model.mcs import MAX_ROWS
from scheduler.model.settings import Settings
from scheduler.model.supply import for_user, harvested_w
from scheduler.model.values import MAX_USERS
from scheduler.solver.core.arrays import floats, integers

UNLIMITED = 1e300
BITS_PER_NAT = 1.4426950408889634
_LEAST_ENERGY = 1e-100  # some 80 decades below any real user, and still safe to square

_spare_cells: list["Cell"] = []


class Cell:
    """Kernels number the admitted users from 0; `position` leads back to the report."""

    def __init__(self) -> None:
        self.position = integers(MAX_USERS)
        self.weight = floats(MAX_USERS)
        self.watts_per_snr = floats(MAX_USERS)
        self.harvest = floats(MAX_USERS)
        self.stored = floats(MAX_USERS)
        self.circuit = floats(MAX_USERS)
        self.cap = floats(MAX_USERS)
        self.margin = floats(MAX_USERS)
        self.residual = floats(MAX_USERS)
        self.threshold = floats(MAX_ROWS)
        self.efficiency = floats(MAX_ROWS)
        # Results of the kernels, per user.
        self.snr = floats(MAX_USERS)
        self.rate = floats(MAX_USERS)
        self.airtime = floats(MAX_USERS)
        self.best_airtime = floats(MAX_USERS)  # the TDMA slot at which its rate peaks, or T
        self.load = floats(MAX_USERS)
        self.rung = integers(MAX_USERS)
        # Lists of users, and scratch space.
        self.by_strength = integers(MAX_USERS)
        self.by_need = integers(MAX_USERS)
        self.order = integers(MAX_USERS)
        self.scratch = floats(MAX_USERS)
        self.count = 0

    def configure(self, settings: Settings) -> None:
        self.settings = settings
        self.plain = settings.plain
        self.beacon_w = math.pow(10.0, (float(settings.beacon_power_dbm) - 30.0) / 10.0)
        self.noise_w = math.pow(10.0, (float(settings.noise_dbm) - 30.0) / 10.0)
        self.rungs = 0
        self.frame_samples = 0
        self.ladder: Any = None
        if self.plain:
            return
        self.frame_samples = settings.frame_samples or 0
        self.ladder = settings.mcs_ladder()
        if self.ladder is not None:
            self.rungs = len(self.ladder.mcs)
            for rung in range(self.rungs):
                self.threshold[rung] = math.pow(10.0, float(self.ladder.sinr_db[rung]) / 10.0)
                self.efficiency[rung] = self.ladder.spectral_efficiency[rung]

    def clear(self) -> None:
        self.count = 0
        self.linear = True  # SNR is proportional to H / t
        self.drained = False  # some user has circuit power
        self.shannon = self.rungs == 0  # perfect cancellation at Shannon's rates: a polymatroid
        self.reserve_guards(1)

    def reserve_guards(self, slots: int) -> None:
        """Sets `usable`, the time for harvest and slots, and the range that T may take."""
        settings = self.settings
        self.usable = 1.0
        self.shortest = 1e-120
        if self.frame_samples:
            overhead = settings.pilot_samples + slots * settings.guard_samples
            self.usable = float(self.frame_samples - overhead) / self.frame_samples
            self.shortest = float(settings.min_slot_samples) / self.frame_samples
            self.longest = self.usable - 1.0 / self.frame_samples
            most_harvest = float(settings.most_harvest_samples()) / self.frame_samples
            self.shortest = min(max(self.shortest, self.usable - most_harvest), self.longest)
        else:
            self.longest = 1.0 - 1e-12
            if not self.plain and settings.max_beacon_duty is not None:
                self.shortest = max(self.shortest, 1.0 - float(settings.max_beacon_duty))
        if settings.transmit_fraction is not None:
            pinned = float(settings.transmit_fraction)
            if self.frame_samples:
                pinned = round(pinned * self.frame_samples) / float(self.frame_samples)
            self.shortest = self.longest = min(pinned, self.longest)

    def admit(self, position: int, gain: float, uplink_gain: float, weight: float) -> None:
        """Adds a user of the report, unless it has no estimate or no energy."""
        if gain <= 0.0 or uplink_gain <= _LEAST_ENERGY:
            return
        user = self.count
        self.position[user] = position
        self.weight[user] = weight
        self.watts_per_snr[user] = self.noise_w / uplink_gain
        self.stored[user] = self.circuit[user] = self.residual[user] = 0.0
        self.cap[user] = UNLIMITED
        self.margin[user] = 1.0
        if self.plain:
            settings: Any = self.settings
            efficiency = float(settings.harvest_efficiency) * float(settings.amplifier_efficiency)
            self.harvest[user] = efficiency * self.beacon_w * gain / self.watts_per_snr[user]
        else:
            self._read_hardware(user, gain)
        if self.harvest[user] + self.stored[user] > _LEAST_ENERGY:
            self.by_strength[user] = self.by_need[user] = user
            self.count += 1
            self._classify(user)

    def _read_hardware(self, user: int, gain: float) -> None:
        settings, position = self.settings, self.position[user]
        amplifier = float(for_user(settings.amplifier_efficiency, position))
        snr_per_w = amplifier / self.watts_per_snr[user]
        self.harvest[user] = snr_per_w * float(harvested_w(settings, position, gain))
        self.circuit[user] = snr_per_w * float(for_user(settings.circuit_power_w, position))
        stored_j = for_user(settings.stored_energy_j, position)
        if stored_j is not None:
            self.stored[user] = snr_per_w * float(stored_j / settings.frame_s)
        cap_dbm = for_user(settings.max_tx_power_dbm, position)
        if cap_dbm is not None:
            cap_w = math.pow(10.0, (float(cap_dbm) - 30.0) / 10.0)
            self.cap[user] = cap_w / self.watts_per_snr[user]
        self.margin[user] = math.pow(10.0, float(for_user(settings.margin_db, position)) / 10.0)
        self.residual[user] = for_user(settings.sic_residual, position)

    def _classify(self, user: int) -> None:
        if self.circuit[user] > 0.0:
            self.drained = True
        if self.circuit[user] > 0.0 or self.stored[user] > 0.0 or self.cap[user] < UNLIMITED:
            self.linear = False
        if self.margin[user] > 1.0 or self.residual[user] > 0.0:
            self.shannon = False

    def keep_audible(self, airtime: float, harvest_time: float) -> None:
        """Removes the users who could send nothing for this long, even alone on the air."""
        kept = 0
        for user in range(self.count):
            if self.carried(user, self.snr_for(user, airtime, harvest_time)) > 0.0:
                self._move(user, kept)
                self.by_strength[kept] = self.by_need[kept] = kept
                kept += 1
        self.count = kept

    def _move(self, source: int, target: int) -> None:
        self.position[target] = self.position[source]
        self.weight[target] = self.weight[source]
        self.watts_per_snr[target] = self.watts_per_snr[source]
        self.harvest[target] = self.harvest[source]
        self.stored[target] = self.stored[source]
        self.circuit[target] = self.circuit[source]
        self.cap[target] = self.cap[source]
        self.margin[target] = self.margin[source]
        self.residual[target] = self.residual[source]

    def energy(self, user: int, harvest_time: float) -> float:
        return self.harvest[user] * harvest_time + self.stored[user]

    def snr_for(self, user: int, airtime: float, harvest_time: float) -> float:
        """The highest SNR that a user can keep up for `airtime`."""
        snr = self.energy(user, harvest_time) / airtime - self.circuit[user]
        return max(0.0, min(snr, self.cap[user]))

    def fraction_at(self, user: int, snr: float) -> float:
        """The T for all of which a user can just keep up this SNR."""
        return self.energy(user, self.usable) / (self.harvest[user] + self.circuit[user] + snr)

    def transmit_for(self, fraction: float) -> None:
        """Sets `snr` for everyone on air during all of T."""
        for user in range(self.count):
            self.snr[user] = self.snr_for(user, fraction, self.usable - fraction)

    def rung_for(self, user: int, sinr: float) -> int:
        """The highest rung of the MCS ladder that this SINR reaches after the margin, or -1."""
        sinr /= self.margin[user]
        low, high = 0, self.rungs
        while low < high:
            middle = (low + high) >> 1
            if self.threshold[middle] <= sinr:
                low = middle + 1
            else:
                high = middle
        return low - 1

    def carried(self, user: int, sinr: float) -> float:
        """The load for this SINR, in bit/s/Hz."""
        if self.rungs == 0:
            return BITS_PER_NAT * math.log1p(sinr / self.margin[user])
        rung = self.rung_for(user, sinr)
        return self.efficiency[rung] if rung >= 0 else 0.0

    def rank_by_strength(self) -> None:
        """Sorts `by_strength` into the fixed decoding order: the highest SNR first.

        Of equal users the lighter goes first, so that their numbering changes no minimum.
        """
        for user in range(self.count):
            self.scratch[user] = -self.snr[user]
        sort_users(self.by_strength, self.scratch, self.count)
        for end in range(1, self.count):
            user, place = self.by_strength[end], end
            while place > 0 and self._yields(self.by_strength[place - 1], user):
                self.by_strength[place] = self.by_strength[place - 1]
                place -= 1
            self.by_strength[place] = user

    def _yields(self, user: int, other: int) -> bool:
        return self.snr[user] == self.snr[other] and self.weight[user] > self.weight[other]

    def rank_by_need(self) -> None:
        """Sorts `by_need` into the order of the bound: the lowest SNR / weight first."""
        for user in range(self.count):
            self.scratch[user] = self.snr[user] / self.weight[user]
        sort_users(self.by_need, self.scratch, self.count)


def sort_users(users: list[int], key: list[float], count: int) -> None:
    """Ascending by key, then by number. Insertion sort, as most lists are sorted already."""
    for end in range(1, count):
        user, place = users[end], end
        while place > 0 and (
            key[users[place - 1]] > key[user]
            or (key[users[place - 1]] == key[user] and users[place - 1] > user)
        ):
            users[place] = users[place - 1]
            place -= 1
        users[place] = user


def borrow_cell(settings: Settings) -> Cell:
    """An empty cell. Cells are reused, but never shared, so threads can solve side by side."""
    try:
        cell = _spare_cells.pop()
    except IndexError:
        cell = Cell()
    cell.configure(settings)
    cell.clear()
    return cell


def return_cell(cell: Cell) -> None:
    _spare_cells.append(cell)
