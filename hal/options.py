"""Options that are declared once, as dataclass fields, and serve as file keys and as flags."""

import argparse
import dataclasses
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, TypeVar

from scheduler.errors import InputError, describe, unknown

Options = TypeVar("Options")


class Kind(NamedTuple):
    """What an option takes: `check(name, value)` returns the value, and `flag` is for argparse."""

    check: Callable[[str, Any], Any]
    flag: Mapping[str, Any]


def number(low: float, high: float) -> Kind:
    def check(name: str, value: Any) -> float:
        if type(value) not in (int, float) or not low <= value <= high:
            raise InputError(
                f"{name} must be a number from {low:g} to {high:g}, not {describe(value)}"
            )
        return float(value)

    return Kind(check, {"type": float, "metavar": "X"})


def integer(low: int, high: int) -> Kind:
    def check(name: str, value: Any) -> int:
        if type(value) not in (int, float) or not low <= value <= high or value % 1:
            raise InputError(
                f"{name} must be a whole number from {low} to {high}, not {describe(value)}"
            )
        return int(value)

    return Kind(check, {"type": int, "metavar": "N"})


def numbers(low: float, high: float, count: int | None = None) -> Kind:
    def check(name: str, value: Any) -> tuple[float, ...]:
        if not isinstance(value, list | tuple) or not value or count not in (None, len(value)):
            expected = f"a list of {count} numbers" if count else "a list of numbers"
            raise InputError(f"{name} must be {expected}, not {describe(value)}")
        return tuple(number(low, high).check(f"{name}[{i}]", x) for i, x in enumerate(value))

    return Kind(check, {"type": float, "metavar": "X", "nargs": count or "+"})


def choice(*names: str) -> Kind:
    def check(name: str, value: Any) -> str:
        if value not in names:
            raise unknown(name, value, names)
        return str(value)

    return Kind(check, {"metavar": "{" + ",".join(names) + "}"})


def _check_switch(name: str, value: Any) -> bool:
    if not isinstance(value, bool):
        raise InputError(f"{name} must be true or false, not {describe(value)}")
    return value


SWITCH = Kind(_check_switch, {"action": argparse.BooleanOptionalAction})


def option(default: Any, kind: Kind, meaning: str) -> Any:
    """A dataclass field that is an option."""
    return dataclasses.field(default=default, metadata={"kind": kind, "meaning": meaning})


def option_fields(options: Any) -> dict[str, "dataclasses.Field[Any]"]:
    return {field.name: field for field in dataclasses.fields(options) if field.metadata}


def updated(options: Options, values: Mapping[str, Any]) -> Options:
    """A copy of the dataclass `options` with `values`, each checked."""
    fields = option_fields(options)
    checked = {}
    for name, value in values.items():
        if name not in fields:
            raise unknown("key", name, fields)
        checked[name] = fields[name].metadata["kind"].check(name, value)
    return dataclasses.replace(options, **checked)  # type: ignore[type-var]


def add_option_flags(parser: argparse.ArgumentParser, title: str, options: type) -> None:
    group = parser.add_argument_group(title)
    for name, field in option_fields(options).items():
        meaning = field.metadata["meaning"]
        if field.default is not None and field.default is not False:
            default = f"{field.default:g}" if isinstance(field.default, float) else field.default
            meaning += f" (default: {default})"
        flag = "--" + name.replace("_", "-")
        group.add_argument(flag, help=meaning, **field.metadata["kind"].flag)


def updated_from_flags(options: Options, args: argparse.Namespace) -> Options:
    """A copy of `options` with those of its flags that the parser has and the user gave."""
    values = {name: getattr(args, name, None) for name in option_fields(options)}
    return updated(options, {name: value for name, value in values.items() if value is not None})
