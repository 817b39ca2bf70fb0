"""Every public function shows its arguments, and every example in a docstring runs."""

import ast
import doctest
import inspect
import pydoc
from importlib import import_module
from pathlib import Path

import pytest

import scheduler
from scheduler.model import report
from scheduler.model.settings import SETTING_NAMES

ROOT = Path(__file__).parents[1]
PACKAGES = ("scheduler", "hal", "hal.sdr", "hal.drivers", "hal.modem", "hal.node", "sim_radio")
PUBLIC = {
    f"{package.__name__}.{name}": thing
    for package in map(import_module, PACKAGES)
    for name in package.__all__
    if callable(thing := getattr(package, name))
}
EXAMPLES = {
    f"{path.relative_to(ROOT)}:{getattr(node, 'name', '')}:{getattr(node, 'lineno', 1)}": text
    for package in ("scheduler", "hal", "sim_radio")
    for path in sorted((ROOT / package).rglob("*.py"))
    if ">>> " in (source := path.read_text("utf-8"))
    for node in ast.walk(ast.parse(source))
    if isinstance(node, ast.Module | ast.ClassDef | ast.FunctionDef)
    and ">>> " in (text := ast.get_docstring(node) or "")
}


def test_examples_are_found():
    assert any(">>> schedule = scheduler.solve(" in text for text in EXAMPLES.values())


@pytest.mark.slow
@pytest.mark.parametrize("name", EXAMPLES)
def test_the_example_runs_as_it_is_pasted(name, monkeypatch):
    monkeypatch.chdir(ROOT)
    example = doctest.DocTestParser().get_doctest(EXAMPLES[name], {}, name, None, 0)
    assert doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(example).failed == 0


@pytest.mark.parametrize("name", [name for name in PUBLIC if inspect.isfunction(PUBLIC[name])])
def test_no_argument_hides_behind_stars(name):
    assert "**" not in str(inspect.signature(PUBLIC[name]))


def test_the_signature_of_solve_is_true():
    shown = inspect.signature(scheduler.solve).parameters
    assert set(shown) == {*report._KEYS, *SETTING_NAMES} - {"v", "type"}
    defaults = {name: parameter.default for name, parameter in shown.items()}
    given = {"gain_db": [-50, -60]}
    assert scheduler.solve(**defaults | given) == scheduler.solve(**given)
    with pytest.raises(scheduler.InputError, match="did you mean 'noise_dbm'"):
        scheduler.solve(**given, noise_db=-100)


def test_the_packages_help_lists_what_is_loaded_late():
    assert "solve_batch(gain_db" in pydoc.plain(pydoc.render_doc(scheduler)).replace(
        "\n        ", ""
    )
