import csv
import fcntl
import json
import math
import os
import signal
import statistics
import subprocess
import sys
import termios
from contextlib import ExitStack
from pathlib import Path

import pytest

from sim_radio import ChannelModel, FadingChannel
from sim_radio.cli import main
from sim_radio.experiment.scenario import OPTIONS
from sim_radio.experiment.sweep import sweep_points, value_text
from tests.daemon_process import wait_for
from tests.processes import ended_afterwards, is_alive

ROOT = Path(__file__).parents[3]
COMPARE = [sys.executable, "-m", "sim_radio", "compare"]
QUICK = ["--frames", "6", "--schemes", "equal-tdma", "sum-fixed"]


def rows_of(capsys, *words, jobs=1):
    assert main(["compare", "--json", f"--jobs={jobs}", *map(str, words)]) == 0
    return json.loads(capsys.readouterr().out)["rows"]


def test_a_mean_and_its_interval_are_those_of_the_single_runs(capsys):
    row = rows_of(capsys, *QUICK, "--seed", 5, "--seeds", 3, "--sweep", "users=2,3")[3]
    assert (row["scheme"], row["sweep"], row["seeds"]) == ("sum-fixed", {"users": 3}, 3)
    singles = [rows_of(capsys, *QUICK, "--users", 3, "--seed", seed)[1] for seed in (5, 6, 7)]
    for key in ("min_rate_bps_hz", "sum_rate_bps_hz", "bits_per_j_hz"):
        values = [single[key] for single in singles]
        assert row[key] == pytest.approx(sum(values) / 3)
        assert row["by_seed"][key] == values
        students_t = 4.30265  # from a table: 2 degrees of freedom, 97.5 %
        width = students_t * statistics.stdev(values) / math.sqrt(3)
        assert row["ci95"][key] == pytest.approx(width, rel=1e-5)
        assert singles[0]["ci95"][key] is None


def test_the_count_of_workers_changes_nothing(capsys):
    words = [*QUICK, "--seeds", 3, "--sweep", "estimate_error_db=0,2"]
    assert rows_of(capsys, *words, jobs=3) == rows_of(capsys, *words, jobs=1)


@pytest.mark.parametrize(
    ("sweep", "flags"),
    [
        ("beacon-power-dbm=20", "--beacon-power-dbm 20"),
        ("channel.distances_m=[4,9]", "--distances-m 4 9"),
        ("ring_m=3 6", "--ring-m 3 6"),
        ("fading=none", "--fading none"),
        ("estimate_age_frames=2", "--estimate-age-frames 2"),
        ("fairness_frames=2", "--fairness-frames 2"),
        ("margin_db=1 2 3 4", "--margin-db 1 2 3 4"),
        ("mcs_table=64qam", "--mcs-table 64qam"),
        ("seed=9", "--seed 9"),
    ],
)
def test_a_swept_value_is_the_flags(capsys, sweep, flags):
    swept, flagged, plain = (
        [row["rate_bps_hz"] for row in rows_of(capsys, *QUICK, *words)]
        for words in (["--sweep", sweep], flags.split(), [])
    )
    assert swept == flagged != plain


@pytest.mark.parametrize("name", OPTIONS)
def test_every_key_can_be_swept_to_its_default(name):
    default = OPTIONS[name].default
    default = list(default) if isinstance(default, tuple) else default
    assert sweep_points([f"{name}={value_text(default)}"]) == [{name: default}]


def test_a_swept_scheme_has_one_row_for_each_value(capsys):
    rows = rows_of(capsys, "--frames", 2, "--sweep", "scheme=sum-tdma,equal-fixed")
    assert [row["scheme"] for row in rows] == ["sum-tdma", "equal-fixed"]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--sweep usres=2,3", "did you mean 'users'"),
        ("--sweep users", "NAME=A,B,C"),
        ("--sweep users=2,,3", "empty value"),
        ("--sweep users=2,x", "'x' is not a whole number"),
        ("--sweep noise_dbm=-100,nan", "noise_dbm must be"),
        ("--sweep users=2 --sweep users=3", "swept twice"),
        ("--sweep users=2,3 --margin-db 1 2", "users=3: margin_db has 2 entries"),
        ("--seeds 0", "--seeds must be"),
        ("--seeds 999999", "the limit is"),
        ("--csv no/such.csv", "No such file"),
        ("--scheduler solve", "module:function"),
        ("--scheduler no_such_module:f", "cannot import the scheduler"),
        (f"{ROOT}/examples/traces/simulated-room.csv --sweep users=2", "its own channel"),
    ],
)
def test_a_mistake_is_refused_before_any_run(capsys, words, message):
    assert main(["compare", *words.split()]) == 2
    printed = capsys.readouterr()
    assert (printed.out, printed.err.count("\n")) == ("", 1)
    assert message in printed.err


def test_one_placement_is_called_so(capsys):
    assert main(["compare", "--jobs=1", *QUICK]) == 0
    assert "one placement" in capsys.readouterr().out


@pytest.mark.slow
@pytest.mark.parametrize(
    "sweeps", [[], ["--sweep", "sensitivity_dbm=off,0", "--sweep", "users=1,2"]]
)
@pytest.mark.filterwarnings("error::UserWarning", "ignore::DeprecationWarning")
def test_the_table_the_csv_and_the_plot_have_the_intervals(tmp_path, capsys, sweeps):
    words = [*QUICK, "--seeds", "2", *sweeps]
    rows = rows_of(capsys, *words)
    files = ["--csv", str(tmp_path / "s.csv"), "--plot", str(tmp_path / "s.svg")]
    assert main(["compare", "--jobs=1", *words, *files]) == 0
    assert f"{rows[0]['min_rate_bps_hz']:#.4g} ± " in capsys.readouterr().out
    lines = list(csv.DictReader((tmp_path / "s.csv").read_text().splitlines()))
    widths = [float(line["sum_rate_bps_hz_ci95"]) for line in lines]
    assert widths == [row["ci95"]["sum_rate_bps_hz"] for row in rows]
    drawn = (tmp_path / "s.svg").read_text("utf-8")
    assert all(text in drawn for text in ("Schemes compared", "95 % intervals", "LineCollection"))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("jobs", "number"), [(1, signal.SIGINT), (2, signal.SIGTERM), (2, signal.SIGHUP)]
)
def test_a_signal_keeps_what_is_done(tmp_path, capsys, jobs, number):
    (tmp_path / "stalls.py").write_text(
        "import time, scheduler\n"
        "def solve(**report):\n"
        f"    if report['gain_db'][0] == {first_gain_db(seed=4)!r}:\n"
        "        print('stalled', flush=True)\n"
        # Python sleeps through a signal that comes just before a sleep, so the sleeps are short.
        "        for _ in range(2000): time.sleep(0.1)\n"
        "    return scheduler.solve(**report)\n"
    )
    words = [*QUICK, "--scheduler=stalls:solve", "--seeds=4", f"--jobs={jobs}", "--json"]
    with subprocess.Popen(
        [*COMPARE, *words],
        cwd=tmp_path,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(number, signal.SIG_DFL),
    ) as process:
        awaited = {"stalled", "11 of 12"}
        while awaited and (line := process.stderr.readline()):
            awaited = {text for text in awaited if text not in line}
        process.send_signal(number)
        study = json.loads(process.communicate(timeout=100)[0])
    assert (process.returncode, study["complete"]) == (130, False)
    assert [row["seeds"] for row in study["rows"]] == [3, 3, 3]
    assert study["rows"][:2] == rows_of(capsys, *QUICK, "--seeds", 3)


def test_an_ascii_locale_gets_a_sign_that_it_has():
    command = [*COMPARE, *QUICK, "--seeds=2", "--jobs=1"]
    table = subprocess.check_output(command, env=os.environ | {"PYTHONIOENCODING": "ascii"})
    assert b"\\x" not in table and b"seeds +/- their" in table
    lines = table.split(b"\n\n")[1].splitlines()
    assert lines[-1].count(b" +/- ") == 6 and len(lines[0]) == len(lines[-1])


@pytest.fixture
def stuck_study(tmp_path):
    """Starts a study whose second row is stuck in C, and returns once the first is done."""
    (tmp_path / "stuck.py").write_text(
        "import os, pathlib\n"
        "def solve(**report):\n"
        "    print('chatter')\n"
        "    pathlib.Path('new').write_text(str(os.getpid())); os.rename('new', 'pid')\n"
        "    sum(range(10**11))\n"
    )
    words = ["--frames=2", "--schemes=sum-tdma", "--scheduler=stuck:solve", "--csv=s.csv"]

    def start(jobs, **options):
        process = subprocess.Popen([*COMPARE, *words, f"--jobs={jobs}"], cwd=tmp_path, **options)
        stack.enter_context(process)
        stack.callback(process.kill)
        wait_for((tmp_path / "pid").exists)
        stack.enter_context(ended_afterwards([pid := int((tmp_path / "pid").read_text())]))
        return process, pid

    with ExitStack() as stack:
        yield start


@pytest.mark.slow
@pytest.mark.parametrize(("jobs", "number"), [(2, signal.SIGKILL), (1, signal.SIGTERM)])
def test_a_scheduler_that_is_stuck_in_c_ends_with_the_study(stuck_study, tmp_path, jobs, number):
    process, pid = stuck_study(jobs)
    process.send_signal(number)
    wait_for(lambda: not is_alive(pid), 10)
    if number == signal.SIGTERM:
        assert process.wait(30) == 130 and "sum-tdma" in (tmp_path / "s.csv").read_text()


def test_closing_its_terminal_keeps_what_is_done(stuck_study, tmp_path):
    def take_terminal():
        signal.signal(signal.SIGHUP, signal.SIG_DFL)
        os.setsid()
        fcntl.ioctl(0, termios.TIOCSCTTY, 0)

    window, terminal = os.openpty()
    streams = dict.fromkeys(("stdin", "stdout", "stderr"), terminal)
    process, _ = stuck_study(1, preexec_fn=take_terminal, **streams)
    os.close(terminal)
    os.close(window)
    process.send_signal(signal.SIGHUP)  # as the shell does, after the kernel
    assert process.wait(30) == 130 and "sum-tdma" in (tmp_path / "s.csv").read_text()


def test_a_study_outlasts_the_reader_of_its_stderr(tmp_path):
    (tmp_path / "talks.py").write_text(
        "import scheduler\ndef solve(**report): print('chatter'); return scheduler.solve(**report)"
    )
    reading, writing = os.pipe()
    os.close(reading)
    words = [*QUICK, "--scheduler=talks:solve", "--seeds=2", "--jobs=2", "--csv=s.csv"]
    assert subprocess.run([*COMPARE, *words], cwd=tmp_path, stderr=writing).returncode == 0
    os.close(writing)
    assert len((tmp_path / "s.csv").read_text().splitlines()) == 4


def first_gain_db(seed):
    return float(next(FadingChannel(ChannelModel(), 0.01, seed).gain_db_blocks())[0, 0])


def test_a_scenario_from_a_pipe_holds_at_every_point(capsys):
    reading, writing = os.pipe()
    os.write(writing, b"[channel]\nusers = 2\n")
    os.close(writing)
    rows = rows_of(capsys, *QUICK, "--scenario", f"/dev/fd/{reading}", "--sweep", "seed=1,2")
    os.close(reading)
    assert [len(row["rate_bps_hz"]) for row in rows] == [2] * 4
