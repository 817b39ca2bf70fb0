"""A researcher's own function in the daemon's place."""

import copy
import gc
import io
import random
import sys
import sysconfig
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from importlib import reload
from importlib.machinery import EXTENSION_SUFFIXES
from pathlib import Path
from typing import Any

import numpy as np

from hal.sdr.radio.hooks import import_function
from scheduler.errors import InputError
from scheduler.kernels import PACKAGES, ROOT
from scheduler.model.schedule import Schedule
from sim_radio.experiment.schedule_reader import harvest_only, read_schedule

_OUR_FOLDERS = [Path(ROOT, name) for name in PACKAGES]
_COMPILED = tuple(EXTENSION_SUFFIXES)
_BUFFERED_FILES = (io.TextIOWrapper, io.BufferedWriter, io.BufferedRandom)


class OwnScheduler:
    """Answers reports by calling `function`. A malformed answer costs it the frame."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function
        self.malformed_frames = 0
        self.first_malformed: str | None = None

    def request(self, *, timeout_s: float, **report: Any) -> Schedule:
        frame = report["frame"]
        try:
            answer = self._function(**copy.deepcopy(report))
        except (Exception, SystemExit) as error:
            raise InputError(f"in frame {frame} it raised {_error_text(error)}") from None
        try:
            return read_schedule(answer, report)
        except Exception as error:  # its own types may raise anything as they are read
            self.malformed_frames += 1
            self.first_malformed = self.first_malformed or f"frame {frame}: {error}"
            return harvest_only(report)


@contextmanager
def loaded_afresh(name: str, seed: int = 0) -> Iterator[Callable[..., Any]]:
    """Imports "module:function", and afterwards forgets its package and the user's other modules.

    So no run inherits another's state. Installed libraries stay, and so do packages with compiled
    modules, which cannot be imported twice; of those, only the function's own module is run again.
    """
    module_name, _, attribute = name.partition(":")
    gc.collect()  # a forgotten module is a cycle, and may hold a large model
    earlier = set(sys.modules)
    random.seed(seed)
    np.random.seed(divmod(seed, 2**32))
    try:
        function = import_function(name, "the scheduler")
        if module_name in earlier and _package(module_name) not in PACKAGES:
            function = getattr(reload(sys.modules[module_name]), attribute)
    except InputError:
        raise
    except (Exception, SystemExit) as error:
        raise InputError(f"importing {module_name} raised {_error_text(error)}") from None
    try:
        yield function
    finally:
        _flush_open_files()
        _forget(sys.modules.keys() - earlier, _package(module_name))


def _flush_open_files() -> None:
    """The collector may close a forgotten module's file before it has emptied its buffer."""
    for each in gc.get_objects():
        if type(each) in _BUFFERED_FILES:
            with suppress(OSError, ValueError):
                each.flush()


def _forget(modules: set[str], own_package: str) -> None:
    files = {name: str(getattr(sys.modules[name], "__file__", "") or "") for name in modules}
    own = {_package(name) for name, file in files.items() if file and not _is_library(file)}
    compiled = {_package(name) for name, file in files.items() if file.endswith(_COMPILED)}
    forgotten = {*own, own_package} - {*compiled, *PACKAGES}
    for name in modules:
        if _package(name) in forgotten:
            del sys.modules[name]


@cache
def load_libraries(name: str) -> None:
    """One that draws random numbers as it loads would otherwise change a process's first run."""
    with loaded_afresh(name):
        pass
    gc.collect()
    gc.freeze()  # so that the collections and flushes around each run pass over the libraries


def _package(module_name: str) -> str:
    return module_name.partition(".")[0]


def _is_library(file: str) -> bool:
    is_standard = Path(file).is_relative_to(sysconfig.get_path("stdlib"))
    return is_standard or not {"site-packages", "dist-packages"}.isdisjoint(Path(file).parts)


def _error_text(error: BaseException) -> str:
    """With the innermost place that is in neither this program nor an installed library."""
    places = [
        place
        for place in traceback.extract_tb(error.__traceback__)
        if not place.filename.startswith("<")
        and not any(map(Path(place.filename).is_relative_to, _OUR_FOLDERS))
        and Path(place.filename).is_absolute()
    ]
    own = [place for place in places if not _is_library(place.filename)] or places
    text = f"{type(error).__name__}: {error}".removesuffix(": ")
    if not own or isinstance(error, SyntaxError):  # which names its place itself
        return text
    return f"{text} ({own[-1].filename}, line {own[-1].lineno}, in {own[-1].name})"
