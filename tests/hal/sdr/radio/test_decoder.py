"""A decoder's process that dies, stalls or cannot start costs frames, and never the cell."""

import math
import os
import signal
import sys
from contextlib import closing
from types import SimpleNamespace

import pytest

from hal.sdr.radio import decoder as decoder_module
from hal.sdr.radio.captured import CapturedFrame
from hal.sdr.radio.decoder import Decoder
from tests.daemon_process import wait_for
from tests.processes import children, is_alive


@pytest.fixture
def started():
    """A decoder, and the id of its first process."""
    others = set(children(os.getpid()))
    with closing(Decoder()) as decoder:
        (pid,) = set(children(os.getpid())) - others
        yield decoder, pid
    assert set(children(os.getpid())) <= others


def frame(number):
    return CapturedFrame(number, [], 0, 1e6, -60.0)


def decoded(decoder, numbers):
    """Whether each of these frames was."""
    for number in numbers:
        decoder.submit(frame(number))
    jobs = decoder.finished(math.inf, wait=True)
    assert [each.number for each, _ in jobs] == list(numbers)
    return [receptions is not None for _, receptions in jobs]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("fate", "cause"),
    [(signal.SIGKILL, "it ended by signal 9"), (signal.SIGSTOP, "it was stopped for 3 s")],
)
def test_one_that_dies_or_stalls_costs_one_frame(started, caplog, fate, cause):
    decoder, pid = started
    assert decoded(decoder, [0]) == [True]
    os.kill(pid, fate)
    assert decoded(decoder, [1, 2, 3]) == [False, True, True]
    (warning,) = caplog.messages
    assert cause in warning and not is_alive(pid)


def test_a_stuck_one_holds_nobody_up_and_its_waiting_frames_can_be_dropped(started):
    decoder, pid = started
    os.kill(pid, signal.SIGSTOP)
    for number in range(4):
        decoder.submit(frame(number))
    wait_for(lambda: next(iter(decoder._jobs)).running())
    assert decoder.finished(math.inf, wait=False) == []
    assert [each.number for each in decoder.drop_through(2)] == [1, 2]
    os.kill(pid, signal.SIGCONT)
    jobs = decoder.finished(math.inf, wait=True)
    assert [(each.number, receptions) for each, receptions in jobs] == [(0, []), (3, [])]


def test_failures_in_a_row_give_one_warning_and_ever_fewer_starts(
    started, caplog, monkeypatch, tmp_path
):
    (decoder, pid), python, now = started, sys.executable, SimpleNamespace(s=0.0)
    (broken := tmp_path / "python").write_text(f"#!/bin/sh\necho >> {tmp_path}/starts\nexit 1")
    broken.chmod(0o755)
    monkeypatch.setattr(sys, "executable", str(broken))
    monkeypatch.setattr(decoder_module, "time", SimpleNamespace(monotonic=lambda: now.s))
    os.kill(pid, signal.SIGKILL)
    for number in range(160):
        now.s = number / 4
        assert decoded(decoder, [number]) == [False]
    # At 0.25 s, and then after pauses of 0.5, 1, 2, 4, 8, 10 and 10 s.
    assert len((tmp_path / "starts").read_text()) == 8
    assert len(caplog.messages) == 1
    monkeypatch.setattr(sys, "executable", python)
    now.s = 46.0
    assert decoded(decoder, [160]) == [True]


def test_one_that_cannot_start_at_all_is_refused(monkeypatch):
    monkeypatch.setattr(sys, "executable", "/bin/false")
    with pytest.raises(ChildProcessError, match="did not start: it ended with status 1"):
        Decoder()
