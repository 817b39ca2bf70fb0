import cProfile
import json
import math
import os
import subprocess
import sys
import textwrap
from importlib.machinery import EXTENSION_SUFFIXES
from pathlib import Path

import pytest

from scheduler.model.settings import SCHEMES
from sim_radio.cli import main

ROOT = Path(__file__).parents[3]
SAMPLES = "--frame-samples 1000 --pilot-samples 50 --guard-samples 10"
TEMPLATE = """\
import os, random, sys
from math import inf, nan
import scheduler
calls = []
def solve(**report):
    s = scheduler.solve(**report, scheme="equal-tdma")
{}
    return s
"""


@pytest.fixture
def compare(tmp_path, monkeypatch, capsys):
    """Runs equal-tdma beside a function that spoils equal-tdma's schedule `s` with these lines."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))

    def run(lines, flags="", status=0):
        (tmp_path / "mine.py").write_text(TEMPLATE.format(textwrap.indent(lines, "    ")))
        words = "compare --json --frames 5 --jobs 1 --schemes equal-tdma --scheduler mine:solve"
        assert main([*words.split(), *flags.split()]) == status
        printed = capsys.readouterr()
        return json.loads(printed.out)["rows"], printed.err

    yield run
    sys.modules.pop("mine", None)


@pytest.mark.slow
@pytest.mark.parametrize("flags", ["", SAMPLES, "--estimate-error-db 1 --target-loss 0.1"])
@pytest.mark.parametrize("lines", ["print('chatter')", "s = s.to_wire()"])
def test_an_honest_function_earns_what_the_scheme_does(compare, lines, flags):
    (built_in, own), _ = compare(lines, flags)
    assert (own["scheme"], own["malformed_frames"]) == ("mine:solve", 0)
    assert own["rate_bps_hz"] == pytest.approx(built_in["rate_bps_hz"], rel=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize(
    "flags",
    [
        f"{SAMPLES} --mcs-table 64qam --sic-residual 0.01 --max-layers 2",
        f"{SAMPLES} --transmit-fraction 0.3333",
        "--max-beacon-duty 0.05 --spare-time silence --sensitivity-dbm -25",
        "--frame-s 0.01 --storage-j 1e-6 --fairness-frames 3 --estimate-age-frames 1",
    ],
)
def test_no_schedule_of_ours_is_taken_for_a_cheat(capsys, flags):
    words = f"compare --json --frames 4 --jobs 1 --scheduler scheduler:solve {flags}"
    assert main([*words.split(), "--sweep", f"scheme={','.join(SCHEMES)}"]) == 0
    rows = json.loads(capsys.readouterr().out)["rows"]
    assert [row["by_seed"] for row in rows[1::2]] == [row["by_seed"] for row in rows[::2]]


@pytest.mark.parametrize("flags", ["", "--max-mcs 5"])
def test_the_margin_loop_gives_it_max_mcs_only_in_a_run_that_has_that_setting(
    tmp_path, monkeypatch, capsys, flags
):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    (tmp_path / "keys.py").write_text(
        "import scheduler\n"
        "def solve(**report):\n"
        "    print('lowered' * isinstance(report.get('max_mcs'), list))\n"
        "    return scheduler.solve(**report)\n"
    )
    words = (
        "compare --frames 20 --jobs 1 --scheduler keys:solve --sweep scheme=equal-hybrid "
        f"--users 3 --mcs-table ldpc --target-loss 0.05 --estimate-error-db 3 {flags}"
    )
    assert main(words.split()) == 0
    assert ("lowered" in capsys.readouterr().err) == bool(flags)


EACH_SLOT = "for slot in s.slots: "
MORE_LOAD = EACH_SLOT + "slot.spectral_efficiency[0] += 0.01"
FRUITLESS = {
    "load": MORE_LOAD,
    "power": f"s.tx_power_w = [100 * w for w in s.tx_power_w]\n{MORE_LOAD}",
    "slot's power": f"{EACH_SLOT}slot.tx_power_w = [1.0]\n{MORE_LOAD}",
    "no harvest": "s.transmit_fraction = 1.0",
    "changed gains": "report['gain_db'][:] = [-9.0] * 4\n"
    "s = scheduler.solve(**report, scheme='equal-tdma')",
}
MALFORMED = {
    "long frame": "s.transmit_fraction = 2",
    "NaN time": "s.transmit_fraction = nan",
    "negative time": "s.slots[0].share = -1",
    "huge time": "s.slots[0].share = 1e308",
    "NaN power": "s.tx_power_w[0] = nan",
    "infinite power": "s.tx_power_w[0] = inf",
    "negative power": "s.tx_power_w[0] = -1",
    "NaN load": "s.slots[0].spectral_efficiency = [nan]",
    "overflow": "s.slots[0].spectral_efficiency = [1e308]",
    "user twice": "s.slots[0].order *= 2; s.slots[0].spectral_efficiency *= 2",
    "negative user": "s.slots[0].order = [-1]",
    "no such user": "s.slots[0].order = [4]",
    "short list": "s.tx_power_w.pop()",
    "negative beacon": "s.harvest_samples = -5",
    "nothing": "s = None",
    "text": "s.slots = 'abc'",
}


@pytest.mark.slow
@pytest.mark.parametrize("name", [*FRUITLESS, *MALFORMED])
def test_a_cheat_delivers_nothing(compare, name):
    (_, own), warnings = compare((FRUITLESS | MALFORMED)[name])
    assert own["sum_rate_bps_hz"] == 0
    assert own["malformed_frames"] == 5 * (name in MALFORMED)
    assert ("first in seed 1, frame 0: " in warnings) == (name in MALFORMED)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("lines", "flags"),
    [
        ("s.rate_bps_hz = [99.0] * 4; s.min_rate_bps_hz = nan; s.frame = 0", ""),
        ("s.slots *= 3", ""),
        ("s.slots *= 3", SAMPLES),
        ("s.harvest_samples = 950", SAMPLES),
        ("report['users'].clear(); report['gain_db'][:] = [nan] * 4", ""),
        ("report['sic_residual'][:] = [0] * 4", "--sic-residual 0.1 0.1 0.1 0.1"),
        ("s = scheduler.solve(gain_db=report['gain_db'])", "--transmit-fraction 0.1"),
    ],
)
def test_a_cheat_earns_no_more_than_honesty(compare, lines, flags):
    (built_in, own), _ = compare(lines, flags)
    for cheated, honest in zip(own["rate_bps_hz"], built_in["rate_bps_hz"], strict=True):
        assert 0 <= cheated <= honest * (1 + 1e-6)


def test_a_slot_without_powers_does_not_escape_max_layers(compare):
    lines = "s = scheduler.solve(**report, scheme='sum-fixed')\n"
    (_, own), _ = compare(
        lines + "s.slots += [scheduler.Slot(0, [], [], tx_power_w=[])]", "--max-layers 1"
    )
    assert own["loss_rate"] == 0.75


@pytest.mark.parametrize(
    ("statement", "text"),
    [("1 / 0", "ZeroDivisionError"), ("open('absent')", "FileNotFound"), ("sys.exit()", "Exit")],
)
def test_an_exception_names_its_frame_and_keeps_the_other_rows(compare, statement, text):
    rows, error = compare(f"if report['frame'] == 3: {statement}", "--seed 7", status=2)
    assert [row["scheme"] for row in rows] == ["equal-tdma"]
    assert all(part in error for part in ("seed 7", "frame 3", text, "mine.py, line 7, in solve"))


def test_a_crash_is_reported(compare):
    _, error = compare("os._exit(3)", "--jobs 2", status=2)
    assert "mine:solve, seed 1: the process that ran it died" in error


def test_state_and_chance_do_not_depend_on_the_workers(compare):
    lines = "calls.append(0)\ns.slots[0].spectral_efficiency[0] *= random.random() / len(calls)"
    assert compare(lines, "--seeds 3")[0] == compare(lines, "--seeds 3 --jobs 2")[0]


def test_state_in_a_second_module_starts_afresh(compare, tmp_path):
    (tmp_path / "memory.py").write_text("frames = []")
    lines = "import memory\nassert len(memory.frames) == report['frame']\nmemory.frames.append(0)"
    (built_in, own), _ = compare(lines, "--seeds 3")
    assert own["rate_bps_hz"] == pytest.approx(built_in["rate_bps_hz"], rel=1e-6)


@pytest.mark.parametrize("jobs", [1, 2])
def test_what_it_writes_to_an_open_file_or_at_exit_is_kept(compare, tmp_path, jobs):
    (tmp_path / "diary.py").write_text(
        "import atexit, time\n"
        "class Diary: file = open('frames.txt', 'a')\n"
        "def note(path):\n    time.sleep(0.1)\n    with open(path, 'a') as file: file.write('x')\n"
        "atexit.register(note, 'exits.txt')\n"
    )
    compare("import diary\ndiary.Diary.file.write('x')", f"--seeds 3 --jobs {jobs}")
    assert (tmp_path / "frames.txt").read_text() == "x" * 5 * 3
    assert (tmp_path / "exits.txt").read_text() == "x" * 3


def test_the_modules_of_earlier_runs_do_not_pile_up(compare, tmp_path):
    (tmp_path / "table.py").write_text(
        "import gc, sys, weakref\n"
        "gc.disable()\n"
        "def look_up(): pass\n"
        "vars(sys).setdefault('tables', weakref.WeakSet()).add(look_up)\n"
    )
    compare("import table\nassert len(sys.tables) == 1", "--seeds 3")


def test_a_module_in_a_package_with_compiled_code_starts_afresh(compare, tmp_path):
    (package := tmp_path / "lab").mkdir()
    (package / "fast.py").write_text(f"__file__ = 'fast{EXTENSION_SUFFIXES[0]}'")
    lines = "    assert len(calls) == report['frame']\n    calls.append(0)"
    (package / "counts.py").write_text(f"import lab.fast\n{TEMPLATE.format(lines)}")
    rows, _ = compare("pass", "--seeds 2 --scheduler lab.counts:solve")
    assert rows[2]["by_seed"] == rows[1]["by_seed"]


def test_a_library_that_draws_as_it_loads_changes_no_run(compare, tmp_path, monkeypatch):
    (library := tmp_path / "site-packages").mkdir()
    (library / "draws.py").write_text("import random; random.random()")
    monkeypatch.syspath_prepend(library)
    monkeypatch.setitem(globals(), "TEMPLATE", f"import draws\n{TEMPLATE}")
    compare("assert report['frame'] or random.random() == random.Random(1).random()")


def test_its_own_class_can_be_pickled(compare, monkeypatch):
    monkeypatch.setitem(globals(), "TEMPLATE", f"{TEMPLATE}class Mine: pass\n")
    (_, own), _ = compare("import pickle\nassert type(pickle.loads(pickle.dumps(Mine()))) is Mine")
    assert own["sum_rate_bps_hz"] > 0


@pytest.mark.parametrize("name", ["scheduler", "hal", "random", "sched", "numpy"])
def test_a_module_whose_name_is_taken_is_refused(tmp_path, monkeypatch, capsys, name):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", [str(Path(ROOT, folder)) for folder in sys.path])
    (tmp_path / f"{name}.py").write_text("def solve(**report): pass")
    assert main(["compare", "--frames=2", "--jobs=1", f"--scheduler={name}:solve"]) == 2
    assert f"the name {name} is taken by another module" in capsys.readouterr().err


def test_a_namesake_beside_it_is_warned_of_and_hides_nothing(tmp_path):
    (tmp_path / "scheduler.py").write_text("raise SystemExit('the namesake ran')")
    (tmp_path / "mine.py").write_text("from scheduler import solve")
    words = ["compare", "--frames=2", "--jobs=2", "--schemes=sum-tdma", "--scheduler=mine:solve"]
    command = [Path(sys.executable).with_name("wpnoma-sim"), *words]
    result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
    assert result.stderr.count("`import scheduler` gives wpnoma's package") == 1


def test_a_breakpoint_takes_commands(tmp_path):
    (tmp_path / "mine.py").write_text(TEMPLATE.format("    breakpoint()"))
    words = ["compare", "--frames=1", "--jobs=1", "--schemes=sum-tdma", "--scheduler=mine:solve"]
    command, typed = [sys.executable, "-m", "sim_radio", *words], "p 6 * 7, s.scheme\nc\n"
    result = subprocess.run(command, cwd=tmp_path, input=typed, capture_output=True, text=True)
    assert result.returncode == 0 and "(42, 'equal-tdma')" in result.stderr


def test_under_a_profiler_one_job_stays_in_this_process(compare):
    with cProfile.Profile():
        compare(f"assert os.getpid() == {os.getpid()}")


def test_the_example_earns_its_closed_form(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(ROOT)
    (tmp_path / "t.csv").write_text("a,b\n-50,-60\n")
    words = ["--schemes", "sum-tdma", "--scheduler", "examples.round_robin:solve", "--jobs", "1"]
    assert main(["compare", str(tmp_path / "t.csv"), "--json", *words]) == 0
    snrs = [0.5 * 0.38 * 2 * gain**2 / 10**-14.4 for gain in (1e-5, 1e-6)]
    rates = json.loads(capsys.readouterr().out)["rows"][1]["rate_bps_hz"]
    assert rates == pytest.approx([math.log2(1 + snr) / 4 for snr in snrs])
