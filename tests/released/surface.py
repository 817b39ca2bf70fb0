"""Describes the Python names and the command lines of the code under test, as plain data."""

import argparse
import dataclasses
import inspect
import math
import os
import re
from contextlib import suppress
from importlib import import_module
from unittest import mock

PACKAGES = (
    *("scheduler", "scheduler.settings"),
    *("hal", "hal.sdr", "hal.drivers", "hal.modem", "hal.node"),
    "sim_radio",
)
PROGRAMS = ("scheduler", "hal", "sim_radio")
_SPECIAL_METHODS = ("__enter__", "__exit__", "__bool__")


def find(dotted_name):
    package, _, name = dotted_name.rpartition(".")
    assert name in import_module(package).__all__, f"{package} no longer lists {name}"
    return getattr(import_module(package), name)


def describe_call(function):
    """Its arguments: those that go by position, in order; the names of all; their defaults."""
    call = {"positional": [], "keywords": [], "defaults": {}}
    for name, parameter in inspect.signature(function).parameters.items():
        gathers = parameter.kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD)
        if gathers or name == "self" or name.startswith("_"):
            continue
        if parameter.kind != parameter.KEYWORD_ONLY:
            call["positional"].append(name)
        if parameter.kind != parameter.POSITIONAL_ONLY:
            call["keywords"].append(name)
        if parameter.default is not parameter.empty:
            call["defaults"][name] = _plain(parameter.default)
    return call


def _plain(value):
    if isinstance(value, float) and not math.isfinite(value):
        return repr(value)
    if isinstance(value, tuple | list):
        return [_plain(entry) for entry in value]
    return value if isinstance(value, str | int | float | None) else "<object>"


def describe_name(thing):
    if not callable(thing):
        return {"value": _plain(thing), "calls": {}}
    if not inspect.isclass(thing):
        return {"calls": {"()": describe_call(thing)}}
    abstract = sorted(getattr(thing, "__abstractmethods__", ()))
    members = {name for name in dir(thing) if name[0] != "_" or name in _SPECIAL_METHODS}
    if dataclasses.is_dataclass(thing):
        members |= {field.name for field in dataclasses.fields(thing) if field.name[0] != "_"}
    bases = [base for base in thing.__mro__ if base.__module__ == "builtins" and base is not object]
    members -= {name for base in bases for name in dir(base)}
    calls = {
        name: describe_call(getattr(thing, name))
        for name in sorted({*members, *abstract})
        if inspect.isroutine(getattr(thing, name, None))
    }
    with suppress(ValueError):  # an exception that adds nothing to a built-in one has no signature
        calls["()"] = describe_call(thing)
    return {
        "bases": [base.__name__ for base in bases],
        "abstract": abstract,
        "members": sorted(members),
        "calls": calls,
    }


def parser_of(program, *command):
    """The parser that answers `PROGRAM COMMAND --help`."""
    main = import_module(f"{program}.cli").main
    with (
        mock.patch.object(argparse.ArgumentParser, "print_help", autospec=True) as print_help,
        mock.patch.dict(os.environ),
        suppress(SystemExit),
    ):
        main([*command, "--help"])
    assert print_help.called, f"{program} has no command {command}"
    return print_help.call_args.args[0]


def describe_flags(parser):
    """Each flag by each of its spellings, and each positional argument by its place."""
    flags, place = {}, 0
    for action in parser._actions:
        if isinstance(action, argparse._HelpAction):
            continue
        flag = {
            "values": 1 if action.nargs is None else action.nargs,
            "required": action.required,
            "repeats": isinstance(action, argparse._AppendAction),
            "choices": action.choices and sorted(action.choices),
            "default": _stated_default(action),
        }
        place += not action.option_strings
        for name in action.option_strings or [f"argument {place}"]:
            flags[name] = {key: value for key, value in flag.items() if value}
    return flags


def _stated_default(action):
    """Wherever it is declared: to argparse, or in the help if it is a single word there."""
    if action.default is not False and action.default not in (None, argparse.SUPPRESS, []):
        default = _plain(action.default)
    elif stated := re.search(r"\(default: ([^\s)]+)\)", action.help or ""):
        default = stated[1]
    else:
        return None
    with suppress(TypeError, ValueError):
        return repr(float(default))
    return default
