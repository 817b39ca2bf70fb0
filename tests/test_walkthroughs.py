"""Follows the README and the teaching pages as a reader would, in a copy of what ships."""

import contextlib
import os
import re
import shlex
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from tests.daemons import socket_folder, start_daemon  # noqa: F401

ROOT = Path(__file__).parents[1]
COMMANDS = {"wpnoma": "scheduler", "wpnoma-sim": "sim_radio"}
README = (ROOT / "README.md").read_text("utf-8")


@pytest.fixture
def clone(socket_folder):  # noqa: F811
    pytest.importorskip("matplotlib")
    for name in ("docs", "examples"):
        shutil.copytree(ROOT / name, socket_folder / name)
    (socket_folder / "bin").mkdir()
    arguments = {"python": "", **{name: f"-m {package}" for name, package in COMMANDS.items()}}
    for name, words in arguments.items():
        command = socket_folder / "bin" / name
        command.write_text(f'#!/bin/sh\nexec {shlex.quote(sys.executable)} {words} "$@"\n')
        command.chmod(0o755)
    return socket_folder


def run_script(script, folder):
    """What it prints. Whatever it leaves in the background is ended with it."""
    environment = {**os.environ, "PATH": f"{folder / 'bin'}:{os.environ['PATH']}"}
    output = folder / "output.txt"
    with output.open("w") as file:
        shell = subprocess.Popen(
            ["bash", "-e", "-c", script],
            cwd=folder,
            env=environment,
            stdout=file,
            start_new_session=True,
        )
    try:
        assert shell.wait() == 0
    finally:
        with contextlib.suppress(ProcessLookupError):
            os.killpg(shell.pid, signal.SIGKILL)
    return output.read_text()


def follow(page, folder):
    """Runs the sh and python blocks in turn, and finds the lines of each text block, in order."""
    script, shown = [], []
    for language, text in re.findall(r"```(\w+)\n(.*?)```", page, re.DOTALL):
        if language == "text":
            shown += [line for line in text.splitlines() if line != "..."]
        else:
            script.append({"sh": text, "python": f"python - <<'PROGRAM'\n{text}PROGRAM"}[language])
    printed = run_script("\n".join(script), folder)
    lines = iter(printed.splitlines())
    assert shown
    for line in shown:
        pattern = ".*".join(map(re.escape, line.split("...")))
        assert any(re.fullmatch(pattern, each) for each in lines), f"no {line!r} in:\n{printed}"


@pytest.mark.parametrize("name", ["tutorial.md", "own-radio.md"])
def test_the_page_prints_what_it_shows(name, clone):
    follow((ROOT / "docs" / name).read_text("utf-8"), clone)


def readme_commands(program):
    unfenced = re.sub(r"```.*?```", "", README, flags=re.DOTALL)
    return re.findall(rf"^    ({program}\b[^#\n]*?) *(?:#.*)?$", unfenced, re.MULTILINE)


@pytest.mark.parametrize("command", readme_commands("wpnoma"))
def test_the_readmes_command_works(command, clone, start_daemon):  # noqa: F811
    if command.startswith("wpnoma serve"):  # on a free port, since its own may be in use
        assert start_daemon(*command.split()[2:]).endpoint
    else:
        assert run_script(command, clone)


def test_the_readme_has_no_other_commands():
    """.ci/run makes `demo` and `test`, and the tests of the simulated air follow `packets`."""
    assert readme_commands("make") == ["make demo", "make packets", "make test"]
    assert set(readme_commands("[a-z]+")) == {*readme_commands("make"), *readme_commands("wpnoma")}


def test_the_demo_runs_a_thousand_frames(clone):
    recipe = re.search(
        r"^demo:.*?\$\(BIN\)/(wpnoma.*?)$", (ROOT / "Makefile").read_text(), re.M | re.S
    )
    assert re.search(r"^frames +1,000", run_script(recipe[1], clone), re.MULTILINE)
