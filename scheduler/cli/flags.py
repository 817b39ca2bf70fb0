"""A command-line flag for each option."""

import argparse
import json
from collections.abc import Collection
from dataclasses import MISSING
from pathlib import Path
from typing import Any

from scheduler.files.setting_files import resolve_files
from scheduler.model.options import Option, Options, options_of, updated
from scheduler.model.settings import DEFAULTS, Settings


def add_option_flags(
    parser: argparse.ArgumentParser, title: str, record: type, skip: Collection[str] = ()
) -> argparse._ArgumentGroup:
    """A group of flags for the options of the dataclass `record`. One that is not given is None."""
    per_user = any(o.kind.per_user for name, o in options_of(record).items() if name not in skip)
    about = "A flag that shows [X ...] takes one value, or one for each user." if per_user else None
    group = parser.add_argument_group(title, about)
    add_flags(group, record, skip)
    return group


def add_flags(group: argparse._ArgumentGroup, record: type, skip: Collection[str] = ()) -> None:
    for name, option in options_of(record).items():
        if name not in skip:
            required = option.default is MISSING
            group.add_argument(
                flag_of(name), help=_help(option), required=required, **_shape(option)
            )


def flag_of(name: str) -> str:
    return f"--{name.replace('_', '-')}"


def _help(option: Option) -> str:
    default = option.default
    if default is False or default in (None, MISSING, ()) or "(default" in option.meaning:
        return option.meaning
    words = default if isinstance(default, tuple) else [default]
    shown = " ".join(f"{word:g}" if isinstance(word, float) else str(word) for word in words)
    return f"{option.meaning} (default: {shown})"


def _shape(option: Option) -> dict[str, Any]:
    kind = option.kind
    if kind.word_type is bool:
        return {"action": argparse.BooleanOptionalAction}
    read_word = _file_or_json if kind.word_type is dict else kind.word_type
    shape = {"type": read_word, "metavar": kind.metavar}
    if kind.words == "repeated":
        return {**shape, "action": "append"}
    return {**shape, "nargs": kind.words}


def _file_or_json(text: str) -> Any:
    if not text.lstrip().startswith("{"):
        return text
    try:
        return json.loads(text)
    except (ValueError, RecursionError) as error:
        raise argparse.ArgumentTypeError(f"not valid JSON: {error}") from None


def given_flags(record: type, args: argparse.Namespace) -> dict[str, Any]:
    """Those options of `record` that the parser has and the user gave, not yet checked."""
    given = {}
    for name, option in options_of(record).items():
        if (value := getattr(args, name, None)) is not None:
            given[name] = value[0] if option.kind.per_user and len(value) == 1 else value
    return given


def updated_from_flags(options: Options, args: argparse.Namespace) -> Options:
    return updated(options, given_flags(type(options), args))


def add_setting_flags(parser: argparse.ArgumentParser, skip: Collection[str] = ()) -> None:
    add_option_flags(parser, "cell settings", Settings, skip)


def settings_from_flags(args: argparse.Namespace) -> dict[str, Any]:
    """The settings that were given, checked one by one, as values for a report."""
    given = resolve_files(given_flags(Settings, args), Path())
    DEFAULTS.updated(given)
    return given
