"""Cuts text into rows of cells, and finds the delimiter that does so."""

import csv
import io
import re
from collections.abc import Iterator
from itertools import dropwhile, islice
from typing import NamedTuple

from scheduler.files.tables.dates import stamp_parts
from scheduler.files.tables.numbers import parse_number
from scheduler.files.tables.table import DELIMITERS, MAX_COLUMNS, SAMPLE_ROWS, Source

# Spreadsheets' errors begin with # too, and so does a header whose first column is "#".
COMMENT = re.compile(r"[ \t]*(?:#+(?!#|N/A|DIV/0|VALUE!|REF!|NUM!|NAME\?|[,;])|%|//|!|```)")

_BLOCK_CHARACTERS = 1 << 18
_SNIFFED_CELLS = 8
_MOST_WRAPPED_LINES = 12
_OPEN_CELL = re.compile(r'(?:^|[\t;|, ])"[^"]*$')
_NEGATIVE_WITH_COMMA = re.compile(r"[-\u2212]\d+,\d+")
_TWO_NUMBERS = re.compile(r"\d+\s+(?:(?:\S+\s+)*[-\u2212])?\d+")


class Row(NamedTuple):
    number: int  # of its line in the file, from 1
    cells: list[str]


def lines_of(text: str) -> Iterator[str]:
    """A block at a time, so that a large file is never held twice."""
    start = 0
    while start < len(text):
        end = text.find("\n", start + _BLOCK_CHARACTERS)
        end = len(text) if end < 0 else end
        yield from text[start:end].split("\n")
        start = end + 1


def head_lines(text: str, count: int) -> list[str]:
    """The first lines. A cell that wraps is joined up in its first line, and leaves blank ones."""
    lines = list(islice(lines_of(text), count))
    for place, line in enumerate(lines):
        if line.count('"') % 2 == 0 or COMMENT.match(line) or not _OPEN_CELL.search(line):
            continue
        for end in range(place + 2, place + 1 + _MOST_WRAPPED_LINES):
            joined = " ".join(lines[place:end])
            if joined.count('"') % 2 == 0:
                lines[place:end] = [joined] + [""] * (len(lines[place:end]) - 1)
                break
    return lines


def split_line(line: str, delimiter: str) -> list[str]:
    try:
        return next(
            csv.reader([_ready(line, delimiter)], delimiter=delimiter, skipinitialspace=True)
        )
    except csv.Error:
        return [line]


def split_rows(
    text: str, delimiter: str, source: Source, first_line: int
) -> Iterator[tuple[int, list[str]]]:
    """The number and cells of each row that is neither blank nor a comment."""
    lines = (
        "\n" if COMMENT.match(line) else _ready(line, delimiter) + "\n"
        for line in islice(lines_of(text), first_line - 1, None)
    )
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    number = first_line
    try:
        for cells in reader:
            following = first_line + reader.line_num
            if following > number + 1 and _swallows_rows(cells, delimiter):
                raise csv.Error
            if "".join(cells).strip():
                yield number, cells
            number = following
    except csv.Error:
        raise source.error("a quote is left open, or this is not text; mend it", number) from None


def find_delimiter(text: str, source: Source) -> str:
    """The first delimiter that sets numbers apart in many lines; a comma may well be decimal."""
    if source.delimiter:
        return DELIMITERS[source.delimiter]
    lines = (line for line in lines_of(text) if line.strip() and not COMMENT.match(line))
    sample = [line[:2000] for line in islice(lines, SAMPLE_ROWS)]
    if source.decimal == "comma" and not any('"' in line for line in sample):
        sample = [line.replace(",", ".") for line in sample]
    elif source.decimal is None and _is_one_column(sample):
        problem = "this could be one column with decimal commas; name the decimal mark"
        raise source.error(problem, option="decimal")
    counts = {
        delimiter: sum(_sets_numbers_apart(line, delimiter) for line in sample)
        for delimiter in DELIMITERS.values()
    }
    most = max(counts.values())
    return next(delimiter for delimiter, count in counts.items() if 2 * count > most or not most)


def _is_one_column(sample: list[str]) -> bool:
    """Lines such as -59,8, under no header that names two columns."""
    lines = [line.strip() for line in sample if "," in line]
    return bool(lines) and all(map(_NEGATIVE_WITH_COMMA.fullmatch, lines))


def transposed(text: str, delimiter: str, source: Source) -> str:
    """The table with its rows as columns, less any titles."""
    most = MAX_COLUMNS + SAMPLE_ROWS  # with room for titles
    rows = [Row(*row) for row in islice(split_rows(text, delimiter, source, 1), most)]
    if len(rows) == most:
        problem = f"more than {MAX_COLUMNS} rows of users; say that they are in columns"
        raise source.error(problem, option="users_in")
    width = len(rows[-1].cells) if rows else 0
    rows = list(dropwhile(lambda row: _is_title(row, width), rows))
    for number, cells in rows:
        if len(cells) != width:
            problem = f"row {number} has {len(cells)} cells where the last has {width}; mend it"
            raise source.error(problem)
    turned = io.StringIO()
    writer = csv.writer(turned, delimiter=delimiter, lineterminator="\n")
    writer.writerows(zip(*(row.cells for row in rows), strict=True))
    return turned.getvalue()


def _is_title(row: Row, width: int) -> bool:
    has_numbers = any(map(parse_number, row.cells))
    return not has_numbers and (len(row.cells) != width or not "".join(row.cells[1:]).strip())


def _ready(line: str, delimiter: str) -> str:
    if "\0" in line:  # padding of fixed-width exports
        line = line.replace("\0", "")
    return line.replace("\t", " ").strip() if delimiter == " " else line


def _swallows_rows(cells: list[str], delimiter: str) -> bool:
    """A line break in a quoted note is fine; a stray quote that takes in rows of data is not."""
    inner_lines = (line for cell in cells for line in cell.split("\n")[1:])
    return delimiter != " " and any(_sets_numbers_apart(line, delimiter) for line in inner_lines)


def _sets_numbers_apart(line: str, delimiter: str) -> bool:
    cells = split_line(line, delimiter)
    if len(cells) < 2 or (delimiter == " " and parse_number(line)):  # "-56 dBm" is one cell
        return False
    cells = cells[:_SNIFFED_CELLS]
    if delimiter == "," and any(_TWO_NUMBERS.fullmatch(c) and not parse_number(c) for c in cells):
        return False  # "-56,5 -61,5" or "0,5 tag -61,5"
    return any(parse_number(cell) or any(stamp_parts(cell)) for cell in cells)
