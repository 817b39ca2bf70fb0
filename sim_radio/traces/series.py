"""A user has one series of readings. Finds the column that tells several apart, and asks."""

import shlex
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from scheduler.errors import InputError
from scheduler.files.tables.numbers import Floats
from scheduler.files.tables.table import Column, Integers, Labels, Readings, Table
from sim_radio.traces import signs

_MOST_COLUMNS = 16  # that are read in full, only to be checked
_FEW = 4
# Any column may tell a few rows apart by chance, but not with nearly every value at every time.
_LEAST_REPEATS, _FULL_SHARE = 30, 0.8
_LEAST_STRETCH = 5  # fewer rows may well be in order by chance


def suspects(unused: Sequence[Column]) -> list[Column]:
    """The columns whose values recur enough to stand for runs, antennas and the like."""
    recurring = [c for c in unused if 0 < 4 * len(set(c.cells)) <= 3 * len(c.cells)]
    recurring.sort(key=lambda column: (not signs.varies(column), len(set(column.cells))))
    return recurring[:_MOST_COLUMNS]


def check_one_series(
    table: Table, readings: Readings, columns: Sequence[Column], time: Floats, user: Integers | None
) -> None:
    """`columns` are those of `readings.others`. A wide trace, with no `user`, is one series."""
    rows = _RowsByUser(time, user)
    varying = [pair for pair in zip(columns, readings.others, strict=True) if pair[1].names[1:]]
    for column, labels in varying:
        codes = labels.codes[rows.order].astype(np.int64)
        if rows.share_times_by(codes):
            raise _choice(table, [(column, labels)])
        if rows.overlap_by(codes):
            if signs.is_named_series(column) or rows.lie_in_blocks_by(codes):
                raise _choice(table, [(column, labels)])
            if column.kind == "text" or column.is_named(signs.HOPPING) or len(labels.names) <= _FEW:
                together = f"rows of every value in {column} taken together"
                table.notes.append(f"{together}; {_flag(column, labels)} would keep one")
    few = [pair for pair in varying if len(pair[1].names) <= rows.most_at_one_time]
    if len(few) > 1:  # such as each antenna on each channel
        joint = np.unique([labels.codes for _, labels in few], axis=1, return_inverse=True)[1]
        if rows.share_times_by(joint.ravel()[rows.order]):
            raise _choice(table, few)
    if (place := rows.restart()) is not None:
        problem = "the clock starts again; keep one run, or add a column of runs and choose"
        raise table.source.error(problem, int(readings.rows[place]), "where")


def _choice(table: Table, telling: Sequence[tuple[Column, Labels]]) -> InputError:
    columns = " and ".join(str(column) for column, _ in telling)
    flags = " ".join(_flag(*pair) for pair in telling)
    problem = f"rows that cover the same times are told apart by {columns}"
    return table.error(f"{problem}; choose some, as with {flags}")


def _flag(column: Column, labels: Labels) -> str:
    recurs = np.bincount(labels.codes)[labels.codes] > 1
    first = labels.names[labels.codes[recurs.argmax()]]
    return f"--where {shlex.quote(f'{column.name or column.index + 1}={first}')}"


class _RowsByUser:
    """Each user's rows, in the order of the file. `codes` sort them into groups, in that order."""

    def __init__(self, time: Floats, user: Integers | None) -> None:
        user = np.zeros(len(time), dtype=np.int64) if user is None else user
        self.order = np.argsort(user, kind="stable")
        self._time, self._user = time[self.order], user[self.order]

    @cached_property
    def _moment(self) -> Integers:
        """One number for each pair of a user and a time."""
        times = np.unique(self._time, return_inverse=True)[1]
        pairs: Integers = times * (self._user[-1] + 1) + self._user
        return np.unique(pairs, return_inverse=True)[1]

    @property
    def most_at_one_time(self) -> int:
        return int(np.bincount(self._moment).max())

    def share_times_by(self, codes: Integers) -> bool:
        """Whether users often have several rows at one time, and a few groups account for it."""
        moments, groups = int(self._moment.max()) + 1, int(codes.max()) + 1
        repeats = len(codes) - moments
        if 10 * repeats < len(codes) or groups > 2 * self.most_at_one_time:
            return False
        if repeats < _LEAST_REPEATS and len(codes) < _FULL_SHARE * moments * groups:
            return False
        left = len(codes) - len(np.unique(self._moment * groups + codes))
        return bool(10 * left <= repeats)

    def lie_in_blocks_by(self, codes: Integers) -> bool:
        groups = codes * (self._user[-1] + 1) + self._user
        return bool(np.count_nonzero(np.diff(groups)) + 1 == len(np.unique(groups)))

    def overlap_by(self, codes: Integers, least_rows: int = 2) -> bool:
        """Whether most rows are in groups that cover the same times as another of their user's."""
        order = np.lexsort((codes, self._user))
        user, time = self._user[order], self._time[order]
        begins = np.flatnonzero(np.r_[True, (np.diff(user) != 0) | (np.diff(codes[order]) != 0)])
        first, last = np.minimum.reduceat(time, begins), np.maximum.reduceat(time, begins)
        rows = np.diff(begins, append=len(time))
        by_start = np.lexsort((first, user[begins]))
        by_start = by_start[rows[by_start] >= least_rows]
        same_user = np.diff(user[begins][by_start]) == 0
        early, late = by_start[:-1][same_user], by_start[1:][same_user]
        shared = np.minimum(last[early], last[late]) - first[late]
        overlaps = 2 * shared > np.minimum(last[early] - first[early], last[late] - first[late])
        return bool(2 * rows[np.union1d(early[overlaps], late[overlaps])].sum() >= len(time))

    def restart(self) -> int | None:
        """The first place in the file where the clock goes back, to cover the same times again."""
        goes_back = np.r_[False, (np.diff(self._time) < 0) & (np.diff(self._user) == 0)]
        if goes_back.any() and self.overlap_by(goes_back.cumsum(), _LEAST_STRETCH):
            return int(self.order[goes_back].min())
        return None
