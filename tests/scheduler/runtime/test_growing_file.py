import os
from contextlib import closing
from pathlib import Path

import pytest

from scheduler.runtime.growing_file import GrowingFile
from tests.file_mishaps import size_limit


def test_a_torn_piece_is_taken_back_and_other_writers_keep_theirs(tmp_path):
    path = tmp_path / "log"
    with closing(GrowingFile(path)) as file:
        file.append(b"ours\n")
        with path.open("ab") as other:
            other.write(b"theirs\n")
        assert not file.follow_name()
        with size_limit(15), pytest.raises(OSError, match=r"File too large.*log"):
            file.append(b"too long\n")
        file.append(b"more\n")
    assert path.read_bytes() == b"ours\ntheirs\nmore\n"


def test_a_file_that_takes_the_name_is_not_emptied(tmp_path):
    path = tmp_path / "file"
    with closing(GrowingFile(path, os.O_WRONLY | os.O_TRUNC)) as file:
        (tmp_path / "edited").write_bytes(b"ab")
        (tmp_path / "edited").replace(path)
        assert (file.follow_name(), file.size_bytes) == (True, 2)
        file.append(b"c")
    assert path.read_bytes() == b"abc"


def test_a_change_of_folder_moves_no_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with closing(GrowingFile(Path("file"))) as file:
        monkeypatch.chdir(tmp_path.parent)
        assert not file.follow_name()
