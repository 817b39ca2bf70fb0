import json
from types import SimpleNamespace

import numpy as np
import pytest

from hal.adapters.margins import MarginLoop
from hal.node import NodeOptions
from scheduler.model.settings import DEFAULTS
from sim_radio.air.air_device import AirDevice
from tests.hal.sdr.packet_rigs import AIR, Cell, InlineDecoder


def test_two_layers_arrive_and_hooks_only_watch(client):
    announced, captures = [], []

    def spoil(capture):
        captures.append(capture)
        capture.samples[:] = 0
        return [False, False]

    cell = Cell().run(client, 24, hooks={"announce": announced.append, "on_slot": spoil})
    cell.assert_streams_are_right(least_bytes=1500)
    outcomes = [record.outcome for record in cell.records if record.outcome]
    assert len(outcomes) > 10 and not any(any(outcome.slots_lost) for outcome in outcomes)
    assert all(len(capture.slot.order) == 2 for capture in captures)
    assert cell.figures["late_packets"] == 0
    # The last layer meets only noise, so its SINR shows that all levels refer to the right band.
    assert cell.records[-1].estimate.measured["noise_dbm"] == pytest.approx(-114, abs=0.5)
    last_layer = [p.sinr_db for p in cell.packets if p.user == captures[p.frame - 5].slot.order[-1]]
    assert np.mean(last_layer) == pytest.approx(4.8 + 2, abs=1)
    for schedule in announced[5:]:
        beacon_end = AIR.pilot_samples + schedule.harvest_samples
        assert beacon_end + AIR.guard_samples <= schedule.slots[0].start


def test_the_beacon_gives_the_scheduled_energy_in_spite_of_its_dips(client, monkeypatch):
    cell, beacons = Cell(), {}
    monkeypatch.setattr(AirDevice, "_transmit", _keeping(AirDevice._transmit, beacons))
    for record in cell.run(client, 10).records:
        start = record.estimate.frame * AIR.frame_samples + AIR.pilot_samples
        power = np.abs(beacons[start] / 0.7) ** 2
        assert power.min() == pytest.approx(0.5) and power.sum() >= record.schedule.harvest_samples
    assert len(power) < 600  # so it was as short as it may be


def _keeping(transmit, beacons):
    return lambda device, samples, start: transmit(
        device, beacons.setdefault(start, samples), start
    )


def test_a_user_that_misses_the_beacon_is_silent_and_blamed_for_nothing(client):
    margins = MarginLoop(0.01, DEFAULTS.updated({"margin_db": 2}))
    cell = Cell(announcement_loss=0.2).run(client, 50, hooks={"adapters": [margins]})
    cell.assert_streams_are_right(least_bytes=1000)
    counters = cell.figures
    assert counters["silent_slots"] >= 8
    # Every slot that was sent decoded, but for those of the frames still on the air at the end.
    assert 0 <= sum(user.counters["slots"] for user in cell.medium.users) - counters["packets"] <= 2
    assert max(margins.margin_db.values()) < 2


def test_losses_raise_the_margins(client):
    margins = MarginLoop(0.01)
    bursts = {"burst_db": 15, "burst_band": 1, "burst_duty": 0.2}
    cell = Cell(**bursts).run(client, 80, hooks={"adapters": [margins]})
    cell.assert_streams_are_right(least_bytes=1000)
    assert max(margins.margin_db.values()) > 0.5


@pytest.mark.slow
def test_the_report_has_the_measured_residue_unless_one_is_set(client):
    def reported(linewidth_hz, **settings):
        cell = Cell(linewidth_hz=linewidth_hz).run(
            client, 16, settings={"margin_db": 8, **settings}
        )
        return cell.records[-1].report["sic_residual"]

    assert max(reported(300)) > 3 * max(reported(0))
    assert reported(300, sic_residual=0.02) == 0.02
    assert reported(300, sic_residual=0) == 0


class Swinging:
    """Both gains swing by 3 dB from each pair of frames to the next."""

    def coefficient_blocks(self):
        while True:
            yield 0.03 * np.array([[1, 1], [1, 1], [0.7, 0.7], [0.7, 0.7]], complex)


@pytest.mark.parametrize(("tracking_frames", "loses"), [(2, False), (0, True)])
def test_users_that_track_the_beacon_undo_fading(client, tracking_frames, loses):
    cell = Cell(Swinging(), options=NodeOptions(tracking_frames=tracking_frames))
    cell.run(client, 18, settings={"margin_db": 0.5})
    assert any(any(r.outcome.slots_lost) for r in cell.records if r.outcome) == loses


def test_a_base_station_that_restarts_goes_on_with_the_same_files(client, tmp_path, caplog):
    cell, sizes = Cell(), []
    for _ in range(2):
        cell.run(client, 22, received=tmp_path)
        sizes.append((tmp_path / "user-0.bin").stat().st_size)
    assert sizes[1] > sizes[0] + 500 > 1000
    assert "user 1 resumes" in caplog.text and [
        user["stream_restarts"] for user in cell.figures["users"]
    ] == [1, 1]
    assert sorted(path.name for path in tmp_path.iterdir()) == ["user-0.bin", "user-1.bin"]
    for user, payload in enumerate(cell.payloads):
        received = (tmp_path / f"user-{user}.bin").read_bytes()
        assert received == payload.read(0, len(received))


def test_a_user_that_restarts_is_noticed(client, tmp_path, caplog):
    cell = Cell(restart_frame=(None, 14)).run(client, 30, received=tmp_path)
    assert "user 1 has restarted" in caplog.text and [
        user["stream_restarts"] for user in cell.figures["users"]
    ] == [0, 1]
    offset = json.loads((tmp_path / "user-1.breaks.jsonl").read_text())["offset"]
    received = (tmp_path / "user-1.bin").read_bytes()
    for part in (received[:offset], received[offset:]):
        assert len(part) > 500 and part == cell.payloads[1].read(0, len(part))


def test_a_stuck_decoder_holds_up_no_beacon_and_its_slots_are_counted(client, caplog, monkeypatch):
    def stick():
        decoder.stuck = cell.device.paced = True

    def wake():
        decoder.stuck = False

    cell, decoder = Cell(), InlineDecoder()
    monkeypatch.setattr("hal.sdr.station.packet_parts.Decoder", lambda: decoder)
    # A paced radio gives the daemon half a frame, which a busy machine would miss.
    monkeypatch.setattr("hal.sdr.radio.sdr_radio.time", SimpleNamespace(monotonic=lambda: 1e18))
    cell.run(client, 50, at={1: stick, 20: wake})
    assert cell.figures["late_bursts"] == 0 and cell.figures["dropped_slots"] >= 2 * 12
    assert caplog.text.count("the decoder is behind") == 1
    dropped = [r.outcome for r in cell.records[:20] if r.outcome]
    assert dropped and all(o.slots_lost is None and not any(o.goodput_bps_hz) for o in dropped)
    cell.assert_streams_are_right(least_bytes=1500)
