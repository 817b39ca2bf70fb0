"""Compiled modules that a checkout has outgrown must never run."""

import shutil
import subprocess
import sys
from importlib.machinery import EXTENSION_SUFFIXES
from pathlib import Path

import pytest

from scheduler import kernels

SOLVE = """import scheduler
print(round(scheduler.solve(gain=[2.4067e-6, 2.156e-6]).transmit_fraction, 4))"""


@pytest.fixture
def checkout(tmp_path):
    built = shutil.ignore_patterns("*.so", "*.stamp", "__pycache__")
    shutil.copytree(Path(kernels.ROOT, "scheduler"), tmp_path / "scheduler", ignore=built)
    return tmp_path


def solve_in(checkout):
    command = [sys.executable, "-c", SOLVE]
    return subprocess.run(command, cwd=checkout, capture_output=True, text=True, check=False)


def leave_build_of(module, checkout):
    """Bytes that cannot be loaded, so that an import which picks them fails."""
    (checkout / f"scheduler/{module}{EXTENSION_SUFFIXES[0]}").write_bytes(b"an old build")


def stamp(checkout):
    (checkout / kernels.STAMP).write_text(kernels.fingerprint(str(checkout)))


def test_an_earlier_releases_build_is_ignored(checkout):
    for module in ("report", "solver/frame", "solver/schemes"):
        leave_build_of(module, checkout)
    done = solve_in(checkout)
    assert done.stdout == "0.7958\n"  # the paper's Example 1
    assert "make kernels" in done.stderr


def test_a_build_is_used_until_a_kernels_source_changes(checkout):
    leave_build_of("solver/frame", checkout)
    stamp(checkout)
    assert "ImportError" in solve_in(checkout).stderr
    with (checkout / "scheduler/solver/core/lambert.py").open("a") as source:
        source.write("\n")
    assert solve_in(checkout).stdout == "0.7958\n"


def test_a_checkout_without_a_build_says_nothing(checkout):
    assert solve_in(checkout).stderr == ""
