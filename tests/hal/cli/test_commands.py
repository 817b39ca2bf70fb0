"""`wpnoma-radio`, on virtual radios."""

import dataclasses
import json
import os
import signal
import subprocess
import sys
import time
from contextlib import closing
from pathlib import Path

import pytest
import sigmf

from hal.cli import main
from hal.sdr.station.station_options import require_local
from scheduler import InputError
from sim_radio.air.air_device import SubscribedAir
from tests.hal.drivers.virtual_radio import RX, TX
from tests.hal.sdr.rigs import AIR, Cell, Tone

ROOT = Path(__file__).parents[3]
RECEIVER = ["--frequency-hz", "915e6", "--rx-gain-db", "30"]
CELL = ["--users", "3", "--pilot-power-dbm", "-35", "--frame-samples", "4000"]
RUN = ["run", *RECEIVER, *CELL, "--tx-gain-db", "20", "--full-scale-dbm", "-10"]
# Frames of a second, so that a busy machine misses no deadline. Virtual time does not wait.
SLOW = ["--sample-rate-hz", "4000", "--max-offset-hz", "20"]
SLOW_AIR = dataclasses.replace(AIR, sample_rate_hz=4000, max_offset_hz=20)


@pytest.fixture
def lab(virtual_radio, sockets, daemon):
    """A virtual USRP before simulated users, and the words that run a cell on it."""
    announce = f"ipc://{sockets}/announce"
    with closing(SubscribedAir(Cell(SLOW_AIR).medium, announce)) as users:
        radio = virtual_radio("uhd", users)
        yield (
            radio,
            [*RUN, *SLOW, "--device", radio.address, "--connect", daemon, "--announce", announce],
        )


def assert_off(radio):
    assert radio.samples_written > 0
    assert not radio.active
    assert not radio.in_burst
    assert radio.values["gain", TX] == "0"  # a USRP still sends the bursts that it holds


@pytest.mark.slow
@pytest.mark.soapy
def test_run_publishes_schedules_and_records_the_slots(lab, tmp_path, capsys):
    radio, words = lab
    files = ["--record", str(tmp_path / "slots"), "--output", str(tmp_path / "schedules")]
    files += ["--results", str(tmp_path / "results")]
    assert main([*words, *files, "--frames", "150", "--scheme", "sum-fixed", "--json"]) == 0
    assert_off(radio)
    summary = json.loads(capsys.readouterr().out)
    assert [user["frames_heard"] for user in summary["users"]] == [147] * 3
    assert len((tmp_path / "results").read_text().splitlines()) == 1 + 150 * 3

    recording = sigmf.sigmffile.fromfile(str(tmp_path / "slots.sigmf-meta"))
    recording.validate()
    lines = map(json.loads, (tmp_path / "schedules").read_text().splitlines())
    schedules = {line["frame"]: line for line in lines}
    ratios = []
    for slot in recording.get_annotations():
        schedule = schedules[slot["wpnoma:frame"]]
        assert slot["wpnoma:order"] == schedule["slots"][0]["order"] == [0, 1, 2]
        samples = recording.read_samples(slot["core:sample_start"], slot["core:sample_count"])
        gains = [10 ** (gain_db / 10) for gain_db in slot["wpnoma:gain_db"]]
        received_w = sum(gain * w for gain, w in zip(gains, schedule["tx_power_w"], strict=True))
        ratios.append((abs(samples) ** 2).mean() * 1e-4 / received_w)
    # Virtual time does not wait for an announcement, so users miss some on a busy machine.
    assert sorted(ratios)[-10:] == pytest.approx([1] * 10, rel=0.1)

    assert main([*words, *files]) == 2
    assert "slots.sigmf-data exists" in capsys.readouterr().err


@pytest.mark.slow
@pytest.mark.soapy
@pytest.mark.parametrize(
    "number", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP, signal.SIGQUIT, signal.SIGUSR1]
)
def test_a_signal_stops_the_beacon(lab, number):
    radio, words = lab
    with subprocess.Popen(
        [sys.executable, "-m", "hal", *words],
        cwd=ROOT,
        stdout=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(number, signal.SIG_DFL),  # even under nohup
    ) as process:
        while not radio.samples_written and process.poll() is None:
            time.sleep(0.01)
        process.send_signal(number)
        assert b"late bursts 0" in process.communicate(timeout=30)[0]
    assert_off(radio)


@pytest.mark.soapy
def test_a_second_signal_stops_the_beacon_though_a_hook_hangs(lab, tmp_path):
    radio, words = lab
    (tmp_path / "hooks.py").write_text(
        "import time\n"
        "def hang(capture):\n"
        "    print(flush=True)\n"
        # Python sleeps through a signal that comes just before a sleep, so the sleeps are short.
        "    for _ in range(2000): time.sleep(0.1)\n"
    )
    command = [sys.executable, "-m", "hal", *words, "--slot-hook", "hooks:hang"]
    environment = {**os.environ, "PYTHONPATH": str(tmp_path)}
    with subprocess.Popen(command, cwd=ROOT, env=environment, stdout=subprocess.PIPE) as process:
        process.stdout.readline()
        process.send_signal(signal.SIGINT)
        process.send_signal(signal.SIGTERM)
        assert process.wait(60) == 130
    assert_off(radio)


@pytest.mark.parametrize("flag", ["--announce", "--device"])
def test_an_ipc_endpoint_never_replaces_a_file(sockets, daemon, capsys, flag):
    (sockets / "notes").write_text("kept")
    announce, tx = ("notes", "tx") if flag == "--announce" else ("announce", "notes")
    device = f"driver=zmq,rx=ipc://{sockets}/rx,tx=ipc://{sockets}/{tx}"
    words = ["--connect", daemon, "--device", device, "--announce", f"ipc://{sockets}/{announce}"]
    assert main([*RUN, *words]) == 2
    assert "is not a socket" in capsys.readouterr().err
    assert (sockets / "notes").read_text() == "kept"


@pytest.mark.soapy
def test_the_testbeds_hooks_are_called_and_their_errors_stop_the_beacon(lab, tmp_path, monkeypatch):
    radio, words = lab
    (tmp_path / "testbed_hooks.py").write_text(
        "frames = []\n"
        "def announce(schedule): frames.append(schedule.frame)\n"
        "def decode(capture): raise RuntimeError(f'frame {capture.frame} after {frames}')\n"
    )
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    hooks = ["--announce-hook", "testbed_hooks:announce", "--slot-hook", "testbed_hooks:decode"]
    with pytest.raises(RuntimeError, match=r"frame 5 after \[2, 3, 4, 5, 6, 7, 8\]"):
        main([*words[:-2], *hooks])
    assert_off(radio)


@pytest.mark.parametrize("flag", ["--frequency-hz", "--tx-gain-db", "--full-scale-dbm"])
def test_nothing_runs_on_an_assumed_frequency_gain_or_calibration(flag, capsys):
    place = RUN.index(flag)
    with pytest.raises(SystemExit):
        main([*RUN[:place], *RUN[place + 2 :], "--device", "driver=virtual"])
    assert flag in capsys.readouterr().err


@pytest.mark.soapy
@pytest.mark.parametrize(
    ("extra", "reason"),
    [
        (["--tx-gain-db", "nan"], "must be finite"),
        (["--users", "0"], "1 to 256 users"),
        (["--slot-hook", "no_such_module:f"], "cannot import"),
        (["--slot-hook", "hooks.py"], "module:function"),
        (["--target-loss", "0.05"], "needs a --slot-hook"),
        (["--min-slot-samples", "4000"], "leaves no time"),
        (["--output", "/nonexistent/schedules"], "No such file"),
        (["--results", "/nonexistent/results"], "No such file"),
    ],
)
def test_mistakes_are_one_line_and_radiate_nothing(lab, capsys, extra, reason):
    radio, words = lab
    assert main([*words, *extra]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert reason in line
    assert radio.queue.now < 4000  # stopped before the first beacon was due
    assert not radio.active


@pytest.mark.soapy
def test_calibrate_writes_what_run_reads(virtual_radio, tmp_path, sockets, daemon):
    radio = virtual_radio("bladerf", Tone(0.05))
    device, path = ["--device", radio.address], tmp_path / "lab.toml"
    assert (
        main(["calibrate", *device, *RECEIVER, "--reference-dbm", "-50", "--output", str(path)])
        == 0
    )
    assert "full_scale_dbm = -23.9" in path.read_text()  # -50 dBm at 20 log10(0.05) dBFS
    assert radio.samples_written == 0
    assert ("gain", TX) not in radio.values
    rest = ["--connect", daemon, "--announce", f"ipc://{sockets}/announce", "--frames", "2"]
    assert main([*RUN[:-2], *device, "--calibration", str(path), *rest]) == 0


@pytest.mark.soapy
@pytest.mark.parametrize(
    ("model", "status", "text"),
    [
        ("uhd", 0, "yes: timed bursts"),
        ("pluto", 0, "found by their pilots"),
        ("hackrf", 1, "no: it is half duplex"),
        ("rtlsdr", 1, "no: it cannot transmit"),
    ],
)
def test_probe_says_whether_a_device_is_enough(virtual_radio, capsys, model, status, text):
    radio = virtual_radio(model, Tone(0))
    assert main(["probe", "--device", radio.address]) == status
    assert text in capsys.readouterr().out


@pytest.mark.soapy
def test_probe_listens(virtual_radio, capsys):
    radio = virtual_radio("lime", Tone(0))
    radio.coerce = {("rate", RX): 1.024e6}
    assert main(["probe", "--device", radio.address, *RECEIVER, "--json"]) == 0
    heard = json.loads(capsys.readouterr().out)["heard"]
    assert heard["sample_rate_hz"] == 1.024e6
    assert (heard["noise_dbfs"], heard["dc_offset_dbfs"]) == pytest.approx((-60, -20), abs=0.1)
    assert radio.samples_written == 0


def test_offering_schedules_beyond_this_machine_needs_consent():
    with pytest.raises(InputError, match="--insecure"):
        require_local(None, "tcp://*:5575", insecure=False)
    require_local("tcp://*:5575", insecure=True)
