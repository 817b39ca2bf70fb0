"""What a column's name and a sample of its values say about it."""

import re

import numpy as np

from scheduler.files.tables.layout import NUMERIC_ID
from scheduler.files.tables.names import DECIBELS, SECONDS, WATTS
from scheduler.files.tables.table import Column

# Patterns for whole words of a name, in lower case and spaced.
VALUE = r"rssi?|rsrp|gain|power|prx|loss|pathloss|value|level|strength|signal|amplitude|h|s 21"
STRENGTH = r"rssi?|rsrp|prx|gain|loss|pathloss|strength|(?:rx|received) power"
HOPPING = r"channel|chan|ch|freq|frequency|band"  # one link may well move among these
NOTE = r"notes?|comments?|remarks?|status|description|event"
COMPLEX_PART = r"re|real|im|imag|imaginary"
CIRCUMSTANCE = (
    r"lat|latitude|lon|lng|longitude|altitude|temperature|frequency|freq|noise|battery"
    r"|(?:tx|transmit) (?:power|gain)|txpower|p ?tx"
)
DOUBTFUL = (
    rf"{CIRCUMSTANCE}|{COMPLEX_PART}|[xyz]|mean|avg|average|median|min|max|std|total|sum"
    r"|phase|angle|azimuth|si?nr|rsrq|lqi|evm|cfo|offset|threshold|^temp(?! rss)"
)
_TIME = r"time(?!r)\w*|date\w*|epoch|elapsed|utc|unix\w*|zeit\w*|temps|tiempo"
_INDEX = (
    r"(?:(?:index|idx|frame|sample|seq|sequence|row|step|slot|packet|count|counter|snapshot"
    r"|iteration|trial|run|number|num|no|nr|id|#) ?)+|unnamed 0( \d+)?|level 0"
)
_USER = (
    r"(?:(?:user|node|mote|sensor|tag|device|dev|ue|receiver|rx|tx|src|source|sender|station"
    r"|anchor|link|mac|address|addr|name|id|uid|userid|nodeid|index|number|no) ?)+"
)
_SERIES = (
    r"(?:run|trial|experiment|session|repetition|antenna|ant|polari[sz]ation|gateway|reader|beacon"
    r"|receiver|transmitter|rx|tx|anchor|sender|src|node|tag|sensor|device|user)"
    r"(?: (?:id|no|nr|number|index|name|port))?"
)
_READING_UNITS = (None, "linear", "complex", *DECIBELS, *WATTS)
_FIRST_ROWS = 100  # these follow each other in the file; the rest of a sample is spread out

LEAST_UNIX_TIME = 1e8


def is_named_time(column: Column) -> bool:
    if column.kind == "date":
        return bool(column.cells) and not is_named_user(column)
    if column.is_named(_TIME):
        return bool(column.cells) and (not is_negative(column) or rises(column) or is_even(column))
    if not hints_at_time(column):
        return False
    if is_negative(column):  # as before a trigger; no reading comes this close to 0 dB
        return bool((rises(column) or is_even(column)) and column.values.max() >= -1)
    return is_steady(column)


def hints_at_time(column: Column) -> bool:
    return column.unit in SECONDS or column.words in (["t"], ["ts"])


def is_named_user(column: Column) -> bool:
    is_label = column.kind != "number" or is_whole(column) or are_ids(column) or not column.cells
    return is_label and _is_wholly(column, _USER)


def is_named_series(column: Column) -> bool:
    """Each value of such a column is another run or another link."""
    return (column.kind == "text" or is_whole(column)) and _is_wholly(column, _SERIES)


def is_named_strength(column: Column) -> bool:
    return column.is_named(STRENGTH) or column.unit == "dbm"


def is_index(column: Column) -> bool:
    if column.kind != "number" or not is_whole(column):
        return False
    if _is_wholly(column, "[nik]|id"):
        return not repeats(column)
    return _is_wholly(column, _INDEX) or numbers_the_rows(column)


def numbers_the_rows(column: Column) -> bool:
    """As the first column that pandas, R and many a script write."""
    if column.index > 0 or column.name or not is_whole(column) or repeats(column):
        return False
    steps = np.diff(column.values[:_FIRST_ROWS])
    return bool(column.values[0] <= 1 and np.all(steps == 1))


def could_be_readings(column: Column) -> bool:
    if column.kind != "number" or not (column.name or column.cells or column.index):
        return False
    if is_index(column) or is_named_time(column):
        return False
    if _is_wholly(column, rf"(gps |[rt]x )?({CIRCUMSTANCE})( floor| power| level)?( db ?m?)?"):
        return False
    return column.unit in _READING_UNITS or (is_negative(column) and column.unit in SECONDS)


def is_negative(column: Column) -> bool:
    return bool(len(column.values) and np.median(column.values) < 0)


def is_whole(column: Column) -> bool:
    values = column.values
    return bool(len(values) and values.min() >= 0 and np.all(values % 1 == 0))


def are_ids(column: Column) -> bool:
    return bool(column.cells) and all(map(NUMERIC_ID.fullmatch, column.cells))


def repeats(column: Column) -> bool:
    return len(set(column.cells)) < len(column.cells)


def varies(column: Column) -> bool:
    return len(set(column.cells)) > 1


def rises(column: Column) -> bool:
    steps = np.diff(column.values)
    return bool(np.all(steps >= 0) and np.any(steps > 0))


def is_even(column: Column) -> bool:
    steps = np.diff(np.sort(column.values[:_FIRST_ROWS]))
    return bool(len(steps) > 1 and steps[0] > 0 and np.allclose(steps, steps[0], 1e-3, 0))


def is_steady(column: Column) -> bool:
    """Like a clock, even if some rows are out of order."""
    steps = np.diff(column.values)
    mostly_rising = np.sum(steps < 0) <= np.sum(steps > 0) / 4
    return bool(len(column.values) and (mostly_rising or is_even(column) or column.unit in SECONDS))


def _is_wholly(column: Column, pattern: str) -> bool:
    return re.fullmatch(pattern, " ".join(column.words)) is not None
