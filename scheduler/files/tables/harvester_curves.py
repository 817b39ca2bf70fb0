"""A harvester's measured curve, from a table as a lab saves it."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from scheduler.files.tables.lab_table import COLUMN, POSITIVE, LabTable, OptionRules, chosen_rows
from scheduler.files.tables.names import HERTZ, VOLTS, WATTS
from scheduler.files.tables.numbers import Floats
from scheduler.files.tables.table import Column, Readings, listing
from scheduler.files.text_files import FilePath

_POWER_UNITS = ("dbm", "dbw", *WATTS)
_OPTIONS: OptionRules = {
    "frequency_hz": POSITIVE,
    "load_ohm": POSITIVE,
    "input_column": COLUMN,
    "output_column": COLUMN,
    "input_unit": _POWER_UNITS,
    "output_unit": ("percent", "fraction", *_POWER_UNITS, *VOLTS),
}
_INPUT = r"p?in|input|p?rf|incident|received|available|prx|rx"
_EFFICIENCY = r"eff\w*|pce|eta|η|wirkungsgrad|rendement"
_OUTPUT = r"[pv]?out|output|[pv]?dc|harvested|voltage"
_SPREAD = r"std|stdev|stddev|sd|sigma|err|error|uncertainty|ci"
_FREQUENCY_IN_NAME = re.compile(r"(\d+(?:[.,]\d+)?)[\s_]*([kmg]?hz)", re.IGNORECASE)
_SAME_FREQUENCY = 1e-3
_NOISE_SHARE = 0.05  # of the largest output: a meter's offset, which may read below zero


@np.errstate(all="ignore")  # whatever overflows is refused below, with its row
def read_harvester_curve(path: FilePath, options: Mapping[str, Any]) -> dict[str, list[float]]:
    """The inline form of `harvester_curve`."""
    lab = LabTable(path, options, _OPTIONS)
    frequency, source, output = _choose_columns(lab)
    readings = lab.read([source, output, *frequency])
    if frequency:
        readings = _at_frequency(lab, readings, frequency[0])
    elif "frequency_hz" in options and not _named_frequency_hz(output):
        problem = "no column gives a frequency; drop frequency_hz, or select the rows"
        raise lab.table.error(problem, "where")
    if _named_frequency_hz(output):  # a sweep may be shorter or coarser than its neighbours
        readings = chosen_rows(readings, ~np.isnan(readings.numbers[:, 1]))
    readings = _measured_points(lab, readings)
    inputs, outputs = readings.numbers[:, 0], readings.numbers[:, 1]
    unit = _input_unit(lab, source)
    input_w = _watts(inputs, unit)
    input_dbm = inputs if unit == "dbm" else 10 * np.log10(input_w) + 30
    output_w = _output_w(lab, output, outputs, input_w)
    lab.refuse(~(input_w < 1e6), readings, "the input is over 1 MW; give its unit", "input_unit")
    lab.refuse(input_w < 0, readings, "the input power is negative; give its unit", "input_unit")
    far_below = output_w < -_NOISE_SHARE * output_w.max()
    lab.refuse(far_below, readings, "the output is far below zero; give its unit", "output_unit")
    too_much = (output_w > input_w * (1 + 1e-12)) & (input_w > 0)
    problem = "more power comes out than goes in; correct it, or give the output's unit"
    lab.refuse(too_much, readings, problem, "output_unit")
    powered = input_w > 0
    if powered.sum() < 2:
        raise lab.table.error("a curve needs at least two points")
    if not output_w.max() > 0:
        raise lab.table.error(f"{output} is nowhere above zero; choose another", "output_column")
    return {
        "input_dbm": input_dbm[powered].tolist(),
        "output_w": np.clip(output_w, 0, input_w)[powered].tolist(),
    }


def _choose_columns(lab: LabTable) -> tuple[list[Column], Column, Column]:
    """The column of frequencies if there is one, the input's and the output's."""
    numeric = [column for column in lab.table.columns if column.kind == "number"]
    frequency = [
        column
        for column in numeric
        if (column.unit in HERTZ or column.is_named(r"f|fc|freq\w*"))
        and _named_frequency_hz(column) is None
    ][:1]
    free = [c for c in numeric if c not in frequency and not c.is_named(_SPREAD)]
    named = {column: hz for column in free if (hz := _named_frequency_hz(column))}
    if named and "output_column" not in lab.options:
        chosen_hz = _choose_frequency_hz(lab, sorted(set(named.values())))
        free = [column for column in free if named.get(column, chosen_hz) == chosen_hz]
    not_inputs = [c for c in free if c.is_named(f"{_EFFICIENCY}|{_OUTPUT}|vin") or c.unit == "%"]
    taken = [column for column in numeric if column not in free or column in not_inputs]
    inputs = lab.candidates("input_column", _INPUT, taken)
    inputs = inputs or [c for c in free if c.unit in _POWER_UNITS and c not in not_inputs]
    if len(inputs) > 1 and "input_unit" not in lab.options:  # as both dBm and mW
        inputs = [column for column in inputs if column.unit == "dbm"] or inputs
    if not inputs and len(free) == 2:
        inputs = [column for column in free if column not in not_inputs][:1]
    source = lab.table.only(inputs, "the input power", "input_column")
    return frequency, source, _output_column(lab, [c for c in free if c is not source])


def _output_column(lab: LabTable, free: Sequence[Column]) -> Column:
    if "output_column" in lab.options:
        return lab.table.find(lab.options["output_column"])
    free = [column for column in free if _named_frequency_hz(column)] or free
    outputs = [column for column in free if column.is_named(_OUTPUT)]
    candidates = (
        [column for column in outputs if column.unit in _POWER_UNITS]
        or [column for column in free if column.is_named(_EFFICIENCY) or column.unit == "%"]
        or outputs
        or free
    )
    return lab.table.only(candidates, "the output or the efficiency", "output_column")


def _named_frequency_hz(column: Column) -> float | None:
    found = _FREQUENCY_IN_NAME.search(column.name)
    return float(found[1].replace(",", ".")) * HERTZ[found[2].lower()] if found else None


def _choose_frequency_hz(lab: LabTable, measured_hz: Sequence[float]) -> float:
    wanted_hz = lab.options.get("frequency_hz", measured_hz[0] if len(measured_hz) == 1 else 0)
    nearest_hz = min(measured_hz, key=lambda hz: abs(hz - wanted_hz))
    if abs(nearest_hz - wanted_hz) <= _SAME_FREQUENCY * nearest_hz:
        return nearest_hz
    measured = listing([f"{hz / 1e6:g}e6" for hz in measured_hz], most=12)
    raise lab.table.error(f"measured at {measured} Hz; choose one of these", "frequency_hz")


def _at_frequency(lab: LabTable, readings: Readings, column: Column) -> Readings:
    values = readings.numbers[:, 2]
    lab.refuse(~(values > 0), readings, "the frequency is missing; fill it in")
    # Without a unit, only one of these puts the values among radio frequencies.
    highest = lab.whole([column]).max()
    guess = 1e9 if highest < 100 else 1e6 if highest < 1e5 else 1.0
    row_hz = values * HERTZ.get(column.unit or "", guess)
    lab.refuse(np.isinf(row_hz), readings, "the frequency is out of range; correct it")
    return chosen_rows(readings, row_hz == _choose_frequency_hz(lab, np.unique(row_hz).tolist()))


def _measured_points(lab: LabTable, readings: Readings) -> Readings:
    """By ascending input, each once. Outputs may be blank at either end of the sweep."""
    lab.refuse(np.isnan(readings.numbers[:, 0]), readings, "the input is missing; fill it in")
    points = chosen_rows(readings, np.argsort(readings.numbers[:, 0], kind="stable"))
    measured = ~np.isnan(points.numbers[:, 1])
    if not measured.any():
        raise lab.table.error("the output column is empty")
    inside = (measured.cumsum() > 0) & (measured[::-1].cumsum()[::-1] > 0)
    lab.refuse(inside & ~measured, points, "the output is missing; fill it in or drop the row")
    points = chosen_rows(points, measured)
    same_input, same_output = (np.diff(points.numbers[:, :2], axis=0, prepend=np.nan) == 0).T
    problem = "a second output for the same input; keep one sweep, or select its rows"
    lab.refuse(same_input & ~same_output, points, problem, "where")
    points = chosen_rows(points, ~same_input)
    _refuse_second_sweep(lab, chosen_rows(points, np.argsort(points.rows)))
    return points


def _refuse_second_sweep(lab: LabTable, readings: Readings) -> None:
    """Sweeps of two devices or bands, at different inputs, would merge into one jagged curve."""
    rises = np.diff(readings.numbers[:, 0]) > 0
    for onward in (rises, ~rises):
        starts = np.concatenate([[True], ~onward, [True]])
        if not (starts[:-1] & starts[1:]).any():  # or the rows are merely in no order
            problem = "a second sweep begins; sort one curve's rows by input, or select them"
            lab.refuse(np.concatenate([[False], ~onward]), readings, problem, "where")


def _input_unit(lab: LabTable, column: Column) -> str:
    unit = lab.options.get("input_unit", column.unit)
    if unit is None and np.any(lab.whole([column]) < 0):
        unit = "dbm"
    if unit not in _POWER_UNITS:
        raise lab.table.error(f"{column} names no unit of power; give it", "input_unit")
    return str(unit)


def _watts(values: Floats, unit: str) -> Floats:
    if unit in WATTS:
        return values * WATTS[unit]
    return 10 ** ((values - 30 * (unit == "dbm")) / 10)


def _output_unit(lab: LabTable, column: Column) -> str | None:
    """A sweep far from the band stays under 1 %, so its own values cannot tell the unit."""
    if column.unit != "%" and not (column.unit is None and column.is_named(_EFFICIENCY)):
        return column.unit
    alike = [c for c in lab.table.columns if c.kind == "number" and c.unit == column.unit]
    quantity = _FREQUENCY_IN_NAME.sub("", column.name)
    sweeps = [c for c in alike if _FREQUENCY_IN_NAME.sub("", c.name) == quantity]
    highest = lab.whole(sweeps or [column]).max(initial=0)
    if highest > (1 if column.unit else 2) or highest == 0:
        return "percent"
    others = [c for c in alike if c.is_named(_EFFICIENCY) and np.any(c.values > 2)]
    if column.unit is None and highest <= 1 and not others:
        return "fraction"
    if column.unit and others:
        return "percent"
    problem = f"{column} reaches only {highest:g}, so it may hold fractions or percent; say which"
    raise lab.table.error(problem, "output_unit")


def _output_w(lab: LabTable, column: Column, values: Floats, input_w: Floats) -> Floats:
    unit = lab.options.get("output_unit") or _output_unit(lab, column)
    if unit in ("percent", "fraction"):
        return input_w * values / (1 if unit == "fraction" else 100)
    if unit in VOLTS:
        if "load_ohm" not in lab.options:
            raise lab.table.error(f"{column} is a voltage; give the load across it", "load_ohm")
        volts = values * VOLTS[unit] * np.sign(values[np.abs(values).argmax()])  # either polarity
        return np.asarray(volts * np.abs(volts) / lab.options["load_ohm"])
    if unit not in _POWER_UNITS:
        problem = f"{column} names no unit; give percent, fraction, dbm, w, mw, uw or v"
        raise lab.table.error(problem, "output_unit")
    return _watts(values, unit)
