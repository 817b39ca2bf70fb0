"""A command-line flag for each setting."""

import argparse
import json
from collections.abc import Collection
from pathlib import Path
from typing import Any

from scheduler.model.settings import DEFAULTS, RULES


def add_setting_flags(parser: argparse.ArgumentParser, skip: Collection[str] = ()) -> None:
    group = parser.add_argument_group(
        "cell settings", "A flag that shows [X ...] takes one value, or one for each user."
    )
    for name, rule in RULES.items():
        if name in skip:
            continue
        default = getattr(DEFAULTS, name)
        tabular = rule.kind is dict
        group.add_argument(
            f"--{name.replace('_', '-')}",
            dest=name,
            type=_file_or_json if tabular else rule.kind,
            nargs="+" if rule.per_user else None,
            default=argparse.SUPPRESS,
            metavar={str: "NAME", int: "N", float: "X", dict: "FILE|JSON"}[rule.kind],
            help=rule.meaning + ("" if default is None else f" (default: {default})"),
        )


def settings_from_flags(args: argparse.Namespace) -> dict[str, Any]:
    """The settings that were given, checked one by one, as values for a report."""
    given = {name: value for name, value in vars(args).items() if name in RULES}
    for name, value in given.items():
        if RULES[name].per_user and isinstance(value, list) and len(value) == 1:
            given[name] = value[0]
    if any(RULES[name].kind is dict for name in given):
        from scheduler.files.setting_files import resolve_files  # the table reader is slow to load

        given = resolve_files(given, Path())
    DEFAULTS.updated(given)
    return given


def _file_or_json(text: str) -> Any:
    if not text.lstrip().startswith("{"):
        return text
    try:
        return json.loads(text)
    except (ValueError, RecursionError) as error:
        raise argparse.ArgumentTypeError(f"not valid JSON: {error}") from None
