"""Options that are declared once, as dataclass fields, and serve as file keys and as flags."""

import argparse
import dataclasses
from collections.abc import Callable, Collection, Mapping
from functools import partial
from typing import Any, NamedTuple, TypeVar

from scheduler.errors import InputError, describe, unknown
from scheduler.model.values import MAX_USERS, read_integer, read_number, read_numbers

Options = TypeVar("Options")


class Kind(NamedTuple):
    """What an option takes: `check(name, value)` returns the value, and `flag` is for argparse."""

    check: Callable[[str, Any], Any]
    flag: Mapping[str, Any]


def number(low: float, high: float) -> Kind:
    return Kind(partial(read_number, low=low, high=high), {"type": float, "metavar": "X"})


def integer(low: int, high: int) -> Kind:
    return Kind(partial(read_integer, low=low, high=high), {"type": int, "metavar": "N"})


def numbers(low: float, high: float, count: int | None = None) -> Kind:
    def check(name: str, value: Any) -> tuple[float, ...]:
        entries = read_numbers(name, value, low, high, MAX_USERS)
        if not entries or count not in (None, len(entries)):
            raise InputError(f"{name} needs {count or 'one or more'} numbers, not {len(entries)}")
        return tuple(entries)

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


def _option_fields(options: Any) -> dict[str, "dataclasses.Field[Any]"]:
    return {field.name: field for field in dataclasses.fields(options) if field.metadata}


def updated(options: Options, values: Mapping[str, Any]) -> Options:
    """A copy of the dataclass `options` with `values`, each checked."""
    fields = _option_fields(options)
    checked = {}
    for name, value in values.items():
        if name not in fields:
            raise unknown("key", name, fields)
        checked[name] = fields[name].metadata["kind"].check(name, value)
    return dataclasses.replace(options, **checked)  # type: ignore[type-var]


def add_option_flags(
    parser: argparse.ArgumentParser, title: str, options: type, skip: Collection[str] = ()
) -> None:
    group = parser.add_argument_group(title)
    for name, field in _option_fields(options).items():
        if name in skip:
            continue
        meaning = field.metadata["meaning"]
        if field.default is not None and field.default is not False:
            default = f"{field.default:g}" if isinstance(field.default, float) else field.default
            meaning += f" (default: {default})"
        flag = "--" + name.replace("_", "-")
        group.add_argument(flag, help=meaning, **field.metadata["kind"].flag)


def updated_from_flags(options: Options, args: argparse.Namespace) -> Options:
    """A copy of `options` with those of its flags that the parser has and the user gave."""
    values = {name: getattr(args, name, None) for name in _option_fields(options)}
    return updated(options, {name: value for name, value in values.items() if value is not None})
