"""Reads `NAME=A,B,C`: the values that a setting or a scenario's key takes in turn."""

import json
import math
from collections.abc import Sequence
from itertools import product
from typing import Any

from scheduler.errors import InputError, describe, unknown
from scheduler.model.options import Option
from sim_radio.experiment.scenario import OPTIONS, TABLE_OF_KEY

MOST_POINTS = 10_000
_SWITCH_WORDS = {"true": True, "on": True, "false": False, "off": False}


def sweep_points(sweeps: Sequence[str]) -> list[dict[str, Any]]:
    """Every combination of the sweeps' values; with no sweep, one empty point."""
    values: dict[str, list[Any]] = {}
    for text in sweeps:
        name, listed = _read_sweep(text)
        if values.setdefault(name, listed) is not listed:
            raise InputError(f"{name} is swept twice; list all its values in one --sweep")
    if (count := math.prod(map(len, values.values()))) > MOST_POINTS:
        raise InputError(f"the sweeps make {count:,} points, and the limit is {MOST_POINTS:,}")
    return [dict(zip(values, point, strict=True)) for point in product(*values.values())]


def value_text(value: object) -> str:
    """A swept value as `--sweep` would read it."""
    if isinstance(value, list):
        return " ".join(map(value_text, value))
    if value is None or isinstance(value, bool):
        return "on" if value else "off"
    if isinstance(value, float):
        return f"{value:.12g}"
    return json.dumps(value) if isinstance(value, dict) else str(value)


def point_text(point: dict[str, Any]) -> str:
    return ", ".join(f"{name}={value_text(value)}" for name, value in point.items())


def _read_sweep(text: str) -> tuple[str, list[Any]]:
    key, equals, listed = text.partition("=")
    if not equals:
        raise InputError(f"--sweep takes NAME=A,B,C, as in users=2,4,8, not {describe(text)}")
    table, _, name = key.strip().lstrip("-").replace("-", "_").rpartition(".")
    if name not in OPTIONS or table not in ("", TABLE_OF_KEY.get(name)):
        raise unknown("key to sweep,", key, OPTIONS)
    values = [_read_value(name, OPTIONS[name], part.strip()) for part in _split(listed)]
    return name, list({value_text(value): value for value in values}.values())


def _split(text: str) -> list[str]:
    """At the commas that are outside brackets."""
    parts, start, depth = [], 0, 0
    for place, character in enumerate(text):
        depth += (character in "[{") - (character in "]}")
        if character == "," and not depth:
            parts.append(text[start:place])
            start = place + 1
    return [*parts, text[start:]]


def _read_value(name: str, option: Option, text: str) -> Any:
    kind = option.kind
    if not text:
        raise InputError(f"--sweep {name} has an empty value")
    if kind.word_type is bool:
        return _SWITCH_WORDS.get(text.lower(), text)
    if kind.words is None or text.startswith("{") or _is_off(option, text):
        return _read_word(name, option, text)
    words = [_read_word(name, option, word) for word in text.strip("[]").replace(",", " ").split()]
    return words[0] if kind.per_user and len(words) == 1 else words


def _is_off(option: Option, word: str) -> bool:
    return option.default is None and word.lower() in ("off", "none")


def _read_word(name: str, option: Option, word: str) -> Any:
    word_type = option.kind.word_type
    if _is_off(option, word):
        return None
    try:
        if word_type is dict:
            return json.loads(word) if word.startswith("{") else word
        return word_type(word)
    except (ValueError, RecursionError):
        wanted = {dict: "valid JSON", int: "a whole number"}.get(word_type, "a number")
        raise InputError(f"--sweep {name}: {describe(word)} is not {wanted}") from None
