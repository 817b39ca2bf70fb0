"""The `--results` file: CSV with a row for each frame and user."""

import csv
import io
import math
from collections import deque
from pathlib import Path
from typing import Any

from hal.frames.radio import Outcome, PacketCounts
from hal.frames.record import MOST_FRAMES_IN_FLIGHT, FrameRecord
from hal.session.frame_settings import FrameSettings
from hal.session.line_file import LineFile
from scheduler.files.tables.writing import csv_cell
from scheduler.model.schedule import UserId

_OUTCOME_COLUMNS = ("goodput_bps_hz", "slots_sent", "slots_lost", "stored_energy_j")
COLUMNS = (
    "frame",
    "user",
    "gain_db",
    "scheduled_bps_hz",
    *_OUTCOME_COLUMNS,
    "margin_db",
    "tx_power_w",
    "transmit_fraction",
    "schedule",
    *PacketCounts._fields,
)
_SILENCE = {"goodput_bps_hz": 0.0, "slots_sent": 0, "slots_lost": 0}  # needs no decoder to tell
_LEAST_ROUNDED_ID = 10**15  # a spreadsheet keeps 15 digits of a number

_Rows = dict[UserId, dict[str, Any]]


class ResultRows:
    """A pipelined radio tells of a frame some frames later, and the frame's rows wait for that."""

    def __init__(self, path: Path, settings: FrameSettings) -> None:
        self._file = LineFile(path, header=",".join(COLUMNS) + "\n")
        self._settings = settings
        self._waiting: deque[tuple[int, _Rows]] = deque()

    def add(self, record: FrameRecord) -> None:
        self._file.open()
        self._waiting.append((record.estimate.frame, self._planned(record)))
        outcome = record.outcome
        while outcome is not None and self._waiting and self._waiting[0][0] <= outcome.frame:
            frame, rows = self._waiting.popleft()
            if frame == outcome.frame:
                _add_outcome(rows, outcome)
            self._write(rows)
        if len(self._waiting) > MOST_FRAMES_IN_FLIGHT:
            self._write(self._waiting.popleft()[1])

    def close(self) -> None:
        try:
            while self._waiting:
                self._write(self._waiting.popleft()[1])
        finally:
            self._file.close()

    def _planned(self, record: FrameRecord) -> _Rows:
        estimate, schedule = record.estimate, record.schedule
        margin_db = self._settings.per_user("margin_db", len(estimate.users), record.report)
        state = "none" if schedule is None else "new" if record.miss is None else "held"
        sends = schedule is not None and any(slot.order for slot in schedule.slots)
        return {
            user: {
                **({} if sends else _SILENCE),
                "frame": estimate.frame,
                "user": _as_text(user),
                "gain_db": finite(estimate.gain_db[index]),
                "scheduled_bps_hz": schedule.rate_bps_hz[index] if schedule else 0.0,
                "margin_db": margin_db[index],
                "tx_power_w": schedule.tx_power_w[index] if schedule else 0.0,
                "transmit_fraction": schedule.transmit_fraction if schedule else 0.0,
                "schedule": state,
            }
            for index, user in enumerate(estimate.users)
        }

    def _write(self, rows: _Rows) -> None:
        text = io.StringIO()
        writer = csv.writer(text, lineterminator="\n")
        writer.writerows(map(row.get, COLUMNS) for row in rows.values())
        self._file.write_frame(text.getvalue())


def _add_outcome(rows: _Rows, outcome: Outcome) -> None:
    for column in _OUTCOME_COLUMNS:
        if (values := getattr(outcome, column)) is not None:
            for user, value in zip(outcome.users, values, strict=True):
                if user in rows:
                    rows[user][column] = finite(value)
    for user, counts in (outcome.packets or {}).items():
        asleep = {**_SILENCE, "frame": outcome.frame, "user": _as_text(user)}
        rows.setdefault(user, asleep).update(counts._asdict())


def _as_text(user: UserId) -> object:
    is_long = isinstance(user, int) and abs(user) >= _LEAST_ROUNDED_ID
    return csv_cell(str(user) if is_long else user)


def finite(value: float | None) -> float | None:
    return value if value is not None and math.isfinite(value) else None
