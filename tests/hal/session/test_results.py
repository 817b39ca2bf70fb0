import csv
import json
import math
import resource
import signal
from pathlib import Path

import pytest

import scheduler
from hal import Estimate, Outcome
from hal.session.loop_options import LoopOptions
from scheduler import InputError
from tests.hal.scripted import session


class Solver:
    def request(self, *, timeout_s, **report):
        if report["frame"] == 3:
            raise TimeoutError("late")
        return scheduler.solve(**report)


class LaggingRadio:
    """Tells of each frame two frames later, and delivers the frame's number as its goodput."""

    def __init__(self, users=("a", "b")):
        self.users, self.frame = users, -1

    def estimate(self):
        self.frame += 1
        return Estimate(self.frame, self.users, [-50.0] + [math.nan] * (len(self.users) - 1))

    def apply(self, schedule):
        told, count = self.frame - 2, len(self.users)
        if told >= 0:
            return Outcome(told, self.users, [1] * count, [1] * count, [float(told)] * count)
        return None

    def close(self):
        pass


def run(radio, frames, loop=None, **files):
    return session(radio, Solver(), loop, frames=frames, **files)


def rows_of(path):
    return list(csv.DictReader(path.read_text("utf-8-sig").splitlines()))


def test_a_late_outcome_joins_its_own_frame(tmp_path):
    run(LaggingRadio(), 6, results=tmp_path / "r.csv")
    rows = rows_of(tmp_path / "r.csv")
    assert [(row["frame"], row["user"]) for row in rows] == [(f, u) for f in "012345" for u in "ab"]
    assert [row["goodput_bps_hz"] for row in rows[::2]] == ["0.0", "1.0", "2.0", "3.0", "", ""]
    assert [row["schedule"] for row in rows[::2]] == ["new"] * 3 + ["held"] + ["new"] * 2
    assert [row["gain_db"] for row in rows[:2]] == ["-50.0", ""]


def test_the_margin_is_the_one_that_the_frame_was_scheduled_with(tmp_path):
    run(LaggingRadio(), 5, LoopOptions(target_loss=0.2), results=tmp_path / "r.csv")
    margins_db = [float(row["margin_db"]) for row in rows_of(tmp_path / "r.csv")[::2]]
    assert margins_db == pytest.approx([0, 0, 0, 0.2, 0.4])  # 0.5 dB / 2 users x (1 - 0.2)


def test_ids_stay_text(tmp_path):
    run(LaggingRadio(["=1+1", "007", "a,b", "天线", 5, 2**60]), 1, results=tmp_path / "r.csv")
    assert (tmp_path / "r.csv").read_bytes().startswith(b"\xef\xbb\xbf")
    users = [row["user"] for row in rows_of(tmp_path / "r.csv")]
    assert users == ["'=1+1", "'007", "a,b", "天线", "5", f"'{2**60}"]


@pytest.mark.parametrize("flag", ["results", "output"])
def test_a_full_disk_does_not_stop_the_cell(flag, capsys):
    assert run(LaggingRadio(), 9, **{flag: Path("/dev/full")}).stats.frames == 9
    assert "/dev/full: 9 frames could not be written" in capsys.readouterr().err


def test_a_disk_that_fills_keeps_whole_frames(tmp_path, capsys):
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    handler = signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_FSIZE, (1500, limits[1]))
    try:
        run(LaggingRadio(), 50, results=tmp_path / "r.csv", output=tmp_path / "o.jsonl")
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        signal.signal(signal.SIGXFSZ, handler)
    rows = rows_of(tmp_path / "r.csv")
    assert 0 < len(rows) < 100
    assert rows[-1]["user"] == "b"
    assert all(row["schedule"] in ("new", "held") for row in rows)
    assert all(map(json.loads, (tmp_path / "o.jsonl").read_text().splitlines()))


def test_one_file_cannot_take_both(tmp_path):
    with pytest.raises(InputError, match="same file"):
        run(LaggingRadio(), 1, results=tmp_path / "a", output=tmp_path / "a")
