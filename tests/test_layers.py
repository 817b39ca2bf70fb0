"""Imports run one way: sim_radio, hal, scheduler."""

import ast
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
NOT_SHIPPED = ("tests", "benchmarks", "examples")
FORBIDDEN = {
    "sim_radio": NOT_SHIPPED,
    "hal": (
        *NOT_SHIPPED,
        "sim_radio",
        "scheduler.solver",
        "scheduler.library.one_frame",
        "scheduler.library.batch",
    ),
    "scheduler": (*NOT_SHIPPED, "sim_radio", "hal"),
    "scheduler/solver": ("scheduler.service", "scheduler.wire.protocol", "zmq", "msgpack", "scipy"),
    "scheduler/verification.py": ("scheduler.solver", "scheduler.model.supply"),
}


def imported_names(source):
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def crossings(source, forbidden):
    prefixes = tuple(f"{module}." for module in forbidden)
    return [name for name in imported_names(source) if f"{name}.".startswith(prefixes)]


@pytest.mark.parametrize("place", FORBIDDEN)
def test_no_import_runs_the_wrong_way(place):
    paths = [ROOT / place] if place.endswith(".py") else sorted((ROOT / place).rglob("*.py"))
    assert paths
    found = {path: crossings(path.read_text("utf-8"), FORBIDDEN[place]) for path in paths}
    assert {name: imports for name, imports in found.items() if imports} == {}


def test_the_check_sees_an_import_inside_a_function():
    source = "import half\ndef f():\n    import hal.loop\n    from scheduler import solver\n"
    assert crossings(source, ["hal", "scheduler.solver"]) == ["hal.frames.loop", "scheduler.solver"]
