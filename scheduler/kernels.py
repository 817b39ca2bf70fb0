"""Keeps a checkout's compiled kernels from shadowing source that has since changed or moved.

Python prefers a compiled module to the source beside it, so after a `git pull` it would run old
code. setup.py loads this file too, and so it imports nothing of the project.
"""

import os
import sys
import zlib
from collections.abc import Iterator
from importlib.machinery import EXTENSION_SUFFIXES, SOURCE_SUFFIXES, FileFinder, SourceFileLoader

PACKAGES = ("scheduler", "hal", "sim_radio")
ROOT = os.path.dirname(os.path.dirname(__file__))
# An ABI's tag, so that each Python answers only for its own build.
STAMP = os.path.join("scheduler", f"kernels{EXTENSION_SUFFIXES[0]}.stamp")


def files_ending(root: str, suffix: str) -> Iterator[str]:
    for package in PACKAGES:
        for folder, subfolders, names in os.walk(os.path.join(root, package)):
            subfolders[:] = sorted(set(subfolders) - {"__pycache__"})
            yield from (
                os.path.join(folder, name) for name in sorted(names) if name.endswith(suffix)
            )


def source_of(declarations: str) -> str:
    """The module beside a .pxd file: its twin in Cython if it has one, or else its Python."""
    stem = declarations.removesuffix("pxd")
    return f"{stem}pyx" if os.path.exists(f"{stem}pyx") else f"{stem}py"


def fingerprint(root: str) -> str:
    """Changes with any kernel's source or declarations, and with the set of compiled modules."""
    checksum = 0
    for declarations in files_ending(root, ".pxd"):
        for path in (declarations, source_of(declarations)):
            with open(path, "rb") as file:
                checksum = zlib.crc32(file.read(), checksum)
    for compiled in files_ending(root, EXTENSION_SUFFIXES[0]):
        checksum = zlib.crc32(os.fsencode(os.path.relpath(compiled, root)), checksum)
    return f"{checksum:08x}"


def ignore_stale_kernels() -> None:
    """Kernels call each other in C, so if one is stale all are left for their source."""
    if not os.path.exists(os.path.join(ROOT, "scheduler", "model", "report.pxd")):
        return  # an installed package: it has no declarations, and was built as a whole
    folders = {os.path.dirname(path) for path in files_ending(ROOT, EXTENSION_SUFFIXES[0])}
    if not folders or _is_stamped():
        return
    for folder in folders:
        sys.path_importer_cache[folder] = FileFinder(folder, (SourceFileLoader, SOURCE_SUFFIXES))
    cause = "wpnoma: the compiled kernels are out of date, so their source runs; run `make kernels`"
    print(cause, file=sys.stderr)


def _is_stamped() -> bool:
    try:
        with open(os.path.join(ROOT, STAMP), encoding="ascii") as stamp:
            return stamp.read() == fingerprint(ROOT)
    except OSError:
        return False


if __name__ == "__main__":  # the Makefile asks whether to rebuild
    sys.exit(0 if _is_stamped() else 1)
