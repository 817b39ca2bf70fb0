"""A table in NumPy's or MATLAB's files: one matrix, or vectors of one length."""

import re
from collections.abc import Sequence

import numpy as np

from scheduler.errors import describe, unknown
from scheduler.files.tables.array_files import Array, load_arrays
from scheduler.files.tables.names import DECIBELS, WATTS, clean_name, split_heading
from scheduler.files.tables.table import (
    MAX_COLUMNS,
    Column,
    Integers,
    Kind,
    Labels,
    Readings,
    Source,
    Table,
    listing,
    sampled,
)

USERS_IN = ("columns", "rows")

_NUMERIC = "iufc"
_TIME_NAME = re.compile(r"(\w+\.)*(t|times?|timestamps?)(_\w+)?", re.IGNORECASE)
_USERS_NAME = re.compile(r"(\w+\.)*(users?|user_?ids?|ids|names)", re.IGNORECASE)


class ArrayTable(Table):
    def __init__(self, data: bytes, source: Source) -> None:
        self.source, self.first_row, self.notes = source, 1, []
        self._matrix_unit: str | None = None
        named = self._named_vectors(load_arrays(data, source))
        if len(named[0][1]) == 0:
            raise source.error("the array is empty")
        self._headings = [name for name, _ in named]
        self._take([vector for _, vector in named], np.arange(1, len(named[0][1]) + 1))

    def keep(self, rows: Integers) -> None:
        places = np.searchsorted(self._rows, rows)
        self._take([vector[places] for vector in self._vectors], rows)

    def _take(self, vectors: list[Array], rows: Integers) -> None:
        self._vectors, self._rows, self.most_rows = vectors, rows, len(rows)
        self.columns = [self._column(index, name) for index, name in enumerate(self._headings)]

    def read(
        self,
        numbers: Sequence[Column],
        dates: Sequence[Column] = (),
        label: Column | None = None,
        others: Sequence[Column] = (),
    ) -> Readings:
        values = np.empty((len(self._rows), len(numbers)))
        for place, column in enumerate(numbers):
            values[:, place] = self._numbers(column)
        self.source.blank_missing(values)
        readings = Readings(self._rows, values, others=list(map(self._labels, others)))
        if dates:
            stamps = self._vectors[dates[0].index]
            readings.date_s = (stamps - stamps[0]) / np.timedelta64(1, "s")
        readings.labels = self._labels(label) if label else None
        return readings

    def _labels(self, column: Column) -> Labels:
        distinct, codes = np.unique(self._vectors[column.index], return_inverse=True)
        return Labels.of(_texts(distinct), codes)

    def _numbers(self, column: Column) -> Array:
        if column.kind != "number":
            raise self.error(f"{column} does not hold numbers")
        return _real(self._vectors[column.index])

    def _column(self, index: int, heading: str) -> Column:
        vector = self._vectors[index]
        name, unit = split_heading(heading)
        if not _TIME_NAME.fullmatch(heading):
            unit = unit or self._matrix_unit
        sample = sampled(vector)
        kind: Kind = "date" if vector.dtype.kind == "M" else "text"
        values = np.empty(0)
        if vector.dtype.kind in _NUMERIC:
            kind, values = "number", _real(sample)
            self.source.blank_missing(values)
        if vector.dtype.kind == "c":
            unit = "complex"
        return Column(index, name, unit, kind, _texts(sample), values[np.isfinite(values)])

    def _named_vectors(self, variables: dict[str, Array]) -> list[tuple[str, Array]]:
        chosen = self.source.variable
        if chosen is not None and chosen not in variables:
            raise self.source.error(str(unknown("variable", chosen, variables)))
        arrays = {name: array for name, array in variables.items() if array.size != 1}
        arrays = variables if chosen or not arrays else arrays
        matrices = [name for name, a in arrays.items() if a.ndim > 1 and a.dtype.kind in _NUMERIC]
        if chosen or len(matrices) == 1 or len(arrays) == 1:
            name = chosen or (matrices or list(arrays))[0]
            return self._matrix_vectors(name, arrays)
        if not arrays:
            raise self.source.error("holds no plain arrays; save a matrix, not a table or cells")
        shapes = [array.shape for array in arrays.values()]
        if len(set(shapes)) == 1 and len(shapes[0]) == 1:
            return list(arrays.items())
        names = listing([describe(name) for name in matrices or arrays])
        raise self.source.error(f"holds {names}; choose the readings", option="variable")

    def _matrix_vectors(self, name: str, arrays: dict[str, Array]) -> list[tuple[str, Array]]:
        """The matrix's columns, with the times and the users' names that are saved beside it."""
        matrix = arrays[name].squeeze() if arrays[name].ndim > 2 else arrays[name]
        unit = split_heading(name)[1]
        self._matrix_unit = unit if unit in (*DECIBELS, *WATTS, "linear") else None
        if matrix.dtype.kind not in _NUMERIC or matrix.ndim > 2 or not matrix.size:
            shape = f"{matrix.dtype} values of shape {matrix.shape}"
            raise self.source.error(f"holds {shape}; save a numeric frames x users matrix")
        beside = {key: array for key, array in arrays.items() if array.ndim == 1 and key != name}
        times = [(key, a) for key, a in beside.items() if _TIME_NAME.fullmatch(key)][:1]
        times = [(key.rpartition(".")[2], array) for key, array in times]
        users = next((_texts(a) for key, a in beside.items() if _USERS_NAME.fullmatch(key)), [])
        frames = len(times[0][1]) if times else None
        matrix = self._frames_by_users(np.atleast_2d(matrix), frames, len(users) or None)
        if matrix.shape[1] > MAX_COLUMNS:
            problem = f"more than {MAX_COLUMNS} columns; say which way the users lie"
            raise self.source.error(problem, option="users_in")
        if name:
            self.notes.append(f"read the variable {describe(name)}")
        return times + list(zip(users or [""] * matrix.shape[1], matrix.T, strict=True))

    def _frames_by_users(self, matrix: Array, frames: int | None, users: int | None) -> Array:
        ways = dict(zip(USERS_IN, (matrix, matrix.T), strict=True))
        fitting = [
            way
            for side, way in ways.items()
            if self.source.users_in in (None, side)
            and frames in (None, way.shape[0])
            and users in (None, way.shape[1])
        ]
        rows, columns = matrix.shape
        if not fitting:
            raise self.source.error(f"the times or names don't fit the {rows} x {columns} matrix")
        if len(fitting) > 1 and columns > rows:
            problem = (
                f"a {rows} x {columns} matrix could have its users in rows or columns; say which"
            )
            raise self.source.error(problem, option="users_in")
        return fitting[0]


def _real(vector: Array) -> Array:
    is_complex = vector.dtype.kind == "c"
    return np.abs(vector.astype(np.complex128)) if is_complex else vector.astype(np.float64)


def _texts(vector: Array) -> list[str]:
    """MATLAB keeps ids as floats, but user 7 is not called 7.0."""
    items = vector.tolist()
    return [
        clean_name(str(int(x) if isinstance(x, float) and x.is_integer() else x)) for x in items
    ]
