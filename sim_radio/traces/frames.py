"""A trace's clock, and its readings gathered into frames."""

from dataclasses import dataclass

import numpy as np

from scheduler.files.tables.names import SECONDS
from scheduler.files.tables.numbers import Floats
from scheduler.files.tables.table import MAX_VALUES, Column, Integers, Table
from sim_radio.traces.trace_options import TraceOptions

# A few readings that span very many frames show a stray time, well before the limit.
_MANY_GAINS = 10_000_000
_MOST_GAINS_PER_ROW = 1000
_MOST_FRAMES_PER_ROW = 100_000  # even where no one time is to blame
_STRAY_STEPS = 100  # a gap this many times the usual step

# Unix times from 2001 to 2096 tell their unit by their size.
_UNIX_S = (1e9, 4e9)
_COMPACT_DATES = (1.97e13, 2.1e13)  # YYYYMMDDhhmmss
_SPREADSHEET_DAYS = (30_000, 60_000)
_ROUNDING_S = 5e-7  # a Unix time in a double is good to a quarter of a microsecond


@dataclass
class Clock:
    elapsed: Floats  # for each row, since the earliest
    unit_s: float | None  # None if nothing says
    could_be_days: bool = False


def numeric_clock(table: Table, values: Floats, column: Column, options: TraceOptions) -> Clock:
    first, last = values.min(), values.max()
    unit = options.time_unit or (column.unit if column.unit in SECONDS else None)
    if unit is None and _COMPACT_DATES[0] < first <= last < _COMPACT_DATES[1]:
        table.notes.append("times taken as YYYYMMDDhhmmss; see --time-unit")
        seconds = _compact_dates_s(values)
        return Clock(seconds - seconds.min(), 1.0)
    for guess in () if unit else ("s", "ms", "us", "ns"):
        if _UNIX_S[0] <= first * SECONDS[guess] < _UNIX_S[1]:
            table.notes.append(f"times taken as Unix times in {guess}; see --time-unit")
            unit = guess
    could_be_days = _SPREADSHEET_DAYS[0] < first <= last < _SPREADSHEET_DAYS[1]
    if could_be_days and not unit:
        table.notes.append("if the times are a spreadsheet's dates, give --time-unit days")
    return Clock(values - first, SECONDS[unit] if unit else None, bool(could_be_days))


def _compact_dates_s(values: Floats) -> Floats:
    year, month, day, hour, minute = (
        (values // 10**place % size).astype(np.int64)
        for place, size in ((10, 10_000), (8, 100), (6, 100), (4, 100), (2, 100))
    )
    months = ((year - 1970) * 12 + month - 1).astype("datetime64[M]")
    days = months.astype("datetime64[D]").astype(np.int64) + day - 1
    return np.asarray(((days * 24 + hour) * 60 + minute) * 60 + values % 100)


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


def frames_by_count(table: Table, user: Integers, gain_db: Floats) -> Floats:
    """With no times, frame n takes each user's nth reading."""
    counts = np.bincount(user)
    gains = _no_gains(table, int(counts.max()), len(counts))
    for place, count in enumerate(counts):
        gains[:count, place] = gain_db[user == place]
    if counts.min() < counts.max():
        uneven = f"users have from {counts.min()} to {counts.max()} readings"
        table.notes.append(f"{uneven}, so those in one frame may not be from one moment")
    return gains


def check_span(
    table: Table, rows: Integers, time_s: Floats, users: int, window_s: float, max_age_s: float
) -> None:
    """Points to a time that lies so far from the rest that its frames would fill the memory."""
    frames = float(time_s.max()) / window_s
    if frames * users <= min(max(_MANY_GAINS, _MOST_GAINS_PER_ROW * len(rows)), MAX_VALUES):
        return
    order = np.argsort(time_s, kind="stable")
    steps_s = np.diff(time_s[order])
    gap = int(steps_s.argmax())
    if steps_s[gap] <= max_age_s:
        return
    usual_s = np.delete(steps_s, gap)
    usual_s = usual_s[usual_s > 0]
    if steps_s[gap] < _STRAY_STEPS * np.quantile(usual_s if len(usual_s) else 0, 0.25):
        if frames <= _MOST_FRAMES_PER_ROW * len(rows):
            return
        problem = f"{len(rows)} rows would make {frames:.3g} frames, nearly all empty"
        raise table.error(f"{problem}; check --time-unit, or lengthen the frames", "window_s")
    row = rows[order[gap if 2 * (gap + 1) < len(rows) else gap + 1]]  # on the smaller side
    problem = f"a stray time, {steps_s[gap]:g} s from the rest, would make {frames:.3g} frames"
    mend = "correct or remove the row, or lengthen the frames"
    raise table.source.error(f"{problem}; {mend}", int(row), "window_s")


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


def check_size(table: Table, frames: float, users: int) -> None:
    if not frames * users <= MAX_VALUES:
        problem = f"{frames:.3g} frames of {users} users are over the limit of {MAX_VALUES:,} gains"
        raise table.error(f"{problem}; take a part, or fewer and longer frames")


def _no_gains(table: Table, frames: float, users: int) -> Floats:
    check_size(table, frames, users)
    return np.full((int(frames), users), np.nan)
