"""Numbers as people and spreadsheets write them."""

import math
import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from scheduler.files.tables.names import unit_of

Floats = NDArray[np.float64]

MISSING_WORDS = frozenset(("", "-", "--", "na", "n/a", "#n/a", "nan", "-nan", "null", "none"))

_DASHES = str.maketrans(dict.fromkeys("\u2212\u2010\u2011\u2012\u2013\u2014", "-"))
_NUMBER = re.compile(
    r"(?P<sign>[-+]?) ?(?P<digits>[.,]?\d(?:[\d.,]|[ '](?=\d{3}))*|inf(?:inity)?)"
    r"(?P<exponent>e[-+]?\d+)?(?P<minus>-?) ?(?P<unit>[^\d\s.,]\D*)?"
)
_PLAIN = re.compile(r"(?P<whole>\d*)(?:(?P<mark>[.,])(?P<part>\d*))?")
_GROUPED = re.compile(
    r"(?P<whole>[1-9]\d{0,2}(?P<gap>[., '])\d{3}(?:(?P=gap)\d{3})*)"
    r"(?:(?!(?P=gap))(?P<mark>[.,])(?P<part>\d*))?"
)
_EITHER_WAY = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_REAL = r"\d+(?:\.\d*)?(?:e[-+]?\d+)?"
_COMPLEX = re.compile(rf"\(?[-+]?({_REAL}) ?(?:\+-?|-) ?({_REAL})[ij]\)?")
_LONGEST_NUMBER = 80


class CellError(ValueError):
    """Why a cell cannot be read, the option that would settle it, and which cell it is."""

    def __init__(self, problem: str, option: str | None = None, place: int = 0) -> None:
        super().__init__(problem)
        self.option = option
        self.place = place


@dataclass(frozen=True)
class Number:
    value: float  # taking `mark` as the decimal mark
    mark: str | None
    could_be_thousands: bool  # as in 1,234 and 1.234
    unit: str | None


def plain_cell(cell: str) -> str:
    return unicodedata.normalize("NFKC", cell).translate(_DASHES).strip().lower()


def parse_number(cell: str) -> Number | None:
    """A complex number gives its magnitude, in the unit "complex"."""
    text = plain_cell(cell)
    if len(text) > _LONGEST_NUMBER:
        return None
    if both := _COMPLEX.fullmatch(text):
        return Number(math.hypot(float(both[1]), float(both[2])), None, False, "complex")
    if text.startswith("(") and text.endswith(")") and text[1].isdigit():
        text = f"-{text[1:-1]}"
    found = _NUMBER.fullmatch(text)
    if not found or (found["sign"] and found["minus"]):
        return None
    unit = unit_of(found["unit"] or "")
    if found["unit"] and not unit:
        return None
    sign, digits = found["sign"] or found["minus"], found["digits"]
    if digits.startswith("inf"):
        return Number(float(f"{sign}inf"), None, False, unit)
    parts = _PLAIN.fullmatch(digits) or _GROUPED.fullmatch(digits)
    if not parts:
        return None
    whole = re.sub(r"\D", "", parts["whole"])
    value = float(f"{sign}0{whole}.{parts['part'] or 0}{found['exponent'] or ''}")
    either_way = not found["exponent"] and _EITHER_WAY.fullmatch(digits) is not None
    return Number(value, parts["mark"], either_way, unit)


@dataclass(frozen=True)
class NumberFormat:
    """How one file writes its numbers."""

    decimal_marks: str
    stated: bool  # by the user, so the other mark must separate thousands
    missing_words: frozenset[str]

    def read(self, cells: Sequence[str], unit: str | None) -> Floats:
        """NaN where a cell is missing. A unit beside a number must be the column's."""
        try:
            return self._read_plain(cells)
        except ValueError:
            pass
        values = dict.fromkeys(cells, math.nan)
        for cell in values:
            try:
                values[cell] = self._read_cell(cell, unit)
            except CellError as error:
                raise CellError(str(error), error.option, cells.index(cell)) from None
        return np.array([values[cell] for cell in cells])

    def _read_plain(self, cells: Sequence[str]) -> Floats:
        """The quick way, which most of most files allow."""
        text = "\n".join(cells).replace("\u2212", "-")
        if "_" in text or ("." in text and "." not in self.decimal_marks):
            raise ValueError
        if "," in self.decimal_marks:
            text = text.replace(",", ".")
        plain = text.split("\n")
        if len(plain) != len(cells):
            raise ValueError
        missing = self.missing_words
        return np.array([math.nan if cell.lower() in missing else float(cell) for cell in plain])

    def _read_cell(self, cell: str, unit: str | None) -> float:
        if plain_cell(cell) in self.missing_words or (unit == "complex" and _is_void(cell)):
            return math.nan
        number = parse_number(cell)
        if number is None:
            raise CellError("is not a number; correct it, or mark it as absent", "missing")
        if number.unit not in (None, unit):
            raise CellError("is not in the unit of the rest of its column; convert it")
        if not number.could_be_thousands or (number.mark or "") in self.decimal_marks:
            return number.value
        if not self.stated:
            raise CellError("could hold decimals or thousands; name the decimal mark", "decimal")
        return float(round(number.value * 1000))


def _is_void(cell: str) -> bool:
    """Python's ways to write a complex zero or NaN."""
    return re.fullmatch(r"0j|\(?nan[-+](?:nan|0[\d.e+]*)[ij]\)?", plain_cell(cell)) is not None


def decimal_marks(cells: Iterable[str], delimiter: str) -> str:
    """The marks that these cells show to be decimal; failing that, the custom for the delimiter."""
    numbers = [number for cell in cells if (number := parse_number(cell)) and number.mark]
    certain = {number.mark or "" for number in numbers if not number.could_be_thousands}
    return "".join(certain) or (".," if delimiter == ";" else ".")
