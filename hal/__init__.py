"""Runs frames on a radio; never solves."""

from hal.adaptation import FairWeights, MarginLoop
from hal.client import SchedulerClient
from hal.energy import EnergyLedger
from hal.frame_record import FrameRecord, LoopStats
from hal.loop import Adapter, run_frames
from hal.private_daemon import private_daemon
from hal.radio import Estimate, Outcome, Radio
from scheduler.wire.connection import SchedulerError, SchedulerTimeout

__all__ = [
    "Adapter",
    "EnergyLedger",
    "Estimate",
    "FairWeights",
    "FrameRecord",
    "LoopStats",
    "MarginLoop",
    "Outcome",
    "Radio",
    "SchedulerClient",
    "SchedulerError",
    "SchedulerTimeout",
    "private_daemon",
    "run_frames",
]
