"""What the modem's kernels need in order to run as plain Python too."""

from contextlib import nullcontext
from typing import Any, TypeAlias

# Python reads these faster than NumPy's arrays, and gets plain numbers from them.
Floats: TypeAlias = "memoryview[Any]"

# Stands in for `cython.nogil`, which lets other threads run beside a compiled loop.
nogil = nullcontext()


def is_compiled(module_file: str) -> bool:
    return not module_file.endswith(".py")
