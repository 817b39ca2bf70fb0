"""What `probe` and `run` say of a radio before anything is sent, and Ctrl-Z."""

import json
import os
import signal
import subprocess
import sys
import time

import pytest

from hal.cli import main
from tests.hal.cli.test_commands import RECEIVER, ROOT, SLOW
from tests.hal.drivers.media import Known, shaped
from tests.hal.drivers.virtual_radio import TX
from tests.hal.radios import open_virtual
from tests.hal.sdr.rigs import Tone

pytestmark = pytest.mark.soapy


@pytest.fixture
def run_words(daemon, sockets):
    cell = ["--users", "3", "--pilot-power-dbm", "-35", "--full-scale-dbm", "-90"]
    ends = ["--connect", daemon, "--announce", f"ipc://{sockets}/announce"]
    return ["run", *RECEIVER, "--tx-gain-db", "20", *cell, *ends]


@pytest.mark.parametrize(
    ("model", "flags", "reason"),
    [
        ("pluto", ["--frame-samples", "2000"], "raise --lead-frames or --frame-samples"),
        ("lime", ["--sample-rate-hz", "1e7", "--lead-frames", "1"], "raise --lead-frames"),
        ("uhd", ["--frame-samples", "400000"], "lower --lead-frames or --frame-samples"),
        ("bladerf", ["--frame-samples", "2000"], "2052 samples between beacons"),
    ],
)
def test_both_refuse_what_cannot_work(virtual_radio, run_words, capsys, model, flags, reason):
    radio = virtual_radio(model, Known())
    assert main(["probe", "--device", radio.address, *flags]) == 1
    assert reason in capsys.readouterr().out
    assert main([*run_words, "--device", radio.address, *flags]) == 2
    assert reason in capsys.readouterr().err
    assert radio.samples_written == 0


def test_both_warn_of_a_rate_that_usb_2_cannot_carry(virtual_radio, run_words, capsys, caplog):
    flags = ["--device", virtual_radio("pluto", Tone(0)).address, "--sample-rate-hz", "5e6"]
    assert main(["probe", *flags, "--json"]) == 0
    (caution,) = json.loads(capsys.readouterr().out)["cautions"]
    assert main([*run_words, *flags, "--frames", "1"]) == 0
    assert "lower --sample-rate-hz" in caution and caution in caplog.text


def test_a_beacon_that_a_bladerf_must_shorten_is_warned_of(virtual_radio, client, caplog):
    cell, tuning = shaped(4000)
    cell.run(open_virtual(virtual_radio("bladerf", cell.medium), tuning), client, 6, on_slot=None)
    assert "--max-beacon-duty" not in caplog.text
    cell, tuning = shaped(4000, margin_db=40)  # so little SNR that the beacon is long
    cell.run(open_virtual(virtual_radio("bladerf", cell.medium), tuning), client, 6, on_slot=None)
    assert caplog.text.count("give --max-beacon-duty 0.48") == 1  # (4000 - 2052) / 4000


def test_ctrl_z_turns_the_transmitter_down_and_fg_turns_it_up(virtual_radio, run_words):
    radio = virtual_radio("uhd", Tone(0))

    def await_beacons():
        written = radio.samples_written
        while radio.samples_written < written + 50_000:
            assert process.poll() is None
            time.sleep(0.01)

    def as_a_shells_job():
        os.setpgid(0, 0)
        signal.signal(signal.SIGTSTP, signal.SIG_DFL)

    command = [sys.executable, "-m", "hal", *run_words, *SLOW, "--device", radio.address]
    with subprocess.Popen(command, cwd=ROOT, preexec_fn=as_a_shells_job) as process:
        try:
            for _ in range(2):
                await_beacons()
                assert radio.values["gain", TX] == "20"
                process.send_signal(signal.SIGTSTP)
                assert os.WSTOPSIG(os.waitpid(process.pid, os.WUNTRACED)[1]) == signal.SIGTSTP
                assert radio.values["gain", TX] == "0"
                process.send_signal(signal.SIGCONT)
        finally:
            process.kill()
