"""A running cell as it is now, for a view or for metrics. Any thread may take a snapshot."""

import math
from dataclasses import dataclass
from typing import Any

from hal.sdr.radio.sdr_radio import SdrRadio
from hal.session.frame_settings import FrameSettings
from hal.session.results import finite
from hal.session.summary import Summary


@dataclass(frozen=True)
class LiveCell:
    radio: SdrRadio
    settings: FrameSettings
    summary: Summary

    def snapshot(self) -> dict[str, Any] | None:
        """None before the first frame. A user's figure is None where it is not known."""
        if (record := self.summary.last_record) is None:
            return None
        estimate, count, view = record.estimate, len(record.estimate.users), self.radio.view()
        warnings, totals = view.pop("warnings"), [self.summary.users[u] for u in estimate.users]
        columns = view | {
            "heard": [math.isfinite(gain) for gain in estimate.gain_db],
            "gain_db": estimate.gain_db,
            "margin_db": self.settings.per_user("margin_db", count, record.report),
            "scheduled_bps_hz": record.schedule.rate_bps_hz if record.schedule else [0.0] * count,
            "frames_heard": [user.frames_heard for user in totals],
        }
        if any(user.slots_sent for user in totals):  # or no decoder tells of them
            columns["slots_sent"] = [user.slots_sent for user in totals]
            columns["slots_lost"] = [user.slots_lost for user in totals]
        return {
            "frame": estimate.frame,
            "noise_dbm": estimate.measured.get("noise_dbm"),
            "users": [
                {"user": user} | {name: finite(values[index]) for name, values in columns.items()}
                for index, user in enumerate(estimate.users)
            ],
            "frames": self.summary.stats.frames,
            "missed_frames": self.summary.stats.missed,
            "counters": self.radio.counters(),
            "warnings": warnings | self.summary.warner.warned,
        }
