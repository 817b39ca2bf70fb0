import json
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

from hal.cli import main as radio_main
from hal.client.private_daemon import private_daemon
from sim_radio.air.air_device import AirDevice
from sim_radio.cli import main
from tests.hal.sdr.rigs import Cell


def air(capsys, *words):
    assert main(["air", "--json", *words]) == 0
    return json.loads(capsys.readouterr().out)


def test_the_default_cell_works(capsys):
    summary = air(capsys, "--frames", "40")
    assert summary["slots_sent"] >= 4 * 34
    assert summary["loss_rate"] < 0.05
    for user in summary["users"]:
        assert user["frames_heard"] == 37
        assert user["gain_error_rms_db"] < 0.3
        assert user["sinr_error_rms_db"] < 0.5


@pytest.mark.slow
def test_a_cell_works_in_the_lab_with_a_residual_and_a_margin(capsys):
    words = ["--faults", "lab", "--latency-samples", "40", "--sic-residual", "0.01"]
    summary = air(capsys, *words, "--margin-db", "5", "--frames", "40")
    assert summary["latency_samples"] == pytest.approx(40 + 15, abs=3)  # with half the filter
    assert summary["unheard_users"] == []
    assert summary["slots_sent"] > 50 and summary["loss_rate"] < 0.05
    assert max(user["gain_error_rms_db"] for user in summary["users"]) < 0.5


@pytest.mark.slow
def test_the_reference_receiver_knows_its_filter(capsys):
    assert air(capsys, "--frames", "30", "--filter-band", "0.8")["loss_rate"] == 0


@pytest.mark.slow
def test_stale_estimates_lose_slots(capsys):
    assert air(capsys, "--frames", "40", "--doppler-hz", "20")["loss_rate"] > 0.3


@pytest.mark.slow
def test_users_that_track_the_beacon_keep_their_slots(capsys, tmp_path):
    words = ["--frames", "60", "--doppler-hz", "6", "--fading", "rician", "--users", "2"]
    words += ["--storage-j", "1e-4", "--stored-energy-j", "1e-4"]
    words += ["--scheme", "equal-hybrid", "--mcs-table", "64qam", "--predict-frames", "8"]
    stale, tracked = air(capsys, *words), air(capsys, *words, "--tracking-error-db", "0.1")
    assert tracked["loss_rate"] < 0.05 < 0.15 < stale["loss_rate"]


def test_pilots_overdraw_nobody(capsys):
    words = ["--frames", "30", "--fading", "none", "--distances-m", "5", "6", "--margin-db", "0.5"]
    words += ["--pilot-power-dbm", "0", "--harvested-power-w", "1e-4", "--circuit-power-w", "1e-5"]
    counted, uncounted = air(capsys, *words), air(capsys, *words, "--pilot-energy-j", "0")
    assert counted["slots_sent"] > 40
    assert [user["overdrawn_frames"] for user in counted["users"]] == [0, 0]
    assert all(user["overdrawn_frames"] > 10 for user in uncounted["users"])


def test_a_daemons_hybrid_slots_arrive_at_their_own_powers(capsys, tmp_path):
    config = 'scheme = "equal-hybrid"\nmcs_table = "64qam"\nsic_residual = 0.002\n'
    (tmp_path / "lab.toml").write_text(config)
    with private_daemon(tmp_path / "lab.toml") as endpoint:
        words = ["--connect", endpoint, "--output", str(tmp_path / "out.jsonl")]
        summary = air(capsys, *words, "--frames", "30", "--margin-db", "2")
    last = json.loads((tmp_path / "out.jsonl").read_text().splitlines()[-1])
    assert len({power for slot in last["slots"] for power in slot["tx_power_w"]}) > 4
    assert last["harvest_samples"] >= 128
    assert summary["slots_sent"] > 100 and summary["loss_rate"] < 0.05


@pytest.fixture
def lab_daemon(tmp_path):
    (tmp_path / "lab.toml").write_text("margin_db = 6\n")
    with private_daemon(tmp_path / "lab.toml") as endpoint:
        yield endpoint


def test_the_margin_loop_starts_from_the_daemons_margin(capsys, lab_daemon, tmp_path):
    (tmp_path / "cell.toml").write_text("[channel]\ndistances_m = [4, 5]\n")
    words = ["--scenario", str(tmp_path / "cell.toml"), "--connect", lab_daemon]
    summary = air(capsys, *words, "--frames", "4", "--target-loss", "0.05")
    assert [user["margin_db"] for user in summary["users"]] == [6, 6]


def test_a_frame_can_end_in_silence(capsys):
    words = ["--frames", "30", "--max-beacon-duty", "0.1", "--circuit-power-w", "2e-4"]
    filled, quiet = air(capsys, *words), air(capsys, *words, "--spare-time", "silence")
    assert quiet["slots_lost"] == 0
    assert quiet["sum_rate_bps_hz"] > filled["sum_rate_bps_hz"]


def test_a_base_station_in_another_process_can_use_the_air(capsys, lab_daemon, monkeypatch):
    monkeypatch.setattr("hal.cli.commands.run.load_hook", lambda _: lambda capture: None)
    with tempfile.TemporaryDirectory() as folder:
        device = f"driver=zmq,rx=ipc://{folder}/rx,tx=ipc://{folder}/tx"
        shared = ["--users", "2", "--pilot-power-dbm", "-35", "--announce", f"ipc://{folder}/a"]
        command = [sys.executable, "-m", "sim_radio", "air", "--serve", device, *shared]
        with subprocess.Popen(
            command, cwd=Path(__file__).parents[3], stderr=subprocess.PIPE
        ) as users:
            try:
                assert b"waiting" in users.stderr.readline()
                tuning = ["--frequency-hz", "470e6", "--rx-gain-db", "0", "--tx-gain-db", "0"]
                rest = ["--full-scale-dbm", "-10", "--frames", "20", "--json"]
                rest += ["--connect", lab_daemon, "--target-loss", "0.05", "--slot-hook", "a:b"]
                assert radio_main(["run", "--device", device, *shared, *tuning, *rest]) == 0
            finally:
                users.kill()
    figures = json.loads(capsys.readouterr().out)["users"]
    assert [(user["frames_heard"], user["margin_db"]) for user in figures] == [(17, 6)] * 2


@pytest.mark.parametrize(
    ("words", "status"), [([], 2), (["--slot-powers"], 0), (["--scheme", "sum-hybrid"], 0)]
)
def test_real_users_get_hybrid_slots_only_if_the_operator_says_so(
    capsys, monkeypatch, tmp_path, words, status
):
    cell, announced = Cell(), []
    monkeypatch.setattr("hal.cli.commands.run.load_hook", lambda _: announced.append)
    monkeypatch.setattr(
        "hal.sdr.station.opened_device.open_device", lambda *_: AirDevice(cell.medium, 1e6)
    )
    (tmp_path / "lab.toml").write_text('scheme = "equal-hybrid"\n')
    flags = "--device driver=uhd --frequency-hz 470e6 --rx-gain-db 0 --tx-gain-db 0 --users 3"
    flags += " --pilot-power-dbm -35 --full-scale-dbm -10 --frames 3 --announce-hook a:b"
    with private_daemon(tmp_path / "lab.toml") as endpoint:
        assert radio_main(["run", "--connect", endpoint, *flags.split(), *words]) == status
    assert len(announced) == (0 if status else 3)
    assert ("slot_powers" in capsys.readouterr().err) == bool(status)


@pytest.mark.parametrize(
    ("words", "reason"),
    [(["--users", "64"], "frame_samples must be"), (["--serve", "driver=uhd"], "driver=zmq")],
)
def test_mistakes(capsys, words, reason):
    assert main(["air", *words]) == 2
    assert reason in capsys.readouterr().err
