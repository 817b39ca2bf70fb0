"""The scenarios of real classes of node."""

import json
from pathlib import Path

import pytest

from sim_radio.cli import main

SCENARIOS = Path(__file__).parents[2] / "examples/scenarios"
pytestmark = pytest.mark.slow


def figures_of(capsys, command, name, *words):
    assert main([command, "--scenario", str(SCENARIOS / f"{name}.toml"), "--json", *words]) == 0
    return json.loads(capsys.readouterr().out)


@pytest.mark.parametrize("name", ["microwatt", "stepped-radio", "one-power-radio"])
def test_every_user_is_served_and_none_overdrawn(name, capsys):
    run = figures_of(capsys, "run", name, "--frames", "60")
    tdma = ["--frames", "60", "--schemes", "equal-tdma", "--jobs", "1"]
    for figures in (run, *figures_of(capsys, "compare", name, *tdma)["rows"]):
        assert figures["min_rate_bps_hz"] > 0
        assert figures["overdrawn_frames"] == 0


def test_the_sensors_packets_arrive_and_the_beacon_rests(capsys):
    figures = figures_of(capsys, "run", "traffic", "--frames", "300")
    assert figures["delivered_packets"] > 0.95 * figures["offered_packets"] > 0
    assert figures["harvest_fraction"] < 0.5  # most of that fills the empty stores
    assert figures["overdrawn_frames"] == 0


def test_microwatt_nodes_deliver_over_the_simulated_air(capsys):
    words = ["--air-interface", "2", "--pilot-power-dbm", "-34", "--frames", "30"]
    users = figures_of(capsys, "air", "microwatt", *words)["users"]
    assert [user["delivered_bytes"] > 0 for user in users] == [True] * 4
