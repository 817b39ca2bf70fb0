"""Which wpnoma this is."""

from importlib.util import find_spec

VERSION = "0.3.0"


def kernels_compiled() -> bool:
    spec = find_spec("scheduler.solver.core.cell")
    return spec is not None and not str(spec.origin).endswith(".py")


def version_line() -> str:
    kernels = "compiled kernels" if kernels_compiled() else "pure Python kernels, not compiled"
    return f"wpnoma {VERSION} ({kernels})"
