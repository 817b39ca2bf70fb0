"""Settings that name a file. Only the process's own configuration may, never a report."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from scheduler.errors import InputError, describe
from scheduler.files.text_files import FilePath
from scheduler.model.mcs import BUILT_IN_TABLES


def resolve_files(settings: Mapping[str, Any], folder: FilePath) -> dict[str, Any]:
    """Replaces files by the inline forms of their settings. Relative paths start at `folder`."""
    resolved = dict(settings)
    for name in ("harvester_curve", "mcs_table"):
        value = resolved.get(name)
        if isinstance(value, list) and name == "harvester_curve":
            resolved[name] = [_resolve(name, item, Path(folder)) for item in value]
        elif value is not None:
            resolved[name] = _resolve(name, value, Path(folder))
    return resolved


def _resolve(name: str, value: object, folder: Path) -> object:
    if isinstance(value, str) and not (name == "mcs_table" and value in BUILT_IN_TABLES):
        value = {"file": value}
    if not isinstance(value, Mapping) or "file" not in value:
        return value
    options = dict(value)
    file = options.pop("file")
    if not isinstance(file, str) or not file:
        raise InputError(f"{name}: file must be a path, not {describe(file)}")
    path = folder / Path(file).expanduser() if file.startswith("~/") else folder / file

    # These load NumPy, which a daemon without such files never needs.
    from scheduler.files.tables.harvester_curves import read_harvester_curve
    from scheduler.files.tables.mcs_tables import read_mcs_table

    try:
        return (read_mcs_table if name == "mcs_table" else read_harvester_curve)(path, options)
    except OSError as error:
        built_in = f"; built in are {', '.join(BUILT_IN_TABLES)}" if name == "mcs_table" else ""
        raise InputError(f"{name}: {path}: {error.strerror}{built_in}") from None
    except MemoryError:  # a daemon that is reloading must live on
        raise InputError(f"{name}: {path}: too large for the memory at hand") from None
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
