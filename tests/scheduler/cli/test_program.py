import json
import os
import subprocess
import sys

import numpy as np
import pytest

import hal.cli
import scheduler.cli
import sim_radio.cli
from scheduler import InputError
from scheduler.files.setting_files import resolve_files


def exhaust_memory(*_):
    np.empty(2**60, dtype=np.uint8)


@pytest.mark.parametrize("step", ["add_arguments", "run"])
@pytest.mark.parametrize(
    ("cli", "words"),
    [(scheduler.cli, "replay x"), (sim_radio.cli, "trace x"), (sim_radio.cli, "run")],
)
def test_running_out_of_memory_is_one_line(monkeypatch, capsys, cli, words, step):
    monkeypatch.setattr(f"{cli.__name__}.commands.{words.split()[0]}.{step}", exhaust_memory)
    assert cli.main(words.split()) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert f"{words.split()[0]}: out of memory" in line


def test_the_radios_commands_say_so_too(monkeypatch, capsys):
    monkeypatch.setattr("hal.cli.commands.calibrate.add_arguments", exhaust_memory)
    assert hal.cli.main(["calibrate"]) == 2
    assert "out of memory" in capsys.readouterr().err


def test_a_table_too_large_for_memory_is_a_refusal_which_a_reload_survives(monkeypatch):
    monkeypatch.setattr("scheduler.files.tables.lab_table.open_table", exhaust_memory)
    with pytest.raises(InputError, match=r"big\.csv: too large for the memory"):
        resolve_files({"mcs_table": "big.csv"}, ".")


def shell(words, redirection="", **options):
    script = f'exec "$0" -m {words} {redirection}'
    return subprocess.run(["sh", "-c", script, sys.executable], capture_output=True, **options)


@pytest.mark.slow
@pytest.mark.parametrize("closed", [">&-", "2>&-", "<&- >&- 2>&-"])
@pytest.mark.parametrize(
    "words",
    [
        "run --frames 3 --output rows",
        "compare --frames 3 --schemes sum-tdma --seeds 2 --jobs 2 --csv rows",
    ],
    ids=["run", "compare"],
)
def test_a_command_does_its_work_with_closed_streams(tmp_path, words, closed):
    result = shell(f"sim_radio {words}.csv", closed, cwd=tmp_path)
    assert result.returncode == 0 and b"Traceback" not in result.stderr
    assert len((tmp_path / "rows.csv").read_text().splitlines()) > 1


def test_a_refusal_stays_out_of_stdout_when_stderr_is_closed():
    result = shell("scheduler solve --json --gain-db 5", "2>&-")
    assert (result.returncode, result.stdout) == (2, b"")


@pytest.mark.parametrize("unbuffered", ["", "1"])
def test_a_full_disk_under_stdout_is_an_error_of_one_line(unbuffered):
    environment = os.environ | {"PYTHONUNBUFFERED": unbuffered}
    result = shell("scheduler solve --gain-db -50", ">/dev/full", env=environment)
    (line,) = result.stderr.splitlines()
    assert result.returncode == 2 and b"No space left" in line


@pytest.mark.slow
@pytest.mark.parametrize(
    "words",
    ["run --frames 3", "air --frames 3 --air-interface 2 --mcs-table ldpc-qpsk --users 2"],
    ids=["run", "air"],
)
def test_a_sitecustomize_that_prints_disturbs_no_child(tmp_path, words):
    (tmp_path / "sitecustomize.py").write_text("print('welcome', flush=True)")
    result = shell(f"sim_radio {words} --json", env=os.environ | {"PYTHONPATH": str(tmp_path)})
    assert result.returncode == 0, result.stderr
    assert json.loads(result.stdout.removeprefix(b"welcome"))["frames"] == 3
    assert b"the private daemon: welcome" in result.stderr


def test_ctrl_c_while_a_command_loads_is_status_130(monkeypatch):
    def interrupt(parser):
        raise KeyboardInterrupt

    monkeypatch.setattr("hal.cli.commands.calibrate.add_arguments", interrupt)
    try:
        status = hal.cli.main(["calibrate"])
    except KeyboardInterrupt:  # which would end the whole test run
        status = None
    assert status == 130
