"""`open_station`, as a program uses it."""

import argparse
import signal
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest

from hal import SchedulerClient, private_daemon
from hal.cli.commands import run
from hal.drivers import DeviceError, Tuning
from hal.sdr import StationOptions, open_station
from scheduler import InputError
from scheduler.model.options import options_of
from sim_radio import ChannelModel
from sim_radio.air import SimulatedCell

CELL = {"users": 2, "pilot_power_dbm": -35, "frame_samples": 4000, "deadline_s": 60}


def reports(client, adapters=(), **keywords):
    options, records = StationOptions(**CELL, frames=8, **keywords), []
    cell = SimulatedCell(options)
    hooks = {"announce": cell.announce, "on_slot": cell.on_slot, "adapters": adapters}
    with open_station(cell.device, options, client=client, **hooks) as station:
        station.run(on_frame=records.append)
    return [record.report for record in records]


def test_each_option_is_a_flag_of_run():
    run.add_arguments(parser := argparse.ArgumentParser())
    assert options_of(StationOptions).keys() <= {action.dest for action in parser._actions}


def test_each_source_of_a_setting_overrides_those_before_it(tmp_path):
    class Cautious:
        def amend(self, report):
            report["noise_dbm"] = -100

        def observe(self, record):
            pass

    def last_report(daemon_settings, **keywords):
        (tmp_path / "lab.toml").write_text(daemon_settings)
        with private_daemon(tmp_path / "lab.toml") as endpoint, SchedulerClient(endpoint) as client:
            return reports(client, **keywords)[-1]

    # 1.5 x 59 chips at -35 dBm and 1 MS/s, through an amplifier with an efficiency of 0.38.
    pilot_j = 1.5 * 59 * 10**-6.5 / 1e6 / 0.38
    assert last_report("")["pilot_energy_j"] == pytest.approx([pilot_j] * 2)
    daemon = "frame_s = 1\npilot_energy_j = 1e-12\nnoise_dbm = -90"
    report = last_report(daemon, settings={"noise_dbm": -110})
    assert "pilot_energy_j" not in report and report["frame_s"] == 0.004
    assert report["noise_dbm"] == pytest.approx(-110, abs=1) and report["noise_dbm"] != -110
    report = last_report(daemon, settings={"pilot_energy_j": 0}, adapters=[Cautious()])
    assert (report["pilot_energy_j"], report["noise_dbm"]) == (0, -100)


def beacons_under(client, options, outer_cap):
    class Thermostat:
        def amend(self, report):
            report["max_beacon_duty"] = outer_cap

        def observe(self, record):
            pass

    cell, beacon_samples = SimulatedCell(options), []
    send = cell.device.send

    def measure(start, samples, end):
        beacon_samples.append(np.count_nonzero(samples))
        send(start, samples, end)

    cell.device.send = measure
    hooks = {"announce": cell.announce, "adapters": [Thermostat()]}
    with open_station(cell.device, options, client=client, **hooks) as station:
        station.run()
    return beacon_samples


@pytest.mark.parametrize("air_interface", [1, 2])
@pytest.mark.parametrize("own_cap", [{}, {"max_beacon_duty": 0.2}, {"max_beacon_duty": 0.5}])
def test_an_outer_loops_duty_cap_counts_the_whole_beacon(client, air_interface, own_cap):
    hungry = {"scheme": "equal-shared", "margin_db": 50, **own_cap}
    options = StationOptions(**CELL, air_interface=air_interface, frames=12, settings=hungry)
    assert 799 <= max(beacons_under(client, options, 0.2)) <= 0.2 * 4000


def test_a_long_announcement_borrows_no_time_past_an_outer_loops_duty_cap(client):
    settings = {"scheme": "equal-hybrid", "mcs_table": "ldpc", "sic_residual": 0.002}
    cell = CELL | {"users": 4, "frame_samples": 10_000}
    options = StationOptions(**cell, air_interface=2, frames=12, settings=settings)
    free = beacons_under(client, options, 1)[-4:]
    assert min(free) > 450 >= max(beacons_under(client, options, 0.045))


def test_a_dead_device_ends_the_run_and_what_was_decoded_is_kept(client, tmp_path):
    def die(wanted):
        raise DeviceError("unplugged")

    def until_frame_20(record):
        if record.estimate.frame == 20:
            cell.device._receive = die

    options = StationOptions(**CELL, air_interface=2, received=str(tmp_path))
    cell, packets = SimulatedCell(options), []
    with (
        pytest.raises(DeviceError, match="unplugged"),
        open_station(cell.device, options, client=client, on_packet=packets.append) as station,
    ):
        station.run(on_frame=until_frame_20)
    assert packets[-1].frame == 17  # the last that had ended when frame 20 was scheduled
    delivered = b"".join(p.delivery.data for p in packets if p.user == 0 and p.delivery)
    assert delivered and (tmp_path / "user-0.bin").read_bytes() == delivered


@pytest.mark.parametrize(
    ("keywords", "reason"),
    [
        ({"users": "2"}, "users must be"),
        ({"target_loss": 2}, "target_loss must be"),
        ({"received": "folder"}, "needs --air-interface 2"),
        ({"settings": None}, "settings must be a map"),
        ({"settings": {"margin": 2}}, "did you mean 'margin_db'"),
        ({"packets": "tcp://*:5576", "air_interface": 2}, "--insecure"),
        ({"output": "same", "results": "same"}, "the same file"),
    ],
)
def test_options_that_cannot_be_used_are_refused_at_once(keywords, reason):
    with pytest.raises(InputError, match=reason):
        StationOptions(**CELL | keywords)


@pytest.mark.parametrize(
    ("keywords", "tuning", "reason"),
    [
        ({"full_scale_dbm": -10}, None, "needs a tuning"),
        ({}, Tuning(915e6, 1e6, 0, 0), "give full_scale_dbm or calibration"),
        (
            {"full_scale_dbm": -10, "calibration": "x"},
            Tuning(915e6, 1e6, 0, 0),
            "no full_scale_dbm",
        ),
    ],
)
def test_a_mistake_opens_no_device(monkeypatch, keywords, tuning, reason):
    monkeypatch.setattr("hal.sdr.station.opened_device.open_device", None)
    with pytest.raises(InputError, match=reason):
        open_station("driver=zmq", StationOptions(**CELL, **keywords), tuning=tuning)


def test_a_station_that_cannot_open_closes_its_device(client):
    options = StationOptions(**CELL, air_interface=2, settings={"max_beacon_duty": 0.01})
    device = SimulatedCell(options).device
    with pytest.raises(InputError, match="the shortest announcement"):
        open_station(device, options, client=client)
    with pytest.raises(DeviceError, match="closed"):
        device.send(0, [], 1)


def test_a_simulated_cell_has_the_options_users():
    with pytest.raises(InputError, match="has 3 users, not 2"):
        SimulatedCell(StationOptions(**CELL), ChannelModel(users=3))


@pytest.mark.parametrize("air_interface", [1, 2])
def test_a_station_runs_once_and_only_in_its_block(client, air_interface):
    options = StationOptions(**CELL, air_interface=air_interface, frames=2)
    with open_station(SimulatedCell(options).device, options, client=client, announce=id) as used:
        assert used.run()["frames"] == 2
        with pytest.raises(InputError, match="runs once"):
            used.run()
    with open_station(SimulatedCell(options).device, options, client=client, announce=id) as unused:
        pass
    with pytest.raises(InputError, match="runs once"):
        unused.run()


def test_a_station_on_an_address_may_run_in_another_thread(client, monkeypatch):
    options = StationOptions(**CELL, full_scale_dbm=-10, frames=2)
    device, tuning = SimulatedCell(options).device, Tuning(915e6, 1e6, 0, 0)
    monkeypatch.setattr("hal.sdr.station.opened_device.open_device", lambda *_: device)
    with (
        default_suspension(),
        open_station("driver=any", options, tuning=tuning, client=client, announce=id) as station,
        ThreadPoolExecutor(1) as thread,
    ):
        assert thread.submit(station.run).result()["frames"] == 2


def test_a_device_that_was_open_already_is_muted_by_ctrl_z(client, monkeypatch):
    options, events = StationOptions(**CELL, frames=1), []
    device = SimulatedCell(options).device
    device.mute = lambda: events.append("muted")
    monkeypatch.setattr(signal, "raise_signal", events.append)  # or this process would stop

    def press_ctrl_z(_):
        signal.getsignal(signal.SIGTSTP)(signal.SIGTSTP, None)

    with default_suspension(), open_station(device, options, client=client, announce=id) as station:
        station.run(on_frame=press_ctrl_z)
    assert events == ["muted", signal.SIGTSTP]


def test_leaving_the_block_ends_a_run_in_another_thread_between_two_frames(client):
    options, running = StationOptions(**CELL, air_interface=2), threading.Event()
    with ThreadPoolExecutor(1) as thread:
        with open_station(SimulatedCell(options).device, options, client=client) as station:
            ran = thread.submit(station.run, on_frame=lambda _: running.set())
            assert running.wait(60)
        assert ran.result()["frames"] >= 1


@pytest.mark.parametrize("device", [None, Path("driver=zmq")])
def test_what_is_no_device_is_named(device):
    with pytest.raises(InputError, match="device must be an address or a Device"):
        open_station(device, StationOptions(**CELL, full_scale_dbm=-10))


@contextmanager
def default_suspension():
    """A shell without job control may leave the signal ignored."""
    before = signal.signal(signal.SIGTSTP, signal.SIG_DFL)
    try:
        yield
    finally:
        signal.signal(signal.SIGTSTP, before)
