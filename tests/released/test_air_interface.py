"""Firmware written for air interface 1, and programs that read what the base station records."""

import json

import msgpack
import numpy as np
import pytest
import sigmf

from tests.released import cell, stored
from tests.released.matching import assert_same_keys, assert_same_outputs, assert_same_values
from tests.released.programs import short_folder


@pytest.fixture(scope="module")
def command(air, endpoint):
    with short_folder() as folder:
        yield folder, *cell.run_as_command(air["pilots"], endpoint, folder)


@pytest.mark.parametrize("first_frame", [0, 0xA5C0, 0xFFF8])
def test_pilots_are_heard_and_beacons_carry_the_frames_number(air, endpoint, first_frame):
    device, records, captures = cell.run_in_python(air["pilots"], endpoint, first_frame, 22)
    for record in records[2:]:  # these span both kinds of pilot
        assert record.estimate.gain_db == pytest.approx(cell.GAIN_DB, abs=0.05)
    assert captures
    for capture in captures:
        assert capture.delay_samples == pytest.approx([0, 0], abs=0.05)
    beacons = dict(zip(air["beacon_frames"].tolist(), air["beacons"], strict=True))
    frames = [frame for frame in beacons if 0 <= frame - first_frame < 22]
    assert frames
    for frame in frames:
        sent = device.bursts[frame * cell.FRAME_SAMPLES + cell.PILOT_SAMPLES]
        np.testing.assert_allclose(sent, beacons[frame], atol=1e-5)
    assert device.released


@stored.each("messages", stored.contents("announcements-v1.msgpack"))
def test_announcements_are_as_they_were(command, messages):
    _, announcements, _ = command
    assert {len(parts) for parts in announcements} == {1}  # no topic
    now = {message["frame"]: message for message in (msgpack.unpackb(p[0]) for p in announcements)}
    for released in map(msgpack.unpackb, messages):
        message = now[released["frame"]]
        assert_same_keys(message, released)
        # These follow the estimates, which may improve.
        assert message["tx_power_w"] == pytest.approx(released["tx_power_w"], rel=0.02)
        for key in ("v", "type", "users", "idle", "harvest_samples", "slots"):
            assert_same_values(message[key], released[key], key)


def test_the_summary_and_the_lines_keep_their_keys(command):
    assert_same_outputs(command[2], "radio run")


@stored.each("meta", stored.paths("slots-*.sigmf-meta"))
def test_a_sigmf_recording_is_written_as_it_was(command, meta):
    metas = command[0] / "slots.sigmf-meta", meta
    now, released = (json.loads(path.read_text()) for path in metas)
    for key in ("core:version", "core:recorder"):  # of the sigmf package, and of wpnoma
        assert released["global"].pop(key) and key in now["global"]
    (extension,) = released["global"].pop("core:extensions")
    majors = {each["name"]: each["version"][:2] for each in now["global"]["core:extensions"]}
    assert majors[extension["name"]] == extension["version"][:2]
    estimates = {"wpnoma:gain_db": 0.05, "wpnoma:delay_samples": 0.05, "wpnoma:offset_hz": 20}
    for annotation, was in zip(now["annotations"], released["annotations"], strict=True):
        for key, tolerance in estimates.items():
            assert annotation[key] == pytest.approx(was.pop(key), abs=tolerance)
    assert_same_values(now, released)

    samples, kept = (sigmf.sigmffile.fromfile(str(path)).read_samples() for path in metas)
    np.testing.assert_allclose(samples - samples.mean(), kept - kept.mean(), atol=1e-5)
