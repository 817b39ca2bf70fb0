"""The one error for bad input, and safe ways to quote that input."""

import difflib
from collections.abc import Iterable

_QUOTED_CHARACTERS = 60


class InputError(ValueError):
    """A request, argument or file that cannot be used. `code` is the wire's error code."""

    def __init__(self, message: str, code: str = "bad_request") -> None:
        super().__init__(message)
        self.code = code


def printable(text: str) -> str:
    """Escapes whatever a terminal or a log would act on: control and direction characters."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def describe(value: object) -> str:
    """Quotes a value briefly. Containers are only named: their repr can be huge or recurse."""
    if isinstance(value, str):
        return repr(value[:_QUOTED_CHARACTERS]) + ("..." if len(value) > _QUOTED_CHARACTERS else "")
    if value is None:
        return "nil"
    if isinstance(value, float):
        return repr(float(value))
    if isinstance(value, int):
        return repr(value) if value.bit_length() <= 64 else "a huge integer"
    if isinstance(value, list | tuple):
        return f"a list of {len(value)}"
    return "a map" if isinstance(value, dict) else f"a value of type {type(value).__name__}"


def unknown(what: str, name: object, known: Iterable[str]) -> InputError:
    """The error for a name that is not among the known ones, with the nearest of them."""
    names = list(known)
    nearest = difflib.get_close_matches(name[:80], names, 1) if isinstance(name, str) else []
    mend = f"did you mean {nearest[0]!r}?" if nearest else f"use one of: {', '.join(names)}"
    return InputError(f"unknown {what} {describe(name)}; {mend}")
