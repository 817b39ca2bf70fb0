"""Checks single values from outside, and turns NumPy's types into Python's."""

from numbers import Integral, Real
from typing import Any

from scheduler.errors import InputError, describe

MAX_USERS = 256


def as_scalar(value: Any) -> Any:
    return value.item() if getattr(value, "shape", None) == () else value


def as_float(value: Any) -> float | None:
    """The value as a float, or None if it is no number. A boolean is no number here."""
    if type(value) is float:
        return value
    value = as_scalar(value)
    if isinstance(value, bool) or not isinstance(value, Real):
        return None
    try:
        return float(value)
    except OverflowError:
        return None


def as_list(value: Any) -> list[Any] | None:
    """The value as a list, or None if it is no sequence. Text is no sequence here."""
    if type(value) is list:
        return value
    if isinstance(value, list | tuple | range):
        return list(value)
    return value.tolist() if getattr(value, "ndim", 0) > 0 and hasattr(value, "tolist") else None


def read_number(name: str, value: object, low: float, high: float) -> float:
    number = as_float(value)
    if number is None or not low <= number <= high:
        raise InputError(f"{name} must be a number from {low:.10g} to {high:.10g}, {_not(value)}")
    return number


def read_integer(name: str, value: object, low: int, high: int) -> int:
    if type(value) is not int:
        # JSON, MATLAB and `1e6 * 0.01` all give whole numbers as floats.
        number = as_float(value)
        if number is not None and number.is_integer():
            value = int(value) if isinstance(value, Integral) else int(number)
    if type(value) is not int or not low <= value <= high:
        raise InputError(f"{name} must be a whole number from {low} to {high}, {_not(value)}")
    return value


def read_list(name: str, value: object, most: int = MAX_USERS) -> list[Any]:
    # The length comes first, so that a huge array is refused before it is copied.
    sized = isinstance(value, list | tuple | range) or getattr(value, "ndim", 0) > 0
    if sized and (length := len(value)) > most:  # type: ignore[arg-type]
        raise InputError(f"{name} has {length} entries, and the limit is {most}", "too_large")
    entries = as_list(value) if sized else None
    if entries is None:
        raise InputError(f"{name} must be a list, {_not(value)}")
    return entries


def read_numbers(name: str, value: object, low: float, high: float, most: int) -> list[float]:
    entries = read_list(name, value, most)
    return [
        entry
        if type(entry) is float and low <= entry <= high
        else read_number(f"{name}[{index}]", entry, low, high)
        for index, entry in enumerate(entries)
    ]


def require_count(name: str, length: int, users: int) -> None:
    if length != users:
        raise InputError(f"{name} has {length} entries for {users} users; give one for each")


def _not(value: object) -> str:
    return f"not {describe(value)}"
