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
