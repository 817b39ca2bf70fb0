import csv
import json

import numpy as np
import pytest

from scheduler.version import kernels_compiled
from sim_radio.cli import main

EXAMPLE_1 = "t,near,far\n0,-56.18578,-56.66351\n1,-56.18578,\n"


def run(*words):
    return main(list(map(str, words)))


def schedules(path):
    return [json.loads(line) for line in path.read_text().splitlines()]


def test_the_papers_example_crosses_the_daemon(tmp_path, capsys):
    trace, output, plot = (tmp_path / name for name in ("trace.csv", "out.jsonl", "rates.png"))
    trace.write_text(EXAMPLE_1)
    assert run("trace", trace, "--output", output, "--plot", plot) == 0
    both, alone = schedules(output)
    assert both["users"] == ["near", "far"]
    assert both["rate_bps_hz"] == pytest.approx([2.7891, 2.7891], abs=1e-4)
    assert alone["idle"] == [1]
    assert "2 frames, 2 users, 25.0% missing" in capsys.readouterr().err
    assert plot.read_bytes().startswith(b"\x89PNG")


def test_a_refused_run_overwrites_nothing(tmp_path, capsys):
    trace, output = tmp_path / "trace.csv", tmp_path / "out.jsonl"
    trace.write_text(EXAMPLE_1)
    output.write_text("yesterday's")
    assert run("trace", trace, "--offset-db", 100, "--output", output) == 2
    assert len(capsys.readouterr().err.splitlines()) == 1
    assert run("trace", trace, "--output", trace) == 2
    assert (trace.read_text(), output.read_text()) == (EXAMPLE_1, "yesterday's")


@pytest.mark.parametrize(
    ("flag", "cause"),
    [
        ("--where=run", "COLUMN=VALUE"),
        ("--where==1", "COLUMN=VALUE"),
        ("--window-s=0", "from 1e-05"),
        ("--unit=watts", "loss-db"),
    ],
)
def test_a_bad_flag_is_refused_before_the_file_is_read(capsys, flag, cause):
    assert run("trace", "absent.csv", flag) == 2
    assert cause in capsys.readouterr().err


def test_the_powder_trace(shared_data, tmp_path):
    trace, output = shared_data / "powder_rss.csv", tmp_path / "out.jsonl"
    assert run("trace", trace, "--offset-db", 10, "--missing", -101, "--output", output) == 0
    with trace.open() as file:
        header, *rows = csv.reader(file)
    assert (len(rows), len(header)) == (351, 41)
    for row, schedule in zip(rows, schedules(output), strict=True):
        assert schedule["users"] == header[1:]
        assert schedule["idle"] == [i for i, cell in enumerate(row[1:]) if float(cell) == -101]
        fraction = schedule["transmit_fraction"]
        heard_db = np.array([float(cell) + 10 for cell in row[1:] if float(cell) != -101])
        snr = np.sort(0.19 * 10 ** ((144 + 2 * heard_db) / 10) * (1 - fraction) / fraction)
        bound = fraction * min(np.log1p(np.cumsum(snr)) / np.arange(1, len(snr) + 1)) / np.log(2)
        assert schedule["min_rate_bps_hz"] == pytest.approx(bound, rel=1e-7, abs=0)
        harvested_w = 0.5 * 10 ** ((float(row[4]) + 10) / 10) * (1 - fraction)
        assert schedule["tx_power_w"][3] == pytest.approx(0.38 * harvested_w / fraction)


def test_the_ble_trace(shared_data, tmp_path):
    trace, output = shared_data / "ble_rssi.mbd", tmp_path / "out.jsonl"
    assert run("trace", trace, "--window-s", 1, "--output", output) == 0
    rows = [line.split(",") for line in trace.read_text().splitlines()]
    start_s = min(float(row[0]) for row in rows)
    heard = {(int(float(row[0]) - start_s), row[1]) for row in rows}
    assert heard == {
        (frame, user)
        for frame, schedule in enumerate(schedules(output))
        for place, user in enumerate(schedule["users"])
        if place not in schedule["idle"]
    }


@pytest.mark.slow
@pytest.mark.parametrize(
    "words", ["powder_rss.csv --offset-db 10 --missing -101", "ble_rssi.mbd --window-s 1"]
)
def test_both_traces_can_be_compared(shared_data, capsys, words):
    name, *flags = words.split()
    if not kernels_compiled():  # the hybrid schemes would take minutes
        flags += ["--frames", 10]
    assert run("compare", shared_data / name, *flags, "--json") == 0
    rows = json.loads(capsys.readouterr().out)["rows"]
    least = {row["scheme"]: row["frame_min_rate_bps_hz"] for row in rows}
    assert least["equal-shared"] == pytest.approx(max(least.values()))
    assert least["sum-shared"] > least["sum-tdma"] > 0
