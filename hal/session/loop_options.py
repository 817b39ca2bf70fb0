"""The options of a run and of its frame loop, the same for every radio."""

from dataclasses import dataclass
from pathlib import Path

from hal.adapters.energy import EnergyLedger
from hal.adapters.fairness import FairWeights
from hal.adapters.margins import MarginLoop
from hal.adapters.prediction import PREDICT_FRAMES, GainPredictor
from hal.adapters.traffic import GATHER_FRAMES, TrafficLoop
from hal.frames.loop import DEFAULT_CELL, DEFAULT_DEADLINE_S, DEFAULT_HOLD_FRAMES, Adapter
from scheduler.errors import InputError
from scheduler.model.options import Kind, check_fields, integer, number, option
from scheduler.model.report import read_cell
from scheduler.model.settings import Settings
from scheduler.service.process_settings import FILE

FRAMES = integer(1, 2**53)
_CELL_NAME = Kind(lambda _, value: read_cell(value), str, "NAME")


@dataclass(frozen=True, kw_only=True)
class RunOptions:
    frames: int | None = option(None, FRAMES, "stop after this many frames")
    output: Path | None = option(None, FILE, "write each schedule as a line of JSON")
    results: Path | None = option(None, FILE, "write CSV, a row for each frame and user")

    def __post_init__(self) -> None:
        check_fields(self)
        if self.output and self.results and self.output.resolve() == self.results.resolve():
            raise InputError("--output and --results name the same file; give each its own")


@dataclass(frozen=True)
class LoopOptions:
    cell: str = option(DEFAULT_CELL, _CELL_NAME, "the cell's name in reports")
    deadline_s: float = option(
        DEFAULT_DEADLINE_S, number(1e-6, 3600), "the longest that a frame waits for its schedule"
    )
    hold_frames: int | None = option(
        None,
        integer(0, 10**9),
        "missed frames in a row that repeat the last schedule "
        f"(default: {DEFAULT_HOLD_FRAMES}, or 0 with --storage-j)",
    )
    target_loss: float | None = option(
        None, number(1e-4, 0.5), "adapt margins to lose this fraction of user-slots, such as 0.05"
    )
    fairness_frames: int | None = option(
        None, integer(1, 10**9), "favour users who fell behind over about this many frames"
    )
    storage_j: float | None = option(
        None, number(1e-18, 1e6), "users keep up to this much energy from frame to frame"
    )
    predict_frames: int | None = option(
        None, PREDICT_FRAMES, "predict each gain from this many past estimates, such as 8"
    )
    gather_frames: int | None = option(
        None, GATHER_FRAMES, "send traffic that can wait in one of this many frames, to save beacon"
    )

    def frames_to_hold(self) -> int:
        if self.hold_frames is not None:
            return self.hold_frames
        # A held schedule would spend the same savings twice.
        return DEFAULT_HOLD_FRAMES if self.storage_j is None else 0

    def without_adapters(self) -> "LoopOptions":
        return LoopOptions(self.cell, self.deadline_s, self.hold_frames)

    def adapters(
        self, settings: Settings, *, lowers_mcs: bool = False, follows_traffic: bool = False
    ) -> list[Adapter]:
        adapters: list[Adapter] = []
        if follows_traffic or self.gather_frames is not None:  # first, as others heed its demands
            adapters.append(TrafficLoop(self.gather_frames or 1))
        if self.predict_frames is not None:  # before the ledger, which forecasts from the gains
            adapters.append(GainPredictor(self.predict_frames, settings))
        if self.target_loss is not None:
            adapters.append(MarginLoop(self.target_loss, settings, lowers_mcs=lowers_mcs))
        if self.fairness_frames is not None:
            adapters.append(FairWeights(self.fairness_frames))
        if self.storage_j is not None:
            adapters.append(EnergyLedger(self.storage_j, settings))
        return adapters
