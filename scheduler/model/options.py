"""The one way to declare an option: a dataclass field that serves as a key and as a flag."""

import dataclasses
from collections.abc import Callable, Mapping
from functools import cache, partial
from typing import Any, Literal, NamedTuple, TypeVar

from scheduler.errors import InputError, describe, unknown
from scheduler.model.values import (
    MAX_USERS,
    as_scalar,
    read_integer,
    read_list,
    read_number,
    read_numbers,
)

Options = TypeVar("Options")


class Kind(NamedTuple):
    """What an option takes. `check(name, value)` returns the value; the rest shapes its flag."""

    check: Callable[[str, Any], Any]
    word_type: type  # of one word on the command line; `bool` makes a switch, which takes none
    metavar: str = ""
    words: int | Literal["+", "repeated"] | None = None  # None: exactly one
    per_user: bool = False


class Option(NamedTuple):
    default: Any
    kind: Kind
    meaning: str

    def check(self, name: str, value: object) -> Any:
        """Where the default is off, nil turns the option off again, also for one user."""
        listed = isinstance(value, list | tuple) or getattr(value, "ndim", 0) > 0
        if listed and self.kind.per_user:
            entries = read_list(name, value)
            try:  # such a list may come in every frame, and naming its entries takes longest
                return tuple([self.kind.check(name, entry) for entry in entries])
            except InputError:
                pass
            return tuple(self._check_one(f"{name}[{n}]", each) for n, each in enumerate(entries))
        return self._check_one(name, value)

    def _check_one(self, name: str, value: object) -> Any:
        return None if value is None and self.default is None else self.kind.check(name, value)


def option(default: Any, kind: Kind, meaning: str) -> Any:
    """A dataclass field that is an option. With the default `MISSING`, it must be given."""
    return dataclasses.field(default=default, metadata={"option": Option(default, kind, meaning)})


@cache
def options_of(record: type) -> Mapping[str, Option]:
    fields = dataclasses.fields(record)
    return {field.name: field.metadata["option"] for field in fields if field.metadata}


def checked(record: type, values: Mapping[str, Any], what: str = "key") -> dict[str, Any]:
    """`values` as the dataclass `record` holds them. `what` names an unknown one in the error."""
    options = options_of(record)
    for name in values:
        if name not in options:
            raise unknown(what, name, options)
    return {name: options[name].check(name, value) for name, value in values.items()}


def updated(options: Options, values: Mapping[str, Any]) -> Options:
    """A copy of the dataclass `options` with `values`, each checked."""
    return dataclasses.replace(options, **checked(type(options), values))  # type: ignore[type-var]


def check_fields(options: object) -> None:
    """For the `__post_init__` of a dataclass that programs make themselves."""
    record: type = type(options)
    values = vars(options)
    values.update(checked(record, {name: values[name] for name in options_of(record)}))


def number(low: float, high: float) -> Kind:
    return Kind(partial(read_number, low=low, high=high), float, "X")


def integer(low: int, high: int) -> Kind:
    return Kind(partial(read_integer, low=low, high=high), int, "N")


def numbers(low: float, high: float, count: int | None = None) -> Kind:
    def check(name: str, value: Any) -> tuple[float, ...]:
        entries = read_numbers(name, value, low, high, MAX_USERS)
        if not entries or count not in (None, len(entries)):
            raise InputError(f"{name} needs {count or 'one or more'} numbers, not {len(entries)}")
        return tuple(entries)

    return Kind(check, float, "X", count or "+")


def choice(*names: str) -> Kind:
    def check(name: str, value: Any) -> str:
        if not isinstance(value, str) or value not in names:
            raise unknown(name, value, names)
        return str(value)

    return Kind(check, str, "{" + ",".join(names) + "}")


def each(one: Kind) -> Kind:
    """One value for all users, or a list with one for each."""
    return one._replace(words="+", per_user=True)


def repeated(one: Kind) -> Kind:
    """One value or several, each once. The flag is given again for each."""

    def check(name: str, value: Any) -> tuple[Any, ...]:
        values = value if isinstance(value, list) else [value]
        if not values:
            raise InputError(f"{name} is an empty list; give at least one, or leave it out")
        return tuple(dict.fromkeys(one.check(name, entry) for entry in values))

    return one._replace(check=check, words="repeated")


def _check_switch(name: str, value: Any) -> bool:
    if not isinstance(switch := as_scalar(value), bool):
        raise InputError(f"{name} must be true or false, not {describe(value)}")
    return switch


SWITCH = Kind(_check_switch, bool)
