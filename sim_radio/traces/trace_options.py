"""What a user may say about a trace, as a keyword or as a flag. None: work it out, or refuse."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any

from scheduler.errors import InputError
from scheduler.files.tables.array_table import USERS_IN
from scheduler.files.tables.dates import DATE_ORDERS
from scheduler.files.tables.names import SECONDS
from scheduler.files.tables.table import DECIMAL_MARKS, DELIMITERS, Source
from scheduler.files.text_files import FilePath
from scheduler.model.options import SWITCH, Kind, choice, integer, number, option
from scheduler.model.values import as_list


def _texts(_: str, value: object) -> list[str]:
    values = as_list(value)
    return [str(entry) for entry in ([value] if values is None else values)]


def _conditions(name: str, value: Any) -> list[tuple[str, str]]:
    """Pairs of a column and a value that keeps a row, from a mapping or from words like run=1."""
    if not (isinstance(value, list) and all(isinstance(word, str) for word in value)):
        return [(str(c), text) for c, kept in dict(value).items() for text in _texts(name, kept)]
    words = [word.partition("=") for word in value]
    if not all(column.strip() and equals for column, equals, _ in words):
        raise InputError(f"{name} must be COLUMN=VALUE, as in run=1")
    return [(column.strip(), text) for column, _, text in words]


_NAME = Kind(lambda _, value: str(value), str, "NAME")
_COLUMN = _NAME._replace(metavar="C")
_ROW = integer(0, 2**31)._replace(metavar="ROW")
_DURATION = number(1e-5, 1e9)
_UNIT = choice("db", "loss-db", "linear", "amplitude")


@dataclass(frozen=True)
class ReadingOptions:
    where: Sequence[tuple[str, str]] = option(
        (),
        Kind(_conditions, str, "C=V", "repeated"),
        "keep the rows with V in column C; may be repeated",
    )
    offset_db: float = option(0.0, number(-500, 500), "added to every reading")
    missing: Sequence[str] = option(
        (), Kind(_texts, str, "V", "repeated"), "marks an absent reading; may be repeated"
    )
    unit: str | None = option(None, _UNIT, "linear is a power, amplitude its root (default: db)")
    round_trip: bool = option(False, SWITCH, "readings are of the path there and back")
    window_s: float | None = option(None, _DURATION, "gather readings into frames this long")
    max_age_s: float | None = option(None, _DURATION, "a reading's life (default: one window)")
    time_unit: str | None = option(None, choice(*SECONDS), "of times that are plain numbers")
    date_order: str | None = option(None, choice(*DATE_ORDERS), "of dates like 03/11/2022")


@dataclass(frozen=True)
class LayoutOptions:
    columns: Sequence[str] | None = option(
        None, Kind(_texts, str, "C", "+"), "the users of a wide trace; 2-5 is a range"
    )
    time_column: str | None = option(None, _COLUMN, "the times, or none")
    user_column: str | None = option(None, _COLUMN, "the users' ids in a long trace")
    value_column: str | None = option(None, _COLUMN, "the readings in a long trace")
    header: int | None = option(None, _ROW, "the row that names the columns; 0 if none does")
    delimiter: str | None = option(None, choice(*DELIMITERS), "what separates cells")
    decimal: str | None = option(None, choice(*DECIMAL_MARKS), "the decimal mark")
    encoding: str | None = option(None, _NAME, "the code page, such as cp1251")
    variable: str | None = option(None, _NAME, "the matrix in an .npz or .mat file")
    users_in: str | None = option(
        None, choice(*USERS_IN), "which way the table lies (default: columns)"
    )


@dataclass(frozen=True)
class TraceOptions(LayoutOptions, ReadingOptions):
    cell: str | None = option(None, _NAME, "the cell to take from a recording")
    frame_s: float | None = None  # the cell's setting: the window, if one is needed and not given

    def source(self, path: FilePath, *, as_flags: bool) -> Source:
        """The file, with those of the options that a reader of tables needs."""
        names = vars(self).keys() & {field.name for field in fields(Source)}
        return Source(path, options_are_flags=as_flags, **{n: getattr(self, n) for n in names})
