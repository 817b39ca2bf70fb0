"""Once a cell has been served it keeps running, and keeps to its limits, whatever changes."""

import json
import signal
import subprocess
import sys
from types import SimpleNamespace

import numpy as np
import pytest

from hal import SchedulerClient
from hal.cli import main as radio_main
from sim_radio.air.air_device import AirDevice
from sim_radio.cli import main
from sim_radio.radio.simulated import SimulatedRadio
from tests.daemon_process import ROOT, wait_for
from tests.daemons import PATIENCE_S, socket_folder, start_daemon
from tests.hal.sdr.rigs import Cell

__all__ = ["socket_folder", "start_daemon"]

FRAME_SAMPLES = 10_000


@pytest.fixture
def lab(start_daemon, tmp_path):
    """Starts a daemon on a settings file, which `reload` replaces."""

    def start(text):
        (config := tmp_path / "wpnoma.toml").write_text(text)
        daemon = start_daemon("--config", str(config))

        def reload(text):
            with SchedulerClient(daemon.endpoint) as client:

                def reloads():
                    return client.status(timeout_s=PATIENCE_S)["counters"]["reloads"]

                before = reloads()
                config.write_text(text)
                daemon.process.send_signal(signal.SIGHUP)
                wait_for(lambda: reloads() > before)

        return SimpleNamespace(words=["--connect", daemon.endpoint], reload=reload)

    return start


@pytest.fixture
def run_air(monkeypatch, capsys):
    """Gives the summary, and each frame's beacon as a share of the frame."""

    def run(words, daemon=None, reloads=None):
        duties, transmit = {}, AirDevice._transmit

        def watch(device, samples, start):
            transmit(device, samples, start)
            duties[frame := start // FRAME_SAMPLES] = np.count_nonzero(samples) / FRAME_SAMPLES
            if frame in (reloads or {}):
                daemon.reload(reloads[frame])

        monkeypatch.setattr(AirDevice, "_transmit", watch)
        connect = daemon.words if daemon else []
        assert main(["air", "--json", "--deadline-s", "60", *words.split(), *connect]) == 0
        return json.loads(capsys.readouterr().out), duties

    return run


def after(duties, frame):
    return [duty for number, duty in duties.items() if number > frame]


@pytest.mark.slow
@pytest.mark.parametrize("before", ["", "max_beacon_duty = 0.5"])
@pytest.mark.parametrize("cap", [0.08, 0.15])
def test_a_lowered_cap_holds_from_the_next_beacon_and_costs_a_frame_at_most(
    lab, run_air, before, cap
):
    # So large a margin that the beacon is as long as it may be.
    words = "--air-interface 2 --scheme equal-hybrid --margin-db 50 --frames 16"
    figures, duties = run_air(words, lab(before), {8: f"max_beacon_duty = {cap}"})
    assert duties[8] > 0.15 and max(after(duties, 8)) <= cap
    assert duties[17] == pytest.approx(cap, abs=0.002)
    assert figures["frames"] == 16 and figures["missed_frames"] <= 1


def test_a_cap_holds_even_if_nobody_can_be_served_and_service_returns(lab, run_air, caplog):
    reloads = {6: "max_beacon_duty = 0.01", 14: "max_beacon_duty = 0.5"}
    figures, duties = run_air("--air-interface 2 --frames 20", lab(reloads[14]), reloads)
    assert [duties[frame] for frame in range(7, 15)] == [0.01] * 8
    assert min(after(duties, 15)) > 0.05
    assert figures["harvest_only_frames"] == 8 + 1  # the last of them finds the new settings
    assert sum("the beacon can have only 100" in text for text in caplog.messages) == 1
    assert caplog.messages[-1] == "frame 16: schedules are coming again"


def test_a_cap_that_the_daemon_refuses_holds_on_air_interface_1(lab, run_air):
    figures, duties = run_air("--frames 14", lab(""), {6: "max_beacon_duty = 0.01"})
    assert duties[6] > 0.01 and 0 < max(after(duties, 6)) <= 0.01
    assert figures["missed_frames"] == 1


def test_a_flag_that_lifts_the_daemons_cap_is_warned_of(lab, run_air, caplog):
    run_air("--frames 3 --max-beacon-duty 0.2", lab("max_beacon_duty = 0.3"))
    assert "max_beacon_duty" not in caplog.text
    run_air("--frames 3 --max-beacon-duty 0.4", lab("max_beacon_duty = 0.3"))
    assert caplog.text.count("max_beacon_duty is 0.4 here, which lifts the daemon's 0.3") == 1


def test_a_table_that_the_modem_lacks_does_not_stop_the_packets(lab, run_air, caplog):
    reloads = {6: 'mcs_table = "64qam"'}
    figures, _ = run_air("--air-interface 2 --frames 12", lab('mcs_table = "ldpc-qpsk"'), reloads)
    assert figures["missed_frames"] == 0
    assert caplog.text.count("set mcs_table to ldpc") == 1


@pytest.mark.slow
def test_an_impossible_reading_is_not_heard_and_is_counted(run_air, caplog):
    words = "--burst-db 92 --burst-duty 0.3 --burst-band 1 --frames 200 --frame-samples 2000"
    figures, _ = run_air(words)
    assert figures["frames"] == 200 and figures["impossible_pilots"] > 0
    assert caplog.text.count("stronger than it was sent") == 1


def test_a_user_too_many_costs_frames_and_one_warning(run_air, caplog):
    words = "--scheme equal-tdma --min-slot-samples 2400 --join-frame 0 0 0 20 --leave-frame"
    figures, _ = run_air(f"{words} 99 99 99 30 --frames 40")
    assert (figures["frames"], figures["harvest_only_frames"]) == (40, 10)
    assert sum("min_slot_samples" in text for text in caplog.messages) == 1


@pytest.mark.parametrize("loop", ["", "--target-loss 0.05", "--storage-j 1e-4"])
def test_a_reload_for_other_users_does_not_end_the_arithmetic_radio(
    lab, monkeypatch, capsys, caplog, loop
):
    daemon, estimate = lab("margin_db = 1"), SimulatedRadio.estimate
    reloads = {5: "margin_db = [1, 2]\ncircuit_power_w = [0, 0]", 9: "margin_db = 2"}

    def reload_first(radio):
        if (found := estimate(radio)).frame in reloads:
            daemon.reload(reloads[found.frame])
        return found

    monkeypatch.setattr(SimulatedRadio, "estimate", reload_first)
    assert main(["run", "--json", "--frames", "14", *loop.split(), *daemon.words]) == 0
    assert json.loads(capsys.readouterr().out)["harvest_only_frames"] in (4, 5)
    assert sum("for 4 users" in text for text in caplog.messages) == 1


@pytest.mark.parametrize("watch", [[], ["--watch"]])
def test_watching_changes_nothing(lab, monkeypatch, capsys, socket_folder, watch):
    device = AirDevice(Cell().medium, 1e6)
    monkeypatch.setattr("hal.drivers.soapy.SoapyDevice", lambda *_: device)
    words = "run --device driver=virtual --frequency-hz 470e6 --rx-gain-db 0 --tx-gain-db 0 --json"
    words += " --users 4 --pilot-power-dbm -35 --full-scale-dbm -10 --frames 3 --deadline-s 60"
    words += f" --announce ipc://{socket_folder}/announce"
    assert radio_main([*words.split(), *lab("transmit_fraction = 0.92").words, *watch]) == 0
    assert json.loads(capsys.readouterr().out)["missed_frames"] == 0


@pytest.mark.parametrize("flag", ["--record", "--output", "--results"])
def test_the_air_alone_refuses_the_base_stations_files(flag, capsys):
    assert main(["air", "--serve", "driver=zmq", flag, "unwritten"]) == 2
    assert f"{flag} belongs to the base station" in capsys.readouterr().err


def test_the_air_alone_takes_a_daemons_hardware_and_names_what_it_ignores(
    lab, monkeypatch, socket_folder, caplog
):
    def listen(medium, *_, **__):
        noise.append(np.var(medium.exchange(np.zeros(20_000, np.complex64))))

    noise = []
    monkeypatch.setattr("sim_radio.air.far_end.relay", listen)
    words = ["air", "--serve", f"driver=zmq,rx=ipc://{socket_folder}/rx,tx=ipc://{socket_folder}/t"]
    words += ["--announce", f"ipc://{socket_folder}/a", "--target-loss", "0.05", "--no-watch"]
    assert main([*words, *lab("noise_dbm = -90").words]) == 0
    assert 10 * np.log10(noise[0]) - 10 == pytest.approx(-90, abs=0.2)  # full scale is -10 dBm
    assert "--target-loss belongs to the base station" in caplog.text


@pytest.mark.slow
@pytest.mark.parametrize("frames", [[], ["--frames", "1000000"]])
def test_a_signal_with_bytes_still_to_go_is_status_1(tmp_path, frames):
    (tmp_path / "long").write_bytes(bytes(2**24))
    words = ["air", "--air-interface", "2", "--send", tmp_path / "long", "--received", tmp_path]
    command = [sys.executable, "-m", "sim_radio", *words, *frames]
    with subprocess.Popen(command, cwd=ROOT, stdout=subprocess.PIPE) as process:
        wait_for(lambda: (path := tmp_path / "user-0.bin").exists() and path.stat().st_size)
        process.terminate()
        assert b"INCOMPLETE" in process.communicate(timeout=PATIENCE_S)[0]
    assert process.returncode == 1


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGHUP])
def test_any_stop_signal_lets_the_air_alone_print_its_users(socket_folder, number):
    device = f"driver=zmq,rx=ipc://{socket_folder}/rx,tx=ipc://{socket_folder}/tx"
    words = ["air", "--air-interface", "2", "--users", "2", "--json", "--serve", device]
    with subprocess.Popen(
        [sys.executable, "-m", "sim_radio", *words],
        cwd=ROOT,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(number, signal.SIG_DFL),
    ) as process:
        next(line for line in process.stderr if b"waiting for" in line)
        process.send_signal(number)
        printed = process.communicate(timeout=PATIENCE_S)[0]
    assert process.returncode == 0 and len(json.loads(printed)["users"]) == 2


def test_a_cap_is_learnt_from_a_daemon_that_leaves_no_time_to_ask(lab, run_air, monkeypatch):
    def request(client, **report):
        clock.now_s += 0.25
        clock.answered = True
        return real_request(client, **report)

    def time_left_s(estimate, longest_s):
        answered, clock.answered = clock.answered, False
        return 0.0 if answered else longest_s

    clock, real_request = SimpleNamespace(now_s=0.0, answered=False), SchedulerClient.request
    clock.monotonic = lambda: clock.now_s
    monkeypatch.setattr(SchedulerClient, "request", request)
    monkeypatch.setattr("hal.client.daemon_settings.time", clock)
    monkeypatch.setattr("hal.session.frame_settings.time_left_s", time_left_s)
    words, daemon = "--air-interface 2 --frames 16", lab("max_beacon_duty = 0.5")
    _, duties = run_air(words, daemon, {8: "max_beacon_duty = 0.08"})
    assert duties[8] > 0.08 >= max(after(duties, 8 + 4))  # a second is four frames here
