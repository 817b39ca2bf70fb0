import csv
import signal
import subprocess
import sys

import pytest

from sim_radio.cli import main
from sim_radio.figures.monte_carlo import run_study, tasks
from tests.daemon_process import wait_for
from tests.processes import children, ended_afterwards, is_alive


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    out = tmp_path_factory.mktemp("figures") / "new"
    assert main(["figures", "--out", str(out), "--draws", "8", "--jobs", "1"]) == 0
    return out


def table(folder, number):
    (path,) = folder.glob(f"fig{number:02}-*.csv")
    with path.open() as file:
        return list(csv.DictReader(file))


@pytest.mark.slow
@pytest.mark.parametrize("number", range(2, 11))
def test_each_figure_is_a_picture_and_a_table(folder, number):
    (picture,) = folder.glob(f"fig{number:02}-*.png")
    assert picture.read_bytes().startswith(b"\x89PNG")
    rows = table(folder, number)
    assert len(rows) >= 10
    if number >= 5:
        assert {row["draws"] for row in rows} == {"8"}
        assert max(float(row["ci95_half_width"]) for row in rows) > 0


@pytest.mark.parametrize(
    ("number", "points"),
    [
        (2, [0.7958, 0.9180, 4.6603, 0.7958, 2.7891, 2.7891]),
        (4, [0.8895, 10.8823, 0.7251, 0.54, 7.1242, 1.4223]),
    ],
)
def test_the_marked_points_are_the_examples(folder, number, points):
    marked = [list(row.values())[1:] for row in table(folder, number) if row["series"] != "region"]
    assert [float(cell) for row in marked for cell in row] == pytest.approx(points, abs=1e-4)


def test_the_sum_rate_peaks_at_the_papers_t(folder):
    best = max(table(folder, 3), key=lambda row: float(row["sum_rate_bps_hz"]))
    assert float(best["transmit_fraction"]) == pytest.approx(0.7958, abs=0.0025)
    assert float(best["min_shared_bps_hz"]) == pytest.approx(2.7891, abs=1e-4)


def test_the_seed_decides_the_numbers_and_the_cores_do_not():
    alone = run_study(list(tasks(4, seed=1)), jobs=1)
    assert run_study(list(tasks(4, seed=1)), jobs=2) == alone
    assert run_study(list(tasks(4, seed=2)), jobs=1) != alone


@pytest.mark.slow
@pytest.mark.parametrize(("number", "status"), [(signal.SIGTERM, 130), (signal.SIGKILL, -9)])
def test_its_processes_end_with_it(tmp_path, number, status):
    command = [sys.executable, "-m", "sim_radio", "figures", f"--out={tmp_path}", "--jobs=2"]
    with subprocess.Popen(command) as process, ended_afterwards([process.pid]):
        wait_for(lambda: (tmp_path / "fig04-region-near-far.csv").exists(), 100)
        wait_for(lambda: len(children(process.pid)) >= 2)
        with ended_afterwards(children(process.pid)) as pids:
            process.send_signal(number)
            wait_for(lambda: not any(map(is_alive, pids)), 20)
        assert process.wait(30) == status


def test_too_few_draws_are_refused(tmp_path, capsys):
    assert main(["figures", "--out", str(tmp_path), "--draws", "1"]) == 2
    assert "--draws must be from 2" in capsys.readouterr().err
