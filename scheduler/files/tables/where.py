"""Chooses a table's rows by the values in some of its columns."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from scheduler.errors import describe
from scheduler.files.tables.layout import NUMERIC_ID
from scheduler.files.tables.names import clean_name
from scheduler.files.tables.numbers import parse_number
from scheduler.files.tables.table import Column, Integers, Table, listing


def rows_where(table: Table, conditions: Iterable[tuple[str, object]]) -> Integers:
    """The numbers of the rows in which each named column has one of the values given for it."""
    wanted: dict[Column, list[object]] = {}
    for name, value in conditions:
        wanted.setdefault(table.find(name), []).append(value)
    readings = table.read([], others=list(wanted))
    keep = np.ones(len(readings.rows), dtype=bool)
    for (column, values), labels in zip(wanted.items(), readings.others, strict=True):
        matches = np.zeros_like(keep)
        for value in values:
            if isinstance(value, int | float):
                found = table.read([column]).numbers[:, 0] == value
            else:
                found = _spellings_of(clean_name(str(value)), labels.names)[labels.codes]
            if not (found & keep).any():
                present = [describe(labels.names[code]) for code in np.unique(labels.codes[keep])]
                problem = f"no row is left where {column} is {describe(value)}"
                raise table.error(f"{problem}; it holds {listing(present)}")
            matches |= found
        keep &= matches
    return readings.rows[keep]


def _spellings_of(value: str, names: list[str]) -> NDArray[np.bool_]:
    """1 is also 1.0. It is 01 or 1,000 only for want of anything else, as ids are text."""
    same = np.array([name == value for name in names], dtype=bool)
    if (number := parse_number(value)) is None:
        return same
    loosely = np.zeros_like(same)
    for place, name in enumerate(names):
        other = parse_number(name)
        if other and other.value == number.value and number.unit in (None, other.unit):
            loosely[place] = True
            are_ids = NUMERIC_ID.fullmatch(name) and NUMERIC_ID.fullmatch(value)
            same[place] |= other.unit == number.unit and not (are_ids or other.could_be_thousands)
    return loosely if loosely.sum() == 1 else same
