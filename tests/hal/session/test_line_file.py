"""`--results` and `--output`, while things happen to their files."""

import json
import os
import shutil
import subprocess
import sys
from contextlib import closing

import pytest

from hal.session.line_file import LineFile
from tests.file_mishaps import MISHAPS, size_limit


@pytest.mark.parametrize("header", ["", "a,b\n"])
@pytest.mark.parametrize("mishap", MISHAPS)
def test_a_new_file_takes_the_place_of_one_that_is_gone(tmp_path, caplog, mishap, header):
    path = tmp_path / "run" / "lines"
    path.parent.mkdir()
    with closing(LineFile(path, header)) as file:
        file.write_frame("1,2\n")
        MISHAPS[mishap](path)
        file.write_frame("3,4\n")
        file.write_frame("5,6\n")
    assert path.read_text() == header + "3,4\n5,6\n"
    assert [str(path) in message for message in caplog.messages] == [True]


def test_a_file_that_cannot_be_made_again_costs_only_frames(tmp_path, caplog, capsys):
    path = tmp_path / "run" / "lines"
    path.parent.mkdir()
    with closing(LineFile(path, "head\n")) as file:
        file.write_frame("1\n")
        shutil.rmtree(path.parent)
        path.parent.touch()
        for _ in range(2):
            file.open()
            file.write_frame("2\n")
        path.parent.unlink()
        file.write_frame("é\n")
    assert path.read_text("utf-8") == "\ufeffhead\né\n"
    assert caplog.text.count("frames are left out") == 1
    assert "2 frames could not be written" in capsys.readouterr().err


def test_the_header_waits_for_room_on_the_disk(tmp_path):
    with closing(LineFile(tmp_path / "lines", "head\n")) as file:
        with size_limit(6):
            file.write_frame("1\n")
        file.write_frame("2\n")
    assert (tmp_path / "lines").read_text() == "head\n2\n"


def test_a_pipe_has_one_header_and_may_lose_its_reader(tmp_path, capsys):
    os.mkfifo(path := tmp_path / "pipe")
    reader = os.open(path, os.O_RDONLY | os.O_NONBLOCK)
    with closing(LineFile(path, "head\n")) as file:
        file.write_frame("1\n")
        file.write_frame("2\n")
        assert os.read(reader, 100) == b"head\n1\n2\n"
        os.close(reader)
        file.write_frame("3\n")
    assert "1 frames could not be written" in capsys.readouterr().err


def test_standard_output_and_the_null_device_are_files_too():
    words = ["run", "--frames", "3", "--output", "/dev/stdout", "--results", "/dev/null"]
    done = subprocess.run(
        [sys.executable, "-m", "sim_radio", *words], capture_output=True, check=True, text=True
    )
    assert [json.loads(line)["frame"] for line in done.stdout.splitlines()[:3]] == [0, 1, 2]
    assert not done.stderr


def test_an_older_file_stays_until_the_first_frame(tmp_path):
    (path := tmp_path / "lines").write_text("older\n")
    LineFile(path).close()
    assert path.read_text() == "older\n"
    with closing(LineFile(path)) as file:
        file.write_frame("1\n")
    assert path.read_text() == "1\n"


@pytest.mark.parametrize("use", [LineFile.open, lambda file: file.write_frame("1\n")])
def test_a_wrong_name_is_refused_at_the_first_use(tmp_path, use):
    with pytest.raises(FileNotFoundError, match="absent"):
        use(LineFile(tmp_path / "absent" / "lines"))
    with pytest.raises(IsADirectoryError):
        use(LineFile(tmp_path))
