"""Each lasting fault gets one warning, whose advice mends it. A healthy cell gets none."""

import logging
import re
import tracemalloc

import pytest

from hal.frames.radio import Estimate, Outcome
from hal.frames.record import FrameRecord
from hal.session.cell_warnings import CellWarnings
from hal.session.frame_settings import FrameSettings
from hal.session.loop_options import LoopOptions, RunOptions
from hal.session.runner import run_session
from scheduler.model.schedule import Schedule, Slot
from scheduler.model.settings import DEFAULTS
from scheduler.runtime.warner import Warner
from sim_radio.channel.model import ChannelModel, FadingChannel
from sim_radio.cli import main
from sim_radio.experiment.comparison import InProcess
from sim_radio.radio.simulated import RadioModel, SimulatedRadio

CELL = {"scheme": "equal-hybrid", "mcs_table": "ldpc-qpsk", "frame_s": 0.01}
CELL |= {"frame_samples": 10_000, "min_slot_samples": 512}


def run(frames=100, estimate_error_db=0.0, storage_j=None, target_loss=None, **told):
    """The figures of two users that stand still."""
    told, loop = CELL | told, LoopOptions(storage_j=storage_j, target_loss=target_loss)
    channel = FadingChannel(ChannelModel(distances_m=(6.0, 7.0), fading="none"), 0.01, 1)
    model = RadioModel(estimate_error_db=estimate_error_db)
    radio = SimulatedRadio(channel, DEFAULTS.updated(told), model, storage_j=storage_j, seed=1)
    settings, options = FrameSettings(DEFAULTS, told, loop), RunOptions(frames=frames)
    return run_session(radio, InProcess(), settings, options, take_signals=False).to_json()


@pytest.mark.parametrize(
    ("fault", "words", "cure"),
    [
        ({"circuit_power_w": 0.02}, "its circuit.*--storage-j", {"storage_j": 1e-4}),
        ({"min_tx_power_dbm": 10}, "lowest usable power.*--storage-j", {"storage_j": 1e-4}),
        ({"circuit_power_w": 0.02, "storage_j": 1e-6}, "raise --storage-j", {"storage_j": 1e-4}),
        ({"max_tx_power_dbm": -90}, "raise --max-tx-power-dbm", {"max_tx_power_dbm": -60}),
        ({"sensitivity_dbm": 0}, "raise --beacon-power-dbm", {"beacon_power_dbm": 40}),
        (
            {"scheme": "sum-hybrid", "max_layers": 1},
            "set --scheme equal-hybrid",
            {"scheme": "equal-hybrid"},
        ),
        ({"estimate_error_db": 2, "frames": 250}, "losing.*--target-loss", {"target_loss": 0.05}),
        ({"pilot_samples": 5000}, "--frame-samples to 20000", {"frame_samples": 20_000}),
    ],
)
def test_a_fault_is_warned_of_once_and_the_advice_mends_it(caplog, fault, words, cure):
    before = run(**fault)
    (warning,) = caplog.messages
    assert re.search(words, warning) and before["advice"] == [warning]
    after = run(**fault | cure)
    assert caplog.messages == [warning]
    assert after["min_rate_bps_hz"] > 1.2 * before["min_rate_bps_hz"]


def test_a_user_that_saves_up_for_long_is_not_warned_of(caplog):
    figures = run(300, circuit_power_w=0.5, storage_j=1e-2)
    assert figures["slots_sent"] <= 2 and not caplog.messages


def watch(frames, *, gain_db=lambda frame: -40.0, served, lost=lambda frame: 0, **loop):
    """The frame of the first warning about user 1, beside a user 0 that is always served."""
    warner = Warner(logging.getLogger(__name__))
    warnings = CellWarnings(FrameSettings(DEFAULTS, {}, LoopOptions(**loop)), warner)
    for frame in range(frames):
        warnings.add(record(frame, [0, 1], gain_db(frame), served(frame), lost(frame)))
        if warner.warned:
            return frame
    return None


def record(frame, users, gain_db=-40.0, served=True, lost=0):
    slot = Slot(1.0, [0, 1][: 1 + served], [1.0] * (1 + served))
    schedule = Schedule("equal-hybrid", "", 0.5, users, [], [0, 0], [1, 1], 1, 1, [slot])
    outcome = Outcome(frame, users, [1, int(served)], [0, int(lost)])
    return FrameRecord(Estimate(frame, users, [-40.0, gain_db]), schedule, outcome=outcome)


def test_a_fade_or_a_turn_is_waited_for_but_not_for_ever():
    def fade(frame):
        return -60 + frame / 20

    assert watch(1000, served=lambda frame: False) == 79
    assert watch(1000, served=lambda frame: frame > 400, gain_db=fade) is None
    assert watch(1000, served=lambda frame: False, gain_db=fade) == 599
    assert watch(1000, served=lambda frame: frame % 150 == 149, fairness_frames=50) is None
    assert watch(4000, served=lambda frame: frame == 0) == 3000


def test_a_user_without_data_is_not_waiting():
    warner = Warner(logging.getLogger(__name__))
    warnings = CellWarnings(FrameSettings(DEFAULTS, {}, LoopOptions()), warner)
    for frame in range(100):
        idle = record(frame, [0, 1], served=False)
        idle.report = {"users": [0, 1], "demand_bps_hz": [1.0, 0.0]}
        warnings.add(idle)
    assert not warner.warned


def test_only_a_loss_that_lasts_is_warned_of():
    def first_warning(lost, **loop):
        return watch(2000, served=lambda frame: True, lost=lost, **loop)

    assert first_warning(lambda frame: frame % 2) < 200
    assert first_warning(lambda frame: frame % 2, target_loss=0.4) is None
    assert first_warning(lambda frame: frame % 400 < 50) is None
    assert first_warning(lambda frame: frame % 10 < 10 - frame // 20, target_loss=0.05) is None


def test_users_that_come_and_go_take_no_more_memory(monkeypatch):
    monkeypatch.setattr("hal.adapters.memory.REMEMBERED_USERS", 10)
    warnings = CellWarnings(FrameSettings(DEFAULTS, {}, LoopOptions()), Warner(logging.getLogger()))
    tracemalloc.start()
    for frame in range(1000):
        warnings.add(record(frame, ["steady", frame]))
    held_bytes, _ = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert held_bytes < 50_000  # a thousand accounts would take four times that


@pytest.mark.slow
@pytest.mark.parametrize(("users", "warned"), [(4, 0), (8, 1)])
def test_the_default_frame_is_too_short_for_eight_nodes(caplog, users, warned):
    words = "air --air-interface 2 --scheme equal-hybrid --fading none --ring-m 1 2 --frames 55"
    assert main([*words.split(), "--users", str(users)]) == 0
    assert len(caplog.messages) == caplog.text.count("raise --frame-samples") == warned
