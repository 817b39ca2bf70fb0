"""CSV that a spreadsheet opens as it was meant."""

import csv
import re
from collections.abc import Iterable, Sequence

from scheduler.errors import printable
from scheduler.files.text_files import FilePath

# What a spreadsheet would run as a formula, or turn into a number, a date or a truth value.
_NOT_TAKEN_AS_TEXT = re.compile(
    r"\s*(?:[-=+@.,(#$€£'\d\uff1d\uff0b\uff0d\uff20]|(?:true|false)\s*$"
    r"|(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*[-/ ]?\d)",
    re.IGNORECASE,
)


def write_csv(path: FilePath, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Strings stay text, behind an apostrophe where they need one; numbers stay numbers."""
    lines = [[csv_cell(value) for value in row] for row in (header, *rows)]
    # Excel needs the byte-order mark to see UTF-8, but other programs are better off without.
    plain = all(value.isascii() for line in lines for value in line if isinstance(value, str))
    with open(path, "w", encoding="ascii" if plain else "utf-8-sig", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows(lines)


def csv_cell(value: object) -> object:
    if not isinstance(value, str):
        return value
    # Where the list separator is a semicolon, the text after one starts a cell of its own.
    text = re.sub(r";(?=[\s\"]*[-=+@])", ";'", printable(value))
    return f"'{text}" if _NOT_TAKEN_AS_TEXT.match(text) else text
