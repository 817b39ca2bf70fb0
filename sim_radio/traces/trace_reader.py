"""Reads a trace, wide or long, into frames of gains."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from scheduler.errors import describe, printable
from scheduler.files.tables.numbers import Floats, plain_cell
from scheduler.files.tables.reading import open_table
from scheduler.files.tables.table import Column, Integers, Readings, Source, Table, listing
from scheduler.files.tables.where import rows_where
from scheduler.model.schedule import UserId
from scheduler.model.values import MAX_USERS
from sim_radio.traces import frames, series
from sim_radio.traces.gains import gains_db
from sim_radio.traces.recordings import is_recording, read_recording
from sim_radio.traces.roles import Roles, assign_roles
from sim_radio.traces.trace import Trace, headline
from sim_radio.traces.trace_options import TraceOptions

_LATEST_TIME = 1e30  # in any unit; larger numbers are markers, such as a float's largest


@np.errstate(all="ignore")  # whatever overflows is refused below, with its row
def read_trace(source: Source, options: TraceOptions) -> Trace:
    if is_recording(source):
        return read_recording(source, options)
    is_whole_table = not (options.columns or options.user_column or options.value_column)
    table = open_table(replace(source, most_users=MAX_USERS if is_whole_table else None))
    if options.where:
        table.keep(rows_where(table, options.where))
        table.notes.append(f"rows kept by --where: {table.most_rows}")
    roles = assign_roles(table, options)
    _check_count(table, len(roles.readings), "columns")
    frames.check_size(table, table.most_rows, len(roles.readings))
    suspects = series.suspects(roles.ignored) if roles.time else []
    dates = [column for column in roles.time if column.kind == "date"]
    numeric_time = [] if dates else roles.time
    readings = table.read([*roles.readings, *numeric_time], dates, roles.user, suspects)
    clock = _clock(table, roles, readings, options)
    values = readings.numbers[:, : len(roles.readings)]
    gain_db = gains_db(table, roles.readings, readings, values, options)
    users: Sequence[UserId]
    if roles.user:
        users, user = _users_of_rows(table, readings)
    else:
        users, user = _users_of_columns(table, roles.readings), None
    if clock:
        series.check_one_series(table, readings, suspects, clock.elapsed, user)
    time_s, gain_db = _frames(table, readings.rows, clock, user, gain_db, options)
    if np.isnan(gain_db).all():
        raise source.error("every reading is missing or too old")
    return Trace(users, gain_db, time_s, _describe(table, roles, gain_db))


def _clock(
    table: Table, roles: Roles, readings: Readings, options: TraceOptions
) -> frames.Clock | None:
    if not roles.time:
        return None
    times = readings.numbers[:, -1] if readings.date_s is None else readings.date_s
    if not (is_time := np.abs(times) < _LATEST_TIME).all():
        problem = "the time is missing or out of range; correct it or remove the row"
        raise table.source.error(problem, int(readings.rows[is_time.argmin()]))
    if np.any(np.diff(times) < 0):
        table.notes.append("rows put in order of time")
    if readings.date_s is None:
        return frames.numeric_clock(table, times, roles.time[0], options)
    return frames.Clock(times - times.min(), 1.0)


def _frames(
    table: Table,
    rows: Integers,
    clock: frames.Clock | None,
    user: Integers | None,
    gain_db: Floats,
    options: TraceOptions,
) -> tuple[Floats | None, Floats]:
    if clock is None:
        if options.window_s or options.max_age_s:
            problem = "gathering frames needs each reading's time; choose it"
            raise table.error(problem, "time_column")
        if user is not None and options.time_column != "none":
            problem = "no column gives the times; choose it, or none for each user's nth reading,"
            raise table.error(problem, "time_column")
        if user is not None:
            return None, frames.frames_by_count(table, user, gain_db[:, 0])
        if count := table.empty_rows():
            mend = "to keep a frame in which nobody was heard, write NaN"
            table.notes.append(f"rows of empty cells skipped: {count}; {mend}")
        return None, gain_db
    order = np.argsort(clock.elapsed, kind="stable")
    if options.window_s or options.max_age_s or not frames.read_together(clock, user):
        window_s = options.window_s or options.frame_s
        if not window_s:
            problem = "the readings must be gathered into frames; give their length"
            raise table.error(problem, "window_s")
        time_s = frames.seconds_for_windows(table, clock, window_s)
        heard = _rows_of_users(order, user, gain_db)
        max_age_s = options.max_age_s or window_s
        frames.check_span(table, rows, time_s, len(heard), window_s, max_age_s)
        return frames.frames_by_window(table, time_s, heard, window_s, max_age_s)
    if user is None:
        times, gain_db = clock.elapsed[order], gain_db[order]
    else:
        times, gain_db = frames.frames_by_time(table, clock, user, gain_db[:, 0])
    return (None if clock.unit_s is None else times * clock.unit_s), gain_db


def _rows_of_users(
    order: Integers, user: Integers | None, gain_db: Floats
) -> list[tuple[Integers, Floats]]:
    """Each user's rows in the given order, and its column. A wide trace's gap is no reading."""
    if user is None:
        return [(order[~np.isnan(gains[order])], gains) for gains in gain_db.T]
    by_user = order[np.argsort(user[order], kind="stable")]
    return [(rows, gain_db[:, 0]) for rows in np.split(by_user, np.bincount(user).cumsum()[:-1])]


def _users_of_columns(table: Table, columns: Sequence[Column]) -> Sequence[UserId]:
    if not any(column.name for column in columns):
        return list(range(len(columns)))
    counts = Counter(table.checked_name(column.name, table.first_row) for column in columns)
    for column in columns:
        if not column.name or counts[column.name] > 1:
            problem = f"{column} needs a name of its own; give it one, or list the users' numbers"
            raise table.error(problem, "columns")
    return list(counts)


def _users_of_rows(table: Table, readings: Readings) -> tuple[list[str], Integers]:
    """The ids, sorted so that the order of the rows doesn't matter, and each row's user."""
    labels = readings.labels
    assert labels is not None
    _check_count(table, len(labels.names), "user_column")
    codes, first_places = np.unique(labels.codes, return_index=True)
    for code, row in zip(codes, readings.rows[first_places].tolist(), strict=True):
        if not table.checked_name(labels.names[code], row):
            raise table.source.error("the user is missing; fill it in or remove the row", row)
    users = sorted(labels.names, key=_natural_order)
    first_spelling: dict[str, str] = {}
    for name in users:
        if (twin := first_spelling.setdefault(plain_cell(name).rstrip(".,;:"), name)) != name:
            table.notes.append(f"{describe(twin)} and {describe(name)} taken as two users")
    return users, np.array([users.index(name) for name in labels.names])[labels.codes]


def _natural_order(name: str) -> tuple[str, str]:
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), name), name


def _check_count(table: Table, users: int, option: str) -> None:
    if users > MAX_USERS:
        raise table.error(f"{users} users, but a cell takes {MAX_USERS}; choose others", option)


def _describe(table: Table, roles: Roles, gain_db: Floats) -> str:
    untimed = "each user's nth reading in frame n" if roles.user else "a frame a row"
    parts = [f"time in {' and '.join(map(str, roles.time))}" if roles.time else untimed]
    if roles.user:
        parts += [f"users in {roles.user}", f"readings in {roles.readings[0]}"]
    if roles.ignored:
        names = [describe(c.name) if c.name else c.index + 1 for c in roles.ignored]
        parts.append(f"columns not used: {listing(names)}")
    if unheard := int(np.isnan(gain_db).all(axis=0).sum()):
        parts.append(f"users never heard: {unheard}")
    lines = [
        headline(table.source.path, gain_db),
        "  " + "; ".join(parts),
        *(f"  {note}" for note in table.notes),
    ]
    return "\n".join(map(printable, lines))
