"""`--watch` and `--metrics`, on a simulated cell whose truth is known."""

import re
import socket
import urllib.request

import pytest
from prometheus_client.parser import text_string_to_metric_families

from hal.sdr import StationOptions, open_station
from sim_radio.air.air_device import AirDevice
from sim_radio.air.faults import Faults
from sim_radio.cli import main
from tests.hal.sdr.rigs import Cell

DIRECT = urllib.request.build_opener(urllib.request.ProxyHandler({}))


def scrape(url):
    with DIRECT.open(url, timeout=30) as reply:
        families = text_string_to_metric_families(reply.read().decode())
    samples = [sample for family in families for sample in family.samples]
    return {
        (s.name.removeprefix("wpnoma_radio_"), s.labels.get("user", s.labels.get("cause"))): s.value
        for s in samples
        if s.labels.get("cell") == 'ben"ch\\n'
    }


def test_metrics_show_the_cell_while_it_runs(client, capsys):
    faults = Faults(carrier_error_ppm=20, user_delay_samples=1.5, join_frame=(0, 0, 1000))
    cell = Cell(faults=faults)
    options = StationOptions(
        users=3,
        pilot_power_dbm=-35,
        frame_samples=4000,
        min_slot_samples=500,
        full_scale_dbm=-10,
        metrics="127.0.0.1:0",
        cell='ben"ch\n',
        frames=60,
        settings={"scheme": "sum-fixed", "margin_db": 3},
    )
    hooks = {
        "announce": cell.medium.announce,
        "on_slot": lambda capture: [user == 0 for user in capture.slot.order],
    }
    now = {}
    with open_station(AirDevice(cell.medium, 1e6), options, client=client, **hooks) as station:
        url = capsys.readouterr().err.split()[-1]
        assert scrape(url) == {}
        station.run(on_frame=lambda record: record.estimate.frame < 61 or now.update(scrape(url)))
    assert [now["user_heard", user] for user in "012"] == [1, 1, 0]
    assert now["user_gain_db", "0"] == pytest.approx(cell.true_gain_db[0], abs=0.3)
    assert ("user_gain_db", "2") not in now
    assert now["user_offset_hz", "0"] == pytest.approx(18_300, abs=200)
    assert now["user_delay_samples", "0"] == pytest.approx(1.5, abs=0.2)
    assert now["noise_dbm", None] == pytest.approx(-114, abs=0.5)
    assert now["user_margin_db", "0"] == 3
    assert now["user_slots_lost_total", "1"] == now["user_slots_sent_total", "1"] > 40
    assert now["user_slots_lost_total", "0"] == now["clipped_slots_total", None] == 0
    assert (now["frames_total", None], now["warned", "not heard"]) == (60, 1)
    with pytest.raises(OSError):
        scrape(url)


def test_the_view_puts_the_unheard_first_and_follows_the_margin_loop(capsys):
    words = "--users 2 --frames 12 --join-frame 0 99 --target-loss 0.4 --margin-db 9 --json --watch"
    assert main(["air", *words.split()]) == 0
    view = capsys.readouterr().err.strip().split("\n\n")[-1]
    assert re.search(r"frame 13: 1 of 2 users heard, noise -11\d\.\d dBm", view)
    unheard, heard = re.findall(r"^([01]) +(NO|yes) +(.*)", view, re.MULTILINE)
    assert (unheard[:2], heard[:2]) == (("1", "NO"), ("0", "yes"))
    assert 7 < float(heard[2].split()[3]) < 9
    assert "clipped slots 0" in view


def test_metrics_stay_on_this_machine_and_a_taken_port_is_named(capsys):
    assert main(["air", "--metrics", "lab.invalid:9100"]) == 2
    assert "--insecure" in capsys.readouterr().err
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert main(["air", "--metrics", str(taken.getsockname()[1])]) == 2
    assert "cannot serve metrics" in capsys.readouterr().err
