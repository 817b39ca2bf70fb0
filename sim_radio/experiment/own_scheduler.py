"""A researcher's own function in the daemon's place."""

import copy
import importlib.util
import random
import sys
import traceback
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from hal.sdr.radio.hooks import load_hook
from scheduler.errors import InputError
from scheduler.model.schedule import Schedule
from sim_radio.experiment.schedule_reader import harvest_only, read_schedule

_OUR_FOLDERS = [Path(__file__).parents[2] / name for name in ("scheduler", "hal", "sim_radio")]


class OwnScheduler:
    """Answers reports by calling "module:function". A malformed answer costs it the frame."""

    def __init__(self, name: str, seed: int) -> None:
        self._function = load_afresh(name, seed)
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


def load_afresh(name: str, seed: int = 0) -> Callable[..., Any]:
    """The function from a new copy of its module, so that no run inherits another's state."""
    module_name, _, attribute = name.partition(":")
    try:
        function = load_hook(name, "the scheduler")
        random.seed(seed)
        np.random.seed(divmod(seed, 2**32))
        spec = sys.modules[module_name].__spec__
        if spec is not None and spec.loader is not None:
            module = importlib.util.module_from_spec(spec)
            spec.loader.exec_module(module)
            function = getattr(module, attribute)
    except InputError:
        raise
    except (Exception, SystemExit) as error:
        raise InputError(f"importing {module_name} raised {_error_text(error)}") from None
    return function


def _error_text(error: BaseException) -> str:
    """With the innermost place that is in neither this program nor an installed library."""
    places = [
        place
        for place in traceback.extract_tb(error.__traceback__)
        if not place.filename.startswith("<")
        and not any(map(Path(place.filename).is_relative_to, _OUR_FOLDERS))
        and Path(place.filename).is_absolute()
    ]
    libraries = (sys.prefix, sys.base_prefix)
    own = [p for p in places if not any(map(Path(p.filename).is_relative_to, libraries))] or places
    text = f"{type(error).__name__}: {error}".removesuffix(": ")
    if not own or isinstance(error, SyntaxError):  # which names its place itself
        return text
    return f"{text} ({own[-1].filename}, line {own[-1].lineno}, in {own[-1].name})"
