"""Imports run one way: between the three packages, and between the folders of each."""

import ast
import re
from importlib import import_module
from importlib.util import resolve_name
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
# In each list a part imports only from the rows above its own. Parts of one row are strangers,
# and a row of names with `+` between them is one part.
ROWS = {
    "": ["scheduler", "hal", "sim_radio"],
    "scheduler": [
        "errors+version+kernels",
        "runtime",
        "model",
        "files",
        "verification",
        "solver",
        "wire",
        "library",
        "service",
        "views",
        "cli",
        "__init__+__main__+settings",
    ],
    "scheduler.solver": [
        "core",
        "fraction",
        "orders tdma hybrid",
        "__init__+planners+silence+spare_time+simpler+ideal_needs+hybrid_planner+schemes+writer+frame+rows+explanation",
    ],
    "hal": [
        "client",
        "frames",
        "adapters",
        "session",
        "drivers",
        "modem",
        "sdr",
        "node",
        "cli",
        "__init__+__main__",
    ],
    "hal.modem": ["phy", "mac", "__init__"],
    "hal.sdr": ["sync", "radio", "outputs", "station", "__init__"],
    "sim_radio": [
        "channel",
        "traffic",
        "radio",
        "air",
        "traces",
        "experiment",
        "gym",
        "figures",
        "cli",
        "__init__+__main__",
    ],
}
FORBIDDEN = {
    "": ("tests", "benchmarks", "examples"),
    "hal": ("scheduler.solver", "scheduler.library"),  # it never solves
    "scheduler.solver": ("scheduler.verification", "zmq", "msgpack", "scipy"),
    "scheduler.verification": ("scheduler.model.supply",),  # it has its own arithmetic
    "sim_radio.radio": ("scheduler.solver", "scheduler.verification", "scheduler.model.supply"),
}
SOURCES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts) + suffix: path
    for package in ROWS[""]
    for suffix, pattern in (("", "*.py"), (".pxd", "*.pxd"))
    for path in sorted((ROOT / package).rglob(pattern))
}


def imported_names(module, source):
    """Full names, also of relative imports; a package's public name is traced to its module."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            origin = resolve_name("." * node.level + (node.module or ""), module.rpartition(".")[0])
            yield from (defined_in(origin, alias.name) for alias in node.names)
        elif isinstance(node, ast.Attribute) and getattr(node.value, "id", None) in ROWS[""]:
            yield defined_in(node.value.id, node.attr)  # as in `scheduler.solve(...)`


def defined_in(origin, name):
    if origin in ROWS[""] and name in (package := import_module(origin)).__all__:
        return getattr(package, name).__module__
    return f"{origin}.{name}"


def within(name, package):
    return not package or f"{name}.".startswith(f"{package}.")


def place(name, package):
    """The row and the part of `package` that hold this name; None if it has no place."""
    child = name.removeprefix(package).lstrip(".").partition(".")[0]
    for row, parts in enumerate(ROWS[package]):
        for part in parts.split():
            if child in part.split("+"):
                return row, part
    return None


def crossings(module, source):
    for name in imported_names(module, source):
        for package in ROWS:
            if within(module, package) and within(name, package):
                own, other = place(module, package), place(name, package)
                if other not in (None, own) and other[0] >= own[0]:
                    yield name
        for package, forbidden in FORBIDDEN.items():
            if within(module, package) and any(within(name, each) for each in forbidden):
                yield name
        if name.partition(".")[0] == "argparse" and module.split(".")[1] != "cli":
            yield name
        needs_extra = within(name, "gymnasium") or within(name, "sim_radio.gym")
        if needs_extra and not within(module, "sim_radio.gym"):
            yield name


def source_of(name):
    text = SOURCES[name].read_text("utf-8")
    if not name.endswith(".pxd"):
        return text
    statements = re.findall(r"^from \S+ cimport (?:\([^)]*\)|.*)", text, re.MULTILINE)
    return "\n".join(statements).replace(" cimport ", " import ")


def test_every_module_has_a_row():
    homeless = [
        name
        for name in SOURCES
        for package in ROWS
        if within(name, package) and place(name, package) is None
    ]
    assert homeless == []


def test_every_rule_has_modules_to_hold():
    assert [p for p in [*ROWS, *FORBIDDEN] if not any(within(name, p) for name in SOURCES)] == []
    named = [name for names in FORBIDDEN.values() for name in names if "." in name]
    assert [each for each in named if not any(within(name, each) for name in SOURCES)] == []


def test_no_test_imports_a_benchmark():
    """Benchmarks import the rigs and oracles of the tests, so the reverse would be a cycle."""
    found = [
        (path.name, name)
        for path in (ROOT / "tests").rglob("*.py")
        for name in imported_names(path.stem, path.read_text("utf-8"))
        if within(name, "benchmarks")
    ]
    assert found == []


def test_no_import_runs_the_wrong_way():
    found = {name: list(crossings(name.removesuffix(".pxd"), source_of(name))) for name in SOURCES}
    assert {name: imports for name, imports in found.items() if imports} == {}


@pytest.mark.parametrize(
    ("module", "source"),
    [
        ("hal.frames.loop", "from scheduler import solve"),
        ("hal.frames.loop", "from scheduler import solve_batch"),
        ("hal.frames.loop", "import scheduler\nscheduler.solve(gain_db=[])"),
        ("hal.frames.loop", "def f():\n    import sim_radio.air"),
        ("hal.frames.loop", "from ..adapters import energy"),
        ("hal.frames.loop", "from .. import MarginLoop"),
        ("scheduler.model.report", "from ..wire.protocol import Message"),
        ("scheduler.model.report", "import argparse"),
        ("sim_radio.radio.simulated", "import gymnasium"),
        ("sim_radio.cli.session", "from sim_radio.gym import cell"),
        ("scheduler.solver.orders.greedy", "from scheduler.solver.tdma import sum_rate"),
        ("scheduler.solver.core.cell", "from .. import frame"),
        ("scheduler.verification.physics", "from scheduler.model import supply"),
    ],
)
def test_the_check_sees(module, source):
    assert len(list(crossings(module, source))) >= 1
