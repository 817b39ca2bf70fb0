"""What harvester curves and MCS tables share: options in a map, and columns found by name."""

import math
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from scheduler.errors import InputError, describe, unknown
from scheduler.files.tables.numbers import Floats
from scheduler.files.tables.reading import open_table
from scheduler.files.tables.table import DECIMAL_MARKS, DELIMITERS, Column, Readings, Source
from scheduler.files.tables.where import rows_where
from scheduler.files.text_files import FilePath

# Each option's types, or the words that it may be.
OptionRules = Mapping[str, tuple[type, ...] | Collection[str]]
COLUMN = (str, int)
POSITIVE = (int, float)

_FORMAT_OPTIONS: OptionRules = {
    "encoding": (str,),
    "delimiter": DELIMITERS,
    "decimal": DECIMAL_MARKS,
    "header": (int,),
    "missing": (str, int, float),
    "where": (dict,),
}


def chosen_rows(readings: Readings, chosen: NDArray[Any]) -> Readings:
    """`chosen` is a mask, or places in a new order."""
    return Readings(readings.rows[chosen], readings.numbers[chosen])


class LabTable:
    def __init__(self, path: FilePath, options: Mapping[str, Any], rules: OptionRules) -> None:
        for name, value in options.items():
            _check_option(name, value, {**rules, **_FORMAT_OPTIONS})
        self.options = options
        self.source = Source(
            path,
            encoding=options.get("encoding"),
            delimiter=options.get("delimiter"),
            decimal=options.get("decimal"),
            header=options.get("header"),
            missing=[str(options["missing"])] if "missing" in options else [],
        )
        self.table = open_table(self.source)

    def candidates(self, option: str, pattern: str, taken: Sequence[Column] = ()) -> list[Column]:
        """The column that the option names, or else the numeric ones with a fitting name."""
        if option in self.options:
            return [self.table.find(self.options[option])]
        free = [c for c in self.table.columns if c.kind == "number" and c not in taken]
        return [column for column in free if column.is_named(pattern)]

    def read(self, columns: Sequence[Column]) -> Readings:
        """The rows that the option `where` keeps, less those in which these columns are blank.

        Tables that stand side by side, as a plot digitiser writes them, may differ in length.
        """
        readings = self.table.read(columns)
        keep = np.asarray(~np.isnan(readings.numbers).all(axis=1))
        if where := self.options.get("where"):
            keep &= np.isin(readings.rows, rows_where(self.table, where.items()))
        if not keep.any():
            raise self.table.error(f"{columns[0]} is empty")
        kept = chosen_rows(readings, keep)
        for column, values in zip(columns, kept.numbers.T, strict=True):
            is_infinite = np.isposinf if column.unit in ("dbm", "dbw") else np.isinf  # 0 W is fine
            self.refuse(is_infinite(values), kept, "a value is infinite; correct it")
        return kept

    def whole(self, columns: Sequence[Column]) -> Floats:
        """Every finite value of these columns. A unit is judged on all, whatever rows are kept."""
        values = self.table.read(columns).numbers
        return values[np.isfinite(values)]

    def refuse(
        self, wrong: NDArray[np.bool_], readings: Readings, problem: str, option: str | None = None
    ) -> None:
        """Raises at the first row that is wrong, if any is."""
        if wrong.any():
            raise self.source.error(problem, int(readings.rows[wrong.argmax()]), option)


def _check_option(name: str, value: object, rules: OptionRules) -> None:
    if name not in rules:
        raise unknown("option", name, rules)
    rule = rules[name]
    words = [word for word in rule if isinstance(word, str)]
    if words:
        if value not in words:
            raise unknown(name, value, words)
    elif type(value) not in rule or (name == "header" and isinstance(value, int) and value < 0):
        raise InputError(f"the option {name} cannot be {describe(value)}")
    elif rule is POSITIVE and isinstance(value, int | float) and not 0 < value < math.inf:
        raise InputError(f"the option {name} must be above 0, not {describe(value)}")
