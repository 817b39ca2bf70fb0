"""A recording can be read whatever ends it."""

import json
import re
import signal
import subprocess
import sys
import time
from contextlib import closing
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import sigmf

from hal.sdr.outputs import sigmf_meta
from hal.sdr.outputs.sigmf_recorder import SlotRecorder
from hal.sdr.radio.hooks import SlotCapture
from tests.file_mishaps import MISHAPS, size_limit

ROOT = Path(__file__).parents[4]


def capture(frame, samples=100):
    """Each of its samples is its frame's number."""
    slot = SimpleNamespace(order=[0], spectral_efficiency=[1.0], samples=samples, mcs=None)
    schedule, unknown = SimpleNamespace(users=['a "name"']), np.array([np.nan])
    wave = np.full(samples, frame, np.complex64)
    return SlotCapture(frame, 0, schedule, slot, wave, 0, 0, False, unknown, unknown, unknown)


def recorder(stem):
    return closing(SlotRecorder(str(stem), 1e6, 915e6, -10.0))


def slots_in(stem):
    recording = sigmf.sigmffile.fromfile(f"{stem}.sigmf-meta")
    annotations, samples = recording.get_annotations(), recording.read_samples()
    for frame, slot in enumerate(annotations):
        count = slot["core:sample_count"]
        assert slot["wpnoma:frame"] == frame
        assert samples[slot["core:sample_start"] :][:count].tolist() == [frame] * count
    assert len(recording.get_captures()) >= len(annotations)
    return len(annotations)


def python(code, stem):
    head = f"from {__name__} import *\nwith recorder(sys.argv[1]) as record:\n"
    return subprocess.Popen(
        [sys.executable, "-c", head + code, stem], cwd=ROOT, stderr=subprocess.PIPE
    )


def test_sigkill_leaves_all_but_the_last_moment_though_the_loop_has_hung(tmp_path):
    stem = tmp_path / "slots"
    with python(" for n in range(3000): record(capture(n))\n time.sleep(600)", stem) as process:
        try:
            meta, give_up_s = stem.with_suffix(".sigmf-meta"), time.monotonic() + 60
            while not (meta.exists() and b"frame 2999" in meta.read_bytes()):
                assert time.monotonic() < give_up_s
                time.sleep(0.05)
        finally:
            process.kill()
    assert process.returncode == -signal.SIGKILL
    assert slots_in(stem) == 3000


@pytest.mark.parametrize(
    ("samples", "full", "least"), [(10_000, "sigmf-data", 12), (1, "sigmf-meta", 500)]
)
def test_a_full_disk_is_named_and_leaves_whole_slots(tmp_path, caplog, samples, full, least):
    stem = tmp_path / "slots"
    with size_limit(1_000_003), recorder(stem) as record:
        for frame in range(5000):
            record(capture(frame, samples))
    assert [f"slots.{full}: File too large" in text for text in caplog.messages] == [True, False]
    assert least <= slots_in(stem) == 5000 - record.unwritten_slots < 5000
    assert stem.with_suffix(".sigmf-data").stat().st_size == 8 * samples * slots_in(stem)
    assert len(list(tmp_path.iterdir())) == 2


@pytest.mark.parametrize(("room_bytes", "left_out"), [(1000, [1, 2]), (10_000, [2])])
def test_recording_goes_on_when_there_is_room(tmp_path, monkeypatch, room_bytes, left_out):
    """The smaller room stops the second slot's samples, and the larger only its metadata."""
    monkeypatch.setattr(sigmf_meta, "_FLUSH_S", 600)
    with recorder(tmp_path / "slots") as record:
        record(capture(0))
        with size_limit(room_bytes):
            record(capture(1))
            record._meta._flush()
            record(capture(2))
        record._meta._flush()
        record(capture(3))
    recording = sigmf.sigmffile.fromfile(str(tmp_path / "slots.sigmf-meta"))
    recording.validate()
    frames = [frame for frame in range(4) if frame not in left_out]
    slots = [(s["wpnoma:frame"], s["core:sample_start"]) for s in recording.get_annotations()]
    assert slots == [(frame, 100 * place) for place, frame in enumerate(frames)]
    assert recording.read_samples().tolist() == np.repeat(frames, 100).tolist()
    assert (len(recording.get_captures()), record.unwritten_slots) == (len(frames), len(left_out))


@pytest.mark.parametrize("suffix", [".sigmf-data", ".sigmf-meta"])
@pytest.mark.parametrize("mishap", MISHAPS)
def test_a_recording_ends_with_either_of_its_files(tmp_path, monkeypatch, caplog, mishap, suffix):
    monkeypatch.setattr(sigmf_meta, "_FLUSH_S", 600)
    stem = tmp_path / "run" / "slots"
    stem.parent.mkdir()
    path = stem.with_suffix(suffix)
    with recorder(stem) as record:
        record(capture(0))
        record._meta._flush()
        MISHAPS[mishap](path)
        for frame in (1, 2):
            record(capture(frame))
            record._meta._flush()
    assert record.unwritten_slots == 2 and caplog.text.count("moved, deleted or cut short") == 1
    assert not path.exists() or not path.stat().st_size
    if "moved" in mishap:
        (tmp_path / "moved" if "folder" in mishap else path.with_name("moved")).rename(
            stem.parent if "folder" in mishap else path
        )
        assert slots_in(stem) == 1 and stem.with_suffix(".sigmf-data").stat().st_size == 800


def test_a_wrong_name_is_refused(tmp_path):
    with pytest.raises(FileNotFoundError, match="absent"):
        recorder(tmp_path / "absent" / "slots")


def test_a_write_cut_at_any_page_leaves_whole_json(tmp_path, monkeypatch):
    monkeypatch.setattr(sigmf_meta, "_FLUSH_S", 600)
    meta = tmp_path / "slots.sigmf-meta"
    with recorder(tmp_path / "slots") as record:
        before = meta.read_bytes()
        for frame in range(100):
            record(capture(frame))
        record._meta._flush()
        after = meta.read_bytes()
    cuts = [after[:end] + before[end:] for end in range(0, len(after), 4096)]
    counts = [len(json.loads(cut)["annotations"]) for cut in cuts]
    assert counts == sorted(counts) and counts[-1] == 100 and len(set(counts)) > 5
    assert meta.stat().st_size < len(after) / 10  # closing drops the blanks
    sigmf.sigmffile.fromfile(str(meta)).validate()


def test_no_slots_no_files(tmp_path):
    with recorder(tmp_path / "slots"):
        pass
    assert not list(tmp_path.iterdir())


def test_the_extensions_page_lists_every_key(tmp_path):
    with recorder(tmp_path / "slots") as record:
        coded = capture(0)
        coded.slot.mcs = [3]
        record(coded)
    meta = json.loads((tmp_path / "slots.sigmf-meta").read_text())
    written = {key for key in meta["global"] | meta["annotations"][0] if "wpnoma:" in key}
    page = (ROOT / "docs" / "wpnoma.sigmf-ext.md").read_text("utf-8")
    assert written == set(re.findall(r"^\| `(wpnoma:\w+)`", page, re.MULTILINE))
    assert f"v{meta['global']['core:extensions'][0]['version']}" in page
