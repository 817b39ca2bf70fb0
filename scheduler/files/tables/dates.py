"""Dates and times of day, as seconds."""

import math
import re
from collections.abc import Sequence
from datetime import date
from functools import lru_cache

import numpy as np

from scheduler.files.tables.numbers import CellError, Floats

DATE_ORDERS = ("day-first", "month-first")

_DAY_S = 86400.0
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_STAMP = re.compile(
    r"(?P<date>\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/]\d\d?[-/](?:\d\d){1,2}|\d\d?\.\d\d?\.(?:\d\d){1,2}"
    r"|\d\d?[- ][a-z]{3,9}\.?[- ](?:\d\d){1,2}|[a-z]{3,9}\.? \d\d?,? \d{4}"
    r"|\d{1,5} days?(?=,? \d))?(?:,? +|[t_])?"
    r"(?:(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d))?(?P<part>[.,]\d+)?"
    r"\s?(?P<half>[ap]m)? ?(?:z|utc|gmt)?(?P<zone>[-+]\d\d(?::?\d\d)?)?)?",
    re.IGNORECASE,
)


def stamp_parts(cell: str) -> tuple[bool, bool]:
    """Whether the cell gives a date, and whether a time of day; neither if it is anything else."""
    found = _STAMP.fullmatch(cell.strip())
    return (bool(found["date"]), bool(found["hour"])) if found else (False, False)


def read_stamps(cells: Sequence[str]) -> Floats:
    """Each cell's seconds if days come first, and if months do; NaN where they can't."""
    seconds = []
    for place, cell in enumerate(cells):
        found = _STAMP.fullmatch(cell.strip())
        days = _days(found["date"]) if found and (found["date"] or found["hour"]) else None
        if found is None or days is None:
            raise CellError("is not a date or a time; correct or remove the row", place=place)
        clock_s = _clock_s(found) if found["hour"] else 0.0
        seconds.append((days[0] * _DAY_S + clock_s, days[1] * _DAY_S + clock_s))
    return np.array(seconds)


def settle_order(either_s: Floats, date_order: str | None) -> Floats:
    """Picks the reading of `read_stamps` that the user or the dates themselves call for."""
    orders = range(2) if date_order is None else [DATE_ORDERS.index(date_order)]
    possible = [either_s[:, order] for order in orders if not np.isnan(either_s[:, order]).any()]
    if not possible:
        place = int(np.isnan(either_s[:, list(orders)]).argmax(axis=0).max())
        raise CellError("puts day and month the other way round; correct it", place=place)
    shift_s = possible[0] - possible[-1]
    differs = np.abs(shift_s - shift_s[0]) > 1
    if differs.any():
        problem = "could have the day or the month first; say which"
        raise CellError(problem, "date_order", int(differs.argmax()))
    seconds = possible[0]
    if seconds.max() < _DAY_S and (np.diff(seconds) < -_DAY_S / 2).any():
        return np.asarray(np.unwrap(seconds, period=_DAY_S))  # a clock that passed midnight
    return seconds


def _clock_s(found: re.Match[str]) -> float:
    hour, minute, second, part, half, zone = found.groups()[1:]
    fraction = float("." + part[1:]) if part else 0.0
    if part and not second:  # a spreadsheet's minutes and seconds, 24:40.5
        return int(hour) * 60 + int(minute) + fraction
    hours = int(hour) % 12 + 12 * (half.lower() == "pm") if half else int(hour)
    minutes = hours * 60 + int(minute)
    if zone:
        minutes -= int(zone[:3]) * 60 + (int(zone[0] + zone[-2:]) if len(zone) > 3 else 0)
    return minutes * 60 + int(second or 0) + fraction


@lru_cache(maxsize=1024)
def _days(text: str | None) -> tuple[float, float] | None:
    if text is None:
        return 0.0, 0.0
    if elapsed := re.fullmatch(r"(\d+) days?", text.lower()):  # a duration, as pandas writes it
        return float(elapsed[1]), float(elapsed[1])
    first, second, third = re.findall(r"\w+", text.lower())
    if first.isdigit() and len(first) == 4:
        readings = [(first, second, third)] * 2
    elif first.isalpha():
        readings = [(third, first, second)] * 2
    elif second.isalpha() or "." in text:
        readings = [(third, second, first)] * 2
    else:
        readings = [(third, second, first), (third, first, second)]
    day_first, month_first = (_day_number(*reading) for reading in readings)
    return None if math.isnan(day_first) and math.isnan(month_first) else (day_first, month_first)


def _day_number(year: str, month: str, day: str) -> float:
    try:
        number = int(month) if month.isdigit() else _MONTHS.index(month[:3]) + 1
        when = date(int(year) + 2000 * (len(year) == 2), number, int(day))
    except ValueError:
        return math.nan
    return (when - date(1970, 1, 1)).days
