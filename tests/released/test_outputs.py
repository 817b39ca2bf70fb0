"""Programs that read what the commands print, and recordings that users have kept."""

import json

import msgpack
import pytest

import scheduler
from tests.released.matching import assert_same_keys
from tests.released.outputs import COMMANDS, output_of, probe_output, read_recording
from tests.released.programs import SAMPLES, exchange, json_lines, run, serving

RELEASED = json.loads((SAMPLES / "outputs-0.1.0.json").read_text("utf-8"))
RECORDING = SAMPLES / "recording-hardware-v1.bin"


@pytest.mark.parametrize("name", COMMANDS)
def test_a_commands_output_keeps_its_keys(name, endpoint, folder):
    assert_same_keys(output_of(name, endpoint, folder), RELEASED[name])


def test_the_probes_findings_keep_their_keys(folder):
    assert_same_keys(probe_output(folder), RELEASED["probe"])


def test_a_recording_with_hardware_settings_opens_whole(folder):
    """Heuristics may change, so the schedules need only be ones that radios can run."""
    settings, *exchanges = read_recording(RECORDING)
    words = ["replay", RECORDING, "--json", "--output", "lines.jsonl"]
    summary = json.loads(run("scheduler", *words, folder=folder, statuses=(0, 1)))
    counts = [summary[key] for key in ("frames", "refused", "recorded_errors", "skipped_bytes")]
    assert counts == [len(exchanges), 0, 0, 0]
    for record, schedule in zip(exchanges, json_lines(folder / "lines.jsonl"), strict=True):
        report = msgpack.unpackb(record["request"])
        del report["v"], report["type"]
        report = settings["cell_settings"].get(report["cell"], settings["settings"]) | report
        assert (schedule["frame"], schedule["scheme"]) == (report["frame"], report["scheme"])
        assert not scheduler.verify(schedule, **report).problems


def test_a_recording_is_written_as_it_was(folder):
    settings, first, *_ = read_recording(RECORDING)
    with serving(folder, "--record", "run.rec") as endpoint:
        (reply,) = exchange(endpoint, [first["request"]])
    now = {record["type"]: record for record in read_recording(folder / "run.rec")}
    assert_same_keys(now, {"settings": settings | {"cell_settings": {}}, "exchange": first})
    assert (now["exchange"]["request"], now["exchange"]["reply"]) == (first["request"], reply)
