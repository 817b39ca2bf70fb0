"""Programs that read what the commands print, and recordings that users have kept."""

import json

import msgpack
import numpy as np
import pytest

import scheduler
import sim_radio
from tests.released import stored
from tests.released.matching import assert_same_keys, assert_same_outputs
from tests.released.outputs import COMMANDS, output_of, read_recording
from tests.released.programs import exchange, json_lines, run, serving

each_recording = stored.each("recording", stored.paths("recording-*.bin"))


@pytest.mark.parametrize("name", COMMANDS)
def test_a_commands_output_keeps_its_keys(name, endpoint, folder):
    assert_same_outputs(output_of(name, endpoint, folder), name)


@each_recording
def test_a_recording_with_hardware_settings_opens_whole(recording, folder):
    """Heuristics may change, so the schedules need only be ones that radios can run."""
    settings, *exchanges = read_recording(recording)
    words = ["replay", recording, "--json", "--output", "lines.jsonl"]
    summary = json.loads(run("scheduler", *words, folder=folder, statuses=(0, 1)))
    counts = [summary[key] for key in ("frames", "refused", "recorded_errors", "skipped_bytes")]
    assert counts == [len(exchanges), 0, 0, 0]
    for record, schedule in zip(exchanges, json_lines(folder / "lines.jsonl"), strict=True):
        report = msgpack.unpackb(record["request"])
        del report["v"], report["type"]
        report = settings["cell_settings"].get(report["cell"], settings["settings"]) | report
        assert (schedule["frame"], schedule["scheme"]) == (report["frame"], report["scheme"])
        assert not scheduler.verify(schedule, **report).problems


@each_recording
def test_a_recording_serves_as_a_trace(recording):
    reports = [msgpack.unpackb(record["request"]) for record in read_recording(recording)[1:]]
    gains_db = [report["gain_db"] for report in reports if report["cell"] == "lab"]
    assert gains_db
    np.testing.assert_allclose(sim_radio.read_trace(recording, cell="lab").gain_db, gains_db)


@each_recording
def test_a_recording_is_written_as_it_was(recording, folder):
    settings, first, *_ = read_recording(recording)
    with serving(folder, "--record", "run.rec") as endpoint:
        (reply,) = exchange(endpoint, [first["request"]])
    now = {record["type"]: record for record in read_recording(folder / "run.rec")}
    assert_same_keys(now, {"settings": settings | {"cell_settings": {}}, "exchange": first})
    assert (now["exchange"]["request"], now["exchange"]["reply"]) == (first["request"], reply)
