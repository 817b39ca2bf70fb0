"""Tells titles, the header and a row of units from the data below them."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import islice, pairwise

from scheduler.files.tables.dates import stamp_parts
from scheduler.files.tables.names import CONDITIONS, unit_of
from scheduler.files.tables.numbers import parse_number, plain_cell
from scheduler.files.tables.rows import COMMENT, Row, head_lines, split_line
from scheduler.files.tables.table import MAX_COLUMNS, SAMPLE_ROWS, Kind, Source

NUMERIC_ID = re.compile(r"\d+(e\d+)?", re.IGNORECASE)
_LONGEST_LINE = 1024 * MAX_COLUMNS  # enough to see that a line has too many cells
_HEX_ID = re.compile(r"[\da-f]+", re.IGNORECASE)
_PROSE = frozenset(("in", "of", "the", "at", "for", "from", "with", "and", "by", "on", "is", "per"))


@dataclass
class Layout:
    data_line: int
    width: int
    header: Row | None = None
    units: list[str] = field(default_factory=list)


def kind_of(cell: str, missing_words: frozenset[str]) -> Kind | None:
    """None for a missing value."""
    if plain_cell(cell) in missing_words:
        return None
    if parse_number(cell):
        return "number"
    return "date" if any(stamp_parts(cell)) else "text"


def column_kind(cells: Sequence[str], kinds: Sequence[Kind]) -> Kind:
    """The commonest kind, but ids such as 0101 and b827eb are text however few have letters."""
    words = {cell for cell, kind in zip(cells, kinds, strict=True) if kind == "text"}
    if words and all(map(_HEX_ID.fullmatch, cells)):
        return "text"
    if len(words) > 2 and all(NUMERIC_ID.fullmatch(cell) for cell in set(cells) - words):
        return "text"
    return Counter(kinds).most_common(1)[0][0] if kinds else "number"


class LayoutFinder:
    """Judges the first lines of a file by what the columns hold further down."""

    def __init__(self, text: str, delimiter: str, source: Source, missing: frozenset[str]) -> None:
        self._source, self._delimiter = source, delimiter
        self._lines = list(enumerate(head_lines(text, 5 * SAMPLE_ROWS), 1))
        rows = (self._row(number, line) for number, line in self._lines if not COMMENT.match(line))
        self._rows = list(islice((row for row in rows if "".join(row.cells).strip()), SAMPLE_ROWS))
        self._kinds = {n: [kind_of(cell, missing) for cell in cells] for n, cells in self._rows}
        numeric = [row for row in self._rows if "number" in self._kinds[row.number]]
        if not numeric or (len(self._rows) == 1 and self._is_names_alone(numeric[0])):
            raise source.error("no rows of numbers found")
        later = numeric[len(numeric) // 2 :]
        self._width = Counter(len(row.cells) for row in later).most_common(1)[0][0]
        self._body = [row for row in later if len(row.cells) == self._width]
        self._value_columns = [index for index in range(self._width) if self._holds_values(index)]

    def find(self) -> Layout:
        stated = self._source.header
        if stated and stated > len(self._lines):
            raise self._source.error(f"no row {stated}; give the header's row", option="header")
        rows = [row for row in self._rows if row.number > (stated or 0)]
        start = self._data_start(rows)
        above, units = rows[:start], []
        if stated and above and not self._is_units(above[-1]):
            start, above = 0, []
        if above and (stated or len(above) > 1) and self._is_units(above[-1]):
            units = above.pop().cells
        if start >= len(rows):
            raise self._source.error("no rows of numbers below the header")
        data_line = rows[start].number
        if stated is None:
            header = self._header(above[-1]) if above else None
            header = header or self._commented_header(data_line)
            if header is None and self._could_be_ids(rows[start]):
                problem = "these numbers could be names; give this row as the header, or 0"
                raise self._source.error(problem, data_line, "header")
        else:
            header = self._names(*self._lines[stated - 1]) if stated else None
        return Layout(data_line, len(header.cells) if header else self._width, header, units)

    def _row(self, number: int, line: str) -> Row:
        cells = split_line(line[:_LONGEST_LINE], self._delimiter)
        if len(cells) > MAX_COLUMNS:
            problem = f"more than {MAX_COLUMNS} columns; save a row for each reading or frame"
            raise self._source.error(problem, number)
        return Row(number, cells)

    def _is_names_alone(self, row: Row) -> bool:
        numbers = filter(parse_number, row.cells)
        return "text" in self._kinds[row.number] and all(map(NUMERIC_ID.fullmatch, numbers))

    def _holds_values(self, index: int) -> bool:
        kinds = Counter(self._kinds[row.number][index] for row in self._body)
        return kinds["text"] == 0 or kinds["text"] < (kinds["number"] + kinds["date"]) / 4

    def _value_cells(self, row: Row) -> list[tuple[int, Kind | None]]:
        kinds = self._kinds[row.number]
        return [(index, kinds[index]) for index in self._value_columns if index < len(kinds)]

    def _data_start(self, rows: Sequence[Row]) -> int:
        """The first sound row, and any damaged ones above it, to be refused and not skipped."""
        start = next((place for place, row in enumerate(rows) if self._is_sound(row)), len(rows))
        while start and not self._is_heading(rows[start - 1]):
            start -= 1
        return start

    def _is_sound(self, row: Row) -> bool:
        kinds = [kind for _, kind in self._value_cells(row) if kind]
        filled = len(kinds) >= min(2, len(self._value_columns))
        return filled and "text" not in kinds and not self._is_heading(row)

    def _is_heading(self, row: Row) -> bool:
        """Whether a row is a title or names. Names may be numbers, as in "time,1,2" or "7,8,9"."""
        cells = self._value_cells(row)
        values = [index for index, kind in cells if kind in ("number", "date")]
        has_text = any(kind == "text" for _, kind in cells)
        if not values:
            is_rule = "-" in "".join(row.cells) and row is not self._rows[0]  # "-" for no unit
            return has_text or is_rule or len(row.cells) != self._width
        if has_text and len(row.cells) != self._width:
            return True
        if all(self._is_condition(row, index) for index in values):
            return True
        if not all(NUMERIC_ID.fullmatch(row.cells[index].strip()) for index in values):
            return False
        if self._repeats_a_label(row) or len({row.cells[i] for i in values}) < len(values):
            return False
        if self._source.header is not None and not has_text:
            return False
        return cells[0][1] == "text" or all(self._stays_below_one(index) for index in values)

    def _could_be_ids(self, row: Row) -> bool:
        """Whether a row is like "1,2,3" above positive readings, such as losses."""
        cells = [cell.strip() for cell in row.cells]
        below = [other.cells for other in self._body if other is not row]
        if not (below and len(set(cells)) == len(cells) > 1 and all(map(str.isdecimal, cells))):
            return False
        if _counts_up(cells):
            return not any(map(_counts_up, below))
        return not any(all(cell.strip().isdecimal() for cell in other) for other in below)

    def _is_condition(self, row: Row, index: int) -> bool:
        """Whether a cell is like "915 MHz" or "2 m", above numbers that have no such unit."""
        number = parse_number(row.cells[index])
        if number is None or number.unit not in CONDITIONS:
            return False
        below = (parse_number(other.cells[index]) for other in self._body)
        return not any(other and other.unit in CONDITIONS for other in below)

    def _repeats_a_label(self, row: Row) -> bool:
        labels = set(range(min(self._width, len(row.cells)))) - set(self._value_columns)
        others = [other for other in self._body if other is not row]
        return any(row.cells[i] == other.cells[i] for i in labels for other in others)

    def _stays_below_one(self, index: int) -> bool:
        numbers = [number for row in self._body if (number := parse_number(row.cells[index]))]
        return all(number.value < 1 for number in numbers)

    def _is_units(self, row: Row) -> bool:
        cells = [cell for cell in map(plain_cell, row.cells) if cell.strip("-=")]
        known = [cell for cell in cells if unit_of(cell) or cell[0] + cell[-1] in ("[]", "()")]
        letters = len(set(known)) > 2 and all(len(cell) == 1 for cell in known)  # users s, v, w
        return 2 * len(known) >= len(cells) and not letters

    def _names(self, number: int, line: str) -> Row:
        comment = COMMENT.match(line)
        numbered = re.match(r"#\d+\W+#\d", line)  # users #1, #2
        bare = line[comment.end() :] if comment and not numbered else line
        cells = split_line(bare, self._delimiter)
        if self._delimiter == " ":  # names may hold spaces where units or alignment show it
            with_units = re.findall(r"\S+(?: [(\[][^)\]]*[)\]])?", bare)
            ways = (cells, with_units, re.split(r"\s{2,}", bare.strip()))
            cells = next((way for way in ways if len(way) == self._width), cells)
        if len(cells) == self._width - 1 and self._first_column_needs_no_name():
            cells = ["", *cells]
        return Row(number, cells)

    def _first_column_needs_no_name(self) -> bool:
        """R writes row numbers without one, and a space cuts a timestamp in two."""
        first = [row.cells[0] for row in self._body]
        dates = all(stamp_parts(cell) == (True, False) for cell in first)
        counts = len(set(first)) == len(first) and all(cell.isdigit() for cell in first)
        return (dates or counts) and self._delimiter == " "

    def _header(self, row: Row) -> Row | None:
        header = self._names(*self._lines[row.number - 1])
        named = [index for index, cell in enumerate(header.cells) if cell.strip()]
        used = [i for i in range(self._width) if any(row.cells[i].strip() for row in self._body)]
        if named[-1] >= used[-1] and (self._delimiter != " " or len(header.cells) == self._width):
            return header
        if len(named) == 1:
            return None  # a title
        problem = (
            f"{len(named)} names above {len(used)} columns; mend them, or give 0 for no header"
        )
        raise self._source.error(problem, row.number, "header")

    def _commented_header(self, data_line: int) -> Row | None:
        """NumPy, Octave and gnuplot put the names in a comment."""
        above = [(number, line) for number, line in self._lines[: data_line - 1] if line.strip()]
        if not above or not COMMENT.match(above[-1][1]) or "```" in above[-1][1]:
            return None
        header = self._names(*above[-1])
        is_data = any(parse_number(c) and not NUMERIC_ID.fullmatch(c) for c in header.cells)
        fits = len(header.cells) == self._width > 1 and not is_data
        is_prose = any(cell.endswith(":") for cell in header.cells) or (
            self._delimiter == " " and not _PROSE.isdisjoint(header.cells[1:-1])
        )
        return header if fits and not is_prose else None


def _counts_up(cells: Sequence[str]) -> bool:
    numbers = [number.value if (number := parse_number(cell)) else math.nan for cell in cells]
    return all(after == before + 1 for before, after in pairwise(numbers))
