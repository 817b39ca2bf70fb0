"""`wpnoma-sim run` against daemons in other processes."""

import json
from pathlib import Path

import pytest

from hal.client import daemon_settings
from hal.client.private_daemon import private_daemon
from scheduler import Schedule
from sim_radio.cli import main
from sim_radio.experiment.scenario import read_scenario
from tests.sim_radio.experiment.test_scenario import VERSION_1


def run(*words):
    return main(["run", "--deadline-s", "60", *map(str, words)])


@pytest.fixture(scope="module")
def endpoint(tmp_path_factory):
    config = tmp_path_factory.mktemp("daemon") / "lab.toml"
    config.write_text('beacon_power_dbm = 36\n[cells.north]\nscheme = "equal-fixed"\n')
    with private_daemon(config) as endpoint:
        yield endpoint


def figures_of(capsys, endpoint, *words):
    assert run("--connect", endpoint, "--json", "--frames", 20, *words) == 0
    figures = json.loads(capsys.readouterr().out)
    assert figures.pop("round_trip_s")["p50"] > 0
    return figures


def test_the_demo_starts_its_own_daemon_and_writes_what_is_asked(tmp_path, capsys):
    output, plot = tmp_path / "out.jsonl", tmp_path / "rates.png"
    assert run("--frames", 25, "--users", 3, "--output", output, "--plot", plot) == 0
    text = capsys.readouterr().out
    for words in ("3 users", "minimum rate", "sum rate", "Jain", "p99", "25, all scheduled"):
        assert words in text
    schedules = [Schedule.from_wire(json.loads(line)) for line in output.read_text().splitlines()]
    assert [schedule.frame for schedule in schedules] == list(range(25))
    assert plot.read_bytes().startswith(b"\x89PNG")


def test_a_seed_fixes_every_figure_but_the_round_trips(capsys, endpoint):
    first, again, other = (
        figures_of(capsys, endpoint, "--scenario", VERSION_1, "--seed", seed) for seed in (5, 5, 6)
    )
    assert first == again
    assert first["sum_rate_bps_hz"] != other["sum_rate_bps_hz"]


def test_the_radio_is_built_to_the_daemons_settings(capsys, endpoint):
    figures = figures_of(capsys, endpoint, "--cell", "north")
    assert figures["scheme"] == "equal-fixed"
    assert (figures["slots_lost"], figures["overdrawn_frames"]) == (0, 0)
    weaker = figures_of(capsys, endpoint, "--cell", "north", "--beacon-power-dbm", 30)
    assert weaker["sum_rate_bps_hz"] < figures["sum_rate_bps_hz"]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--users", 0], "users must be"),
        (["--frames", -1], "frames must be"),
        (["--scenario", "nowhere.toml"], "nowhere.toml"),
        (["--margin-db", 1, 2], "margin_db"),
        (["--users", 7, "--method", "exhaustive"], "exhaustive"),
        (["--output", "no/such/folder.jsonl"], "No such file"),
    ],
)
def test_a_mistake_is_one_line(capsys, endpoint, words, message):
    assert run("--connect", endpoint, *words) == 2
    printed = capsys.readouterr()
    assert printed.out == ""
    assert message in printed.err
    assert printed.err.count("\n") == 1


def test_an_absent_daemon_is_named(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(daemon_settings, "_DAEMON_WAIT_S", 1)
    monkeypatch.chdir(tmp_path)
    assert run("--connect", "ipc://nobody") == 2
    assert "no daemon answered at ipc://" in capsys.readouterr().err


def test_the_output_cannot_overwrite_the_scenario(tmp_path, capsys):
    scenario = tmp_path / "mine.toml"
    scenario.write_text("frames = 2")
    assert run("--scenario", scenario, "--output", scenario) == 2
    assert "this run's input" in capsys.readouterr().err
    assert scenario.read_text() == "frames = 2"


def test_the_manuals_program_and_scenario_work(tmp_path, capsys):
    def block(page, language):
        text = (Path(__file__).parents[3] / "docs" / page).read_text(encoding="utf-8")
        return text.split(f"```{language}\n")[1].split("```")[0]

    exec(block("closed-loop.md", "python"), {})
    assert capsys.readouterr().out.startswith("100 frames")
    (tmp_path / "manual.toml").write_text(block("simulation.md", "toml"))
    assert read_scenario(tmp_path / "manual.toml").loop.target_loss == 0.05


@pytest.mark.parametrize(
    ("words", "times"),
    [
        (["--sic-residual", "0.01"], 1),
        (["--sic-residual", "0.01", "--scheme", "equal-hybrid"], 0),
        ([], 0),
    ],
)
def test_the_summary_says_once_which_scheme_would_not_bury_a_user(capsys, words, times):
    cell = ["--distances-m", "4", "5", "6", "14", "--fading", "none", "--frames", "20"]
    assert main(["run", *cell, *words]) == 0
    assert capsys.readouterr().out.count("use scheme equal-hybrid") == times


def test_results_never_overwrite_what_is_to_be_sent(tmp_path, capsys):
    sent = tmp_path / "data.bin"
    sent.write_bytes(b"precious")
    words = ["air", "--air-interface=2", "--users=1", "--send", str(sent), "--results", str(sent)]
    assert main(words) == 2
    assert "this run's input" in capsys.readouterr().err
    assert sent.read_bytes() == b"precious"
