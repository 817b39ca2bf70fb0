import json
import os
import re
import shlex
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pytest

from hal.cli import main as radio_main
from sim_radio.air.payloads import Arrivals, RandomPayload
from sim_radio.cli import main
from tests.hal.sdr.packet_rigs import packet

ROOT = Path(__file__).parents[3]
SMALL = ["--air-interface", "2", "--frame-samples", "2400"]
TUNING = ["--frequency-hz", "470e6", "--rx-gain-db", "0", "--tx-gain-db", "0"]
BASE = [*TUNING, "--full-scale-dbm", "-10", "--users", "2", "--pilot-power-dbm", "-35"]
# On a busy machine a base station may take longer to start than the users would wait.
PATIENT_AIR = """
from sim_radio.air import air_device, far_end
from sim_radio.cli import main
far_end._RESTART_S = air_device._SILENCE_S = 120
main()
"""


@pytest.fixture
def files(tmp_path):
    paths = [tmp_path / "a.bin", tmp_path / "b.bin"]
    for seed, path in enumerate(paths):
        path.write_bytes(np.random.default_rng(seed).bytes(900))
    return list(map(str, paths))


@pytest.mark.slow
def test_the_readmes_second_command(tmp_path, capsys, monkeypatch):
    pytest.importorskip("matplotlib")
    assert re.findall(r"^    make (\w+)", (ROOT / "README.md").read_text(), re.M)[1] == "packets"
    makefile = (ROOT / "Makefile").read_text().replace("\\\n", "")
    sent = re.search(r"^SENT := (.*)", makefile, re.M)[1]
    command = re.search(r"wpnoma-sim (air .*)", makefile)[1].replace("$(SENT)", sent)
    monkeypatch.chdir(ROOT)
    assert main(shlex.split(command.replace("build/packets", str(tmp_path)))) == 0
    assert capsys.readouterr().out.count("identical") == 4
    for user, name in enumerate(sent.split()):
        assert (tmp_path / f"user-{user}.bin").read_bytes() == Path(name).read_bytes()
    assert (tmp_path / "frame.png").read_bytes().startswith(b"\x89PNG")


def test_files_arrive_through_the_labs_faults(files, capsys):
    words = ["--faults", "lab", "--announcement-loss", "0.1", "--target-loss", "0.05"]
    assert main(["air", *SMALL, *words, "--send", *files, "--json"]) == 0
    summary = json.loads(capsys.readouterr().out)
    assert [(user["arrived"], user["delivered_bytes"]) for user in summary["users"]] == [
        (True, 900)
    ] * 2
    assert summary["silent_slots"] > 0 and not summary["interrupted"]


def test_a_file_that_cannot_arrive_fails_the_run(files, capsys, caplog, monkeypatch):
    monkeypatch.setattr("sim_radio.air.simulated_cell._STALLED_FRAMES", 12)
    assert main(["air", *SMALL, "--send", *files, "--join-frame", "0", "9999"]) == 1
    out = capsys.readouterr().out
    assert "identical" in out and "INCOMPLETE: 0 bytes" in out and "giving up" in caplog.text


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")
def test_a_full_disk_fails_the_run_but_not_the_cell(files, tmp_path, capsys, caplog):
    (tmp_path / "user-0.bin").symlink_to("/dev/full")
    assert main(["air", *SMALL, "--send", *files, "--received", str(tmp_path)]) == 1
    assert "user-0.bin: No space left on device" in caplog.text
    assert "900 bytes were delivered but NOT WRITTEN" in capsys.readouterr().out
    assert (tmp_path / "user-1.bin").read_bytes() == Path(files[1]).read_bytes()


def test_the_check_of_arrivals_sees_a_wrong_byte():
    payload = RandomPayload(1, 0)
    arrivals, right = Arrivals([payload]), payload.read(2**16 - 2, 4)
    assert right == payload.read(0, 2**16 + 2)[-4:]
    arrivals(packet(right[:3] + bytes([right[3] ^ 1]), 2**16 - 2))
    assert arrivals.to_json()[0]["wrong_bytes"] == 1


@pytest.mark.slow
def test_users_in_another_process_outlive_a_base_station(tmp_path, capsys):
    with tempfile.TemporaryDirectory() as folder:
        device = f"driver=zmq,rx=ipc://{folder}/rx,tx=ipc://{folder}/tx"
        command = [sys.executable, "-c", PATIENT_AIR, "air", *SMALL, "--users", "2"]
        command += ["--serve", device]
        base = ["run", *SMALL, *BASE, "--device", device, "--received", str(tmp_path), "--json"]
        base += ["--scheme", "equal-tdma", "--margin-db", "2", "--target-loss", "0.05"]
        with subprocess.Popen(command, cwd=ROOT, stderr=subprocess.PIPE) as users:
            try:
                assert b"--air-interface 2" in users.stderr.readline()
                # The first ends so that its users' next sync pilots would meet the second.
                for restarts, frames in enumerate(["28", "48"]):
                    assert radio_main([*base, "--frames", frames]) == 0
                    figures = json.loads(capsys.readouterr().out)
                    assert figures["stream_restarts"] == 2 * restarts
                    assert min(user["delivered_bytes"] for user in figures["users"]) > 500
            finally:
                users.kill()
    for user in range(2):
        received = (tmp_path / f"user-{user}.bin").read_bytes()
        assert len(received) > 1000 and received == RandomPayload(1, user).read(0, len(received))


@pytest.mark.parametrize(
    ("words", "reason"),
    [
        ("--received x", "--received needs --air-interface 2"),
        ("--send x", "--send needs --air-interface 2"),
        ("--announcement-loss 0.1", "needs --air-interface 2"),
        ("--air-interface 2 --users 2 --send x", "each of the 2 users, not 1"),
        ("--air-interface 2 --send no-such-file", "no-such-file: No such file"),
        ("--air-interface 2 --mcs-table 64qam", "set mcs_table to ldpc"),
        ("--air-interface 2 --min-slot-samples 256", "512 or more"),
        ("--air-interface 2 --guard-samples 8", "10 or more"),
        ("--air-interface 2 --ack-frames 3", "from 4 to 64"),
        ("--air-interface 2 --max-beacon-duty 0.01", "the shortest announcement"),
        ("--air-interface 2 --plot frame.doc", "must end in"),
        ("--air-interface 2 --announce ipc://x", "the beacon announces"),
        ("--air-interface 2 --serve driver=zmq --received x", "belongs to the base station"),
    ],
)
def test_mistakes(capsys, monkeypatch, tmp_path, words, reason):
    monkeypatch.chdir(tmp_path)
    assert main(["air", *words.split()]) == 2
    assert reason in capsys.readouterr().err and not list(tmp_path.iterdir())
