"""`serve --record` and `replay`."""

import json
import resource
import signal
from pathlib import Path

import msgpack
import pytest

from scheduler import InputError
from scheduler.cli import main
from scheduler.service import recorder
from scheduler.service.config import CellSettings
from scheduler.service.handler import Handler
from scheduler.service.stats import Stats
from scheduler.version import VERSION
from scheduler.wire.recording import (
    HEADER,
    RecordingReader,
    _record,
    exchange_record,
    settings_record,
)
from tests.daemon_process import ANY_PORT, wait_for
from tests.daemons import PATIENCE_S, RATE_BPS_HZ, ROOT, ask, refusal, report, status

SAMPLE = Path(__file__).parent / "samples" / "recording-v1.bin"


@pytest.fixture
def replay(capsys):
    def replayed(path, *flags, expected_status=0):
        assert main(["replay", str(path), "--json", *map(str, flags)]) == expected_status
        return json.loads(capsys.readouterr().out)

    return replayed


def stop(daemon):
    daemon.process.terminate()
    assert daemon.process.wait(PATIENCE_S) == 0


def frames(path):
    exchanges = (record for record in RecordingReader(path) if record["type"] == "exchange")
    return [msgpack.unpackb(record["reply"]).get("frame") for record in exchanges]


def test_a_recording_replays_exactly_across_cells_reloads_and_a_crash(
    start_daemon, connect, tmp_path, replay
):
    path, config = tmp_path / "run.rec", tmp_path / "wpnoma.toml"
    config.write_text('record = "run.rec"\n[cells.cell0]\nscheme = "equal-shared"')
    daemon = start_daemon("--config", config)
    client = connect(daemon.endpoint)
    sent = [ask(client, report(cell=f"cell{n}", frame=n)) for n in range(100)]
    config.write_text('record = "run.rec"\nnoise_dbm = -100')
    daemon.process.send_signal(signal.SIGHUP)
    wait_for(lambda: status(client)["counters"]["reloads"])
    ask(client, b"garbage")
    sent += [ask(client, report(cell="cell0", frame=n, weight=[1, 2])) for n in (100, 101)]
    assert "another daemon records" in refusal("serve", "--bind", ANY_PORT, "--record", path)
    wait_for(lambda: 101 in frames(path))
    daemon.kill()
    path.write_bytes(path.read_bytes()[:-20])
    del sent[-1]

    daemon = start_daemon("--record", path, "--beacon-power-dbm", 20)
    sent.append(ask(connect(daemon.endpoint), report(frame=102)))
    stop(daemon)
    summary = replay(path, "--output", tmp_path / "again.jsonl")
    assert (summary["frames"], summary["identical"], summary["recorded_errors"]) == (102, 102, 1)
    assert summary["skipped_bytes"] > 0
    assert list(map(json.loads, (tmp_path / "again.jsonl").read_text().splitlines())) == sent
    assert sum(record["type"] == "settings" for record in RecordingReader(path)) == 3


def test_a_full_disk_stops_only_the_recording_and_only_while_it_lasts(
    start_daemon, connect, tmp_path, replay
):
    path = tmp_path / "run.rec"
    daemon = start_daemon("--record", path)
    client = connect(daemon.endpoint)
    limits = resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE)
    resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE, (4000, limits[1]))
    assert all(ask(client, report(frame=n))["type"] == "schedule" for n in range(100))
    assert "not recording" in daemon.await_log("not recording.*")
    assert status(client)["counters"]["dropped_records"] > 0
    resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE, limits)
    ask(client, report(frame=100))
    stop(daemon)
    assert frames(path)[-1] == 100
    assert replay(path)["identical"] == len(frames(path))


def start_recorder(path):
    handler, stats = Handler(CellSettings(), dict), Stats()
    writer = recorder.Recorder(path, handler, stats)
    return writer, stats, lambda payload: writer.record(payload, handler.answer(payload))


def test_a_slow_disk_loses_records_rather_than_memory(tmp_path, monkeypatch):
    monkeypatch.setattr(recorder, "_BATCH_S", PATIENCE_S)
    writer, stats, record = start_recorder(tmp_path / "run.rec")
    for _ in range(200):
        record(b"\xc1" * 60_000)
    writer.close()
    dropped = stats.counters["dropped_records"]
    assert dropped > 50
    wait_for(lambda: len(frames(tmp_path / "run.rec")) == 200 - dropped)


def test_moving_the_file_away_starts_a_whole_new_recording(tmp_path, replay):
    path = tmp_path / "run.rec"
    writer, _, record = start_recorder(path)
    record(report(frame=1))
    wait_for(lambda: frames(path))
    path.rename(tmp_path / "old.rec")
    record(report(frame=2))
    wait_for(lambda: path.exists() and frames(path))
    writer.close()
    assert (frames(tmp_path / "old.rec"), frames(path)) == ([1], [2])
    assert replay(path)["identical"] == 1


@pytest.mark.parametrize(
    ("content", "cause"), [(b"notes", "not a wpnoma"), (b"wpnoma recording 2\n", "newer wpnoma")]
)
def test_other_files_are_neither_read_nor_written(tmp_path, content, cause):
    path = tmp_path / "file"
    path.write_bytes(content)
    for use in (RecordingReader, start_recorder):
        with pytest.raises(InputError, match=cause):
            use(path)
    assert path.read_bytes() == content


def test_a_file_cut_anywhere_reads_up_to_its_last_whole_record(tmp_path):
    records = [exchange_record(b"?", msgpack.packb({"frame": frame})) for frame in range(3)]
    whole = HEADER + b"".join(records)
    for length in range(len(whole) + 1):
        (tmp_path / "cut").write_bytes(whole[:length])
        count = max(length - len(HEADER), 0) // len(records[0])
        assert frames(tmp_path / "cut") == list(range(count))


def test_the_version_1_sample_reproduces_the_papers_example(replay):
    summary = replay(SAMPLE, "--cell", "lab")
    assert (summary["frames"], summary["different"]) == (2, 0)
    assert summary["recorded"]["min_rate_bps_hz"] == pytest.approx(RATE_BPS_HZ, abs=1e-5)
    assert replay(SAMPLE)["different"] == 0


def test_another_scheme_overrides_even_the_reports_own(replay, capsys):
    summary = replay(SAMPLE, "--cell", "lab", "--scheme", "equal-fixed")
    assert summary["replayed"]["min_rate_bps_hz"] == pytest.approx(1.047844, abs=1e-5)
    assert main(["replay", str(SAMPLE), "--scheme", "equal-fixed"]) == 0
    assert "2.789 -> 1.048" in capsys.readouterr().out


def test_a_user_that_only_one_side_serves_counts_in_both_minima(tmp_path, replay):
    request = report(gain_db=[-50, -60], sensitivity_dbm=-25)  # the second receives -30 dBm
    reply = Handler(CellSettings(), dict).answer(request).packed
    records = settings_record(CellSettings().to_wire()) + exchange_record(request, reply)
    (tmp_path / "run.rec").write_bytes(HEADER + records)
    assert replay(tmp_path / "run.rec")["recorded"]["min_rate_bps_hz"] > 0
    summary = replay(tmp_path / "run.rec", "--sensitivity-dbm", -40)
    assert summary["replayed"]["min_rate_bps_hz"] > summary["recorded"]["min_rate_bps_hz"] == 0


def test_a_schedule_that_does_not_come_out_again_is_status_1(tmp_path, replay):
    other_reply = Handler(CellSettings(), dict).answer(report(noise_dbm=-100)).packed
    records = settings_record(CellSettings().to_wire()) + exchange_record(report(), other_reply)
    (tmp_path / "run.rec").write_bytes(HEADER + records)
    assert replay(tmp_path / "run.rec", expected_status=1)["different"] == 1


def test_a_failed_replay_leaves_its_files_alone(tmp_path):
    output, copy = tmp_path / "out", tmp_path / "copy"
    output.write_text("keep")
    copy.write_bytes(SAMPLE.read_bytes())
    assert main(["replay", str(SAMPLE), "--output", str(output), "--pilot-samples", "4"]) == 2
    assert main(["replay", str(SAMPLE), "--output", str(output), "--cell", "absent"]) == 2
    assert main(["replay", str(copy), "--output", str(copy)]) == 2
    assert (output.read_text(), copy.read_bytes()) == ("keep", SAMPLE.read_bytes())


def write_exchange(path, request, reply, release):
    """A recording by this release, by another, or by the first, which did not name itself."""
    settings = {"type": "settings", **CellSettings().to_wire()}
    if release is not None:
        settings["release"] = release
    path.write_bytes(HEADER + _record(settings) + exchange_record(request, reply))
    return path


@pytest.mark.parametrize(
    ("keys", "recorded_with", "release", "verdict"),
    [
        ({"margin_db": 3}, {"margin_db": 3.1}, "0.0.9", "other_heuristic"),
        ({"margin_db": 3}, {"margin_db": 3.1}, None, "other_heuristic"),
        ({"margin_db": 3}, {"margin_db": 3.1}, VERSION, "different"),
        ({"margin_db": 9}, {"margin_db": 1}, "0.0.9", "different"),  # far worse than it was
        ({}, {"noise_dbm": -113.9}, "0.0.9", "different"),  # the paper's radio has one optimum
    ],
)
def test_another_releases_heuristic_is_told_from_a_fault(
    tmp_path, replay, keys, recorded_with, release, verdict
):
    reply = Handler(CellSettings(), dict).answer(report(**recorded_with)).packed
    path = write_exchange(tmp_path / "run.rec", report(**keys), reply, release)
    summary = replay(path, expected_status=int(verdict == "different"))
    assert (summary[verdict], summary["releases"]) == (1, [release or "0.1.0"])


@pytest.mark.parametrize("scheme", ["equal-hybrid", "sum-hybrid"])
@pytest.mark.parametrize(
    ("keys", "recorded_with", "verdict"),
    [
        ({}, {"demand_bps_hz": [0.3, 0.4]}, "other_heuristic"),  # it only sent more padding
        ({"noise_dbm": -60}, {}, "different"),
    ],
)
def test_another_release_is_judged_by_the_demand_that_it_carried(
    tmp_path, replay, scheme, keys, recorded_with, verdict
):
    traffic = {"scheme": scheme, "demand_bps_hz": [0.1, 0.2]}
    reply = Handler(CellSettings(), dict).answer(report(**traffic | recorded_with)).packed
    path = write_exchange(tmp_path / "run.rec", report(**traffic | keys), reply, "0.0.9")
    assert replay(path, expected_status=int(verdict == "different"))[verdict] == 1


@pytest.mark.parametrize(
    "keys", [{"scheme": "equal-hybrid"}, {"scheme": "sum-hybrid", "demand_bps_hz": [0.1, 1e-3]}]
)
@pytest.mark.parametrize(("then", "verdict"), [(1.02, "other_heuristic"), (1.2, "different")])
def test_another_release_is_judged_by_the_guarantees_that_it_kept(
    tmp_path, replay, keys, then, verdict
):
    request = report(guaranteed_bps_hz=[100, 0], **keys)
    reply = msgpack.unpackb(Handler(CellSettings(), dict).answer(request).packed)
    reply["rate_bps_hz"][0] *= then
    path = write_exchange(tmp_path / "run.rec", request, msgpack.packb(reply), "0.0.9")
    assert replay(path, expected_status=int(verdict == "different"))[verdict] == 1


def test_a_recording_names_its_release(tmp_path):
    (tmp_path / "run.rec").write_bytes(HEADER + settings_record(CellSettings().to_wire()))
    assert [record["release"] for record in RecordingReader(tmp_path / "run.rec")] == [VERSION]


def test_the_first_releases_schedules_come_out_again(replay):
    summary = replay(ROOT / "tests/released/samples/recording-hardware-v1.bin")
    assert (summary["frames"], summary["different"], summary["releases"]) == (42, 0, ["0.1.0"])
