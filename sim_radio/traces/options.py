"""What a user may say about a trace's contents. None: work it out from the file, or refuse."""

from collections.abc import Sequence
from dataclasses import dataclass

UNITS = ("db", "loss-db", "linear", "amplitude")
MOST_OFFSET_DB = 500
DURATIONS_S = (1e-5, 1e9)


@dataclass(frozen=True)
class TraceOptions:
    columns: Sequence[str] | None = None
    time_column: str | None = None  # "none" if there is none
    user_column: str | None = None
    value_column: str | None = None
    where: Sequence[tuple[str, str]] = ()  # a column, and a value that keeps a row
    cell: str | None = None  # of a recording
    unit: str | None = None  # one of UNITS
    offset_db: float = 0.0
    round_trip: bool = False
    time_unit: str | None = None
    window_s: float | None = None
    max_age_s: float | None = None
    frame_s: float | None = None  # the cell's setting: the window, if one is needed and not given
