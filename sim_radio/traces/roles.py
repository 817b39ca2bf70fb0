"""Decides which columns of a trace are times, users and readings. In doubt it asks."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from scheduler.files.tables.dates import stamp_parts
from scheduler.files.tables.table import SAMPLE_ROWS, Column, Table
from sim_radio.traces import signs
from sim_radio.traces.trace_options import TraceOptions

_TREND_ROWS = 5  # fewer readings may well rise by chance
_ABOVE_ANY_READING = 1000
_FEW_USERS = 8
_STRONGEST_USUAL_DB = -20


@dataclass
class Roles:
    time: list[Column]  # none, one, or a date and a time of day
    user: Column | None  # a long trace has one, and then one column of readings
    readings: list[Column]
    ignored: list[Column]  # less those that --where names


def assign_roles(table: Table, options: TraceOptions) -> Roles:
    if options.columns and (options.user_column or options.value_column):
        raise table.error("--columns is for wide traces, --user-column and --value-column for long")
    user = table.find(options.user_column) if options.user_column else None
    readings = [table.find(options.value_column)] if options.value_column else []
    readings += [column for choice in options.columns or () for column in _find(table, choice)]
    free = [column for column in table.columns if column is not user and column not in readings]
    selectors = [table.find(name) for name, _ in options.where]
    free = [c for c in free if c not in selectors or signs.varies(c) or signs.is_named_user(c)]
    index = [
        column for column in free if signs.is_index(column) or _is_unnamed_index(table, column)
    ]
    time = _time_columns(table, options, free, index, readings)
    free = [column for column in free if column not in time and column not in index]
    if not options.columns and not user:
        user = _user_column(table, free, required=bool(readings))
        free = [column for column in free if column is not user]
        if user and time and not options.time_column:
            _check_not_swapped(table, time[0], user)
    if user and not time and options.time_column is None:
        counters = [c for c in index if c not in selectors]
        frames = [c for c in counters if c.is_named("frame|slot|snapshot")]
        time = (frames or [c for c in counters if signs.repeats(c)])[:1]
    if not readings:
        numeric = [c for c in free if signs.could_be_readings(c) and c not in selectors]
        if not user and not time:
            _check_not_transposed(table, numeric)
        readings = [_value_column(table, numeric)] if user else _user_columns(table, numeric)
    used = [*time, *([user] if user else []), *readings]
    if len(set(used)) < len(used):
        raise table.error("a column is chosen twice")
    ignored = [column for column in table.columns if column not in used and column not in selectors]
    return Roles(time, user, readings, ignored)


def _find(table: Table, choice: str) -> list[Column]:
    """One word of --columns: a name, a number, a range such as 2-5, or several with commas."""
    if any(column.name == choice for column in table.columns):
        return [table.find(choice)]
    if "," in choice:
        return [column for part in choice.split(",") for column in _find(table, part.strip())]
    if ends := re.fullmatch(r"(\d{1,9})-(\d{1,9})", choice):
        first, last = sorted(table.find(int(end)).index for end in ends.groups())
        return table.columns[first : last + 1]
    return [table.find(choice)]


def _is_unnamed_index(table: Table, column: Column) -> bool:
    """The index of a data frame, which filtering, sorting or joining leaves in any order."""
    unnamed = column.index == 0 and not column.name and table.columns[-1].name
    return bool(unnamed and signs.is_whole(column) and column.values.max() < signs.LEAST_UNIX_TIME)


def _time_columns(
    table: Table,
    options: TraceOptions,
    free: Sequence[Column],
    index: Sequence[Column],
    chosen: Sequence[Column],
) -> list[Column]:
    if options.time_column == "none":
        return []
    if options.time_column:
        return [table.find(options.time_column)]
    named = [column for column in free if signs.is_named_time(column)]
    dated = {stamp_parts(c.cells[0]): c for c in reversed(named) if c.kind == "date"}
    if (True, True) not in dated and {(True, False), (False, True)} <= dated.keys():
        return [dated[True, False], dated[False, True]]
    if named:  # a date alone is too coarse to be the first choice
        timed = [column for parts, column in dated.items() if parts != (True, False)]
        return (timed or [column for column in named if column.kind != "date"] or named)[:1]
    numeric = [c for c in free if c.kind == "number" and len(c.values) and c not in index]
    for column in sorted(numeric, key=lambda c: c.values.min() < signs.LEAST_UNIX_TIME):
        others = [c for c in (*numeric, *chosen) if c is not column and len(c.values)]
        if others and not signs.is_named_user(column) and _runs_like_time(column, others):
            return [column]
    for column in numeric if len(numeric) > 1 and not chosen else ():
        if _could_be_time(column):
            problem = f"{column} runs like a time; give its number, or none,"
            raise table.error(problem, "time_column")
    return []


def _runs_like_time(column: Column, others: Sequence[Column]) -> bool:
    """Whether a column with no telling name is unmistakably not a reading."""
    values, highest = column.values, [other.values.max() for other in others]
    if values.min() < 0 or column.unit or column.is_named(f"{signs.VALUE}|{signs.CIRCUMSTANCE}"):
        return False
    if values.max() > _ABOVE_ANY_READING > min(highest):
        return column.index == 0 or (signs.is_steady(column) and signs.varies(column))
    apart = any(map(signs.is_negative, others)) or bool(values.max() > 1 >= max(highest))
    if column.index == 0 and apart and not column.name:
        return signs.is_steady(column) or values.min() == 0
    if signs.is_even(column) and values.min() in (0, 1):
        return column.index == 0 or apart
    return apart and signs.rises(column) and len(values) >= _TREND_ROWS


def _could_be_time(column: Column) -> bool:
    rows, positive = len(column.values), bool(column.values.max() > 0)
    if signs.is_named_user(column) or rows < _TREND_ROWS:
        return False
    if signs.is_even(column) or (signs.hints_at_time(column) and signs.rises(column)):
        # A named column of negative steps is more likely an attenuator's sweep.
        return positive or signs.hints_at_time(column) or not (column.name or column.index)
    long_rise = signs.rises(column) and rows >= (1 + bool(column.name)) * _TREND_ROWS
    return long_rise and positive


def _user_column(table: Table, free: Sequence[Column], required: bool) -> Column | None:
    empty = [column for column in free if not column.cells and signs.is_named_user(column)]
    free = [column for column in free if column.cells]
    has_ids = any(signs.is_named_user(column) or column.kind == "text" for column in free)
    one_value = sum(column.is_named(signs.VALUE) for column in free) == 1 and not has_ids
    for column in empty:
        if one_value or column.words in (["user"], ["user", "id"]):
            raise table.error(f"{column} is empty; fill it in, or list the users", "columns")
    labels = [column for column in free if signs.is_named_user(column)]
    readings = [c for c in free if signs.could_be_readings(c) and c not in labels]
    labels = labels or [c for c in free if _holds_labels(c, readings)]
    varying = [column for column in labels if signs.varies(column)]
    negative = list(filter(signs.is_negative, readings))
    is_long = len(readings) == 1 or (len(negative) == 1 and signs.is_named_strength(negative[0]))
    if varying or required or (labels and is_long):
        return table.only(varying or labels, "the users", "user_column")
    return None


def _holds_labels(column: Column, readings: Sequence[Column]) -> bool:
    if column.is_named(signs.NOTE):
        return False
    if column.kind == "text":
        # Beside many named columns of readings, text that never repeats is a remark.
        return signs.repeats(column) or len(readings) == 1
    others = [c for c in readings if c is not column and len(c.values)]
    unlike = any(signs.is_negative(other) or other.values.max() < 1 for other in others)
    recurs = signs.repeats(column) and np.any(column.values > 0)
    return bool(not column.name and signs.are_ids(column) and recurs and unlike)


def _check_not_swapped(table: Table, time: Column, user: Column) -> None:
    """Of two nameless columns of counts, the first is the time only if it has more values."""
    nameless_counts = all(not c.name and signs.are_ids(c) for c in (time, user))
    if nameless_counts and len(set(time.cells)) < len(set(user.cells)):
        raise table.error(f"{time} or {user} could hold the users; choose", "user_column")


def _check_not_transposed(table: Table, columns: Sequence[Column]) -> None:
    rows = max((len(column.cells) for column in columns), default=0)
    if table.source.users_in or rows >= min(len(columns), SAMPLE_ROWS):
        return
    labelled = table.columns[0].kind == "text"
    numbered = all(
        c.name in ("", str(c.index - 1), str(c.index), str(c.index + 1)) for c in columns
    )
    if numbered and (labelled or len(columns) > _FEW_USERS):
        problem = f"{rows} rows of {len(columns)} could have their users in rows or columns"
        raise table.error(f"{problem}; say which", "users_in")


def _value_column(table: Table, numeric: Sequence[Column]) -> Column:
    _check_not_parts(table, numeric)
    # What never changes is a setting, such as the receiver's gain.
    likely = [c for c in numeric if signs.varies(c) and not c.is_named(signs.CIRCUMSTANCE)]
    named = [c for c in likely if c.is_named(signs.VALUE)]
    if named and not any(column.is_named("rssi?|rsrp") for column in named):
        named += [column for column in likely if column.unit == "dbm" and column not in named]
    like_dbm = [c for c in likely if not c.name and len(c.values) and c.values.max() <= -10]
    candidates = named or [column for column in likely if column.unit] or like_dbm
    what = "the readings (for a wide trace, give --columns instead)"
    return table.only(candidates or numeric, what, "value_column")


def _user_columns(table: Table, numeric: Sequence[Column]) -> list[Column]:
    _check_not_parts(table, numeric)
    damaged = [
        c for c in table.columns if c.kind == "text" and 0 < 4 * len(c.values) >= len(c.cells)
    ]
    users = _by_headings(table, sorted([*numeric, *damaged], key=lambda column: column.index))
    if not users:
        raise table.error("no column holds readings; choose them", "columns")
    filled = [column for column in users if len(column.values)]
    in_db = any(map(signs.is_negative, filled))
    fractions = sum(0 < column.values.max() < 1 for column in filled)
    for column in filled:
        least = column.values.min()
        among_fractions = 2 * fractions >= len(filled) > 1 and least > 1
        counts = fractions and signs.is_whole(column) and column.values.max() > 1
        others = [other.values.max() for other in filled if other is not column]
        towers = others and column.values.max() > 0.1 and 0 < max(others) < 1e-3
        if (in_db and least >= 0) or among_fractions or counts or towers:
            problem = f"{column} is unlike the others; if it holds ids, give --user-column"
            raise table.error(f"{problem}, or else list the users", "columns")
    doubtful = [column for column in users if column.is_named(signs.DOUBTFUL)]
    if 0 < len(doubtful) < len(users):
        problem = f"{doubtful[0]} may not be a user; to take it or leave it out, list the users"
        raise table.error(problem, "columns")
    return users


def _by_headings(table: Table, columns: list[Column]) -> list[Column]:
    """Where headings say which columns are signal strength, the others are not users.

    Some files mark only a few of their users so. Others that read like them stay if they are the
    majority, and are a question if not.
    """
    marked = list(filter(signs.is_named_strength, columns))
    sure = [column for column in marked if not column.is_named(signs.DOUBTFUL)]
    if not sure:
        return columns
    others = [c for c in columns if c not in marked and not c.is_named(signs.DOUBTFUL)]
    if any(map(_reads_like_db, sure)):
        could_hold_users = [c for c in others if len(marked) == 1 and signs.are_ids(c)]
        if could_hold_users:
            return columns
        others = list(filter(_reads_like_db, others))
    filled = [column for column in others if len(column.values)]
    if filled and len(others) <= len(marked):
        problem = f"only some headings name a signal strength, and {filled[0]} may be a user too"
        raise table.error(f"{problem}; list the users", "columns")
    return [column for column in columns if column in marked or column in others]


def _reads_like_db(column: Column) -> bool:
    return not len(column.values) or bool(np.median(column.values) <= _STRONGEST_USUAL_DB)


def _check_not_parts(table: Table, numeric: Sequence[Column]) -> None:
    parts = [column for column in numeric if column.is_named(signs.COMPLEX_PART)]
    if len(parts) == len(numeric) > 1:
        problem = f"{parts[0]} is half of a complex number; save each whole, or its magnitude"
        raise table.error(problem)
