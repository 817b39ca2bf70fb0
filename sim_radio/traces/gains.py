"""Turns a trace's readings into one-way gains in dB."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from scheduler.files.tables.names import DECIBELS, WATTS
from scheduler.files.tables.numbers import Floats
from scheduler.files.tables.table import Column, Readings, Table
from sim_radio.traces.trace_options import TraceOptions

_LOWEST_READING_DB = -500  # anything lower is a marker, such as -999
_MARKER_SHARE = 0.05
_MARKER_COUNT = 5


def gains_db(
    table: Table,
    columns: Sequence[Column],
    readings: Readings,
    values: Floats,
    options: TraceOptions,
) -> Floats:
    """Rows x columns; NaN where there is no estimate."""

    def refuse(wrong: NDArray[np.bool_], problem: str, option: str) -> None:
        if wrong.any():
            row, place = divmod(int(wrong.argmax()), len(columns))
            problem = f"{values[row, place]:g} in {columns[place]} {problem}"
            raise table.source.error(problem, int(readings.rows[row]), option)

    unit = options.unit or _unit(table, columns, values)
    if unit in ("db", "loss-db"):
        gain_db = values * (1.0 if unit == "db" else -1.0)
        too_low = (gain_db < _LOWEST_READING_DB) & np.isfinite(gain_db)
        refuse(too_low, "is too low for a reading; if it marks an absent one, say so", "missing")
    else:
        refuse(values < 0, "is negative, which a linear reading can't be; give the unit", "unit")
        gain_db = np.log10(values) * (10 if unit == "linear" else 20)
    gain_db[np.isneginf(gain_db)] = np.nan
    refuse(np.isposinf(gain_db), "is no reading; correct it, or mark it as absent", "missing")
    gain_db += np.array([_dbm_per_unit(column) for column in columns]) + options.offset_db
    above = gain_db > 0
    if len(np.unique(values[above])) == 1 and np.any(gain_db < -10):
        refuse(above, "gives a gain above 0 dB; if it marks an absent reading, say so", "missing")
    problem = "gives a gain above 0 dB; correct --offset-db, or name what the readings are"
    refuse(above, problem, "unit")
    if options.round_trip:
        gain_db /= 2
    if unit != "db":
        table.notes.append(f"readings taken as {unit}")
    table.notes += _doubts(columns, values[~np.isnan(gain_db)], options)
    return gain_db


def _unit(table: Table, columns: Sequence[Column], values: Floats) -> str:
    named = {_named_unit(column) for column in columns} - {None}
    if len(named) > 1:
        raise table.error("the columns are in different units; choose those of one", "columns")
    unit = named.pop() if named else None
    readings = values[np.isfinite(values)]
    positive = len(readings) > 0 and readings.min() >= 0
    if unit is None and positive and readings.max() <= 1:
        problem = (
            "readings from 0 to 1 could be powers (linear) or magnitudes (amplitude); say which"
        )
        raise table.error(problem, "unit")
    if unit in (None, "db") and positive and all(c.is_named("loss|pathloss") for c in columns):
        return "loss-db"
    return unit or "db"


def _named_unit(column: Column) -> str | None:
    if column.unit == "complex":
        return "amplitude"
    if column.unit in WATTS or column.unit == "linear":
        return "amplitude" if column.is_named("amplitude|magnitude") else "linear"
    return "db" if column.unit in DECIBELS else None


def _dbm_per_unit(column: Column) -> float:
    """Powers in any unit are brought to dBm, so that one offset serves them all."""
    unit_w = 1.0 if column.unit == "dbw" else WATTS.get(column.unit or "", 1e-3)
    return round(10 * float(np.log10(unit_w))) + 30


def _doubts(columns: Sequence[Column], readings: Floats, options: TraceOptions) -> list[str]:
    doubts = []
    if not options.offset_db and any(c.unit in ("dbm", "dbw", "dbfs", *WATTS) for c in columns):
        doubts.append("these are powers, taken as gains: take off the sender's with --offset-db")
    if len(readings) == 0 or readings.min() == readings.max():
        return doubts
    for value in {float(readings.min()), 0.0}:
        count = int(np.sum(readings == value))
        if count >= max(_MARKER_COUNT, _MARKER_SHARE * len(readings)) or (count and value == 0):
            doubts.append(
                f"{count / len(readings):.0%} of the readings are exactly {value:g}: "
                f"if that marks an absent one, give --missing {value:g}"
            )
    return doubts
