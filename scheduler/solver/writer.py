"""Takes a schedule message field by field, so that one description serves Python and the wire."""

from typing import Any

from scheduler.solver.core.arrays import Floats, Integers


class Writer:
    """Builds `message`. The slots come last, and each field goes to the newest of them."""

    def __init__(self) -> None:
        self.message: dict[str, Any] = {}
        self.fields = self.message

    def value(self, key: str, value: object) -> None:
        """Text, an integer, or a list of those."""
        self.fields[key] = value

    def number(self, key: str, number: float) -> None:
        self.fields[key] = number

    def numbers(self, key: str, numbers: Floats, count: int) -> None:
        self.fields[key] = [numbers[index] for index in range(count)]

    def indices(self, key: str, indices: Integers, count: int) -> None:
        self.fields[key] = [indices[index] for index in range(count)]

    def begin_slots(self, count: int) -> None:
        self.message["slots"] = []

    def begin_slot(self) -> None:
        self.fields = {}
        self.message["slots"].append(self.fields)
