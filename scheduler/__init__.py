"""Decides a frame; knows no radio."""

# ruff: noqa: E402

from importlib import import_module
from typing import TYPE_CHECKING, Any

from scheduler.kernels import ignore_stale_kernels

ignore_stale_kernels()  # before the first kernel is imported

from scheduler.errors import InputError
from scheduler.library.one_frame import solve
from scheduler.model.schedule import Schedule, Slot
from scheduler.verification.physics import Verdict, verify

if TYPE_CHECKING:
    from scheduler.library.batch import Batch, solve_batch
    from scheduler.library.insight import Iterate, Multipliers, greedy_iterates, multipliers

__all__ = [
    "Batch",
    "InputError",
    "Iterate",
    "Multipliers",
    "Schedule",
    "Slot",
    "Verdict",
    "greedy_iterates",
    "multipliers",
    "solve",
    "solve_batch",
    "verify",
]


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})


def __getattr__(name: str) -> Any:
    """Loads on first use what the daemon and its clients never need; batches bring NumPy."""
    if name not in __all__:
        raise AttributeError(f"module 'scheduler' has no attribute {name!r}")
    module = "batch" if name in ("Batch", "solve_batch") else "insight"
    return getattr(import_module(f"scheduler.library.{module}"), name)
