"""A running cell as it is now, for a view or for metrics. Any thread may take a snapshot."""

import math
from collections.abc import Sequence
from typing import Any

from hal.frames.record import FrameRecord
from hal.sdr.radio.sdr_radio import SdrRadio
from hal.session.frame_settings import FrameSettings


class LiveCell:
    """Give `add` to the frame loop as its `on_frame`."""

    def __init__(self, radio: SdrRadio, settings: FrameSettings) -> None:
        self._radio, self._settings = radio, settings
        self._totals: dict[str, list[int]] = {}
        self._frames = self._missed_frames = 0
        self._latest: tuple[FrameRecord, dict[str, Any]] | None = None

    def add(self, record: FrameRecord) -> None:
        self._frames += 1
        self._missed_frames += record.miss is not None
        self._count("frames_heard", [math.isfinite(gain) for gain in record.estimate.gain_db])
        if record.outcome is not None:
            self._count("slots_sent", record.outcome.slots_sent)
            self._count("slots_lost", record.outcome.slots_lost)
        margins_db = self._settings.per_user("margin_db", len(record.estimate.users), record.report)
        self._latest = record, self._radio.view() | {"margin_db": margins_db}

    def snapshot(self) -> dict[str, Any] | None:
        """None before the first frame. A user's figure is None where it is not known."""
        if self._latest is None:
            return None
        record, view = self._latest
        estimate, count = record.estimate, len(record.estimate.users)
        columns = {
            "heard": [math.isfinite(gain) for gain in estimate.gain_db],
            "gain_db": estimate.gain_db,
            "offset_hz": view["offset_hz"],
            "delay_samples": view["delay_samples"],
            "margin_db": view["margin_db"],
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


def _entry(values: Sequence[float | None], index: int) -> float | None:
    return None if (value := values[index]) is None or math.isnan(value) else value
