"""A running cell as it is now, for a view or for metrics. Any thread may take a snapshot."""

import math
from collections.abc import Sequence
from typing import Any

from hal.frames.loop import ScheduleSource
from hal.frames.record import FrameRecord
from hal.sdr.radio.sdr_radio import SdrRadio
from scheduler.model.schedule import Schedule
from scheduler.model.settings import Settings


class LiveCell:
    """Give it to the frame loop in place of the `client`, and `add` as the loop's `on_frame`.

    Margins move in the reports, which it sees on their way.
    """

    def __init__(self, radio: SdrRadio, client: ScheduleSource, daemon_settings: Settings) -> None:
        self._radio, self._client = radio, client
        self._daemon_margin_db = self._margin_db = daemon_settings.margin_db
        self._totals: dict[str, list[int]] = {}
        self._frames = self._missed_frames = 0
        self._latest: tuple[FrameRecord, dict[str, Any]] | None = None

    def follow(self, settings: Settings) -> None:
        self._daemon_margin_db = settings.margin_db

    def request(self, *, timeout_s: float, **report: Any) -> Schedule:
        self._margin_db = report.get("margin_db", self._daemon_margin_db)
        return self._client.request(timeout_s=timeout_s, **report)

    def add(self, record: FrameRecord) -> None:
        self._frames += 1
        self._missed_frames += record.miss is not None
        self._count("frames_heard", [math.isfinite(gain) for gain in record.estimate.gain_db])
        if record.outcome is not None:
            self._count("slots_sent", record.outcome.slots_sent)
            self._count("slots_lost", record.outcome.slots_lost)
        self._latest = record, self._radio.view()

    def snapshot(self) -> dict[str, Any] | None:
        """None before the first frame. A user's figure is None where it is not known."""
        if self._latest is None:
            return None
        record, view = self._latest
        estimate, margin_db = record.estimate, self._margin_db
        count = len(estimate.users)
        columns = {
            "heard": [math.isfinite(gain) for gain in estimate.gain_db],
            "gain_db": estimate.gain_db,
            "offset_hz": view["offset_hz"],
            "delay_samples": view["delay_samples"],
            "margin_db": margin_db if isinstance(margin_db, Sequence) else [margin_db] * count,
            "scheduled_bps_hz": record.schedule.rate_bps_hz if record.schedule else [0.0] * count,
            **self._totals,
            **{name: view[name] for name in view.keys() & {"delivered_bytes"}},
        }
        return {
            "frame": estimate.frame,
            "noise_dbm": estimate.measured.get("noise_dbm"),
            "users": [
                {"user": user} | {name: _entry(values, index) for name, values in columns.items()}
                for index, user in enumerate(estimate.users)
            ],
            "frames": self._frames,
            "missed_frames": self._missed_frames,
            "counters": self._radio.counters(),
            "warnings": view["warnings"],
        }

    def _count(self, name: str, counts: Sequence[int] | None) -> None:
        if counts is not None:
            before = self._totals.get(name) or [0] * len(counts)
            totals = [total + count for total, count in zip(before, counts, strict=True)]
            self._totals = self._totals | {name: totals}  # a reader may hold the old one


def _entry(values: Sequence[float], index: int) -> float | None:
    return values[index] if index < len(values) and not math.isnan(values[index]) else None
