"""Decides which columns of a trace are times, users and readings. In doubt it asks."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from scheduler.tables.dates import stamp_parts
from scheduler.tables.layout import NUMERIC_ID
from scheduler.tables.names import DECIBELS, SECONDS, WATTS
from scheduler.tables.table import Column, Table
from sim_radio.traces.options import TraceOptions

_TIME = r"time\w*|date\w*|epoch|elapsed|utc|unix\w*|zeit\w*|temps|tiempo"
_INDEX = r"(?:(?:index|idx|frame|sample|seq|sequence|row|step|slot|packet|count|counter|snapshot|"
_INDEX += r"iteration|trial|run|unnamed 0|number|num|no|nr|id|#) ?)+"
_USER = r"(?:(?:user|node|sensor|tag|device|dev|ue|receiver|rx|tx|station|anchor|link|mac|"
_USER += r"address|addr|name|id|uid|userid|nodeid|index|number|no) ?)+"
_VALUE = r"rssi?|rsrp|gain|power|prx|loss|pathloss|value|level|strength|amplitude|h|s 21"
_NOTE = r"notes?|comments?|remarks?|status|description|event"
_OTHER_QUANTITY = r"lat|latitude|lon|lng|longitude|altitude|temperature|frequency|freq|noise"
_READING_UNITS = (None, "linear", "complex", *DECIBELS, *WATTS)
_TREND_ROWS = 5  # fewer readings may well rise by chance
_ABOVE_ANY_READING = 1000


@dataclass
class Roles:
    time: list[Column]  # none, one, or a date and a time of day
    user: Column | None  # a long trace has one, and then one column of readings
    readings: list[Column]
    ignored: list[Column]


def assign_roles(table: Table, options: TraceOptions) -> Roles:
    if options.columns and (options.user_column or options.value_column):
        raise table.error("--columns is for wide traces, --user-column and --value-column for long")
    user = table.find(options.user_column) if options.user_column else None
    readings = [table.find(options.value_column)] if options.value_column else []
    readings += [column for choice in options.columns or () for column in _find(table, choice)]
    free = [column for column in table.columns if column is not user and column not in readings]
    time = _time_columns(table, options, free, readings)
    free = [column for column in free if column not in time]
    if not options.columns:
        user = user or _user_column(table, free, required=bool(readings))
        free = [column for column in free if column is not user]
    if user and not time and options.time_column is None:
        time = [column for column in free if _is_index(column)][:1]
    if not readings:
        numeric = [column for column in free if _could_be_readings(column) and column not in time]
        readings = [_value_column(table, numeric)] if user else _user_columns(table, numeric)
    used = [*time, *([user] if user else []), *readings]
    if len(set(used)) < len(used):
        raise table.error("a column is chosen twice")
    return Roles(time, user, readings, [column for column in table.columns if column not in used])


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


def _time_columns(
    table: Table, options: TraceOptions, free: Sequence[Column], chosen: Sequence[Column]
) -> list[Column]:
    if options.time_column == "none":
        return []
    if options.time_column:
        return [table.find(options.time_column)]
    dated = {stamp_parts(c.cells[0]): c for c in reversed(free) if c.kind == "date" and c.cells}
    if (True, True) not in dated and {(True, False), (False, True)} <= dated.keys():
        return [dated[True, False], dated[False, True]]
    named = [column for column in free if _is_named_time(column)]
    found = [dated[parts] for parts in dated if parts != (True, False)] or named
    if found or dated:
        return (found or list(dated.values()))[:1]
    numeric = [c for c in free if c.kind == "number" and len(c.values) and not _is_index(c)]
    for column in numeric:
        others = [c for c in (*numeric, *chosen) if c is not column and len(c.values)]
        if others and not _is_named_user(column) and _runs_like_time(column, others):
            return [column]
    if len(numeric) > 1 and not chosen and numeric[0].index == 0 and _could_be_time(numeric[0]):
        problem = f"{numeric[0]} rises like a time; give its number, or none,"
        raise table.error(problem, "time_column")
    return []


def _is_named_time(column: Column) -> bool:
    if column.kind == "date" or column.is_named(_TIME):
        return bool(column.cells) and not (_is_negative(column) and not _rises(column))
    weak = column.unit in SECONDS or column.words in (["t"], ["ts"])
    return weak and _is_steady(column) and not _is_negative(column)


def _runs_like_time(column: Column, others: Sequence[Column]) -> bool:
    """Whether a column with no telling name is unmistakably not a reading."""
    values = column.values
    if values.min() < 0 or column.unit or column.is_named(_VALUE):
        return False
    if values.max() > _ABOVE_ANY_READING > min(c.values.max() for c in others):
        return column.index == 0 or _is_steady(column)
    apart = any(map(_is_negative, others)) or values.max() > 1 >= max(
        c.values.max() for c in others
    )
    if column.index == 0 and apart and not column.name:
        return _is_steady(column) or values.min() == 0
    if _is_even(column) and values.min() in (0, 1):
        return column.index == 0 or apart
    return apart and _rises(column) and len(values) >= _TREND_ROWS


def _could_be_time(column: Column) -> bool:
    long_rise = _rises(column) and len(column.values) >= (2 if column.name else 1) * _TREND_ROWS
    return long_rise and column.values.max() > 0 and not _is_named_user(column)


def _is_index(column: Column) -> bool:
    name = " ".join(column.words)
    counts = _is_whole(column) and column.kind == "number"
    distinct = len(set(column.cells)) == len(column.cells)
    if name in ("n", "i", "k", "id"):
        return counts and distinct
    return counts and re.fullmatch(_INDEX, name) is not None


def _is_named_user(column: Column) -> bool:
    is_label = column.kind == "text" or _is_whole(column) or _are_ids(column)
    return is_label and re.fullmatch(_USER, " ".join(column.words)) is not None


def _user_column(table: Table, free: Sequence[Column], required: bool) -> Column | None:
    for column in free:
        if column.words in (["user"], ["user", "id"]) and not column.cells:
            raise table.error(f"{column} is empty; fill it in, or list the users", "columns")
    free = [column for column in free if column.cells and not _is_index(column)]
    labels = [column for column in free if _is_named_user(column)]
    readings = [c for c in free if _could_be_readings(c) and c not in labels]
    labels = labels or [c for c in free if _holds_labels(c, readings) and not c.is_named(_NOTE)]
    varying = [column for column in labels if len(set(column.cells)) > 1]
    if varying or required or (labels and len(readings) == 1):
        return table.only(varying or labels, "the users", "user_column")
    return None


def _holds_labels(column: Column, readings: Sequence[Column]) -> bool:
    if column.kind == "text":
        # Beside many named columns of readings, text that never repeats is a remark.
        return len(set(column.cells)) < len(column.cells) or len(readings) == 1
    others = [c for c in readings if c is not column and len(c.values)]
    unlike = any(_is_negative(other) or other.values.max() < 1 for other in others)
    repeats = len(set(column.cells)) < len(column.cells) and np.any(column.values > 0)
    return bool(not column.name and _are_ids(column) and repeats and unlike)


def _value_column(table: Table, numeric: Sequence[Column]) -> Column:
    named = [column for column in numeric if column.is_named(_VALUE)]
    like_dbm = [c for c in numeric if not c.name and len(c.values) and c.values.max() <= -10]
    candidates = named or [column for column in numeric if column.unit] or like_dbm or numeric
    what = "the readings (for a wide trace, give --columns instead)"
    return table.only(candidates, what, "value_column")


def _user_columns(table: Table, numeric: Sequence[Column]) -> list[Column]:
    damaged = [
        c for c in table.columns if c.kind == "text" and 0 < 4 * len(c.values) >= len(c.cells)
    ]
    users = sorted([*numeric, *damaged], key=lambda column: column.index)
    if not users:
        raise table.error("no column holds readings; choose them", "columns")
    filled = [column for column in users if len(column.values)]
    fractions = sum(c.values.max() <= 1 for c in filled) * 2 >= len(filled) > 1
    for column in filled:
        unlike_db = column.values.min() >= 0 and any(map(_is_negative, filled))
        if unlike_db or (fractions and column.values.min() > 1):
            problem = (
                f"{column} is unlike the others; if it is a user, or to leave it out, list them"
            )
            raise table.error(problem, "columns")
    return users


def _could_be_readings(column: Column) -> bool:
    if column.kind != "number" or not (column.name or column.cells or column.index):
        return False
    if column.is_named(_OTHER_QUANTITY) or _is_index(column) or _is_named_time(column):
        return False
    return column.unit in _READING_UNITS or (_is_negative(column) and column.unit in SECONDS)


def _is_negative(column: Column) -> bool:
    return bool(len(column.values) and np.median(column.values) < 0)


def _is_whole(column: Column) -> bool:
    values = column.values
    return bool(len(values) and values.min() >= 0 and np.all(values % 1 == 0))


def _are_ids(column: Column) -> bool:
    return bool(column.cells) and all(map(NUMERIC_ID.fullmatch, column.cells))


def _rises(column: Column) -> bool:
    steps = np.diff(column.values)
    return bool(np.all(steps >= 0) and np.any(steps > 0))


def _is_even(column: Column) -> bool:
    steps = np.diff(np.sort(column.values[:100]))
    return bool(len(steps) > 1 and steps[0] > 0 and np.allclose(steps, steps[0], 1e-3, 0))


def _is_steady(column: Column) -> bool:
    """Like a clock, even if some rows are out of order."""
    steps = np.diff(column.values)
    mostly_rising = np.sum(steps < 0) <= np.sum(steps > 0) / 4
    return bool(
        len(column.values) and (mostly_rising or _is_even(column) or column.unit in SECONDS)
    )
