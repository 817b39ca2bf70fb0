"""The daemon's settings, from a TOML file and from flags."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from scheduler.errors import InputError, describe, unknown
from scheduler.files.setting_files import resolve_files
from scheduler.files.text_files import read_toml
from scheduler.model.report import read_cell
from scheduler.model.settings import DEFAULTS, SETTING_NAMES, Settings
from scheduler.service.process_settings import PROCESS_SETTING_NAMES, ProcessSettings, read_process

FILE_VERSION = 1
_TOP_LEVEL_KEYS = ("version", "cells", *SETTING_NAMES, *PROCESS_SETTING_NAMES)


@dataclass(frozen=True)
class CellSettings:
    """What a report's own settings are laid over."""

    default: Settings = DEFAULTS
    cells: Mapping[str, Settings] = field(default_factory=dict)

    def for_cell(self, cell: object) -> Settings:
        return self.cells.get(cell, self.default) if isinstance(cell, str) else self.default

    def to_wire(self) -> dict[str, Any]:
        cells = {name: settings.to_wire() for name, settings in self.cells.items()}
        return {"settings": self.default.to_wire(), "cell_settings": cells}

    @classmethod
    def from_wire(cls, message: Mapping[str, Any]) -> "CellSettings":
        cells = {name: DEFAULTS.updated(each) for name, each in message["cell_settings"].items()}
        return cls(DEFAULTS.updated(message["settings"]), cells)


@dataclass(frozen=True)
class Config:
    process: ProcessSettings
    cell_settings: CellSettings
    file: Path | None = None
    file_is_empty: bool = False  # or has only comments


def load_config(path: Path | None, flags: Mapping[str, Any] | None = None) -> Config:
    """A `[cells.NAME]` table overrides a flag, then the file's top level, then the default."""
    table = read_toml(path) if path else {}
    folder = path.parent if path else Path()
    flags = flags or {}
    with _naming(path):
        _check_top_level(table)
        process = read_process(table, folder)
        default = _updated(DEFAULTS, _only(SETTING_NAMES, table), folder)
    process |= read_process(flags, Path())
    default = default.updated(_only(SETTING_NAMES, flags))
    with _naming(path):
        default.check_together()
        default.check_scheme()
        cells = _read_cells(table.get("cells", {}), default, folder)
    return Config(ProcessSettings(**process), CellSettings(default, cells), path, not table)


@contextmanager
def _naming(place: object) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        if place is None:
            raise
        raise InputError(f"{place}: {error}") from None


def _only(names: Any, table: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in table.items() if key in names}


def _check_top_level(table: Mapping[str, Any]) -> None:
    version = table.get("version", FILE_VERSION)
    if type(version) is not int:
        raise InputError(f"version must be an integer, not {describe(version)}; write version = 1")
    if version != FILE_VERSION:
        raise InputError(
            f"version is {describe(version)}, and this wpnoma reads settings files of version "
            f"{FILE_VERSION}; a newer file needs a newer wpnoma"
        )
    for key in table:
        if key not in _TOP_LEVEL_KEYS:
            raise unknown("setting", key, _TOP_LEVEL_KEYS)


def _updated(settings: Settings, table: Mapping[str, Any], folder: Path) -> Settings:
    # TOML has no nil, so `false` is how a table turns an optional setting off.
    values = {key: None if value is False else value for key, value in table.items()}
    return settings.updated(resolve_files(values, folder))


def _read_cells(tables: object, default: Settings, folder: Path) -> dict[str, Settings]:
    if not isinstance(tables, dict):
        raise InputError("cells must hold one table for each cell, written [cells.NAME]")
    cells = {}
    for name, table in tables.items():
        with _naming(f"cell {describe(name)}"):
            read_cell(name)
            if not isinstance(table, dict):
                raise InputError("its settings must be a table, written [cells.NAME]")
            for key in _only(PROCESS_SETTING_NAMES, table):
                raise InputError(
                    f"{key} is a setting of the process; move it above the first table"
                )
            cells[name] = _updated(default, table, folder)
            cells[name].check_together()
            cells[name].check_scheme()
    return cells
