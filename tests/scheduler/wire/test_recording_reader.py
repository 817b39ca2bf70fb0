import os
import struct

import msgpack
import pytest

from scheduler import InputError
from scheduler.wire.recording import (
    HEADER,
    RecordingReader,
    exchange_record,
    recorded_reply,
    settings_record,
)


def requests(path):
    return [record["request"] for record in RecordingReader(path)]


def test_a_recording_that_is_truncated_while_it_is_read_just_ends(tmp_path):
    path = tmp_path / "run.rec"
    path.write_bytes(HEADER + exchange_record(bytes(50_000), b"") * 100)
    records = iter(RecordingReader(path))
    next(records)
    os.truncate(path, 0)  # as logrotate's copytruncate does
    assert len(list(records)) < 99


@pytest.mark.parametrize("gap", range(4090, 4100))
def test_a_record_is_found_after_a_gap_of_any_length(tmp_path, gap):
    path = tmp_path / "run.rec"
    path.write_bytes(HEADER + bytes(gap) + exchange_record(b"found", b""))
    assert requests(path) == [b"found"]


def test_a_record_without_what_its_type_needs_is_skipped(tmp_path):
    path = tmp_path / "run.rec"
    lacking = settings_record({"settings": {}}) + exchange_record(b"lost", None)
    path.write_bytes(HEADER + lacking + exchange_record(b"whole", b""))
    assert requests(path) == [b"whole"]


@pytest.mark.parametrize("reply", [b"\xc1", msgpack.packb({}), msgpack.packb({"type": "schedule"})])
def test_a_reply_that_no_daemon_sent_is_refused(reply):
    with pytest.raises(InputError, match="no daemon sent"):
        recorded_reply({"reply": reply})


def test_false_markers_cannot_make_the_reader_reread_the_file_for_ever(tmp_path):
    path = tmp_path / "run.rec"
    path.write_bytes(HEADER + struct.pack(">4sII", b"\xc1WPN", 2**20, 0) * 200_000)
    with pytest.raises(InputError, match="too damaged"):
        requests(path)
