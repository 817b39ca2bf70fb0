# cython: boundscheck=False, wraparound=False
"""Takes a schedule field by field, so that one description serves Python and the wire."""

from scheduler.model.schedule import Schedule, Slot
from scheduler.solver.core.arrays import Floats, Integers

_new = object.__new__  # the fields follow one by one, so there is nothing for `__init__` to do


class Writer:
    """Builds `schedule`. The slots come last, and each field goes to the newest of them."""

    def __init__(self) -> None:
        self.schedule = schedule = _new(Schedule)
        schedule.cell = schedule.frame = schedule.harvest_samples = None
        self.record: Schedule | Slot = schedule

    def value(self, key: str, value: object) -> None:
        """Text, an integer, or a list of those."""
        setattr(self.record, key, value)

    def number(self, key: str, number: float) -> None:
        setattr(self.record, key, number)

    def numbers(self, key: str, numbers: Floats, count: int) -> None:
        values = [0.0] * count  # quicker than growing it
        for index in range(count):
            values[index] = numbers[index]
        setattr(self.record, key, values)

    def indices(self, key: str, indices: Integers, count: int) -> None:
        values = [0] * count
        for index in range(count):
            values[index] = indices[index]
        setattr(self.record, key, values)

    def begin_slots(self, count: int) -> None:
        self.slots: list[Slot] = []
        self.schedule.slots = self.slots

    def begin_slot(self) -> None:
        self.record = slot = _new(Slot)
        slot.mcs = slot.start = slot.samples = slot.tx_power_w = None
        self.slots.append(slot)
