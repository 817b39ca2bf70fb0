"""A table of any format: columns to look at and choose from, then the chosen ones read whole."""

import re
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from scheduler.errors import InputError, describe, unknown
from scheduler.files.tables.names import clean_name, words_of
from scheduler.files.tables.numbers import Floats, parse_number
from scheduler.files.text_files import FilePath, is_undecoded

Integers = NDArray[np.int64]
Kind = Literal["number", "date", "text"]

DELIMITERS = {"tab": "\t", "semicolon": ";", "bar": "|", "comma": ",", "space": " "}
DECIMAL_MARKS = {"point": ".", "comma": ","}
SAMPLE_ROWS = 200
MAX_COLUMNS = 4096
MAX_VALUES = 200_000_000


@dataclass(frozen=True)
class Source:
    """A file, and the options that settle what the file leaves open. None: work it out."""

    path: FilePath
    encoding: str | None = None
    delimiter: str | None = None  # a key of DELIMITERS
    decimal: str | None = None  # a key of DECIMAL_MARKS
    header: int | None = None  # the row of names, from 1; 0 if there is none
    missing: Sequence[str] = ()
    date_order: str | None = None
    variable: str | None = None
    users_in: str | None = None
    options_are_flags: bool = False
    most_users: int | None = None  # set where a matrix's columns would all be users

    def option(self, name: str) -> str:
        """An option, spelt as the user would give it."""
        return f"--{name.replace('_', '-')}" if self.options_are_flags else f"the option {name}"

    def blank_missing(self, values: Floats) -> None:
        """Turns the numbers that mark a missing value into NaN."""
        for marker in filter(None, map(parse_number, self.missing)):
            # The tolerance is for a marker that was stored in single precision.
            values[np.isclose(values, marker.value, rtol=1e-7, atol=0)] = np.nan

    def error(self, problem: str, row: int | None = None, option: str | None = None) -> InputError:
        place = f"{self.path}" if row is None else f"{self.path}, row {row}"
        if row is not None and self.users_in == "rows":
            place += " once transposed"
        return InputError(
            f"{place}: {problem}" + (f" with {self.option(option)}" if option else "")
        )


@dataclass(eq=False)
class Column:
    """`cells` and `values` are a sample from the whole length of the file, less missing ones."""

    index: int
    name: str  # empty without a header
    unit: str | None
    kind: Kind
    cells: list[str]
    values: Floats

    @property
    def words(self) -> list[str]:
        return words_of(self.name)

    def is_named(self, pattern: str) -> bool:
        """Whether the pattern matches whole words of the name, in lower case and spaced."""
        return re.search(rf"(?<!\S)(?:{pattern})(?!\S)", " ".join(self.words)) is not None

    def __str__(self) -> str:
        return f"column {describe(self.name) if self.name else self.index + 1}"


@dataclass
class Labels:
    """A column as text."""

    names: list[str]  # each once
    codes: NDArray[np.int32]  # for each row, an index into `names`

    @classmethod
    def of(cls, spellings: Sequence[str], codes: NDArray[np.integer[Any]]) -> "Labels":
        """Spellings that differ only in what saving added become one name."""
        places: dict[str, int] = {}
        place = [places.setdefault(clean_name(text), len(places)) for text in spellings]
        return cls(list(places), np.array(place, dtype=np.int32)[codes])


@dataclass
class Readings:
    rows: Integers  # each row's number in the file, for messages
    numbers: Floats  # rows x columns; NaN where missing
    date_s: Floats | None = None
    labels: Labels | None = None
    others: list[Labels] = field(default_factory=list)


class Table(ABC):
    source: Source
    columns: list[Column]
    first_row: int  # the header's, or else the first of the data
    most_rows: int  # known without reading them
    notes: list[str]  # what was assumed or passed over, for the user to check

    @abstractmethod
    def read(
        self,
        numbers: Sequence[Column],
        dates: Sequence[Column] = (),
        label: Column | None = None,
        others: Sequence[Column] = (),
    ) -> Readings:
        """Reads every row. `dates` is one column, or a date's and a time's that belong together.

        `label` and `others` are read as text, and a row may end before the `others`.
        """

    @abstractmethod
    def keep(self, rows: Integers) -> None:
        """Forgets all rows but those with these numbers, and samples `columns` afresh."""

    def empty_rows(self) -> int:
        """How many rows with separators and nothing else lie between the rows of data."""
        return 0

    def error(self, problem: str, option: str | None = None) -> InputError:
        """An error about the columns."""
        return self.source.error(problem, self.first_row, option)

    def find(self, choice: str | int) -> Column:
        """A column by name, or else by its number from 1. An int or "#3" is always a number."""
        if isinstance(choice, str):
            name = clean_name(choice)
            named = [column for column in self.columns if column.name == name] or [
                column for column in self.columns if _is_spelling(name, column)
            ]
            if len(named) > 1:
                raise self.error(f"several columns are named {describe(name)}; choose by number")
            if named:
                return named[0]
        number = re.fullmatch(r"#?(\d{1,9})", str(choice))
        if number and 1 <= int(number[1]) <= len(self.columns):
            return self.columns[int(number[1]) - 1]
        names = [column.name for column in self.columns[:50] if column.name]
        if number or not names:
            raise self.error(f"no column {describe(choice)}; count from 1 to {len(self.columns)}")
        raise self.error(str(unknown("column", choice, names)))

    def only(self, candidates: Sequence[Column], what: str, option: str) -> Column:
        """The one candidate; with none or several, an error that asks for the option."""
        if len(candidates) == 1:
            return candidates[0]
        doubt = f" ({listing(candidates)})" if candidates else ""
        raise self.error(f"cannot tell which column holds {what}{doubt}; choose it", option)

    def checked_name(self, name: str, row: int) -> str:
        if is_undecoded(name):
            problem = "a name is in an unknown code page; name it (such as cp1251 or gbk)"
            raise self.source.error(problem, row, "encoding")
        return name


def sampled(items: NDArray[Any]) -> NDArray[Any]:
    """The first items, and others from all over: a log may be sorted by user."""
    rest = items[SAMPLE_ROWS:]
    return np.concatenate([items[:SAMPLE_ROWS], rest[:: 1 + len(rest) // SAMPLE_ROWS]])


def listing(items: Sequence[object], most: int = 6) -> str:
    shown = ", ".join(map(str, items[:most]))
    return shown if len(items) <= most else f"{shown} and {len(items) - most} more"


def _is_spelling(name: str, column: Column) -> bool:
    words = words_of(name)
    return bool(column.words) and words in (column.words, [*column.words, column.unit])
