"""A trace's clock, and its readings gathered into frames."""

from dataclasses import dataclass

import numpy as np

from scheduler.tables.names import SECONDS
from scheduler.tables.numbers import Floats
from scheduler.tables.table import Column, Integers, Table
from sim_radio.traces.options import TraceOptions

MAX_GAINS = 200_000_000

# Unix times from 1973 to 5138 tell their unit by their size.
_UNIX_UNITS = ((1e17, "ns"), (1e14, "us"), (1e11, "ms"), (1e8, "s"))
_SPREADSHEET_DAYS = (30_000, 60_000)
_ROUNDING_S = 5e-7  # a Unix time in a double is good to a quarter of a microsecond


@dataclass
class Clock:
    elapsed: Floats  # for each row, since the earliest
    unit_s: float | None  # None if nothing says
    could_be_days: bool = False


def numeric_clock(values: Floats, column: Column, options: TraceOptions) -> Clock:
    first, last = values.min(), values.max()
    by_size = next((unit for least, unit in _UNIX_UNITS if first >= least), None)
    unit = options.time_unit or (column.unit if column.unit in SECONDS else by_size)
    could_be_days = _SPREADSHEET_DAYS[0] < first <= last < _SPREADSHEET_DAYS[1]
    return Clock(values - first, SECONDS[unit] if unit else None, bool(could_be_days))


def read_together(clock: Clock, user: Integers | None) -> bool:
    """Whether the times already mark the frames: users share them, each once."""
    if user is None:
        return True
    times, frame = np.unique(clock.elapsed, return_inverse=True)
    users = int(user.max()) + 1
    shared = users == 1 or len(user) > len(times) * max(1.4, users / 4)
    return shared and len(np.unique(frame * users + user)) == len(user)


def frames_by_time(
    table: Table, clock: Clock, user: Integers, gain_db: Floats
) -> tuple[Floats, Floats]:
    """Each distinct time, and the gains that were read at it."""
    times, frame = np.unique(clock.elapsed, return_inverse=True)
    gains = _no_gains(table, len(times), int(user.max()) + 1)
    gains[frame, user] = gain_db
    return times, gains


def seconds_for_windows(table: Table, clock: Clock, window_s: float) -> Floats:
    if clock.unit_s is not None:
        return clock.elapsed * clock.unit_s
    steps = np.diff(np.unique(clock.elapsed))
    if clock.could_be_days or (len(steps) and np.median(steps) > window_s * (1 + 1e-6)):
        raise table.error("the times may not be in seconds; give their unit", "time_unit")
    table.notes.append("times taken as seconds; see --time-unit")
    return clock.elapsed


def frames_by_window(
    table: Table,
    time_s: Floats,
    heard: list[tuple[Integers, Floats]],
    window_s: float,
    max_age_s: float,
) -> tuple[Floats, Floats]:
    """Each frame's start and gains. `heard` has each user's rows by time, and its column of gains.

    A frame takes a user's last reading before the frame's end, unless that is too old by then.
    """
    gains = _no_gains(table, (float(time_s.max()) + _ROUNDING_S) // window_s + 1, len(heard))
    start_s = np.arange(len(gains), dtype=np.float64) * window_s
    end_s = start_s + (window_s - _ROUNDING_S)
    for user, (rows, gain_db) in enumerate(heard):
        count = np.searchsorted(time_s[rows], end_s)
        begun = np.flatnonzero(count)
        latest = rows[count[begun] - 1]
        fresh = end_s[begun] - time_s[latest] <= max_age_s
        gains[begun[fresh], user] = gain_db[latest[fresh]]
    return start_s, gains


def _no_gains(table: Table, frames: float, users: int) -> Floats:
    if not frames * users <= MAX_GAINS:
        problem = f"{frames:.3g} frames of {users} users are over the limit of {MAX_GAINS:,} gains"
        raise table.error(f"{problem}; look for a stray time, or lengthen the frames", "window_s")
    return np.full((int(frames), users), np.nan)
