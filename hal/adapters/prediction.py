"""The outer loop that predicts each gain for the frame being scheduled."""

import math
from collections import deque
from operator import mul
from typing import Any

import numpy as np

from hal.adapters.memory import recall
from hal.frames.record import FrameRecord
from scheduler.model.options import integer
from scheduler.model.power_steps import power_steps
from scheduler.model.report import MIN_GAIN_DB
from scheduler.model.schedule import UserId
from scheduler.model.settings import DEFAULTS, Settings

PREDICT_FRAMES = integer(1, 64)
_POWER_SETTINGS = ("min_tx_power_dbm", "tx_power_step_db", "max_tx_power_dbm")
_FIT_EVERY_FRAMES = 16
_MEMORY_FRAMES = 2000  # of the fit
_MEAN_FRAMES = 200
_SCORE_FRAMES = 200
# Draws the taps towards "no change" until about one frame's worth of evidence says otherwise.
_RIDGE = 0.01
_LEAST_SHARE = 0.3  # of the weakest recent amplitude: a straight line may run through zero


class GainPredictor:
    """Replaces each estimate by a linear prediction from that user's last `frames` of them.

    The radio's `Estimate.age_frames` says how far ahead. The taps are fitted as the run goes, by
    least squares, and used only while they have lately beaten the estimate itself.
    Users that track the beacon make up for the change themselves, so for them only the harvest
    is predicted. A user that has only one power under the `settings` cannot track.
    """

    def __init__(self, frames: int, settings: Settings = DEFAULTS) -> None:
        self._settings = settings
        self._frames = PREDICT_FRAMES.check("frames", frames)
        self._age_frames, self._users_track = 0, False
        self._series: dict[UserId, _Series] = {}

    def amend(self, report: dict[str, Any]) -> None:
        if not self._age_frames:
            return
        series = recall(
            self._series, report["users"], lambda _: _Series(self._frames, self._age_frames)
        )
        estimates_db = report["gain_db"]
        report["gain_db"] = [
            one.predict_db(report["frame"], gain_db)
            if gain_db is not None and MIN_GAIN_DB <= gain_db <= 0
            else gain_db
            for one, gain_db in zip(series, estimates_db, strict=True)
        ]
        if self._users_track and "uplink_gain" not in report:
            own = {name: report[name] for name in _POWER_SETTINGS if name in report}
            radios = power_steps(self._settings.updated(own), len(series))
            gains_db = zip(radios, report["gain_db"], estimates_db, strict=True)
            uplink_db = [ahead if radio.has_one_power else now for radio, ahead, now in gains_db]
            report.setdefault("uplink_gain_db", uplink_db)

    def follow(self, settings: Settings) -> None:
        self._settings = settings

    def observe(self, record: FrameRecord) -> None:
        if record.estimate.age_frames != self._age_frames:
            self._series.clear()
        self._age_frames = record.estimate.age_frames
        self._users_track = record.estimate.users_track


class _Series:
    """One user's amplitudes a, which vary more smoothly through a fade than decibels do.

    a[n + age] = a[n] + sum over k of tap[k] (a[n - k] - a[n]) + tap[0] (mean - a[n])

    So a steady channel is left as it is, and independent frames lead to the mean.
    """

    def __init__(self, frames: int, age_frames: int) -> None:
        self._age_frames = age_frames
        self._amplitudes: deque[float] = deque(maxlen=frames)
        self._frame = self._count = 0
        self._mean = 0.0
        self._taps = [0.0] * frames
        # Frame, differences, amplitude and prediction, until the estimate of that frame comes.
        self._waiting: deque[tuple[int, list[float], float, float]] = deque()
        self._rows: list[list[float]] = []  # differences, and the change that followed them
        self._products = np.zeros((frames + 1, frames + 1))
        self._advantage = 0.0  # the recent log error of the estimate, less that of the prediction

    def predict_db(self, frame: int, estimate_db: float) -> float:
        amplitude = math.pow(10, estimate_db / 20)
        self._add(frame, amplitude)
        self._learn(frame, amplitude)
        differences = [earlier - amplitude for earlier in self._amplitudes]
        differences[-1] = self._mean - amplitude
        predicted = amplitude + sum(map(mul, self._taps, differences))
        predicted = min(max(predicted, _LEAST_SHARE * min(self._amplitudes)), 1.0)
        self._waiting.append((frame + self._age_frames, differences, amplitude, predicted))
        return 20 * math.log10(predicted) if self._advantage > 0 else estimate_db

    def _add(self, frame: int, amplitude: float) -> None:
        """Frames without an estimate are bridged by a straight line."""
        amplitudes, steps, frames = self._amplitudes, frame - self._frame, len(self._taps)
        if amplitudes and 0 < steps <= frames:
            slope = (amplitude - amplitudes[-1]) / steps
            amplitudes.extend([amplitude - slope * back for back in reversed(range(steps))])
        else:
            amplitudes.extend([amplitude] * frames)
        if steps <= 0:  # the radio began again
            self._waiting.clear()
        self._frame, self._count = frame, self._count + 1
        self._mean += (amplitude - self._mean) / min(self._count, _MEAN_FRAMES)

    def _learn(self, frame: int, amplitude: float) -> None:
        while self._waiting and self._waiting[0][0] <= frame:
            due, differences, earlier, predicted = self._waiting.popleft()
            if due < frame:
                continue
            gained = abs(math.log(earlier / amplitude)) - abs(math.log(predicted / amplitude))
            self._advantage += (gained - self._advantage) / _SCORE_FRAMES
            # As shares of the level, so that no strong spell outweighs all the others.
            level = max(earlier, self._mean)
            self._rows.append([change / level for change in (*differences, amplitude - earlier)])
        if len(self._rows) >= _FIT_EVERY_FRAMES:
            self._fit()

    def _fit(self) -> None:
        rows, self._rows = np.array(self._rows), []
        self._products *= 1 - len(rows) / _MEMORY_FRAMES
        self._products += rows.T @ rows
        normal = self._products[:-1, :-1] + _RIDGE * np.eye(len(self._taps))
        self._taps = np.linalg.solve(normal, self._products[:-1, -1]).tolist()
