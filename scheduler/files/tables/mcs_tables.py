"""A lab's own table of modulation and coding schemes, with the SINR that each needs."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from scheduler.files.tables.lab_table import COLUMN, LabTable, OptionRules
from scheduler.files.tables.table import Column
from scheduler.files.text_files import FilePath

_OPTIONS: OptionRules = {"sinr_column": COLUMN, "efficiency_column": COLUMN, "mcs_column": COLUMN}
_SINR = r"si?nr|snir|cinr|thresholds?|es n 0|es no"
_EFFICIENCY = r"spectral|eff\w*|se|bps hz|bits? s hz"
_SPELT_NUMBER = re.compile(r"(mcs|cqi)\W?_?\d+", re.IGNORECASE)


def read_mcs_table(path: FilePath, options: Mapping[str, Any]) -> dict[str, list[Any]]:
    """The inline form of `mcs_table`, in the order of the file."""
    lab = LabTable(path, options, _OPTIONS)
    thresholds = lab.candidates("sinr_column", _SINR)
    if not thresholds and not any(map(_could_be_thresholds, lab.table.columns)):
        problem = "the table has no SINR thresholds; add them, or use the built-in table 64qam"
        raise lab.table.error(f"{problem}. If a column does hold them, choose it", "sinr_column")
    sinr = lab.table.only(thresholds, "the SINR", "sinr_column")
    efficiencies = lab.candidates("efficiency_column", _EFFICIENCY, [sinr]) or [
        column for column in lab.table.columns if column.unit == "bit/s/hz"
    ]
    efficiency = lab.table.only(efficiencies, "the spectral efficiency", "efficiency_column")
    if sinr.unit not in (None, "db", "linear") or sinr.is_named("eb"):
        raise lab.table.error(f"{sinr} is not an SINR; convert it, or choose one", "sinr_column")
    if efficiency.unit == "%":
        problem = f"{efficiency} is not in bit/s/Hz; convert it, or choose another"
        raise lab.table.error(problem, "efficiency_column")
    columns = [sinr, efficiency, *_numbering(lab, [sinr, efficiency])]
    readings = lab.read(columns)
    for column, values in zip(columns, readings.numbers.T, strict=True):
        lab.refuse(np.isnan(values), readings, f"{column} is empty; fill it in or drop the row")
    sinr_db, bits, *numbering = readings.numbers.T
    lab.refuse(bits <= 0, readings, "the spectral efficiency must be above 0")
    if sinr.unit == "linear":
        lab.refuse(sinr_db <= 0, readings, "a linear SINR must be above 0")
        sinr_db = 10 * np.log10(sinr_db)
    table = {"sinr_db": sinr_db.tolist(), "spectral_efficiency": bits.tolist()}
    for mcs in numbering:
        lab.refuse((mcs < 0) | (mcs % 1 != 0), readings, "an MCS is a whole number from 0")
        repeated = np.ones(len(mcs), dtype=bool)
        repeated[np.unique(mcs, return_index=True)[1]] = False
        lab.refuse(repeated, readings, "this MCS came before; select one table's rows", "where")
        table["mcs"] = [int(number) for number in mcs]
    return table


def _could_be_thresholds(column: Column) -> bool:
    is_nameless = not column.name and column.index > 0  # the first may be a data frame's index
    return is_nameless or column.unit == "db" or column.is_named(_SINR)


def _numbering(lab: LabTable, taken: list[Column]) -> list[Column]:
    for pattern in (r"i?mcs", r"cqi|index|idx"):
        if found := lab.candidates("mcs_column", pattern, taken):
            return [lab.table.only(found, "the MCS number", "mcs_column")]
    for column in lab.table.columns:  # numbering the rows afresh would give the radio wrong ones
        if column.cells and all(_SPELT_NUMBER.fullmatch(cell) for cell in column.cells):
            raise lab.table.error(f"write the MCS in {column} as a plain number")
    return []
