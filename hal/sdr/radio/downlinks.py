"""What the beacon carries, on each air interface.

`follow` takes the cell's settings, and works out the report's keys that the beacon needs under
them: `overheads`, which always hold, and `defaults`, which yield to a value that is set.
`beacon` gives a frame's samples, and its schedule as the users will get it.
"""

import dataclasses
import logging
from typing import Any

import numpy as np

from hal.drivers.device import Samples
from hal.modem import Acks, Link, Plan, announce, modulate_beacon
from hal.modem.mac.overheads import announcement_overheads, modem_table
from hal.modem.mac.planning import lend_to_beacon, scheduled_power_w
from hal.modem.phy.air_interface import AirInterface
from hal.modem.phy.beacon import BEACON_AMPLITUDE, MARK_SAMPLES, beacon
from scheduler.errors import InputError
from scheduler.model.power_steps import PowerSteps, power_steps
from scheduler.model.schedule import Schedule, Slot
from scheduler.model.settings import Settings
from scheduler.runtime.warner import Warner

log = logging.getLogger(__name__)


class NumberedDownlink:
    """Air interface 1: the beacon has only the frame's number. A side channel has the rest."""

    extra_beacon_samples = borrowing_limit_samples = 0

    def __init__(self) -> None:
        self.warner = Warner(log)
        self.counters: dict[str, int] = {}
        self.overheads: dict[str, Any] = {}
        self.defaults: dict[str, Any] = {}

    def follow(self, settings: Settings, longest_beacon_samples: int) -> None:
        self.defaults = {"min_harvest_samples": MARK_SAMPLES}
        try:
            settings.updated(self.defaults).check_together()
        except InputError:  # a pinned T or a duty cap leaves less, and `beacon` warns of that
            self.defaults = {}

    def beacon(
        self, frame: int, samples: int, schedule: Schedule | None, acks: Acks
    ) -> tuple[Samples, Schedule | None]:
        if 0 < samples < MARK_SAMPLES:
            self.warner.warn(
                "short beacon",
                f"a beacon of under {MARK_SAMPLES} samples cannot carry the frame's number, so "
                "users must keep time themselves; raise --frame-samples for a longer beacon",
            )
        return beacon(frame, samples), schedule


class AnnouncingDownlink:
    """Air interface 2: dips in the beacon announce the grants and the ARQ's acknowledgements."""

    def __init__(self, air: AirInterface, link: Link) -> None:
        self._air, self._link = air, link
        self._powers = [PowerSteps()] * link.users
        self.extra_beacon_samples, self._borrows = 0, False
        self.borrowing_limit_samples = air.frame_samples  # of the whole beacon
        self.warner = Warner(log)
        self.counters = {"unannounced_slots": 0}
        self.overheads: dict[str, Any] = {}
        self.defaults: dict[str, Any] = {}

    def follow(self, settings: Settings, longest_beacon_samples: int) -> None:
        try:
            table = modem_table(settings)
            self.warner.clear("mcs table")
        except InputError as error:
            if not self.overheads:
                raise
            table = self.overheads["mcs_table"]
            self.warner.warn("mcs table", f"{error}. Until then, the earlier table stays")
        found = announcement_overheads(self._air, self._link, settings, longest_beacon_samples)
        self.extra_beacon_samples, self._borrows = found.extra_beacon_samples, found.borrows
        # Also if it is the daemon's own table, which a reload could change under the modem.
        self.overheads = found.keys | {"mcs_table": table}
        self._powers = power_steps(settings, self._link.users)

    def beacon(
        self, frame: int, samples: int, schedule: Schedule | None, acks: Acks
    ) -> tuple[Samples, Schedule | None]:
        if schedule and self._borrows:
            shortest = self._air.min_slot_samples
            lender, longer = lend_to_beacon(schedule, acks, self._link, samples, shortest)
            if longer <= self.borrowing_limit_samples:
                schedule, samples = dataclasses.replace(lender, harvest_samples=longer), longer
        plan = announce(frame, schedule, acks, self._link, samples)
        if plan.left_out:
            self.counters["unannounced_slots"] += plan.left_out
            self.warner.warn(
                "unannounced",
                "some slots do not fit the announcement and stay empty; allow a longer beacon "
                "(--frame-samples, --max-beacon-duty, --min-harvest-samples), or keep users' "
                "powers within 62 dB and under 36 dBm",
            )
        if plan.announcement is None:
            wave = np.ones(samples, np.complex64)
        else:
            wave = modulate_beacon(plan.announcement, self._link, samples)
        wave *= BEACON_AMPLITUDE
        return wave, schedule and _as_announced(schedule, plan, self._powers)


Downlink = NumberedDownlink | AnnouncingDownlink


def _as_announced(schedule: Schedule, plan: Plan, powers: list[PowerSteps]) -> Schedule:
    """The schedule with the slots, users and powers that the beacon really gave."""
    slots, announced_slots = [], plan.announcement.slots if plan.announcement else ()
    for index, announced in zip(plan.scheduled_slots, announced_slots, strict=True):
        slot, grants = schedule.slots[index], announced.grants
        loads = dict(zip(slot.order, slot.spectral_efficiency, strict=True))
        slots.append(
            Slot(
                share=slot.share * announced.samples / (slot.samples or 1),
                order=[grant.user for grant in grants],
                spectral_efficiency=[loads[grant.user] for grant in grants],
                mcs=[grant.mcs for grant in grants],
                start=announced.start,
                samples=announced.samples,
                tx_power_w=[scheduled_power_w(grant, powers[grant.user]) for grant in grants],
            )
        )
    return dataclasses.replace(schedule, slots=slots)
