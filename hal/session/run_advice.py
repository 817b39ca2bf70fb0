"""Gathers the advice that a run's schedules call for, so that its summary can give it once."""

import math
from collections import Counter

from hal.frames.record import FrameRecord
from scheduler.model.advice import advice_on, may_need_advice

_LEAST_SHARE = 0.1  # of the frames: a few deep fades say nothing of how the cell is set up


class RunAdvice:
    def __init__(self) -> None:
        self._frames = 0
        self._frames_by_kind: Counter[str] = Counter()
        self._latest: dict[str, str] = {}

    def add(self, record: FrameRecord) -> None:
        if (schedule := record.schedule) is None or record.miss is not None:
            return
        self._frames += 1
        if not may_need_advice(schedule.min_rate_bps_hz, schedule.min_rate_bound_bps_hz):
            return
        gain = [10 ** (db / 10) if math.isfinite(db) else 0.0 for db in record.estimate.gain_db]
        if advice := advice_on(schedule, gain, record.report.get("demand_bps_hz")):
            self._frames_by_kind[advice.kind] += 1
            self._latest[advice.kind] = advice.text

    def texts(self) -> list[str]:
        shares = {kind: frames / self._frames for kind, frames in self._frames_by_kind.items()}
        return [
            f"in {share:.0%} of the frames, {self._latest[kind]}"
            for kind, share in shares.items()
            if share >= _LEAST_SHARE
        ]
