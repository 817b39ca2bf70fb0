"""The node on a device, and its command, with a recorded base station."""

import os
from pathlib import Path

import numpy as np
import pytest

from hal.cli import main
from hal.drivers import DeviceError
from hal.modem import Outbox
from hal.node import Node
from hal.node.node_radio import NodeRadio
from hal.node.source import Source
from sim_radio.air.air_device import AirDevice
from tests.hal.node.test_node import AIR, LINK, USER, F, frame_of

LEAD_SAMPLES = 1000


class Replay:
    """Frames with two slots, and the node's own signal `delay` samples later."""

    def __init__(self, delay, leak, frames=40):
        beacons = [frame_of(number, 0.3, (-20.0, -20.0)) for number in range(frames)]
        noise = np.random.default_rng(0).normal(0, 1e-4, 2 * frames * F).view(complex)
        self._heard, self._now = np.concatenate(beacons) + noise, 0
        self.radiated, self._delay, self._leak = np.zeros_like(self._heard), delay, leak

    def exchange(self, sent):
        start, self._now = self._now, self._now + len(sent)
        self.radiated[start + self._delay :][: len(sent)] = sent
        heard = self._heard[start : self._now] + self._leak * self.radiated[start : self._now]
        return heard.astype(np.complex64)


def run(medium, frames, gap_samples=0, **options):
    device, sent = AirDevice(medium, AIR.sample_rate_hz), []
    device.burst_gap_samples, send = gap_samples, device.send

    def record(start, burst, silent_until):
        sent.extend([(start, start + len(burst))] if len(burst) else [])
        send(start, burst, silent_until)

    device.send = record
    node = Node(USER, AIR, LINK)
    radio = NodeRadio(
        device, node, AIR, lead_samples=LEAD_SAMPLES, tx_full_scale_dbm=-10, **options
    )
    while device.received < frames * F:
        radio.step()
    return radio.counters() | node.counters, sent


@pytest.mark.parametrize(("leak", "given"), [(0.003, None), (0, 57)])
def test_its_slots_leave_the_antenna_on_time_and_at_their_power(leak, given):
    medium = Replay(57, leak)
    counters, _ = run(medium, 8, loop_delay_samples=given)
    assert (counters["loop_delay_samples"], counters["probes"]) == (57, given is None)
    power = np.abs(medium.radiated[6 * F : 7 * F]) ** 2
    loud = np.flatnonzero(power[1000:] > 0.05) + 1000
    assert loud.tolist() == [*range(5968, 7968), *range(8000, 10_000)]
    assert power[loud].mean() == pytest.approx(0.1, rel=0.01)


def test_a_node_that_cannot_hear_itself_gives_up_and_says_why():
    with pytest.raises(DeviceError, match=r"does not hear its own signal.*--loop-delay-samples"):
        run(Replay(57, leak=0), 39)


@pytest.mark.parametrize(("gap_samples", "bursts"), [(4, 3), (100, 2), (2052, 1)])
def test_bursts_too_close_for_the_device_go_as_one(gap_samples, bursts):
    apart, merged = Replay(0, 0), Replay(0, 0)
    run(apart, 5, loop_delay_samples=0)
    counters, sent = run(merged, 5, gap_samples, loop_delay_samples=0)
    assert sum(2.5 * F < start < 3.5 * F for start, _ in sent) == bursts
    assert min(np.array(sent)[1:, 0] - np.array(sent)[:-1, 1]) >= gap_samples
    assert counters["late_slots"] == counters["late_bursts"] == 0
    np.testing.assert_allclose(merged.radiated[: 4 * F], apart.radiated[: 4 * F], atol=0.01)


def test_a_quiet_pipe_holds_nothing_up(tmp_path):
    (tmp_path / "first").write_bytes(b"ab")
    (reading, writing), outbox = os.pipe(), Outbox(USER, LINK)
    source = Source([tmp_path / "first", Path(f"/dev/fd/{reading}")], seed=0)
    for _ in range(5):
        source.top_up(outbox)
    assert (outbox.waiting_bytes, source.ended) == (2, False)
    os.write(writing, b"c")
    os.close(writing)
    for _ in range(2):
        source.top_up(outbox)
    assert (outbox.waiting_bytes, source.ended) == (3, True)
    source.close()
    os.close(reading)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--user 2", "user must be"),
        ("--frame-samples 10000", "raise --frame-samples on both sides"),
        ("--pilot-power-dbm -5", "pilot_power_dbm must be at most -6"),
        ("--send missing", "missing: No such file"),
        ("--send .", "Is a directory"),
        ("--circuit-power-w 1e-6", "does nothing with --no-harvester"),
        ("--max-tx-power-dbm 1 2 3", "max_tx_power_dbm"),
        ("--min-tx-power-dbm -5", "min_tx_power_dbm = -5 is above"),
        ("--tx-power-step-db 4", "needs min_tx_power_dbm"),
        ("--tx-full-scale-dbm nan", "tx_full_scale_dbm"),
        ("--bit-samples 1", "bit_samples must be"),
        ("--lead-samples 0", "lead_samples"),
    ],
)
def test_a_mistake_is_one_line_and_opens_no_device(flags, message, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("hal.sdr.station.opened_device.open_device", None)
    words = (
        "node --device driver=zmq,rx=ipc://rx,tx=ipc://tx --frequency-hz 915e6 --rx-gain-db 0 "
        "--tx-gain-db 0 --tx-full-scale-dbm 0 --no-harvester --users 2 --user 1 "
        f"--pilot-power-dbm -20 --frame-samples 40000 {flags}"
    )
    assert main(words.split()) == 2
    assert message in capsys.readouterr().err.splitlines()[-1]
