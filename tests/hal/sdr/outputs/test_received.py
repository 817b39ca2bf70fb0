import errno
import fcntl
import json
import os
import tempfile
import threading
import time
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hal.modem import Delivery
from hal.sdr.outputs import received
from hal.sdr.outputs.received import ReceivedFiles
from hal.sdr.outputs.stream_file import StreamFile
from scheduler.errors import InputError
from tests.file_mishaps import MISHAPS
from tests.hal.sdr.packet_rigs import packet


def write(folder, *packets):
    with closing(ReceivedFiles(folder, 1)) as files:
        for each in packets:
            files(each)
    return (folder / "user-0.bin").read_bytes(), breaks(folder)


def breaks(folder):
    path = folder / "user-0.breaks.jsonl"
    lines = path.read_text().splitlines() if path.exists() else []
    return [(line["offset"], line["position"]) for line in map(json.loads, lines)]


@pytest.mark.parametrize(
    ("later", "content", "listed"),
    [
        ([(b"ghi", 6)], b"abcdefghi", []),
        ([(b"d", 3), (b"efgh", 4)], b"abcdefgh", []),
        ([(b"de", 3)], b"abcdef", []),
        ([(b"abc", 0)], b"abcdefabc", [(6, 0)]),
        ([(b"d", 3), (b"EFGH", 4)], b"abcdefdEFGH", [(6, 3)]),
        ([(b"xyz", 23)], b"abcdefxyz", [(6, 23)]),
    ],
)
def test_a_second_run_follows_on_or_lists_a_break(tmp_path, caplog, later, content, listed):
    assert write(tmp_path, packet(b"abc", 0, True), packet(b"def", 3)) == (b"abcdef", [])
    packets = [packet(*piece, opened=not place) for place, piece in enumerate(later)]
    assert write(tmp_path, *packets) == (content, listed)
    assert ("user-0.bin breaks at byte 6" in caplog.text) == bool(listed)


def test_a_stream_that_is_joined_late_says_so_and_resumes_past_four_gigabytes(tmp_path):
    assert write(tmp_path, packet(b"abcd", 2**32 - 1, True)) == (b"abcd", [(0, 2**32 - 1)])
    assert write(tmp_path, packet(b"cde", 1, True)) == (b"abcde", [(0, 2**32 - 1)])


@pytest.mark.parametrize(
    "damage",
    [b"", b'{"offset": 1, "posi', b"[]\n", b"\xff\n", b'{"offset": 9, "position": 0}\n'],
)
def test_a_damaged_list_vouches_for_nothing(tmp_path, damage):
    write(tmp_path, packet(b"abc", 0, True))
    (tmp_path / "user-0.breaks.jsonl").write_bytes(damage)
    with closing(ReceivedFiles(tmp_path, 1)) as files:
        files(packet(b"def", 3, True))
    last = json.loads((tmp_path / "user-0.breaks.jsonl").read_bytes().splitlines()[-1])
    assert (last["offset"], last["position"]) == (3, 3)


@settings(max_examples=60, deadline=None)
@given(
    st.lists(st.tuples(st.sampled_from(["on", "base", "user"]), st.integers(-9, 3)), max_size=12)
)
def test_every_stretch_of_a_file_is_what_some_life_of_the_user_sent(events):
    lives = [np.random.default_rng(0).bytes(200)]
    with tempfile.TemporaryDirectory() as name:
        folder, position, opened = Path(name), 0, True
        file = StreamFile(folder, 0)
        for event, jump in events:
            if event == "base":
                file.close()
                file, position, opened = StreamFile(folder, 0), max(position + jump, 0), True
            elif event == "user":
                lives.append(np.random.default_rng(len(lives)).bytes(200))
                position, opened = 0, True
            file.add(Delivery(lives[-1][position : position + 5], position, opened))
            file.flush()
            position, opened = position + 5, False
        file.close()
        content, listed = (folder / "user-0.bin").read_bytes(), [(0, 0), *breaks(folder)]
    ends = [offset for offset, _ in listed[1:]] + [len(content)]
    for (offset, first), end in zip(listed, ends, strict=True):
        assert any(life[first:].startswith(content[offset:end]) for life in lives)
    assert not events or lives[-1][position - 5 : position] in content


class Disk:
    def __init__(self, monkeypatch, room):
        self.room, self._write = room, os.write
        monkeypatch.setattr(os, "write", self.write)

    def write(self, file, data):
        if not self.room:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        self.room -= (count := min(len(data), self.room))
        return self._write(file, data[:count])


def until(holds):
    for _ in range(3000):
        if holds():
            return
        time.sleep(0.01)
    pytest.fail("it never happened")


def test_a_disk_that_fills_and_is_freed_loses_nothing(tmp_path, monkeypatch, caplog):
    disk = Disk(monkeypatch, room=2)
    with closing(ReceivedFiles(tmp_path, 1)) as files:
        files(packet(b"abc", 0, True))
        until(lambda: "No space left on device. The cell goes on" in caplog.text)
        files(packet(b"def", 3))
        disk.room = 100
    assert (tmp_path / "user-0.bin").read_bytes() == b"abcdef"
    assert files.unwritten_bytes == 0 and "being written again" in caplog.text


def test_what_cannot_be_held_leaves_a_listed_gap(tmp_path, monkeypatch, caplog):
    monkeypatch.setattr(received, "_MOST_HELD_BYTES", 1)
    disk = Disk(monkeypatch, room=0)
    with closing(ReceivedFiles(tmp_path, 1)) as files:
        files(packet(b"ab", 0, True))
        until(lambda: "No space" in caplog.text)
        files(packet(b"cd", 2))
        files(packet(b"ef", 4))
        disk.room = 100
        until(lambda: "being written again" in caplog.text)
        files(packet(b"gh", 6))
    assert ((tmp_path / "user-0.bin").read_bytes(), breaks(tmp_path)) == (b"abcdgh", [(4, 6)])
    assert files.unwritten_bytes == 2 and "2 bytes are missing" in caplog.text


def test_a_disk_that_hangs_holds_up_nobody(tmp_path, monkeypatch, caplog):
    freed, write_now = threading.Event(), os.write
    monkeypatch.setattr(os, "write", lambda *both: freed.wait() and write_now(*both))
    monkeypatch.setattr(received, "_LAST_WRITE_S", 0.1)
    with closing(ReceivedFiles(tmp_path, 1)) as files:
        for position in range(100):
            files(packet(b"x", position, position == 0))
    freed.set()
    assert "100 bytes were delivered but not written" in caplog.text
    until(lambda: files.unwritten_bytes == 0)


@pytest.mark.parametrize("mishap", MISHAPS)
def test_a_file_that_is_gone_begins_again_with_a_break(tmp_path, caplog, mishap):
    folder = tmp_path / "received"
    write(folder, packet(b"xy", 0, True), packet(b"ab", 0, True))  # so it has a list already
    path = folder / "user-0.bin"
    with closing(StreamFile(folder, 0)) as file:
        file.add(Delivery(b"cd", 2, True))
        file.flush()
        MISHAPS[mishap](path)
        file.add(Delivery(b"ef", 4, False))
        file.flush()
    assert (path.read_bytes(), breaks(folder)) == (b"ef", [(0, 4)])
    assert "user-0.bin breaks at byte 0, where it goes on with byte 4" in caplog.text
    assert write(folder, packet(b"fg", 5, True)) == (b"efg", [(0, 4)])
    if mishap == "moved":
        assert (folder / "moved").read_bytes() == b"xyabcd"
        assert json.loads((folder / "user-0.breaks.jsonl.old").read_text())["offset"] == 2


def test_each_rotated_file_keeps_its_list(tmp_path):
    with closing(StreamFile(tmp_path, 0)) as file:
        for position in (2, 4, 6, 8):
            file.add(Delivery(b"ab", position, position == 2))
            file.flush()
            (tmp_path / "user-0.bin").rename(tmp_path / f"from-{position}")
    lists = [tmp_path / f"user-0.breaks.jsonl{end}" for end in (".old", ".old.2", ".old.3", "")]
    assert [json.loads(path.read_text())["position"] for path in lists] == [2, 4, 6, 8]


@pytest.mark.parametrize("mishap", ["deleted", "emptied", "moved"])
def test_a_list_that_is_gone_is_written_again(tmp_path, caplog, mishap):
    with closing(ReceivedFiles(tmp_path, 1)) as files:
        files(packet(b"ab", 7, True))
        files(packet(b"cd", 0, True))
        until(lambda: (tmp_path / "user-0.bin").read_bytes() == b"abcd")
        MISHAPS[mishap](tmp_path / "user-0.breaks.jsonl")
    assert breaks(tmp_path) == [(0, 7), (2, 0)]
    assert "user-0.breaks.jsonl was moved, deleted or cut short" in caplog.text


def test_the_new_file_is_locked_and_may_have_to_wait_for_its_name(tmp_path):
    path = tmp_path / "user-0.bin"
    with closing(StreamFile(tmp_path, 0)) as file:
        path.unlink()
        file.add(Delivery(b"ab", 0, True))
        with closing(StreamFile(tmp_path, 0)), pytest.raises(OSError, match="another base"):
            file.flush()
        file.flush()
        with pytest.raises(InputError, match="another base"):
            ReceivedFiles(tmp_path, 1)
    assert path.read_bytes() == b"ab"


def test_a_named_pipe_that_fills_gets_each_byte_once(tmp_path):
    os.mkfifo(path := tmp_path / "user-0.bin")
    sent, got = np.random.default_rng(0).bytes(2**21), b""
    with closing(ReceivedFiles(tmp_path, 1)) as files, path.open("rb", buffering=0) as reader:
        fcntl.fcntl(reader, fcntl.F_SETPIPE_SZ, 2**20)
        files(packet(sent, 0, True))
        while len(got) < len(sent):
            got += reader.read(len(sent))
    assert got == sent and files.unwritten_bytes == 0


def test_a_folder_that_will_not_do_is_refused(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match="not a folder"):
        ReceivedFiles(tmp_path / "file", 1)
    with closing(ReceivedFiles(tmp_path, 1)), pytest.raises(InputError, match="another base"):
        ReceivedFiles(tmp_path, 1)
