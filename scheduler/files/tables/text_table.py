"""A table in delimited text, read a block of rows at a time."""

import re
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from scheduler.errors import InputError, describe
from scheduler.files.tables.dates import read_stamps, settle_order
from scheduler.files.tables.layout import LayoutFinder, column_kind, kind_of
from scheduler.files.tables.names import split_heading, unit_of
from scheduler.files.tables.numbers import (
    MISSING_WORDS,
    CellError,
    Floats,
    NumberFormat,
    decimal_marks,
    parse_number,
    plain_cell,
)
from scheduler.files.tables.rows import (
    COMMENT,
    find_delimiter,
    lines_of,
    split_line,
    split_rows,
    transposed,
)
from scheduler.files.tables.table import (
    DECIMAL_MARKS,
    SAMPLE_ROWS,
    Column,
    Integers,
    Labels,
    Readings,
    Source,
    Table,
    sampled,
)
from scheduler.files.text_files import decode

_BLOCK_CELLS = 20_000
_SUMMARY_ROW = re.compile(
    r"(grand )?totals?|sum|summe|mean|average|avg|median|min|max|std(ev)?", re.IGNORECASE
)
_MARKED_LINE = re.compile(r"^[#%!][^\s#].*", re.MULTILINE)

Block = tuple[list[int], list[list[str]]]


class TextTable(Table):
    def __init__(self, data: bytes, source: Source) -> None:
        self.source = source
        self._text, western = decode(data, source.path, source.encoding)
        self.notes = [f"read as Windows-1252; see {source.option('encoding')}"] if western else []
        self._delimiter = find_delimiter(self._text, source)
        if self._text.count("\n# name: ") > 1:
            raise source.error("holds several of Octave's variables; save it with -v7")
        if source.users_in == "rows":
            self._text = transposed(self._text, self._delimiter, source)
        markers = [parse_number(marker) or plain_cell(marker) for marker in source.missing]
        words = MISSING_WORDS | {marker for marker in markers if isinstance(marker, str)}
        self._layout = layout = LayoutFinder(self._text, self._delimiter, source, words).find()
        self.first_row = layout.header.number if layout.header else layout.data_line
        self.most_rows = self._text.count("\n") + 2 - layout.data_line
        self._is_kept: bytes | None = None  # by the number of the row
        sample = self._sample()
        if source.decimal:
            marks = DECIMAL_MARKS[source.decimal]
        else:
            marks = decimal_marks({cell for row in sample for cell in row}, self._delimiter)
        self._format = NumberFormat(marks, source.decimal is not None, words)
        self.columns = [self._column(index, sample) for index in range(layout.width)]
        while self.columns and not (self.columns[-1].name or self._is_filled(sample)):
            self.columns.pop()  # left by a separator at the end of each row

    def keep(self, rows: Integers) -> None:
        is_kept = np.zeros(self._layout.data_line + self.most_rows, dtype=bool)
        is_kept[rows] = True
        self._is_kept, self.most_rows = is_kept.tobytes(), len(rows)
        chosen = set(sampled(rows).tolist())
        sample = [cells for number, cells in self._rows() if number in chosen]
        self.columns = [self._column(column.index, sample) for column in self.columns]

    def read(
        self,
        numbers: Sequence[Column],
        dates: Sequence[Column] = (),
        label: Column | None = None,
        others: Sequence[Column] = (),
    ) -> Readings:
        needed = 1 + max((c.index for c in (*numbers, *dates, label) if c), default=0)
        if label and label.index == 0:
            self._refuse_marked_ids()
        rows, values, stamps = [], [], []
        texts = [_TextColumn(column.index) for column in (*others, label) if column]
        for block in self._blocks(needed):
            rows.append(np.array(block[0], dtype=np.int64))
            converted = np.array([self._numbers(block, column) for column in numbers])
            values.append(converted.reshape(len(numbers), len(block[0])).T)
            if dates:
                stamps.append(self._convert(block, dates, read_stamps))
            for text in texts:
                text.add(block[1])
        if not rows:
            raise self.error("no rows of numbers below the header")
        readings = Readings(np.concatenate(rows), np.concatenate(values))
        self.source.blank_missing(readings.numbers)
        if self.columns[-1] in numbers and self._ends_within(int(readings.rows[-1])):
            self._refuse_cut_off(readings, numbers.index(self.columns[-1]))
        if dates:
            try:
                readings.date_s = settle_order(np.concatenate(stamps), self.source.date_order)
            except CellError as error:
                row = int(readings.rows[error.place])
                raise self.source.error(f"the date {error}", row, error.option) from None
        readings.others = [text.labels() for text in texts]
        readings.labels = readings.others.pop() if label else None
        return readings

    def empty_rows(self) -> int:
        count = pending = 0
        for line in islice(lines_of(self._text), self._layout.data_line, None):
            if line.strip(f'{self._delimiter} "'):
                count, pending = count + pending, 0
            elif line.strip(" "):
                pending += 1
        return count

    def _refuse_marked_ids(self) -> None:
        """An id such as #3 at the start of a row would pass for a comment."""
        for line in _MARKED_LINE.finditer(self._text):
            cells = split_line(line[0], self._delimiter)
            fits = len(cells) == len(self.columns) and any(map(parse_number, cells[1:]))
            if fits and COMMENT.match(line[0]):
                problem = f"{describe(cells[0])} could be an id or begin a comment"
                row = self._text.count("\n", 0, line.start()) + 1
                raise self.source.error(f"{problem}; quote it, or remove the row", row)

    def _ends_within(self, row: int) -> bool:
        is_last = self._is_kept is None or row > self._text.count("\n")
        return is_last and not self._text.endswith("\n")

    def _refuse_cut_off(self, readings: Readings, place: int) -> None:
        """A logger that dies in the middle of -68.5 leaves -6, the best channel of all."""
        last, others = readings.numbers[-1, place], readings.numbers[:-1, place]
        others = others[~np.isnan(others)]
        if len(others) >= 5 and others.max() < 4 * last < 0:
            problem = f"{last:g} looks cut off; remove the row, or end it with a line break"
            raise self.source.error(problem, int(readings.rows[-1]))

    def _rows(self) -> Iterator[tuple[int, list[str]]]:
        header = self._layout.header.cells if self._layout.header else None
        rows = split_rows(self._text, self._delimiter, self.source, self._layout.data_line)
        if (is_kept := self._is_kept) is not None:
            return (row for row in rows if is_kept[row[0]])
        return (row for row in rows if row[1] != header)  # joined logs repeat their header

    def _sample(self) -> list[list[str]]:
        """The first rows, and others from all over: a log may be sorted by user."""
        head = list(islice(self._rows(), SAMPLE_ROWS))
        sample = [cells for _, cells in head]
        if len(head) < SAMPLE_ROWS:
            return sample
        text, start = self._text, 0
        for _ in range(head[-1][0]):
            start = text.find("\n", start) + 1 or len(text)
        step = (len(text) - start) // SAMPLE_ROWS
        while (end := text.find("\n", start)) >= 0:
            cells = split_line(text[start:end], self._delimiter)
            if len(cells) == len(sample[-1]) and not COMMENT.match(text, start):
                sample.append(cells)
            start = text.find("\n", max(end, start + step)) + 1 or len(text)
        return sample

    def _is_filled(self, sample: list[list[str]]) -> bool:
        index = len(self.columns) - 1
        return any(row[index].strip() for row in sample if index < len(row))

    def _column(self, index: int, sample: list[list[str]]) -> Column:
        header, units = self._layout.header, self._layout.units
        name, unit = split_heading(header.cells[index]) if header else ("", None)
        cells = [row[index].strip() for row in sample if index < len(row)]
        kinds = [kind_of(cell, self._format.missing_words) for cell in cells]
        cells = [cell for cell, kind in zip(cells, kinds, strict=True) if kind]
        numbers = [number for cell in cells if (number := parse_number(cell))]
        beside = next((number.unit for number in numbers if number.unit), None)
        below = unit_of(units[index]) if index < len(units) else None
        values = np.array([number.value for number in numbers])
        self.source.blank_missing(values)
        kind = column_kind(cells, [kind for kind in kinds if kind])
        unit = beside if beside == "complex" else below or unit or beside
        return Column(index, name, unit, kind, cells, values[np.isfinite(values)])

    def _blocks(self, needed: int) -> Iterator[Block]:
        rows, width = self._rows(), len(self.columns)
        shortest = width if self._delimiter == " " else needed  # spaces don't show which is gone
        while block := list(islice(rows, 1 + _BLOCK_CELLS // width)):
            for number, cells in block:
                if len(cells) < shortest or (len(cells) > width and "".join(cells[width:]).strip()):
                    raise self._ragged(number, len(cells))
            number, cells = block[-1]
            if any(map(_is_summary, cells[:needed], self.columns)):
                raise self.source.error("a summary is not a reading; remove the row", number)
            yield [number for number, _ in block], [cells for _, cells in block]

    def _ragged(self, row: int, count: int) -> InputError:
        problem = f"{count} cells where others have {len(self.columns)}"
        return self.source.error(
            f"{problem}; mend the row, or name the separator", row, "delimiter"
        )

    def _numbers(self, block: Block, column: Column) -> Floats:
        return self._convert(block, [column], partial(self._format.read, unit=column.unit))

    def _convert(
        self, block: Block, columns: Sequence[Column], convert: Callable[[list[str]], Floats]
    ) -> Floats:
        numbers, rows = block
        first, last = columns[0].index, columns[-1].index
        if first == last:
            cells = [row[first] for row in rows]
        else:
            cells = [f"{row[first].strip()} {row[last].strip()}" for row in rows]
        try:
            return convert(cells)
        except CellError as error:
            cell, row = f"{describe(cells[error.place])} in {columns[0]}", numbers[error.place]
            if row == self.first_row and error.option == "missing":
                problem = f"{cell} is not a number; correct it, or give this row as the header"
                raise self.source.error(problem, row, "header") from None
            raise self.source.error(f"{cell} {error}", row, error.option) from None


class _TextColumn:
    """Gathers a column's cells, each spelling once."""

    def __init__(self, index: int) -> None:
        self._index = index
        self._spellings: dict[str, int] = {}
        self._codes: list[NDArray[np.int32]] = []

    def add(self, rows: list[list[str]]) -> None:
        index, known = self._index, self._spellings
        cells = (row[index] if index < len(row) else "" for row in rows)
        self._codes.append(np.array([known.setdefault(c, len(known)) for c in cells], np.int32))

    def labels(self) -> Labels:
        return Labels.of(list(self._spellings), np.concatenate(self._codes))


def _is_summary(cell: str, column: Column) -> bool:
    is_a_users_name = column.cells.count(cell.strip()) > 1
    return _SUMMARY_ROW.fullmatch(cell.strip(" :")) is not None and not is_a_users_name
