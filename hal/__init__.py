"""Runs frames on a radio; never solves."""

from hal.adapters.energy import EnergyLedger
from hal.adapters.fairness import FairWeights
from hal.adapters.margins import MarginLoop
from hal.adapters.prediction import GainPredictor
from hal.adapters.traffic import TrafficLoop
from hal.client.private_daemon import private_daemon
from hal.client.scheduler_client import SchedulerClient
from hal.frames.loop import Adapter, run_frames
from hal.frames.radio import Estimate, Outcome, Radio
from hal.frames.record import FrameRecord, LoopStats
from scheduler.wire.connection import SchedulerError, SchedulerTimeout

__all__ = [
    "Adapter",
    "EnergyLedger",
    "Estimate",
    "FairWeights",
    "FrameRecord",
    "GainPredictor",
    "LoopStats",
    "MarginLoop",
    "Outcome",
    "Radio",
    "SchedulerClient",
    "SchedulerError",
    "SchedulerTimeout",
    "TrafficLoop",
    "private_daemon",
    "run_frames",
]
