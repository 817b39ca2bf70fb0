"""Decides a frame; knows no radio."""

from scheduler.errors import InputError
from scheduler.schedule import Schedule, Slot

__all__ = ["InputError", "Schedule", "Slot"]
