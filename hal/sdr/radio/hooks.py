"""The two places where a testbed's own code joins the cell."""

import importlib.util
import logging
import os
import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from importlib.machinery import PathFinder
from pathlib import Path
from typing import Any

from hal.drivers.device import Samples
from hal.modem.phy.air_interface import Floats
from scheduler.errors import InputError, describe
from scheduler.kernels import PACKAGES, ROOT
from scheduler.model.array_record import ArrayRecord
from scheduler.model.schedule import Schedule, Slot
from scheduler.runtime.warner import Warner

_warner = Warner(logging.getLogger(__name__))


@dataclass(eq=False)
class SlotCapture(ArrayRecord):
    """One slot as received. The arrays are from this frame's pilots, aligned with `slot.order`."""

    frame: int
    index: int  # of the slot in `schedule.slots`
    schedule: Schedule
    slot: Slot
    samples: Samples  # full scale is 1; the DC offset has been removed
    margin_samples: int  # before and after the slot, for users that are early or late
    first_sample: int  # of `samples`, in the count of everything received
    clipped: bool
    gain_db: Floats  # NaN where the pilot was not heard
    delay_samples: Floats
    offset_hz: Floats


AnnounceHook = Callable[[Schedule], object]
# A decoder may return whether it decoded each user in `slot.order`; margins adapt to that.
SlotHook = Callable[[SlotCapture], Sequence[bool] | None]


def load_hook(name: str) -> Callable[..., Any]:
    hook = import_function(name, "the hook")
    warn_of_namesakes()
    return hook


def warn_of_namesakes() -> None:
    """A user's module may import its neighbour scheduler.py, and would silently get ours."""
    for package in filter(_hidden_by, PACKAGES):
        text = (
            f"`import {package}` gives wpnoma's package, not the one in this folder; rename yours"
        )
        _warner.warn(package, text)


def import_function(name: str, what: str) -> Callable[..., Any]:
    """Imports "module:function", looking in the current folder too."""
    module_name, _, attribute = name.partition(":")
    if not all(part.isidentifier() for part in [*module_name.split("."), attribute]):
        raise InputError(f"{what} {describe(name)} must be written module:function")
    if os.getcwd() not in sys.path:
        # Children take this path, and must find our packages before any namesakes.
        sys.path += [ROOT, os.getcwd()] if any(map(_hidden_by, PACKAGES)) else [os.getcwd()]
    if other := _hidden_by(module_name):
        clash = f"the name {module_name.partition('.')[0]} is taken by {other}"
        raise InputError(f"cannot import {what} {describe(name)}: {clash}; rename yours")
    try:
        hook: Callable[..., Any] | None = getattr(
            importlib.import_module(module_name), attribute, None
        )
    except ImportError as error:
        raise InputError(f"cannot import {what} {describe(name)}: {error}") from None
    if not callable(hook):
        raise InputError(f"the module {describe(module_name)} has no function {attribute}")
    return hook


def _hidden_by(module_name: str) -> str | None:
    """What `import` gives in place of this module of the current folder, if there are both."""
    *packages, last = parts = module_name.split(".")
    own = PathFinder.find_spec(last, [os.path.join(os.getcwd(), *packages)])
    if own is None or own.origin is None:
        return None
    loaded = sys.modules.get(parts[0])
    if (found := loaded.__spec__ if loaded else importlib.util.find_spec(parts[0])) is None:
        return repr(loaded) if loaded else None
    places = list(found.submodule_search_locations or [str(found.origin)])
    folders = [Path(place).parent.resolve() for place in places if os.path.isabs(place)]
    return None if Path.cwd() in folders else f"another module ({places[0]})"
