"""Runs frames on a radio; never solves."""

from hal.client import SchedulerClient
from hal.radio import Estimate, Outcome, Radio
from scheduler.connection import SchedulerError, SchedulerTimeout

__all__ = [
    "Estimate",
    "Outcome",
    "Radio",
    "SchedulerClient",
    "SchedulerError",
    "SchedulerTimeout",
]
